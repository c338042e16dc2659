"""Rules that send known unicast along shortest paths, with the tree as the way out.

Every switch takes the tag off, and routes the frame as if its own host had sent it. That finds the
way out. Then the frame's label selects a *choice* of next hops, whose group tries those first.
Wherever one of these rules is missing, the frame simply follows the tree.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Set
from functools import lru_cache
from random import Random
from typing import NamedTuple

from swaptree_controller.core.openflow import (
    ANY_PORT,
    LOCAL_PORT,
    PATH_GROUP_IDS,
    Action,
    Bucket,
    Field,
    Flow,
    Group,
)
from swaptree_controller.core.rules.detours import Exits, note_forced
from swaptree_controller.core.rules.fields import (
    CHOICE,
    FROM,
    OVERLAY,
    PLANE,
    POP,
    TO,
    TREE,
    PortIndices,
    done,
    in_port,
    matched,
    metadata,
    output,
    push,
    tag,
    written,
)
from swaptree_controller.core.rules.groups import Buckets, GroupIds, read_choice
from swaptree_controller.core.rules.kinds import Found, Kind, Rule, derived, note_of
from swaptree_controller.core.rules.routes import read_routes, route_matches
from swaptree_controller.core.rules.tables import CHOOSE, DETOUR, OUTPUT, ROUTE
from swaptree_controller.core.values.forwarding import (
    CHOICE_NUMBERS,
    PATH_TAG,
    LabelSet,
    NextHops,
    Paths,
    Routes,
)

_CACHED = 1 << 17  # the renderer skips a rule that is the very object it had before
_FEWEST_BUCKETS, _MOST_BUCKETS, _BUCKETS_A_PORT = 64, 256, 4
_IS_MEMBER = 1 << 32  # in a note, above the seed
_OUTPUT_PRIORITY = 8  # above the tree's and the overlay's
# No frame uses these. A switch that refuses them is found out before any path leads to it.
_TRIAL_SELECT = Group(PATH_GROUP_IDS[0], (Bucket(ANY_PORT, ()),), is_select=True)
_TRIAL_CHAIN_ID = PATH_GROUP_IDS[-1]


class PathOutput(NamedTuple):
    """What one flow does for the frames of one choice that have the same way out."""

    number: int
    way_out: int  # the tree's port; 0 if it has none
    plane: int | None
    came_in_on: int | None
    buckets: Buckets


@derived
def next_hops(paths: Paths | None, links: Container[int]) -> dict[int, NextHops]:
    """Without the ports that have lost their links, and may come to face hosts."""
    choices = paths.choices.items() if paths else ()
    return {n: one._replace(ports=tuple(p for p in one.ports if p in links)) for n, one in choices}


@derived
def has_choices(paths: Paths | None) -> bool:
    return bool(paths and paths.choices)


@derived
def accepts_paths(paths: Paths | None) -> bool:
    return paths is not None


@derived
def path_outputs(
    next_hops: Mapping[int, NextHops], routes: Routes, overlay_routes: Routes, exits: Exits,
    open_ports: Container[int],
) -> list[PathOutput]:  # fmt: skip
    ways_out = [
        (plane, port, labels, one, exits.buckets(port, one, plane) if is_open else ())
        for plane, each in ((TREE, routes), (OVERLAY, overlay_routes))
        for port, labels in (each.items() if next_hops else ())
        if port > 0
        for is_open in [port in open_ports or (plane == OVERLAY and port in exits.overlay_tags)]
        for one in (None, *sorted(exits.special_in_ports(port) if is_open else ()))
    ]
    outputs = []
    for number, (ports, labels) in next_hops.items():
        if ports:
            first = _first_buckets(number, ports)
            outputs.append(PathOutput(number, 0, None, None, first))
            outputs += (
                PathOutput(number, port, plane, came_in_on, first + last)
                for plane, port, routed, came_in_on, last in ways_out
                if labels & routed
            )
    return outputs


@derived
def path_buckets(path_outputs: Iterable[PathOutput]) -> list[Buckets]:
    return [one.buckets for one in path_outputs]


@lru_cache(maxsize=_CACHED)
def _first_buckets(number: int, ports: tuple[int, ...]) -> Buckets:
    """While any of several hops is live, the select group decides."""
    if len(ports) == 1:
        return (_hop(ports[0]),)
    return tuple(Bucket(port, (Action("group", PATH_GROUP_IDS[number]),)) for port in ports)


@lru_cache(maxsize=_CACHED)
def _hop(port: int) -> Bucket:
    return Bucket(port, (*push(PATH_TAG), output(port)))


@lru_cache(maxsize=_CACHED)
def _spread(number: int, ports: tuple[int, ...], seed: int, forced: frozenset[int]) -> Group:
    """All switches compute the same hash. Buckets in the same order would repeat one choice."""
    size = 1 << (_BUCKETS_A_PORT * len(ports) - 1).bit_length()
    slots = list(range(min(max(size, _FEWEST_BUCKETS), _MOST_BUCKETS)))
    Random(seed).shuffle(slots)
    others = [port for port in ports if port not in forced] or ports
    chosen = [ports[slot % len(ports)] for slot in slots]
    live = (port if port in others else others[n % len(others)] for n, port in enumerate(chosen))
    return Group(PATH_GROUP_IDS[number], tuple(map(_hop, live)), is_select=True)


def _found_paths(found: Found) -> Paths:
    paths: Paths = found.parts.setdefault("paths", Paths(0, False, {}))
    return paths


def _note_choice(found: Found, number: int, ports: tuple[int, ...], labels: LabelSet) -> None:
    if number in CHOICE_NUMBERS:
        paths = _found_paths(found)
        old = paths.choices.get(number, NextHops((), 0))
        choices = {**paths.choices, number: NextHops(ports or old.ports, labels or old.labels)}
        found.parts["paths"] = paths._replace(choices=choices)


class PathArrivals(Kind, number=140, table=DETOUR, entrance=True):
    """From any link, since a switch that is away uses a repaired one as soon as it has carrier."""

    def render(self, accepts_paths: bool, links: Iterable[int], host_plane: int) -> Iterator[Flow]:
        for port in links if accepts_paths else ():
            match = in_port(port), tag(PATH_TAG)
            yield self.flow(0, *match, do=(POP,), write=PLANE(host_plane), goto=ROUTE)

    def read(self, flows: list[Flow], found: Found) -> None:
        if flows:
            _found_paths(found)
        if any(written(flow, PLANE) == OVERLAY for flow in flows):
            found.overlay["in_use"] = True


class Unchosen(Kind, number=141, table=CHOOSE):
    """The note is the seed."""

    def render(self, paths: Paths | None) -> Iterator[Flow]:
        if paths:
            yield self.flow(0, goto=OUTPUT, note=_IS_MEMBER * paths.is_member | paths.seed)

    def read(self, flows: list[Flow], found: Found) -> None:
        for is_member, seed in (divmod(note_of(flow), _IS_MEMBER) for flow in flows):
            found.parts["paths"] = _found_paths(found)._replace(seed=seed, is_member=is_member > 0)


class PathChoices(Kind, number=142, table=CHOOSE):
    """The note is the choice's number. A frame that came over the tree stays on it."""

    def render(self, next_hops: Mapping[int, NextHops]) -> Iterator[Flow]:
        for number, (_, labels) in next_hops.items():
            yield from _choice_flows(number, labels)

    def read(self, flows: list[Flow], found: Found) -> None:
        for number, labels in read_routes(flows)[0].items():
            _note_choice(found, number, (), max(labels, 0))


@lru_cache(maxsize=_CACHED >> 3)
def _choice_flows(number: int, labels: LabelSet) -> tuple[Flow, ...]:
    return tuple(_choice_flow(number, *match) for match in route_matches(labels))


@lru_cache(maxsize=_CACHED)
def _choice_flow(number: int, priority: int, block: Field) -> Flow:
    match = block, metadata(FROM(0))
    return PathChoices.flow(priority, *match, write=CHOICE(number), goto=OUTPUT, note=number)


class PathOutputs(Kind, number=143, table=OUTPUT):
    def render(
        self, path_outputs: Iterable[PathOutput], index: PortIndices, group_ids: GroupIds
    ) -> Iterator[Flow]:
        for number, way_out, plane, came_in_on, buckets in path_outputs:
            actions = (group_ids.action(buckets),) if len(buckets) > 1 else buckets[0].actions
            yield _output_flow(number, index[way_out], plane, came_in_on, actions)

    def is_entrance(self, flow: Flow) -> bool:
        """A flow for any port must not meet the frames that have to turn back."""
        return not matched(flow, "in_port")

    def read(self, flows: list[Flow], found: Found) -> None:
        for flow in flows:
            (buckets, forced), match = read_choice(flow, found.groups), matched(flow, "metadata")
            note_forced(found, forced)
            if not TO.of(match):
                ports = [one.watch_port for one in buckets] or [done(flow.actions, "output")]
                _note_choice(found, CHOICE.of(match), tuple(filter(None, ports)), 0)


@lru_cache(maxsize=_CACHED)
def _output_flow(
    number: int, to: int, plane: int | None, came_in_on: int | None, actions: tuple[Action, ...]
) -> Flow:
    match = [metadata(CHOICE(number), TO(to), *([] if plane is None else [PLANE(plane)]))]
    match += [in_port(came_in_on)] if came_in_on else []
    return PathOutputs.flow(_OUTPUT_PRIORITY + bool(came_in_on), *match, do=actions)


class PathGroups(Kind, number=144):
    def render(
        self, paths: Paths | None, next_hops: Mapping[int, NextHops], forced: Set[int]
    ) -> Iterator[Rule]:
        if paths is None:
            return
        for number, (ports, _) in next_hops.items():
            if len(ports) > 1:
                yield _spread(number, ports, paths.seed, frozenset(forced).intersection(ports))
        if paths.is_member:
            yield _TRIAL_SELECT
            chain = Bucket(LOCAL_PORT, (Action("group", _TRIAL_SELECT.id),))
            yield Group(_TRIAL_CHAIN_ID, (chain,))
