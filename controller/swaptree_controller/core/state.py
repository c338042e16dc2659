"""The controller's state as JSON-ready data: the body of GET /api/state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from swaptree_controller.core.effects import Failover
from swaptree_controller.core.links import Link
from swaptree_controller.core.moves.stage import Planner
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.sensing.topology import LinkState
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.switches.stage import Switches
from swaptree_controller.core.tree.drains import Drain
from swaptree_controller.core.tree.stage import TreeKeeper
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import SwitchView

Json = dict[str, Any]

_DISCOVERY = 1.0  # a new link is always heard one way first


class StateView:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, log: Journal, sensing: Sensing,
        tree: TreeKeeper, moves: Planner, switches: Switches,
    ) -> None:  # fmt: skip
        self._settings, self._clock, self._log = settings, clock, log
        self._sensing, self._topology, self._ports = sensing, sensing.topology, sensing.ports
        self._tree, self._table, self._failovers = tree.active, tree.table, tree.failovers
        self._hosts, self._detours = moves.hosts, moves.detours
        self._drains = tree.drains
        self._switches, self._views = switches, switches.views
        self._tabled: Mapping[Link, Swap] | None = None
        self._table_rows: dict[Link, Json] = {}

    def status(self, is_busy: bool) -> str:
        table, switches = self._table, self._views.values()
        if not table.has_tree:
            return "discovering"
        if (
            is_busy
            or self._topology.is_touched
            or self._sensing.is_discovering
            or self._hosts.busy
            or (not table.is_failing and (table.review_is_near or not table.is_current))
            or len(self._tree.forest.ports) < len(switches)
            or any(s.reachable and not (s.settled and s.confirmed) for s in switches)
        ):
            return "updating"
        states = self._topology.links.values()
        has_down_link = any(state.status not in ("up", "loop") for state in states)
        is_whole = not has_down_link and not table.is_failing and all(s.reachable for s in switches)
        return "ready" if is_whole else "degraded"

    def describe(self, status: str) -> Json:
        links = [
            (link, state)
            for link, state in sorted(self._topology.links.items())
            if state.proven or state.status == "loop" or self._clock.now - state.since > _DISCOVERY
        ]
        tree = {link: str(link) for link, _ in links if link in self._tree.forest.links}
        return {
            "status": status,
            "criterion": self._settings().criterion,
            "root": self._settings().root,
            "switches": [self._switch(self._views[dpid]) for dpid in sorted(self._views)],
            "links": [self._link(link, state) for link, state in links],
            "tree": list(tree.values()),
            "active_swaps": [name for link, name in tree.items() if link not in self._tree.home],
            "swaps": self._swaps(tree),
            "hosts": self._hosts.count(),
            "drains": [self._drain(drain, status) for drain in self._drains.all],
            "detection": {
                "tree_seconds": round(self._sensing.detection_time(True), 3),
                "spare_seconds": round(self._sensing.detection_time(False), 3),
            },
            "failovers": list(map(self._failover, self._failovers.recent)),
        }

    def _switch(self, switch: SwitchView) -> Json:
        topology, dpid = self._topology, switch.dpid
        host_ports, links = topology.host_ports[dpid], topology.link_at.get(dpid, {})
        return {
            "dpid": dpid,
            "name": self._log.name(dpid),
            "connected": switch.away_since is None,
            **self._switches.describe(dpid),
            "host_ports": sorted(host_ports),
            "blocked_ports": sorted(
                port.number
                for port in self._ports.of(dpid)
                if port.carrier and port.number not in host_ports
                if links.get(port.number) not in topology.in_service
            ),
            "hosts": self._hosts.count(dpid),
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
            "home": link in self._tree.home,
        }

    def _swaps(self, tree: dict[Link, str]) -> list[Json]:
        table, detours = self._table, self._detours
        if table.swaps is not self._tabled:
            self._tabled = table.swaps
            self._table_rows = {link: _table_row(swap) for link, swap in table.swaps.items()}
        rows = self._table_rows if table.is_current else {}
        unsolved: Json = {"swap": None, "value": None, "cycle": [], "bridge": False}
        return [
            {"link": name, **rows.get(link, unsolved), "protected": detours.is_intact(link)}
            for link, name in tree.items()
        ]

    def _drain(self, drain: Drain, status: str) -> Json:
        subject, forwarding = drain.subject, drain.links & self._tree.forest.links
        if isinstance(subject, int):  # its own hosts keep one link
            row: Json = {"switch": subject}
            is_free = len(forwarding) <= 1
        else:
            row = {"link": str(subject) if drain.links else f"{subject.a}-{subject.b}"}
            is_free = not forwarding and drain.links.isdisjoint(self._detours.links_in_use())
        is_safe = is_free and status in ("ready", "degraded")
        state = "refused" if drain.refusal else "safe" if is_safe else "moving"
        return {**row, "state": state, "reason": drain.refusal}

    def _failover(self, failover: Failover) -> Json:
        return {
            "link": failover.link,
            "swap": failover.swap,
            "value": failover.value,
            "cause": failover.cause,
            "age_seconds": round(self._clock.driver_now - failover.at, 3),
            "unicast_ms": round(1000 * failover.unicast_seconds, 2),
            "total_ms": round(1000 * failover.total_seconds, 2),
            "swap_ms": round(1000 * failover.swap_seconds, 2),
            "messages": failover.messages,
        }


def _table_row(swap: Swap) -> Json:
    return {
        "swap": str(swap.link) if swap.link else None,
        "value": swap.value,
        "cycle": list(map(str, swap.detour)),
        "bridge": swap.link is None,
    }
