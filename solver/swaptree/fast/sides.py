"""What lies on each side of every tree edge: its longest path, and its sums of distances.

Nothing here subtracts, so weights of very different sizes cost no precision.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.forest import Forest
from swaptree.kernel import Floats, Ints, Kernel
from swaptree.metric import Metric, distance


class LongestPaths(NamedTuple):
    """The ends of a longest path among some nodes. One of them is the farthest from any node."""

    first: Ints
    second: Ints
    length: Floats


class Sums(NamedTuple):
    """Of some subtree, as seen from one of its nodes."""

    size: Floats
    reach: Floats  # the sum of distances from that node
    pairs: Floats  # the sum of distances over all pairs


def longest_paths(forest: Forest) -> tuple[LongestPaths, LongestPaths]:
    """Per node x: in its subtree, and in the rest of its tree."""
    count = len(forest.parent)
    below, above, after = (
        LongestPaths(np.arange(count), np.arange(count), np.zeros(count)) for _ in range(3)
    )
    # The rest is the nodes before x in preorder, with those from end[x] on.
    lower = np.flatnonzero(forest.parent >= 0)
    ends_early = lower[forest.end[lower] < forest.end[forest.root[lower]]]
    above.first[lower] = above.second[lower] = lower - 1
    backwards = lower[::-1].copy()
    _merge(forest.metric, below, forest.parent[backwards], below, backwards)
    _merge(forest.metric, above, lower, above, lower - 1)
    _merge(forest.metric, after, backwards - 1, after, backwards)
    _merge(forest.metric, above, ends_early, after, forest.end[ends_early])
    return below, above


@Kernel
def _merge(
    metric: Metric, into: LongestPaths, targets: Ints, other: LongestPaths, sources: Ints
) -> None:
    """In turn, add each source's nodes to its target's."""
    for step in range(len(targets)):
        target, source = targets[step], sources[step]
        old_ends = into.first[target], into.second[target]
        new_ends = other.first[source], other.second[source]
        first, second, length = old_ends[0], old_ends[1], into.length[target]
        if other.length[source] > length:
            first, second, length = new_ends[0], new_ends[1], other.length[source]
        for u in old_ends:
            for v in new_ends:
                across = distance(metric, u, v)
                if across > length:
                    first, second, length = u, v, across
        into.first[target], into.second[target], into.length[target] = first, second, length


def distance_sums(forest: Forest) -> tuple[Sums, Sums]:
    """Per node x: of its subtree from x, and of the rest of its tree from x's parent."""
    count = len(forest.parent)
    below, above = (Sums(np.ones(count), np.zeros(count), np.zeros(count)) for _ in range(2))
    earlier = Sums(np.zeros(count), np.zeros(count), np.zeros(count))
    _sum_up(forest.parent, forest.parent_weight, below, above, earlier)
    return below, above


def _join(into: Sums, target: int, other: Sums, source: int, gap: float) -> None:
    size = other.size[source]
    reach = other.reach[source] + size * gap
    across = reach * into.size[target] + into.reach[target] * size
    into.pairs[target] += other.pairs[source] + across
    into.reach[target] += reach
    into.size[target] += size


@Kernel
def _sum_up(parent: Ints, weight: Floats, below: Sums, above: Sums, earlier: Sums) -> None:
    for x in range(len(parent) - 1, -1, -1):
        up = parent[x]
        if up >= 0:  # below[up] holds the parent and x's later siblings so far
            above.size[x], above.reach[x] = below.size[up], below.reach[up]
            above.pairs[x] = below.pairs[up]
            _join(below, up, below, x, weight[x])
    for x in range(len(parent)):
        up = parent[x]
        if up >= 0:  # earlier[up] holds what is above the parent, and x's earlier siblings
            _join(above, x, earlier, up, 0.0)
            _join(earlier, up, below, x, weight[x])
            _join(earlier, x, above, x, weight[x])
