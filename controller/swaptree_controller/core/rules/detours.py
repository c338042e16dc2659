"""Rules that send a frame over a link, or through the tunnels round it."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Set
from functools import lru_cache
from typing import NamedTuple

from swaptree_controller.core.openflow import Action, Bucket, Field, Flow, Group
from swaptree_controller.core.rules.fields import (
    FROM,
    OVERLAY,
    PLANE,
    POP,
    TO,
    TREE,
    PortIndices,
    in_plane,
    in_port,
    matched,
    matched_tag,
    metadata,
    output,
    push,
    retag,
    tag,
    tag_set_by,
    written,
)
from swaptree_controller.core.rules.groups import Buckets, Choice, GroupIds, read_choice
from swaptree_controller.core.rules.kinds import Found, Kind, derived, note_of
from swaptree_controller.core.rules.links import came_from
from swaptree_controller.core.rules.tables import DETOUR, OUTPUT, ROUTE
from swaptree_controller.core.values.forwarding import DETOUR_TAGS, OVERLAID, Attempts, Hop, Overlay

_CACHED = 1 << 15  # the renderer skips a rule that is the very object it had before
_EITHER_PLANE = 0x1FFF & ~OVERLAID


class Exits(NamedTuple):
    """How frames leave by the link ports. Forcing a port changes the groups, and not this."""

    protections: Mapping[int, Attempts]
    overlay_tags: Mapping[int, int]  # by port
    group_ids: GroupIds

    def send(self, port: int, came_in_on: int | None, plane: int = TREE) -> tuple[Action, ...]:
        buckets = self.buckets(port, came_in_on, plane)
        return (self.group_ids.action(buckets),) if len(buckets) > 1 else buckets[0].actions

    def buckets(self, port: int, came_in_on: int | None, plane: int) -> Buckets:
        plane = plane if port in self.overlay_tags else TREE
        tagging = push(self.overlay_tags[port]) if plane == OVERLAY else ()
        attempts = (
            Bucket(other, (*push(in_plane(number, plane)), output(other, came_in_on)))
            for other, number in self.protections.get(port, ())
            if plane == TREE or number in DETOUR_TAGS
        )
        return Bucket(port, (*tagging, output(port, came_in_on))), *attempts

    def special_in_ports(self, port: int) -> set[int]:
        """Detours often turn back, and that takes actions of its own."""
        return {port, *(hop.port for hop in self.protections.get(port, ()))}


@derived
def exits(
    protections: Mapping[int, Attempts], open_ports: Container[int], links: Container[int],
    laid_overlay: Overlay | None, group_ids: GroupIds,
) -> Exits:  # fmt: skip
    usable = {port: _over(links, one) for port, one in protections.items() if port in open_ports}
    tags = dict.fromkeys(laid_overlay.tagged_ports, laid_overlay.tag) if laid_overlay else {}
    return Exits({port: one for port, one in usable.items() if one}, tags, group_ids)


def _over(links: Container[int], attempts: Attempts) -> Attempts:
    return tuple(hop for hop in attempts if hop.port in links)


class Outputs(Kind, number=70, table=OUTPUT):
    """The note is the port."""

    def render(self, open_ports: Iterable[int], exits: Exits, index: PortIndices) -> Iterator[Flow]:
        for port in open_ports:
            to_port = metadata(TO(index[port]))
            yield self.flow(3, metadata(FROM(index[port]), TO(index[port])))  # never turn back
            yield self.flow(1, to_port, do=exits.send(port, None), note=port)
            for one in exits.special_in_ports(port):
                yield self.flow(2, to_port, in_port(one), do=exits.send(port, one), note=port)

    def read(self, flows: list[Flow], found: Found) -> None:
        protections = found.parts["protections"] = {}
        for flow in flows:
            port, (buckets, forced) = note_of(flow), read_choice(flow, found.groups)
            if buckets and not matched(flow, "in_port"):
                hops = (Hop(other, tag_set_by(actions)) for other, actions in buckets)
                protections[port] = tuple(hop for hop in hops if hop.port != port)
                # Earlier releases left a forced port's bucket out.
                note_forced(found, forced | {port} - {bucket.watch_port for bucket in buckets})


def note_forced(found: Found, ports: frozenset[int]) -> None:
    found.parts["forced"] = ports.union(found.parts.get("forced", ()))


class Relay(NamedTuple):
    """One flow's worth of a relay."""

    inlet: Hop
    plane: int | None  # None where the tag stays, so that one flow serves both
    buckets: Buckets


@derived
def relay_flows(relays: Mapping[Hop, Attempts], links: Set[int]) -> list[Relay]:
    ports = frozenset(links)
    return [one for inlet, attempts in relays.items() for one in _relay(inlet, attempts, ports)]


@lru_cache(maxsize=_CACHED)
def _relay(inlet: Hop, attempts: Attempts, links: frozenset[int]) -> tuple[Relay, ...]:
    def buckets(plane: int) -> Iterator[Bucket]:
        for port, number in attempts:
            tagging = () if number == inlet.tag else (retag(in_plane(number, plane)),)
            yield Bucket(port, (*tagging, output(port, inlet.port)))

    if inlet.port not in links or not (attempts := _over(links, attempts)):
        return ()
    if inlet.tag not in DETOUR_TAGS:  # an earlier release had more
        return (Relay(inlet, TREE, tuple(buckets(TREE))),)
    if all(hop.tag == inlet.tag for hop in attempts):
        return (Relay(inlet, None, tuple(buckets(TREE))),)
    return tuple(Relay(inlet, plane, tuple(buckets(plane))) for plane in (TREE, OVERLAY))


class Relays(Kind, number=72, table=DETOUR, entrance=True):
    """The note is the first attempt's port. It is 0 in a flow that is for the overlay alone."""

    def render(self, relay_flows: Iterable[Relay], group_ids: GroupIds) -> Iterator[Flow]:
        for relay in relay_flows:
            group = group_ids.action(relay.buckets) if len(relay.buckets) > 1 else None
            yield _relay_flow(relay, group)

    def read(self, flows: list[Flow], found: Found) -> None:
        relays = found.parts["relays"] = {}
        for flow in filter(lambda flow: flow.actions and note_of(flow), flows):
            inlet = Hop(matched(flow, "in_port"), matched_tag(flow))
            buckets, forced = read_choice(flow, found.groups)
            relays[inlet] = tuple(
                Hop(port, tag_set_by(actions) or inlet.tag)
                for port, actions in buckets or [(note_of(flow), flow.actions)]
            )
            note_forced(found, forced)


@lru_cache(maxsize=_CACHED)
def _relay_flow(relay: Relay, group: Action | None) -> Flow:
    (came_in_on, number), plane, (first, *_) = relay
    actions, note = (group,) if group else first.actions, first.watch_port * (plane != OVERLAY)
    if plane is None:
        either = Field("vlan_vid", tag(number).value, _EITHER_PLANE)
        return Relays.flow(1, in_port(came_in_on), either, do=actions, note=note)
    return Relays.flow(2, in_port(came_in_on), tag(in_plane(number, plane)), do=actions, note=note)


@derived
def choices(
    exits: Exits, relay_flows: Iterable[Relay], path_buckets: Iterable[Buckets]
) -> dict[int, Buckets]:
    """Each group's buckets, by its id."""
    needed = [
        exits.buckets(port, one, plane)
        for port in exits.protections
        for one in (None, *exits.special_in_ports(port))
        for plane in (TREE, OVERLAY)
    ]
    needed += (relay.buckets for relay in relay_flows)
    needed += path_buckets
    ids = {one: exits.group_ids.action(one).value for one in needed if len(one) > 1}
    exits.group_ids.keep_only(ids)
    return {number: buckets for buckets, number in ids.items()}


class FailoverGroups(Kind, number=71):
    def render(self, choices: Mapping[int, Buckets], forced: frozenset[int]) -> Iterator[Group]:
        for number, buckets in choices.items():
            yield Choice(buckets, forced).as_group(number)


class Arrivals(Kind, number=73, table=DETOUR, entrance=True):
    """The note is the protected port."""

    def render(
        self, arrivals: Mapping[Hop, int], open_ports: Container[int], links: Container[int],
        index: PortIndices, diverted_ports: Container[int],
    ) -> Iterator[Flow]:  # fmt: skip
        for (came_in_on, number), port in arrivals.items():
            if port in open_ports and came_in_on in links:
                match = in_port(came_in_on), tag(number)
                write = came_from(port, index, diverted_ports)
                yield self.flow(2, *match, do=(POP,), write=write, goto=ROUTE, note=port)

    def read(self, flows: list[Flow], found: Found) -> None:
        arrivals = found.parts["arrivals"] = {
            Hop(matched(flow, "in_port"), matched_tag(flow)): note_of(flow)
            for flow in flows
            if flow.goto
        }
        found.leftovers["open_ports"] = frozenset(arrivals.values())
        if any(written(flow, PLANE) == OVERLAY for flow in flows):
            found.overlay["in_use"] = True
