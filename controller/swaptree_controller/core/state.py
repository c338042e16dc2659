"""The controller's state as JSON-ready data: the body of GET /api/state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from swaptree_controller.core.discovery import Discovery
from swaptree_controller.core.effects import Failover
from swaptree_controller.core.fleet import Fleet
from swaptree_controller.core.links import Link
from swaptree_controller.core.liveness import Liveness
from swaptree_controller.core.planner import Planner
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.switch import Switch
from swaptree_controller.core.topology import LinkState, Topology

Json = dict[str, Any]

_DISCOVERY = 1.0  # a new link is always heard one way first


class StateView:
    def __init__(
        self,
        fleet: Fleet,
        topology: Topology,
        discovery: Discovery,
        liveness: Liveness,
        planner: Planner,
    ) -> None:
        self._fleet = fleet
        self._topology = topology
        self._discovery = discovery
        self._liveness = liveness
        self._planner = planner
        self._table: Mapping[Link, Swap] | None = None
        self._table_rows: dict[Link, Json] = {}

    def status(self) -> str:
        fleet, planner, table = self._fleet, self._planner, self._planner.table
        if not table.has_tree:
            return "discovering"
        switches = fleet.switches.values()
        if (
            fleet.needs_plan
            or self._discovery.busy
            or planner.hosts.busy
            or (not table.is_failing and (table.review_is_near or not table.is_current))
            or len(fleet.members) < len(switches)
            or any(s.reachable and not (s.settled and fleet.is_confirmed(s)) for s in switches)
        ):
            return "updating"
        states = self._topology.links.values()
        has_down_link = any(state.status not in ("up", "loop") for state in states)
        is_whole = not has_down_link and not table.is_failing and all(s.reachable for s in switches)
        return "ready" if is_whole else "degraded"

    def describe(self) -> Json:
        fleet, planner, trees = self._fleet, self._planner, self._planner.trees
        links = [
            (link, state)
            for link, state in sorted(self._topology.links.items())
            if state.proven or state.status == "loop" or fleet.clock.now - state.since > _DISCOVERY
        ]
        tree = {link: str(link) for link, _ in links if link in trees.forest.links}
        return {
            "status": self.status(),
            "criterion": fleet.settings.criterion,
            "root": fleet.settings.root,
            "switches": [self._switch(fleet.switches[dpid]) for dpid in sorted(fleet.switches)],
            "links": [self._link(link, state) for link, state in links],
            "tree": list(tree.values()),
            "active_swaps": [name for link, name in tree.items() if link not in trees.home],
            "swaps": self._swaps(tree),
            "hosts": planner.hosts.count(),
            "detection": {
                "tree_seconds": round(self._liveness.detection_time(True), 3),
                "spare_seconds": round(self._liveness.detection_time(False), 3),
            },
            "failovers": list(map(self._failover, planner.failovers.recent)),
        }

    def _switch(self, switch: Switch) -> Json:
        topology = self._topology
        host_ports = topology.host_ports.get(switch.dpid, set())
        links = topology.link_at.get(switch.dpid, {})
        problem = switch.problem
        if not switch.has_room:
            problem = problem or "its flow table is full"
        if not switch.has_groups:
            problem = problem or "it has no fast-failover groups"
        return {
            "dpid": switch.dpid,
            "name": self._fleet.name(switch.dpid),
            "connected": switch.connected,
            "problem": problem,
            "flows": len(switch.rules.flows),
            "groups": len(switch.rules.groups),
            "host_ports": sorted(host_ports),
            "blocked_ports": sorted(
                number
                for number in switch.ports.keys() - host_ports
                if links.get(number) not in topology.in_service and switch.ports[number].carrier
            ),
            "hosts": self._planner.hosts.count(switch.dpid),
        }

    def _link(self, link: Link, state: LinkState) -> Json:
        (a, a_port), (b, b_port) = link
        return {
            "id": str(link),
            "a": {"dpid": a, "port": a_port},
            "b": {"dpid": b, "port": b_port},
            "up": state.status == "up",
            "weight": self._topology.weight(link),
            "state": state.status,
            "home": link in self._planner.trees.home,
        }

    def _swaps(self, tree: dict[Link, str]) -> list[Json]:
        table, detours = self._planner.table, self._planner.detours
        if table.swaps is not self._table:
            self._table = table.swaps
            self._table_rows = {link: _table_row(swap) for link, swap in table.swaps.items()}
        rows = self._table_rows if table.is_current else {}
        unsolved: Json = {"swap": None, "value": None, "cycle": [], "bridge": False}
        return [
            {"link": name, **rows.get(link, unsolved), "protected": detours.is_intact(link)}
            for link, name in tree.items()
        ]

    def _failover(self, failover: Failover) -> Json:
        return {
            "link": failover.link,
            "swap": failover.swap,
            "value": failover.value,
            "cause": failover.cause,
            "age_seconds": round(self._fleet.clock.driver_now - failover.at, 3),
            "unicast_ms": round(1000 * failover.unicast_seconds, 2),
            "total_ms": round(1000 * failover.total_seconds, 2),
            "messages": failover.messages,
        }


def _table_row(swap: Swap) -> Json:
    return {
        "swap": str(swap.link) if swap.link else None,
        "value": swap.value,
        "cycle": list(map(str, swap.detour)),
        "bridge": swap.link is None,
    }
