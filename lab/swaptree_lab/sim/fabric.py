"""Switches, cables and hosts, and the way of one frame through them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Optional

from swaptree_controller.core.datapath.header import Header, split
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import CONTROLLER, VLAN_ID
from swaptree_controller.core.rules.snooping import Snoops
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.values import locators
from swaptree_lab.sim.datapath import CachedOutcome
from swaptree_lab.sim.switch import ModelSwitch

# A frame that has gained this many tags is circling, although its header never repeats.
_MOST_ADDED_TAGS = 8
_OUR_TAG = 7 << 13 | 2048

CableKind = Literal["cable", "patch", "tunnel"]
FrameFilter = Callable[[bytes], bool]


@dataclass(eq=False)
class Host:
    name: str
    mac: int
    at: End
    repeats: FrameFilter | None = None  # it sends these frames straight back
    tags: tuple[int, ...] = ()  # those of the frames that it sends to a host or an address

    def __str__(self) -> str:
        return f"{self.name} at {self.at}"


@dataclass(frozen=True)
class Shape:
    """One direction of a link that is not perfect. Times are in seconds."""

    delay: float = 0.0
    loss: float = 0.0  # the share of frames
    queue: float = 0.0  # the wait in a queue that other traffic keeps full; 0 if it is not busy
    overload: float = 10.0  # a busy link is offered this many times what it carries

    def __post_init__(self) -> None:
        if not (self.delay >= 0 and self.queue >= 0 and 0 <= self.loss <= 1 <= self.overload):
            raise ValueError(f"no link can have {self}")


@dataclass
class Cable:
    link: Link
    speed_kbps: int = 0
    kind: CableKind = "cable"
    cut: bool = False
    live: bool = True  # as BFD would have it
    silent_from: set[End] = field(default_factory=set)
    passes: FrameFilter | None = None  # it drops all other frames
    retags: dict[End, Mapping[int, int]] = field(default_factory=dict)  # VLAN ids, by sender
    probed: bool = False  # a frame from the controller has crossed it
    shapes: dict[End, Shape] = field(default_factory=dict)  # by the end that sends


class Delivery(NamedTuple):
    host: Host
    frame: bytes


@dataclass
class Trace:
    """Everything that came of one frame. Tracing stops at the first loop."""

    frame: bytes
    deliveries: list[Delivery] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)  # once for each crossing
    packet_ins: list[tuple[End, bytes]] = field(default_factory=list)
    snooped: list[tuple[End, bytes]] = field(default_factory=list)  # those for addresses alone
    looped: bool = False
    outcomes: list[tuple[int, CachedOutcome]] = field(default_factory=list, repr=False)
    entered: list[End] = field(default_factory=list, repr=False)  # the port of each outcome
    # If this is a list, tracing stops at shaped links, and leaves here what is to cross them.
    held: list[Arrival] | None = field(default=None, repr=False)
    at: float | None = None  # when the frame is sent, if it is real, so that meters count it

    def copies(self, host: Host) -> int:
        return sum(delivery.host is host for delivery in self.deliveries)


# A frame's arrival at a port, and the arrival that caused it.
Arrival = tuple[tuple[End, Header], Optional["Arrival"]]


class Fabric:
    def __init__(self) -> None:
        self.switches: dict[int, ModelSwitch] = {}
        self.powered_off: set[int] = set()
        self.ordinary: set[int] = set()  # switches that no controller is meant to run
        self.cables: dict[End, Cable] = {}
        self.hosts: dict[End, Host] = {}
        self.version = 0

    def changed(self, ends: Iterable[End]) -> None:
        """Call this after any change to what is plugged into these ports."""
        self.version += 1
        for dpid, port in ends:
            self.switches[dpid].datapath.forget_port(port)

    def has_carrier(self, link: Link) -> bool:
        return not self.cables[link.a].cut and self.powered_off.isdisjoint(
            (link.a.dpid, link.b.dpid)
        )

    def works(self, link: Link) -> bool:
        cable = self.cables[link.a]
        is_clear = not (cable.silent_from or cable.passes or cable.retags)
        is_clear = is_clear and not any(map(self._is_off, link))
        return self.has_carrier(link) and cable.live and is_clear

    def _is_off(self, end: End) -> bool:
        return end.port in self.switches[end.dpid].switched_off

    def enter(self, end: End, frame: bytes, at: float | None = None) -> Trace:
        """Follow a frame that arrives at a port."""
        trace = Trace(frame, at=at)
        header, body = split(frame)
        self._follow(trace, header, body, ((end, header), None))
        return trace

    def leave(self, end: End, frame: bytes) -> Trace:
        """Follow a frame that a switch sends out of a port, as far as the shaped links."""
        trace = Trace(frame, held=[])
        header, body = split(frame)
        if arrival := self._transmit(trace, end, header, body, None):
            self._follow(trace, header, body, arrival)
        return trace

    def resume(self, frame: bytes, arrival: Arrival, at: float) -> Trace:
        """Follow a copy of a frame from a port that it reaches, as far as the shaped links."""
        trace = Trace(frame, held=[], at=at)
        self._follow(trace, *split(frame), arrival)
        return trace

    def _follow(self, trace: Trace, as_sent: Header, body: bytes, first: Arrival) -> None:
        most_tags = len(as_sent.tags) + _MOST_ADDED_TAGS
        if _caused_itself(first):
            trace.looped = True
            return
        waiting = [first]
        seen = set()
        while waiting:
            arrival = waiting.pop()
            end, header = place = arrival[0]
            if len(header.tags) > most_tags or (place in seen and _caused_itself(arrival)):
                trace.looped = True
                return
            seen.add(place)
            outcome = self.switches[end.dpid].datapath.outcome(end.port, header)
            trace.outcomes.append((end.dpid, outcome))
            trace.entered.append(end)
            is_dropped = False
            if outcome.meter and trace.at is not None:
                is_dropped = not self.switches[end.dpid].admits(outcome.meter, trace.at)
            cookies = iter(outcome.reported_by)
            for port, copy in outcome.outputs:
                if port == CONTROLLER:
                    reports = trace.snooped if next(cookies) == Snoops.cookie else trace.packet_ins
                    reports.append((end, copy.pack() + body))
                elif is_dropped:
                    continue
                elif onward := self._transmit(trace, End(end.dpid, port), copy, body, arrival):
                    waiting.append(onward)

    def _transmit(
        self, trace: Trace, end: End, header: Header, body: bytes, cause: Arrival | None
    ) -> Arrival | None:
        cable = self.cables.get(end)
        if self._is_off(end) or (cable and self._is_off(cable.link.other(end))):
            return None
        if cable is None:
            # An ordinary switch passes on what is meant for our switches. Its hosts ignore that.
            host = self.hosts.get(end)
            if host is None or (end.dpid in self.ordinary and _is_internal(header)):
                return None
            trace.deliveries.append(Delivery(host, frame := header.pack() + body))
            return ((end, header), cause) if host.repeats and host.repeats(frame) else None
        far = cable.link.other(end)
        if cable.cut or end in cable.silent_from or far.dpid in self.powered_off:
            return None
        if cable.passes and not cable.passes(header.pack() + body):
            return None
        if (retags := cable.retags.get(end)) is not None:
            if not header.tags or (vlan := retags.get(header.tags[0] & VLAN_ID)) is None:
                return None
            header = header._replace(tags=(header.tags[0] & ~VLAN_ID | vlan, *header.tags[1:]))
        if trace.held is not None and end in cable.shapes:
            trace.held.append(((far, header), cause))
            return None
        trace.links.append(cable.link)
        if cable.kind == "patch" and cause and header.tags and header.destination == probes.WALK:
            # The frame is not parsed again, so the tag beneath a popped one stays hidden.
            outputs = self.switches[far.dpid].datapath.outcome(far.port, header._replace(tags=()))
            if any(port == CONTROLLER for port, _ in outputs.outputs):
                trace.packet_ins.append((far, header.pack() + body))
            return None
        return (far, header), cause


def _is_internal(header: Header) -> bool:
    is_locator = header.destination & locators.PREFIX_MASK == locators.PREFIX
    return is_locator or any(tag & _OUR_TAG == _OUR_TAG for tag in header.tags[:1])


def _caused_itself(arrival: Arrival) -> bool:
    place, cause = arrival
    while cause is not None and cause[0] != place:
        cause = cause[1]
    return cause is not None
