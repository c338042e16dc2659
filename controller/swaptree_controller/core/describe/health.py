"""The network as a whole: its status."""

from __future__ import annotations

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.sensing.links.states import LinkState


def status(stages: Stages, is_busy: bool) -> str:
    table, switches = stages.tree.table, stages.context.switches.values()
    topology, discovery = stages.sensing.topology, stages.sensing.discovery
    if not table.has_tree:
        return "discovering"
    if (
        is_busy
        or discovery.busy
        or stages.hosts.table.busy
        or stages.moves.paths.is_changing
        or (not table.is_failing and (table.review_is_near or not table.is_current))
        or len(stages.tree.active.forest.ports) < len(switches)
        or any(s.reachable and not (s.settled and s.confirmed) for s in switches)
    ):
        return "updating"
    planned, down = stages.tree.drains, topology.links.keys() - topology.in_service
    faults = (k for k in down if topology.links[k].state is not LinkState.LOOP)
    has_fault = any(link not in planned.costs for link in faults) or table.is_failing
    has_fault |= stages.sensing.loops.has_faults or stages.sensing.rounds.patch_ports.are_too_many
    has_fault |= discovery.sees_unconnected_switch
    is_whole = all(
        (s.reachable and not discovery.self_tests.is_failing(s.dpid))
        or planned.is_unplugged(s.dpid)
        for s in switches
    )
    return "ready" if is_whole and not has_fault else "degraded"
