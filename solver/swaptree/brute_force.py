"""Try every swap edge for every tree edge, and work out each value from its definition.

Source, for stretch: Das, Gfeller and Widmayer (2010), section 2.2. The worst pair of nodes is
always the two ends of some edge, so only edges are judged. O(m²n) for stretch.

It is the oracle for the other algorithms, so it rounds nothing, and finds its own distances.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from swaptree.criteria import STRETCH_CRITERIA
from swaptree.forest import NONE, Forest
from swaptree.kernel import Ints
from swaptree.progress import counted
from swaptree.table import Solution

_CACHED_DISTANCES = 1 << 21


class _Tree:
    """Lengths are NumPy's integers where those cannot overflow, and otherwise Python's."""

    def __init__(self, forest: Forest) -> None:
        self.forest = forest
        weight, count = forest.weight.tolist(), len(forest.parent)
        # Two ratios of lengths to weights that differ do so by at least 1 / heaviest².
        self.ratio_scale = max(weight, default=0) ** 2
        kind = np.int64 if sum(weight) * max(count**2, self.ratio_scale) < 1 << 61 else object
        self.weight = np.array(weight, kind)
        self._depth = np.zeros(count, kind)
        for node in np.flatnonzero(forest.parent >= 0):
            self._depth[node] = self._depth[forest.parent[node]] + weight[forest.parent_edge[node]]
        self._row = lru_cache(_CACHED_DISTANCES // (count + 1))(self._distances_from)

    def _distances_from(self, node: int) -> Any:
        """To the nodes of its own tree."""
        root, end = self.forest.root[node], self.forest.end
        meeting = np.empty(end[root] - root, np.int64)
        for ancestor in root + np.flatnonzero(end[root : node + 1] > node):
            meeting[ancestor - root : end[ancestor] - root] = ancestor
        return self._depth[root : end[root]] - 2 * self._depth[meeting] + self._depth[node]

    def between(self, node: int, others: int | Ints) -> Any:
        return self._row(node)[others - self.forest.root[node]]

    def worst_ratio(self, lengths: Any, weights: Any) -> Fraction:
        worst = (lengths * self.ratio_scale // weights).argmax()
        return Fraction(int(lengths[worst]), int(weights[worst]))


class _Failure:
    """The two parts that a tree falls into without x's parent edge."""

    def __init__(self, forest: Forest, x: int) -> None:
        self.edge, self.root = forest.parent_edge[x], forest.root[x]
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


# What the parts contribute whatever the swap, and the figure of a swap (inner, outer, weight).
_Judge = tuple[Any, Callable[[int, int, int], Any]]


def _stretch(tree: _Tree, failure: _Failure, lengths: Any, against_original: bool) -> _Judge:
    between, uncut = tree.between, failure.uncut
    unchanged = tree.worst_ratio(lengths[uncut], tree.weight[uncut]) if len(uncut) else 1
    judged = (failure.cut != failure.edge) | against_original
    inner, outer = failure.inner[judged], failure.outer[judged]
    direct = tree.weight[failure.cut[judged]]
    return max(unchanged, 1), lambda a, b, weight: tree.worst_ratio(
        between(a, inner) + weight + between(b, outer), direct
    )


def _judge(tree: _Tree, failure: _Failure, criterion: str) -> _Judge:
    between, below, above, root = tree.between, failure.below, failure.above, failure.root
    if criterion == "weight":
        return 0, lambda a, b, weight: weight
    if criterion == "diameter":
        within = max(between(u, part).max() for part in (below, above) for u in part)
        return (
            within,
            lambda a, b, weight: between(a, below).max() + weight + between(b, above).max(),
        )
    if criterion == "routing-cost":
        within = sum(between(u, part).sum() for part in (below, above) for u in part) // 2
        return (
            0,
            lambda a, b, weight: (
                within
                + len(above) * (between(a, below) + weight).sum()
                + len(below) * between(b, above).sum()
            ),
        )
    targets = below[:1] if criterion == "distance" else below
    combine = np.sum if criterion == "sum-distance" else np.max
    return 0, lambda a, b, weight: combine(between(a, targets) + weight + between(root, b))


def solve(forest: Forest, criterion: str) -> Solution:
    tree, shared = _Tree(forest), forest.graph.risks.shared
    is_stretch = criterion in STRETCH_CRITERIA
    ends = zip(forest.tail, forest.head) if is_stretch else ()
    lengths = np.array([tree.between(u, v) for u, v in ends], tree.weight.dtype)
    swap, value = np.full(len(forest.parent), NONE), np.zeros(len(forest.parent))
    for x in counted("finding swaps", np.flatnonzero(forest.parent >= 0).tolist()):
        failure = _Failure(forest, x)
        if len(failure.cut) == 1:
            continue
        if is_stretch:
            floor, figure = _stretch(tree, failure, lengths, criterion == "stretch-original")
        else:
            floor, figure = _judge(tree, failure, criterion)
        _, best, swap[x] = min(
            (bool(shared(failure.edge, edge)), figure(inner, outer, tree.weight[edge]), edge)
            for edge, inner, outer in zip(failure.cut, failure.inner, failure.outer)
            if edge != failure.edge
        )
        worst = max(floor, best)
        value[x] = float(worst if is_stretch else int(worst) * forest.graph.weights.unit)
    return swap, value
