"""Rules that send a frame over a link, or round it."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from swaptree_controller.core.openflow import GROUP_IDS, VLAN_PRESENT, Action, Bucket, Flow, Group
from swaptree_controller.core.rules.fields import (
    FROM,
    OVERLAY,
    PLANE,
    POP,
    TO,
    PortIndices,
    done,
    in_port,
    matched,
    matched_tag,
    metadata,
    output,
    push,
    tag,
    written,
)
from swaptree_controller.core.rules.kinds import Found, Kind, derived, note_of
from swaptree_controller.core.rules.links import came_from
from swaptree_controller.core.rules.tables import DETOUR, OUTPUT, ROUTE
from swaptree_controller.core.values.forwarding import Arrival, Protection

_CACHED = 1 << 15  # the renderer skips a rule that is the very object it had before


class Exits(NamedTuple):
    """How frames leave by the link ports. Forcing a detour changes its groups, and not this."""

    protections: Mapping[int, Protection]

    def send(self, port: int, came_in_on: int | None) -> Action:
        protection = self.protections.get(port)
        if protection is None:
            return output(port, came_in_on)
        # Detours often turn back. So a port has a group for frames that came in on it, one for
        # those from its detour's exit, and one for all others.
        variant = {protection.exit_port: 2, port: 1}.get(came_in_on or 0, 0)
        return Action("group", GROUP_IDS.start + (protection.tag << 3 | variant))

    def special_in_ports(self, port: int) -> list[int]:
        protection = self.protections.get(port)
        return [port, protection.exit_port] if protection else [port]


@derived
def exits(
    protections: Mapping[int, Protection], open_ports: Container[int], links: Container[int]
) -> Exits:
    return Exits(
        {
            port: protection._replace(forced=False)
            for port, protection in protections.items()
            if port in open_ports and protection.exit_port in links
        }
    )


class Outputs(Kind, number=70, table=OUTPUT):
    """The note is the port."""

    def render(self, open_ports: Iterable[int], exits: Exits, index: PortIndices) -> Iterator[Flow]:
        for port in open_ports:
            to_port = metadata(TO(index[port]))
            yield self.flow(3, metadata(FROM(index[port]), TO(index[port])))  # never turn back
            yield self.flow(1, to_port, do=(exits.send(port, None),), note=port)
            for one in exits.special_in_ports(port):
                yield self.flow(2, to_port, in_port(one), do=(exits.send(port, one),), note=port)

    def read(self, flows: list[Flow], found: Found) -> None:
        protections = found.parts["protections"] = {}
        for flow in flows:
            group = found.groups.get(done(flow.actions, "group"))
            if group and group.buckets and not matched(flow, "in_port"):
                exit_port, actions = group.buckets[-1]
                number = done(actions, "vlan_vid") & ~VLAN_PRESENT
                protections[note_of(flow)] = Protection(number, exit_port, len(group.buckets) == 1)


class FailoverGroups(Kind, number=71):
    def render(self, protections: Mapping[int, Protection], exits: Exits) -> Iterator[Group]:
        for port in exits.protections:
            number, exit_port, forced = protections[port]
            for one in (None, *exits.special_in_ports(port)):
                direct = Bucket(port, (output(port, one),))
                detour = Bucket(exit_port, (*push(number), output(exit_port, one)))
                yield Group(exits.send(port, one).value, (detour,) if forced else (direct, detour))


class Relays(Kind, number=72, table=DETOUR, entrance=True):
    def render(
        self, relays: Mapping[int, tuple[int, int]], links: Container[int]
    ) -> Iterator[Flow]:
        for number, (one, other) in relays.items():
            if one in links and other in links:
                yield _relay(number, one, other)
                yield _relay(number, other, one)

    def read(self, flows: list[Flow], found: Found) -> None:
        found.parts["relays"] = {
            matched_tag(flow): tuple(sorted([matched(flow, "in_port"), port]))
            for flow in flows
            if (port := done(flow.actions, "output"))
        }


@lru_cache(maxsize=_CACHED)
def _relay(number: int, came_in_on: int, port: int) -> Flow:
    return Relays.flow(1, in_port(came_in_on), tag(number), do=(output(port),))


class Arrivals(Kind, number=73, table=DETOUR, entrance=True):
    """The note is the protected port."""

    def render(
        self, arrivals: Mapping[int, Arrival], open_ports: Container[int], links: Container[int],
        index: PortIndices, diverted_ports: Container[int],
    ) -> Iterator[Flow]:  # fmt: skip
        for number, (came_in_on, port) in arrivals.items():
            if port in open_ports and came_in_on in links:
                match = in_port(came_in_on), tag(number)
                write = came_from(port, index, diverted_ports)
                yield self.flow(1, *match, do=(POP,), write=write, goto=ROUTE, note=port)

    def read(self, flows: list[Flow], found: Found) -> None:
        arrivals = found.parts["arrivals"] = {
            matched_tag(flow): Arrival(matched(flow, "in_port"), note_of(flow))
            for flow in flows
            if flow.goto
        }
        found.leftovers["open_ports"] = frozenset(port for _, port in arrivals.values())
        if any(written(flow, PLANE) == OVERLAY for flow in flows):
            found.overlay["in_use"] = True
