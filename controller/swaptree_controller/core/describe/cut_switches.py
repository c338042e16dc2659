"""The switches with no backup: whatever links take over, the loss of one cuts others off."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from swaptree_controller.core.links import Link
from swaptree_controller.core.values.slices import Sliced, collect


def cut_off_counts(links: Iterable[Link]) -> Sliced[dict[int, int]]:
    """For each such switch, how many others it would part from the largest piece that is left."""
    neighbours: defaultdict[int, list[int]] = defaultdict(list)
    for a, b in (yield from collect((link.a.dpid, link.b.dpid) for link in links)):
        neighbours[a].append(b)
        neighbours[b].append(a)
    yield
    counts: dict[int, int] = {}
    seen: set[int] = set()
    for root in neighbours:
        if root not in seen:
            rows = yield from collect(_pieces_below(root, neighbours))
            seen.update(dpid for dpid, _ in rows)
            others = len(rows) - 1
            for dpid, pieces in rows:
                if count := others - max([others - sum(pieces), *pieces]):
                    counts[dpid] = count
    return counts


def _pieces_below(root: int, neighbours: dict[int, list[int]]) -> Iterator[tuple[int, list[int]]]:
    """Hopcroft and Tarjan's search: each switch, with the sizes of the subtrees that need it."""
    order = {root: 0}
    earliest = {root: 0}  # in that order, that one link leads to from the switch's subtree
    pieces: defaultdict[int, list[int]] = defaultdict(list)
    path = [(root, iter(neighbours[root]))]
    while path:
        dpid, untried = path[-1]
        for other in untried:
            if other not in order:
                order[other] = earliest[other] = len(order)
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
            yield dpid, pieces[dpid]
