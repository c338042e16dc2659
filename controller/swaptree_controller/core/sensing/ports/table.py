"""What the switches say of their ports, and each port's state."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from swaptree_controller.core.changes import PortAltered
from swaptree_controller.core.context import Context
from swaptree_controller.core.events import Port
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import LOCAL_PORT
from swaptree_controller.core.sensing.ports.counters import Counters
from swaptree_controller.core.sensing.ports.states import (
    TAKES_HOSTS,
    TRANSITIONS,
    PortEvent,
    PortState,
)
from swaptree_controller.core.sensing.ports.throttle import Throttle


@dataclass(eq=False)
class Segment:
    """Ports of ours that an ordinary switch joins."""

    formed_at: float
    members: set[End] = field(default_factory=set)  # they have had carrier since they joined
    former: set[End] = field(default_factory=set)  # their switches may not have closed them yet
    serving: End | None = None
    serving_since: float = -math.inf


class Ports:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._described: dict[int, dict[int, Port]] = {}
        self._sets_live: set[int] = set()  # some switches never set OFPPS_LIVE
        self._states: dict[End, PortState] = {}  # but for those that are DOWN
        self.host_ports: dict[int, dict[int, float]] = {}  # of every known switch, and since when
        self.segment_of: dict[End, Segment] = {}
        self.blocked: set[End] = set()  # they close a loop that we must break
        self.held: set[End] = set()  # they close a loop that STP has yet to break
        self.between_vlans: set[End] = set()  # each is joined to a port with none of its VLANs
        self.bpdu_echoes: dict[End, float] = {}  # when a BPDU that we passed on last came back in
        self.active_members: set[End] = set()  # of bonds: those on which the peer is heard
        self.borders: set[End] = set()  # bridges that run STP are behind these
        self.is_beside_stp = False  # some port has lately heard a BPDU
        self.is_bridged = False  # something that drops our probes joins parts that no link does
        self.counters, self.throttle = Counters(context), Throttle(context)

    @property
    def looped(self) -> set[End]:
        """Those that are LOOPED, and segments' ports that would be."""
        return self.blocked | self.held

    def leads_back(self, end: End) -> bool:
        """Whether hellos may reach other ports of ours from here, and show no link or segment."""
        return end in self.borders or end in self.between_vlans

    def state(self, end: End) -> PortState:
        return self._states.get(end, PortState.DOWN)

    def on(self, end: End, event: PortEvent) -> bool:
        """The one place that changes a port's state. Did the event apply?"""
        after = TRANSITIONS[self.state(end)].get(event)
        if after is None or end.dpid not in self.host_ports:
            return False
        self._states[end] = after
        if after is PortState.DOWN:
            del self._states[end]
        if after in TAKES_HOSTS:
            self.host_ports[end.dpid].setdefault(end.port, self._context.now)
        else:
            self.host_ports[end.dpid].pop(end.port, None)
        self._context.changes.publish(PortAltered(end))
        return True

    def describe(self, end: End, port: Port | None) -> None:
        ports, worked = self._described.setdefault(end.dpid, {}), self.works(end)
        ports.pop(end.port, None)
        if port:
            ports[end.port] = port
            if port.live:
                self._sets_live.add(end.dpid)
        else:
            self.counters.forget(end)
            self._context.log.withdraw_all(end)
        if worked != self.works(end):
            self._context.changes.publish(PortAltered(end))

    def forget_switch(self, dpid: int) -> None:
        for number in self.host_ports.pop(dpid):
            del self._states[End(dpid, number)]
        self._described.pop(dpid, None)
        self._sets_live.discard(dpid)

    def of(self, dpid: int) -> list[Port]:
        return list(self._described.get(dpid, {}).values())

    def get(self, end: End) -> Port | None:
        return self._described.get(end.dpid, {}).get(end.port)

    def switch_name(self, dpid: int) -> str:
        local = self.get(End(dpid, LOCAL_PORT))
        return local.name if local and local.name != "local" else ""

    def has_carrier(self, end: End) -> bool:
        """A port that is switched off counts as having none."""
        port = self.get(end)
        return port is not None and port.carrier and port.enabled

    def works(self, end: End) -> bool:
        return self.has_carrier(end) and self.is_live(end)

    def is_live(self, end: End) -> bool:
        """Whether its switch's fast-failover groups would use it."""
        port = self.get(end)
        return port is not None and port.carrier and (port.live or end.dpid not in self._sets_live)

    def is_host_port(self, end: End) -> bool:
        return end.port in self.host_ports.get(end.dpid, ())

    def has_hosts(self, end: End) -> bool:
        """An edge port is a host port even while it has no carrier."""
        return self.is_host_port(end) and self.has_carrier(end)

    def oldest_host_port(self, ends: Iterable[End]) -> End | None:
        ends = sorted(filter(self.is_host_port, ends))
        return min(ends, key=lambda end: self.host_ports[end.dpid][end.port], default=None)

    def passes_bpdus(self, end: End) -> bool:
        """Any port may face a bridge's root port, which is silent. So most ports do."""
        is_plain = self.state(end) in (PortState.PROBING, PortState.HOST, PortState.LOOPED)
        is_edge = end.port == LOCAL_PORT or end in self._context.settings.edge_ports
        return self.is_beside_stp and is_plain and not is_edge

    def bpdu_ports(self, dpid: int, ports: Iterable[int]) -> frozenset[int] | None:
        passing = (port for port in ports if self.passes_bpdus(End(dpid, port)))
        return frozenset(passing) if self.is_beside_stp else None

    def shares_segment(self, end: End) -> bool:
        return end in self.segment_of and len(self.segment_of[end].members) > 1
