"""Who reaches whom, by the rules that the switches hold and not by those that we want."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import filterfalse
from typing import NamedTuple

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing.presumed import is_unseen
from swaptree_controller.core.values.forest import Forest, extend_acyclic, roots, switches_of
from swaptree_controller.core.values.forwarding import EVERY_LABEL, LOCAL, Forwarding, LabelSet
from swaptree_controller.core.values.slices import Sliced

Parts = tuple[tuple[int, ...], ...]
_NAMED = 5


class Reach(NamedTuple):
    parts: Parts  # switches whose hosts all reach each other, the most first
    warnings: tuple[str, ...] = ()  # for the splits that no failed link explains


class _Arrival(NamedTuple):
    dpid: int
    port: int | None  # None for a frame from a host
    is_tagged: bool = False


def reach(stages: Stages) -> Sliced[Reach]:
    """Switches in reach follow the working links, or soon will. The others may not."""
    active, switches = stages.tree.active, stages.context.switches
    if not stages.tree.table.has_tree:
        return Reach(())
    forest, progress = active.forest, stages.moves.progress
    lost = set(filter(stages.moves.coverage.is_lost, active.presumed))
    if len(forest.links) < len(forest.ports) - 1 or active.failed or lost:
        usable = filter(active.usable, stages.sensing.topology.in_service)
        unseen = (k for k in forest.links if is_unseen(k) and lost.isdisjoint(switches_of([k])))
        forest = Forest(forest.ports, extend_acyclic((), [*usable, *unseen]))
    joined: dict[int, list[int]] = {}
    for dpid in filterfalse(stages.tree.drains.is_unplugged, forest.ports):
        joined.setdefault(forest.root[dpid], []).append(dpid)
    if crossings := stages.sensing.borders.crossings:
        return Reach(_joined_outside(forest, crossings))
    away = [dpid for dpid in forest.ports if not switches[dpid].reachable]
    is_doubtful = away and (active.failed or progress.frozen or progress.outdated)
    if not is_doubtful or not progress.routes_confirmed or not progress.is_calm:
        return Reach(_largest_first(list(joined.values())))

    reached = yield from _Tracer(stages).reached()
    parts, warnings = [], []
    for members in joined.values():
        members.sort(key=lambda d: (not switches[d].reachable, -bin(reached[d]).count("1"), d))
        parts += (groups := _groups(members, reached))
        if len(groups) > 1:
            cut_off = sorted(set(members) - set(_largest_first(groups)[0]))
            what = f"the hosts of {_names(stages, cut_off)} miss some others that links lead to"
            why = f"the rules of {_names(stages, [d for d in away if d in members])} are outdated"
            warnings.append(f"{what}: {why}, and cannot be changed until they are back in reach")
    return Reach(_largest_first(parts), tuple(warnings))


def _joined_outside(forest: Forest, crossings: list[Link]) -> Parts:
    """Bridges that run STP join these islands."""
    among = [link for link in crossings if all(dpid in forest.ports for dpid, _ in link)]
    parts: dict[int, list[int]] = {}
    for dpid, root in roots(forest.ports, [*forest.links, *among]).items():
        parts.setdefault(root, []).append(dpid)
    return _largest_first(list(parts.values()))


def _largest_first(parts: list[list[int]]) -> Parts:
    return tuple(sorted((tuple(sorted(part)) for part in parts), key=len, reverse=True))


def _names(stages: Stages, dpids: list[int]) -> str:
    more = f" and {len(dpids) - _NAMED} more" if len(dpids) > _NAMED else ""
    return ", ".join(map(stages.context.log.name, dpids[:_NAMED])) + more


def _groups(members: list[int], reached: Mapping[int, int]) -> list[list[int]]:
    """Put each switch with the first group that it reaches and is reached by."""
    groups: list[tuple[list[int], int, int]] = []  # the members, their bits, and what all reach
    bits = {dpid: 1 << number for number, dpid in enumerate(reached)}
    for dpid in members:
        for number, (group, theirs, common) in enumerate(groups):
            if reached[dpid] & theirs == theirs and common & bits[dpid]:
                group.append(dpid)
                groups[number] = group, theirs | bits[dpid], common & reached[dpid]
                break
        else:
            groups.append(([dpid], bits[dpid], reached[dpid]))
    return [group for group, _, _ in groups]


class _Tracer:
    """Follows every switch's unicast and broadcasts at once, as sets of labels."""

    def __init__(self, stages: Stages) -> None:
        self._stages, forest = stages, stages.tree.active.forest
        self._switches = {dpid: stages.context.switches[dpid] for dpid in forest.preorder}
        self._bits = {dpid: 1 << number for number, dpid in enumerate(self._switches)}
        self._peers: dict[End, End] = {}
        for link in {*stages.sensing.topology.links, *forest.links}:
            if all(dpid in self._switches for dpid, _ in link) and self._carries(link):
                self._peers.update({link.a: link.b, link.b: link.a})
        # What is certain to be delivered from each arrival on: labels, and switches' bits.
        self._found: dict[_Arrival, tuple[LabelSet, int]] = {}

    def _carries(self, link: Link) -> bool:
        stages = self._stages
        is_up = link in stages.sensing.topology.in_service or is_unseen(link)
        return is_up or stages.moves.coverage.carries(link)

    def reached(self) -> Sliced[dict[int, int]]:
        """For each switch, the bits of those that get both its unicast and its broadcasts."""
        ports: dict[int, list[int | None]] = {dpid: [None] for dpid in self._switches}
        for dpid, port in self._peers:
            ports[dpid].append(port)
        arrivals = [
            _Arrival(dpid, port, is_tagged)
            for dpid, switch in self._switches.items()
            for port in ports[dpid]
            for is_tagged in {False, any(state.overlay for state in switch.possible)}
        ]
        self._found, has_grown = dict.fromkeys(arrivals, (0, 0)), True
        while has_grown:
            has_grown = False
            arrivals.reverse()  # sweeps up and down the tree in turn need few rounds
            for arrival in arrivals:
                found = self._follow(arrival)
                has_grown |= found != self._found[arrival]
                self._found[arrival] = found
                if arrival.port is None:
                    yield
        labels, reached = self._stages.moves.labels, {}
        addressed = {
            1 << label: self._bits[dpid]
            for dpid, label in labels.current.items()
            if dpid in self._bits and not labels.unannounced >> label & 1
        }
        every_label = sum(addressed)
        for dpid in self._switches:
            routed, flooded = self._found[_Arrival(dpid, None)]
            missed = every_label & ~routed
            while missed:
                flooded &= ~addressed[missed & -missed]
                missed &= missed - 1
            reached[dpid] = flooded
            yield
        return reached

    def _follow(self, arrival: _Arrival) -> tuple[LabelSet, int]:
        switch, routed, flooded = self._switches[arrival.dpid], EVERY_LABEL, -1
        for state in [switch.wanted] if switch.reachable else switch.possible:
            its_routed, its_flooded = self._follow_rules(arrival, state)
            routed, flooded = routed & its_routed, flooded & its_flooded
        return routed, flooded

    def _follow_rules(self, arrival: _Arrival, state: Forwarding) -> tuple[LabelSet, int]:
        (dpid, port, is_tagged), overlay = arrival, state.overlay
        if is_tagged and not (overlay and port in overlay.tagged_ports):
            return 0, 0
        if not is_tagged and port is not None and port not in state.open_ports:
            return 0, 0
        is_entering = (
            overlay
            and overlay.in_use
            and (port is None or port in overlay.flood_ports - overlay.tagged_ports)
        )
        plane = overlay if overlay and (is_tagged or is_entering) else state
        tagged = overlay.tagged_ports if overlay and plane is overlay else ()

        def onward(ports: Iterable[int]) -> Iterator[tuple[int, tuple[LabelSet, int]]]:
            for out in ports:
                if out != port and (peer := self._peers.get(End(dpid, out))):
                    yield out, self._found.get(_Arrival(*peer, out in tagged), (0, 0))

        routed, flooded = plane.routes.get(LOCAL, 0), 0
        for out, (labels, _) in onward(plane.routes):
            routed |= labels & plane.routes[out]
        if port is None or port in plane.flood_ports:
            flooded = self._bits[dpid]
            for _, (_, bits) in onward(plane.flood_ports):
                flooded |= bits
        return routed, flooded
