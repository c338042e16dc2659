"""Lay out a link's further attempts, so that any second failure is survived.

A detour follows a path from the link's one end to its other. A *bypass* leaves that path, shares no
link with it, and joins it again further on. A frame that meets a dead link goes back to the nearest
bypass, which ends beyond that link. The port that it comes in on tells these ways apart, so they
share one tag. Each attempt gets it further along the path, so no set of failures can loop it.

If the last link of the last bypass is dead too, the far switch is taken for lost. Under a second
tag the frame goes to that switch's stand-in. It reaches the switch or its stand-in, never both.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from typing import NamedTuple

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.tunnels import Arrival, Place, Sketch, shared_hop
from swaptree_controller.core.values.forwarding import Attempts

_DETOUR, _TO_STAND_IN = 0, 1


class Arc(NamedTuple):
    near: End
    far: End


def arcs_of(path: Iterable[Link], dpid: int) -> list[Arc]:
    arcs = []
    for a, b in path:
        arcs.append(Arc(a, b) if a.dpid == dpid else Arc(b, a))
        dpid = arcs[-1].far.dpid
    return arcs


class Wiring:
    """The links that tunnels may take, and the ways with the fewest hops over them."""

    def __init__(
        self, link_at: Mapping[int, Mapping[int, Link]], is_usable: Callable[[Link], bool]
    ) -> None:
        self._link_at, self._is_usable = link_at, is_usable
        self._arcs: dict[int, list[Arc]] = {}

    def arcs(self, dpid: int) -> list[Arc]:
        if dpid not in self._arcs:
            links = filter(self._is_usable, self._link_at.get(dpid, {}).values())
            arcs = sorted(arcs_of([link], dpid)[0] for link in links if link.a.dpid != link.b.dpid)
            self._arcs[dpid] = arcs
        return self._arcs[dpid]

    def shortest(
        self, sources: Iterable[int], goals: Iterable[int], barred: Container[End], turn: int = 0
    ) -> list[Arc] | None:
        """Search from both sides. `turn` varies the choice among equal ways, to spread the load."""
        came_by: list[dict[int, Arc | None]] = [dict.fromkeys(sources), dict.fromkeys(goals)]
        fronts = [list(came_by[0]), list(came_by[1])]
        while all(fronts):
            side = len(fronts[1]) < len(fronts[0])
            ours, theirs, front = came_by[side], came_by[not side], []
            for dpid in fronts[side]:
                for arc in self.arcs(dpid):
                    if (far := arc.far.dpid) in ours or arc.near in barred:
                        continue
                    ours[far] = arc
                    if far in theirs:
                        onward = [Arc(b, a) for a, b in _back_from(far, came_by[1])]
                        return _back_from(far, came_by[0])[::-1] + onward
                    front.append(far)
            first = turn % len(front) if front else 0
            fronts[side] = front[first:] + front[:first]
        return None

    def around(self, lost: int) -> set[End]:
        return {end for arc in self.arcs(lost) for end in arc}

    def way_out(self, origin: int, goal: int, lost: int, first: int = 0) -> list[Arc] | None:
        """A way that avoids a switch. A group cannot hand a frame back to its own switch's tables,
        so the way from a switch to itself is there and back, by the port `first` if it can be."""
        barred = self.around(lost)
        if origin != goal:
            return self.shortest([origin], [goal], barred)
        arcs = [arc for arc in self.arcs(origin) if arc.near not in barred]
        there = min(arcs, key=lambda arc: arc.near.port != first, default=None)
        return there and [there, Arc(there.far, there.near)]

    def centre(self, dpids: Sequence[int], lost: int) -> int | None:
        """The switch that most ways between these pass, where they avoid the lost one."""
        barred, passes, off_middle = self.around(lost), Counter[int](), Counter[int]()
        for one, other in zip(dpids, [*dpids[1:], dpids[0]]):
            if way := self.shortest([one], [other], barred):
                for n, dpid in enumerate([one, *(arc.far.dpid for arc in way)]):
                    passes[dpid] += 1
                    off_middle[dpid] += abs(2 * n - len(way))
        return min(passes, key=lambda d: (-passes[d], off_middle[d], d), default=None)


def _back_from(dpid: int, came_by: Mapping[int, Arc | None]) -> list[Arc]:
    arcs = []
    while arc := came_by[dpid]:
        arcs.append(arc)
        dpid = arc.near.dpid
    return arcs


def bypasses(
    wiring: Wiring, link: Link, path: Sequence[Arc], one_way: Container[End] = ()
) -> dict[int, tuple[int, list[Arc]]]:
    """By the hop at which each begins, the last first: the hop before which it serves, and it.

    A hop is served by none only if it and the link together are a cut.
    """
    barred = {*link, *(end for arc in path for end in arc)}
    dpids = [*(arc.near.dpid for arc in path), path[-1].far.dpid]
    forks = [n for n, d in enumerate(dpids) if any(a.near not in barred for a in wiring.arcs(d))]
    back_to = max((n + 1 for n, arc in enumerate(path[:-1]) if arc.far in one_way), default=0)
    found, served = {}, len(path)
    while before := [n for n in forks if n < served]:
        goals = [dpids[n] for n in forks if n >= served]
        # The last one is short, since a lost switch's frames take it. One more may serve the rest.
        best = [n for n in before if n >= back_to] if served == len(path) else before[:1]
        for starts in [before] if best == before else [best, before]:
            sources = [dpids[n] for n in reversed(starts)]
            if way := wiring.shortest(sources, goals, barred, turn=link.a.port + link.b.port):
                start = dpids.index(way[0].near.dpid)
                found[start], served = (served, way), start
                break
        else:
            served = before[-1]
    return found


def cuts(wiring: Wiring, link: Link, path: Sequence[Arc]) -> int:
    """How many of the path's links cannot be bypassed."""
    return len(path) - sum(end - start for start, (end, _) in bypasses(wiring, link, path).items())


def plain(way: Sequence[Arc], arrival: End, tag: int = _DETOUR) -> Sketch:
    steps: dict[Place, Attempts | Arrival] = {
        _place(arc, tag): (shared_hop(after.near.port, tag),) for arc, after in zip(way, way[1:])
    }
    steps[_place(way[-1], tag)] = Arrival(arrival)
    return Sketch((shared_hop(way[0].near.port, tag),), steps)


def _place(arc: Arc, tag: int = _DETOUR) -> Place:
    return arc.far.dpid, shared_hop(arc.far.port, tag)


def with_attempts(
    wiring: Wiring, link: Link, path: Sequence[Arc], stand_in: int | None,
    groupless: Container[int], one_way: Collection[End],
) -> Sketch:  # fmt: skip
    """No frame is sent back out of a port that is `one_way`."""
    goal, last = link.end_at(path[-1].far.dpid), len(path) - 1
    steps: dict[Place, Attempts | Arrival] = {}
    found = bypasses(wiring, link, path, one_way)
    final = next((way for served, way in found.values() if served > last), path)

    last_attempt: Attempts = ()
    if stand_in is not None and (fork := final[-1].near.dpid) not in groupless:
        came_in_on = final[-2].far.port if len(final) > 1 else 0
        if way := wiring.way_out(fork, stand_in, goal.dpid, came_in_on):
            last_attempt, more = plain(way, goal, _TO_STAND_IN)
            steps.update(more)

    def take(arc: Arc) -> Attempts:
        return shared_hop(arc.near.port, _DETOUR), *(last_attempt if arc == final[-1] else ())

    instead: list[Attempts] = [()] * len(path)  # what to try where each hop is dead
    for start, (served, way) in found.items():
        instead[start] = take(way[0])
        for n in range(start + 1, served):
            if path[n - 1].far in one_way:
                break
            instead[n] = (shared_hop(path[n - 1].far.port, _DETOUR),)
            steps[_place(Arc(path[n - 1].far, path[n - 1].near))] = instead[n - 1]
    onward: dict[int, Attempts | Arrival] = {goal.dpid: Arrival(goal)}
    for arc, others in zip(path, instead):
        onward[arc.near.dpid] = take(arc) + (() if arc.near.dpid in groupless else others)
    for arcs in [path, *(way for _, way in found.values())]:
        for arc, after in zip(arcs, arcs[1:]):
            # Bypasses that meet go on as the one that was found first, which leads further.
            steps.setdefault(_place(arc), onward[arc.far.dpid] if arcs is path else take(after))
        steps.setdefault(_place(arcs[-1]), onward[arcs[-1].far.dpid])
    first = () if path[0].near.dpid in groupless else instead[0]
    return Sketch(take(path[0]) + first, steps)
