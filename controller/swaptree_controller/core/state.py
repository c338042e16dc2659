"""The controller's state as JSON-ready data: the body of GET /api/state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from swaptree_controller.core.effects import Failover
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.stage import Planner
from swaptree_controller.core.openflow import mac_text
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.blocked_ports import why_blocked
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.sensing.topology import LinkState
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.switches.stage import Switches
from swaptree_controller.core.tree.drains import Drain
from swaptree_controller.core.tree.stage import TreeKeeper
from swaptree_controller.core.values.forest import Forest, extend_acyclic
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import Pace, SwitchView

Json = dict[str, Any]

_DISCOVERY = 1.0  # a new link is always heard one way first
_UNSOLVED: Json = {"swap": None, "value": None, "cycle": [], "bridge": False, "shared_risks": []}


class StateView:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, log: Journal, sensing: Sensing,
        tree: TreeKeeper, moves: Planner, switches: Switches,
    ) -> None:  # fmt: skip
        self._settings, self._clock, self._log = settings, clock, log
        self._sensing, self._topology, self._ports = sensing, sensing.topology, sensing.ports
        self._segments, self._meters = sensing.segments, sensing.meters
        self._discovery, self._liveness = sensing.discovery, sensing.liveness
        self._tree, self._table, self._failovers = tree.active, tree.table, tree.failovers
        self._drains, self._poor = tree.drains, tree.poor
        self._moves, self._hosts, self._detours = moves, moves.hosts, moves.detours
        self._switches, self._views = switches, switches.views
        self._tabled: Mapping[Link, Swap] | None = None
        self._table_rows: dict[Link, Json] = {}

    def status(self, is_busy: bool) -> str:
        table, switches = self._table, self._views.values()
        if not table.has_tree:
            return "discovering"
        if self._moves.progress.pace is Pace.STUCK:
            return "degraded"  # a move waits for a switch that is out of reach
        if (
            is_busy
            or self._topology.is_touched
            or self._discovery.busy
            or self._hosts.busy
            or (not table.is_failing and (table.review_is_near or not table.is_current))
            or len(self._tree.forest.ports) < len(switches)
            or any(s.reachable and not (s.settled and s.confirmed) for s in switches)
        ):
            return "updating"
        states = self._topology.links.values()
        has_fault = any(state.status not in ("up", "loop") for state in states) or table.is_failing
        is_whole = all(s.reachable and not self._discovery.is_unheard(s.dpid) for s in switches)
        return "ready" if is_whole and not has_fault else "degraded"

    def describe(self, status: str) -> Json:
        links = [row for row in sorted(self._topology.links.items()) if self._is_shown(*row)]
        tree = {link: str(link) for link, _ in links if link in self._tree.forest.links}
        parts = self._parts() if self._table.has_tree else []
        return {
            "status": status,
            "split": len(parts) > 1,
            "parts": parts,
            "warnings": self._log.warnings,
            "criterion": self._settings().criterion,
            "root": self._settings().root,
            "switches": [self._switch(self._views[dpid]) for dpid in sorted(self._views)],
            "links": [self._link(link, state) for link, state in links],
            "tree": list(tree.values()),
            "active_swaps": [name for link, name in tree.items() if link not in self._tree.home],
            "swaps": self._swaps(tree),
            "risks": [
                {"name": name, "links": list(map(str, risk.links)), "splits": bool(risk.cut_off)}
                for name, risk in sorted(self._table.risks.items())
            ],
            "drains": list(map(self._drain, self._drains.all)),
            "segments": self._segment_rows(),
            "hosts": self._hosts.count(),
            "host_table": [
                {"mac": mac_text(mac), "vlan": vlan & 0xFFF or None, "dpid": dpid, "port": port}
                for (mac, vlan), (dpid, port) in self._hosts.places()
            ],
            "detection": {
                "tree_seconds": round(self._liveness.detection_time(True), 3),
                "spare_seconds": round(self._liveness.detection_time(False), 3),
            },
            "failovers": list(map(self._failover, self._failovers.recent)),
        }

    def _is_shown(self, link: Link, state: LinkState) -> bool:
        if state.status == "loop":
            return not self._topology.is_shared(link)
        return state.proven or self._clock.now - state.since > _DISCOVERY

    def _parts(self) -> list[list[int]]:
        """The switches that working links join, the largest group first."""
        forest, working = self._tree.forest, self._topology.in_service
        if len(forest.links) < len(forest.ports) - 1 or self._tree.failed:
            usable = filter(self._tree.usable, working)
            forest = Forest(forest.ports, extend_acyclic((), usable))
        parts: dict[int, list[int]] = {}
        for dpid in forest.ports:
            parts.setdefault(forest.root[dpid], []).append(dpid)
        return sorted(parts.values(), key=len, reverse=True)

    def _switch(self, switch: SwitchView) -> Json:
        topology, dpid = self._topology, switch.dpid
        ports, host_ports = self._ports.of(dpid), topology.host_ports[dpid]
        links = topology.link_at.get(dpid, {})
        blocked = sorted(
            port.number
            for port in ports
            if port.carrier and not (port.enabled and port.number in host_ports)
            if links.get(port.number) not in topology.in_service
        )
        return {
            "dpid": dpid,
            "name": self._log.name(dpid),
            "connected": switch.away_since is None,
            **self._switches.describe(dpid),
            "host_ports": sorted(host_ports),
            "blocked_ports": blocked,
            "blocked": [
                {"port": port, "reason": why_blocked(End(dpid, port), self._sensing, self._log)}
                for port in blocked
            ],
            "port_names": {str(port.number): port.name for port in ports if port.name},
            "hosts": self._hosts.count(dpid),
        }

    def _link(self, link: Link, state: LinkState) -> Json:
        meters = filter(None, map(self._meters.get, link))
        loads = [meter.bits_a_second for meter in meters if meter.bits_a_second is not None]
        trip, loss = state.gauge.round_trip, state.gauge.loss
        return {
            "id": str(link),
            "a": self._end(link.a),
            "b": self._end(link.b),
            "up": state.status == "up",
            "weight": self._topology.weight(link),
            "state": state.status,
            "home": link in self._tree.home,
            "round_trip_ms": None if trip is None else round(1000 * trip, 2),
            "loss": None if loss is None else round(loss, 4),
            "load_bps": round(max(loads)) if loads else None,
            "risks": list(self._settings().link_risks(link)),
            "poor": link in self._poor.links,
            "shared": self._topology.is_shared(link),
        }

    def _end(self, end: End) -> Json:
        port = self._ports.get(end)
        return {"dpid": end.dpid, "port": end.port, "port_name": (port and port.name) or None}

    def _segment_rows(self) -> list[Json]:
        return [
            {
                "ports": list(map(self._end, sorted(segment.members))),
                "serving": segment.serving and self._end(segment.serving),
            }
            for segment in self._segments.all()
        ]

    def _swaps(self, tree: dict[Link, str]) -> list[Json]:
        table = self._table
        if table.swaps is not self._tabled:
            self._tabled = table.swaps
            self._table_rows = {link: _table_row(swap) for link, swap in table.swaps.items()}
        rows, swaps = self._table_rows if table.is_current else {}, []
        for link, name in tree.items():
            why = None if self._detours.is_intact(link) else self._why_unprotected(link)
            row = rows.get(link, _UNSOLVED)
            swaps.append({"link": name, **row, "protected": why is None, "unprotected": why})
        return swaps

    def _why_unprotected(self, link: Link) -> str:
        swap = self._table.swaps.get(link) if self._table.is_current else None
        if swap is None:
            return "the solver has failed" if self._table.is_failing else "its swap is being found"
        if swap.link is None:
            return "it has no backup"
        if not self._settings().protection:
            return "protection is off in the config"
        for dpid in dict.fromkeys(dpid for hop in swap.detour for dpid, _ in hop):
            switch, name = self._views[dpid], self._log.name(dpid)
            if not switch.reachable:
                return f"switch {name}, on its detour, is out of reach"
            if not switch.has_room:
                return f"switch {name}, on its detour, has a full flow table"
            if not switch.has_groups and dpid in (link.a.dpid, link.b.dpid):
                return f"switch {name} has no fast-failover groups"
        if self._detours.lacks_tag(link):
            return "the switches on its detour have no free tag"
        return "its detour is being installed"

    def _drain(self, drain: Drain) -> Json:
        subject = drain.subject
        if isinstance(subject, int):
            row: Json = {"switch": subject}
        else:
            row = {
                "link": str(subject) if isinstance(subject, Link) else f"{subject.a}-{subject.b}"
            }
        is_safe = not drain.refusal and self._is_drained(drain)
        state = "refused" if drain.refusal else "safe" if is_safe else "moving"
        return {**row, "state": state, "reason": drain.refusal}

    def _is_drained(self, drain: Drain) -> bool:
        """No frame and no detour can use it. A switch keeps one link, for its own hosts."""
        detoured = self._detours.links_in_use() & drain.links
        used = [
            link
            for link in drain.links
            if link in self._tree.forest.links
            or any(
                self._views[d].may_route(p) or self._views[d].may_flood(p)
                for d, p in link
                if d in self._views and not self._views[d].may_serve(p)
            )
        ]
        return not detoured and len(used) <= isinstance(drain.subject, int)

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
        "shared_risks": list(swap.shared_risks),
    }
