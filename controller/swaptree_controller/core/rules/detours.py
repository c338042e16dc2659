"""Rules that send a frame over a link, or through the tunnels round it."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Set
from functools import cache, lru_cache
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

_CACHED = 1 << 14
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
        overlay_tag = self.overlay_tags.get(port) if plane == OVERLAY else None
        return _exit_buckets(port, came_in_on, overlay_tag, self.protections.get(port, ()))

    def special_in_ports(self, port: int) -> set[int]:
        """Detours often turn back, and that takes actions of its own."""
        return {port, *(hop.port for hop in self.protections.get(port, ()))}


@lru_cache(maxsize=_CACHED)
def _exit_buckets(
    port: int, came_in_on: int | None, overlay_tag: int | None, attempts: Attempts
) -> Buckets:
    plane, tagging = (TREE, ()) if overlay_tag is None else (OVERLAY, push(overlay_tag))
    further = (
        Bucket(other, (*push(in_plane(number, plane)), output(other, came_in_on)))
        for other, number in attempts
        if plane == TREE or number in DETOUR_TAGS
    )
    return Bucket(port, (*tagging, output(port, came_in_on))), *further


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
    attempts: Attempts
    links: frozenset[int]
    flows: tuple[Flow, ...]
    groups: tuple[tuple[int, Buckets], ...]  # each with its id


@derived
def relay_rules(
    relays: Mapping[Hop, Attempts], links: Set[int], group_ids: GroupIds,
    relay_rules: Mapping[Hop, Relay] | None,
) -> dict[Hop, Relay]:  # fmt: skip
    """A busy switch has thousands, and few of them change at a time."""
    ports, before, rules = frozenset(links), relay_rules or {}, {}
    for inlet, attempts in relays.items():
        old = before.get(inlet)
        is_same = old and old.attempts == attempts and old.links == ports
        rules[inlet] = old if old and is_same else _relay(inlet, attempts, ports, group_ids)
    return rules


def _relay(inlet: Hop, attempts: Attempts, links: frozenset[int], group_ids: GroupIds) -> Relay:
    came_in_on, number = inlet
    usable = _over(links, attempts) if came_in_on in links else ()
    # A tag that stays is left out, so that relays share their buckets.
    hops = tuple([(port, None if other == number else other) for port, other in usable])
    planes: list[tuple[int, int, Field]]  # each with its flow's priority and tag
    if not hops:
        planes = []
    elif number not in DETOUR_TAGS:  # an earlier release had more
        planes = [(TREE, 2, tag(number))]
    elif any(other for _, other in hops):
        planes = [(plane, 2, tag(in_plane(number, plane))) for plane in (TREE, OVERLAY)]
    else:
        planes = [(TREE, 1, _tag_of_either_plane(number))]
    flows, groups = [], []
    for plane, priority, match in planes:
        buckets = _relay_buckets(came_in_on, hops, plane)
        actions, note = buckets[0].actions, buckets[0].watch_port * (plane == TREE)
        if len(buckets) > 1:
            actions = (group_ids.action(buckets),)
            groups.append((actions[0].value, buckets))
        flows.append(Relays.flow(priority, in_port(came_in_on), match, do=actions, note=note))
    return Relay(attempts, links, tuple(flows), tuple(groups))


@cache
def _tag_of_either_plane(number: int) -> Field:
    return Field("vlan_vid", tag(number).value, _EITHER_PLANE)


@lru_cache(maxsize=_CACHED)
def _relay_buckets(
    came_in_on: int, hops: tuple[tuple[int, int | None], ...], plane: int
) -> Buckets:
    return tuple(
        Bucket(port, (*([retag(in_plane(new, plane))] if new else []), output(port, came_in_on)))
        for port, new in hops
    )


class Relays(Kind, number=72, table=DETOUR, entrance=True):
    """The note is the first attempt's port. It is 0 in a flow that is for the overlay alone."""

    def render(self, relay_rules: Mapping[Hop, Relay]) -> list[Flow]:
        return [flow for relay in relay_rules.values() for flow in relay.flows]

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


@derived
def relay_groups(relay_rules: Mapping[Hop, Relay]) -> dict[int, Buckets]:
    return dict([group for relay in relay_rules.values() for group in relay.groups])


@derived
def choices(
    exits: Exits, relay_groups: Mapping[int, Buckets], path_buckets: Iterable[Buckets]
) -> dict[int, Buckets]:
    """Each group's buckets, by its id."""
    needed = [
        exits.buckets(port, one, plane)
        for port in exits.protections
        for one in (None, *exits.special_in_ports(port))
        for plane in ((TREE, OVERLAY) if port in exits.overlay_tags else (TREE,))
    ]
    needed += path_buckets
    groups = {exits.group_ids.action(one).value: one for one in needed if len(one) > 1}
    groups.update(relay_groups)
    exits.group_ids.keep_only(groups)
    return groups


class FailoverGroups(Kind, number=71):
    def render(self, choices: Mapping[int, Buckets], forced: frozenset[int]) -> Iterator[Group]:
        for number, buckets in choices.items():
            yield _failover_group(number, buckets, forced)


@lru_cache(maxsize=_CACHED)
def _failover_group(number: int, buckets: Buckets, forced: frozenset[int]) -> Group:
    return Choice(buckets, forced).as_group(number)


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
