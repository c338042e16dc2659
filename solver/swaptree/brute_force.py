"""Try every swap edge for every tree edge, and work out each value from its definition.

Source, for stretch: Das, Gfeller and Widmayer (2010), section 2.2. The worst pair of nodes is
always the two ends of some edge, so only edges are judged. O(m²n) for stretch.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from swaptree.forest import NONE, Forest
from swaptree.kernel import Floats, Ints
from swaptree.metric import distances
from swaptree.table import Solution

_CACHED_DISTANCES = 1 << 23


class _Failure:
    """The two parts that a tree falls into without x's parent edge."""

    def __init__(self, forest: Forest, x: int, distances_from: Callable[[int], Floats]) -> None:
        self._distances_from = distances_from
        self.forest, self.x, self.root = forest, x, forest.root[x]
        self.below = np.arange(x, forest.end[x])
        self.above = np.append(
            np.arange(self.root, x), np.arange(forest.end[x], forest.end[self.root])
        )
        edges = np.flatnonzero(forest.root[forest.tail] == self.root)
        tail_below = (x <= forest.tail[edges]) & (forest.tail[edges] < forest.end[x])
        head_below = (x <= forest.head[edges]) & (forest.head[edges] < forest.end[x])
        self.uncut = edges[tail_below == head_below]
        self.cut = edges[tail_below != head_below]
        tail, head = forest.tail[self.cut], forest.head[self.cut]
        self.inner = np.where(tail_below[tail_below != head_below], tail, head)
        self.outer = tail + head - self.inner

    def between(self, node: int, others: int | Ints) -> Floats:
        return self._distances_from(node)[others - self.root]


# What the parts contribute whatever the swap, and the figure of a swap (inner, outer, weight).
_Judge = tuple[float, Callable[[int, int, float], float]]


def _stretch(failure: _Failure, against_original: bool) -> _Judge:
    forest, between = failure.forest, failure.between
    uncut = failure.uncut
    unchanged = forest.tree_lengths[uncut] / forest.weight[uncut]
    judged = (failure.cut != forest.parent_edge[failure.x]) | against_original
    inner, outer = failure.inner[judged], failure.outer[judged]
    direct = forest.weight[failure.cut[judged]]
    return unchanged.max(initial=1.0), lambda a, b, weight: (
        (between(a, inner) + weight + between(b, outer)) / direct
    ).max()


def _judge(failure: _Failure, criterion: str) -> _Judge:
    between, below, above, root = failure.between, failure.below, failure.above, failure.root
    if criterion in ("stretch", "stretch-original"):
        return _stretch(failure, criterion == "stretch-original")
    if criterion == "weight":
        return 0.0, lambda a, b, weight: weight
    if criterion == "diameter":
        within = max(between(u, part).max() for part in (below, above) for u in part)
        return (
            within,
            lambda a, b, weight: between(a, below).max() + weight + between(b, above).max(),
        )
    if criterion == "routing-cost":
        within = sum(between(u, part).sum() for part in (below, above) for u in part) / 2
        return (
            0.0,
            lambda a, b, weight: (
                within
                + len(above) * (between(a, below) + weight).sum()
                + len(below) * between(b, above).sum()
            ),
        )
    targets = below[:1] if criterion == "distance" else below
    combine = np.sum if criterion == "sum-distance" else np.max
    return 0.0, lambda a, b, weight: combine(between(root, b) + weight + between(a, targets))


def solve(forest: Forest, criterion: str, rows: Ints | None = None) -> Solution:
    shared = forest.graph.risks.shared

    @lru_cache(_CACHED_DISTANCES // (len(forest.parent) + 1))
    def distances_from(node: int) -> Floats:
        root = forest.root[node]
        return distances(forest.metric, node, np.arange(root, forest.end[root]))

    swap, value = np.full(len(forest.parent), NONE), np.zeros(len(forest.parent))
    for x in (np.flatnonzero(forest.parent >= 0) if rows is None else rows).tolist():
        failure = _Failure(forest, x, distances_from)
        if len(failure.cut) == 1:
            continue
        floor, figure = _judge(failure, criterion)
        _, best, swap[x] = min(
            (
                bool(shared(forest.parent_edge[x], edge)),
                figure(inner, outer, forest.weight[edge]),
                edge,
            )
            for edge, inner, outer in zip(failure.cut, failure.inner, failure.outer)
            if edge != forest.parent_edge[x]
        )
        value[x] = max(floor, best)
    return swap, value
