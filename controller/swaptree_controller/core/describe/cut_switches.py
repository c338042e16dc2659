"""The switches with no backup: whatever links take over, the loss of one cuts others off."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from swaptree_controller.core.links import Link
from swaptree_controller.core.values.slices import Sliced

_STEPS_AT_ONCE = 64


def cut_off_counts(links: Iterable[Link]) -> Sliced[dict[int, int]]:
    """For each such switch, how many others it would part from the largest piece that is left."""
    neighbours: defaultdict[int, list[int]] = defaultdict(list)
    for count, ((a, _), (b, _)) in enumerate(links):
        neighbours[a].append(b)
        neighbours[b].append(a)
        if count % _STEPS_AT_ONCE == 0:
            yield
    counts: dict[int, int] = {}
    seen: set[int] = set()
    for root in neighbours:
        if root not in seen:
            rows = yield from _pieces_below(root, neighbours)
            seen.update(rows)
            others = len(rows) - 1
            for dpid, pieces in rows.items():
                if pieces and (cut_off := others - max(others - sum(pieces), *pieces)):
                    counts[dpid] = cut_off
    return counts


def _pieces_below(root: int, neighbours: dict[int, list[int]]) -> Sliced[dict[int, list[int]]]:
    """Hopcroft and Tarjan's search: each switch, with the sizes of the subtrees that need it."""
    order = {root: 0}
    earliest = {root: 0}  # in that order, that one link leads to from the switch's subtree
    pieces: dict[int, list[int]] = {root: []}
    path = [(root, iter(neighbours[root]))]
    steps = 0
    while path:
        if (steps := steps + 1) % _STEPS_AT_ONCE == 0:
            yield
        dpid, untried = path[-1]
        for other in untried:
            if other not in order:
                order[other] = earliest[other] = len(order)
                pieces[other] = []
                path.append((other, iter(neighbours[other])))
                break
            earliest[dpid] = min(earliest[dpid], order[other])
        else:
            path.pop()
            if path:
                parent = path[-1][0]
                earliest[parent] = min(earliest[parent], earliest[dpid])
                if earliest[dpid] >= order[parent]:
                    pieces[parent].append(len(order) - order[dpid])
    return pieces
