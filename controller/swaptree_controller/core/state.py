"""The controller's state as JSON-ready data: the body of GET /api/state."""

from __future__ import annotations

from typing import Any

from swaptree_controller.core.discovery import Discovery
from swaptree_controller.core.fleet import Fleet
from swaptree_controller.core.links import Link
from swaptree_controller.core.liveness import Liveness
from swaptree_controller.core.planner import Planner
from swaptree_controller.core.switch import Switch
from swaptree_controller.core.topology import Topology

Json = dict[str, Any]

_DISCOVERY = 1.0  # a new link is always heard one way first


def describe(
    fleet: Fleet, topology: Topology, discovery: Discovery, liveness: Liveness, planner: Planner
) -> Json:
    trees = planner.trees
    now = fleet.clock.now
    ids = {
        link: str(link)
        for link, state in sorted(topology.links.items())
        if state.proven or state.status == "loop" or now - state.since > _DISCOVERY
    }
    tree = [link for link in ids if link in trees.forest.links]
    return {
        "status": _status(fleet, topology, discovery, planner),
        "criterion": fleet.settings.criterion,
        "root": fleet.settings.root,
        "switches": [
            _switch(switch, fleet, topology, planner)
            for _, switch in sorted(fleet.switches.items())
        ],
        "links": [
            {
                "id": ids[link],
                "a": link.a._asdict(),
                "b": link.b._asdict(),
                "up": link in topology.in_service,
                "weight": topology.weight(link),
                "state": topology.links[link].status,
                "home": link in trees.home,
            }
            for link in ids
        ],
        "tree": [ids[link] for link in tree],
        "active_swaps": [ids[link] for link in tree if link not in trees.home],
        "swaps": [_swap(link, ids, topology, planner) for link in tree],
        "hosts": planner.hosts.count(),
        "detection": {
            "tree_seconds": round(liveness.detection_time(True), 3),
            "spare_seconds": round(liveness.detection_time(False), 3),
        },
        "failovers": [
            {
                "link": failover.link,
                "swap": failover.swap,
                "value": failover.value,
                "cause": failover.cause,
                "age_seconds": round(fleet.clock.driver_now - failover.at, 3),
                "unicast_ms": round(1000 * failover.unicast_seconds, 2),
                "total_ms": round(1000 * failover.total_seconds, 2),
                "messages": failover.messages,
            }
            for failover in planner.failovers.recent
        ],
    }


def _status(fleet: Fleet, topology: Topology, discovery: Discovery, planner: Planner) -> str:
    if not planner.table.has_tree:
        return "discovering"
    switches = fleet.switches.values()
    if (
        fleet.needs_plan
        or discovery.busy
        or planner.hosts.busy
        or not planner.table.is_current
        or planner.table.review_is_near
        or len(fleet.members) < len(switches)
        or any(s.reachable and not (s.settled and fleet.is_confirmed(s)) for s in switches)
    ):
        return "updating"
    has_down_link = any(state.status not in ("up", "loop") for state in topology.links.values())
    return "degraded" if has_down_link or not all(s.reachable for s in switches) else "ready"


def _switch(switch: Switch, fleet: Fleet, topology: Topology, planner: Planner) -> Json:
    host_ports = topology.host_ports.get(switch.dpid, set())
    links = topology.link_at.get(switch.dpid, {})
    problem = switch.problem
    if not switch.has_room:
        problem = problem or "its flow table is full"
    if not switch.has_groups:
        problem = problem or "it has no fast-failover groups"
    return {
        "dpid": switch.dpid,
        "name": fleet.name(switch.dpid),
        "connected": switch.connected,
        "problem": problem,
        "flows": len(switch.rules.flows),
        "groups": len(switch.rules.groups),
        "host_ports": sorted(host_ports),
        "blocked_ports": sorted(
            number
            for number, port in switch.ports.items()
            if port.carrier
            and number not in host_ports
            and links.get(number) not in topology.in_service
        ),
        "hosts": planner.hosts.count(switch.dpid),
    }


def _swap(link: Link, ids: dict[Link, str], topology: Topology, planner: Planner) -> Json:
    swap = planner.table.swaps.get(link) if planner.table.is_current else None
    detour = planner.detours.installed_path(link)
    return {
        "link": ids[link],
        "swap": ids[swap.link] if swap and swap.link else None,
        "value": swap.value if swap else None,
        "cycle": [ids[hop] for hop in swap.detour] if swap else [],
        "bridge": swap is not None and swap.link is None,
        "protected": bool(detour) and topology.in_service.issuperset(detour),
    }
