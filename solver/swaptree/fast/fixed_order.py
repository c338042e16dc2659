"""`weight` and `distance`: every tree edge ranks the chords in the same order.

So each chord in turn, best first, claims the unclaimed tree edges of its cycle, and disjoint sets
skip the claimed ones. O(m log m).
"""

from __future__ import annotations

import numpy as np

from swaptree.forest import NONE, Forest
from swaptree.kernel import Ints, Kernel
from swaptree.metric import distances, rounding_error
from swaptree.table import Solution
from swaptree.union_find import find


def by_weight(forest: Forest) -> Solution:
    swap = _first_across(forest, np.argsort(forest.weight[forest.chords], kind="stable"))
    return swap, np.append(forest.weight, 0.0)[swap]


def by_distance(forest: Forest) -> Solution:
    """The new distance to x is depth(a) + w + depth(b) − depth(x), for a chord (a, b)."""
    chords, depth = forest.chords, forest.metric.depth
    tail, head, weight = forest.tail[chords], forest.head[chords], forest.weight[chords]
    tail_depth, head_depth = depth.rounded[tail], depth.rounded[head]
    ends = tail_depth + head_depth
    rounded = ends + weight
    residue = depth.residue[tail] + depth.residue[head]
    residue += rounding_error(tail_depth, head_depth) + rounding_error(ends, weight)
    # Complex numbers sort by one part and then the other, in a single pass.
    key = (rounded + residue) + 1j * rounding_error(rounded, residue)
    swap = _first_across(forest, np.argsort(key, kind="stable"))

    x = np.flatnonzero(swap != NONE)
    tail, head = forest.tail[swap[x]], forest.head[swap[x]]
    inner = np.where((x <= tail) & (tail < forest.end[x]), tail, head)
    value = np.zeros(len(swap))
    value[x] = depth.rounded[tail + head - inner] + forest.weight[swap[x]]
    value[x] += distances(forest.metric, inner, x)
    return swap, value


def _first_across(forest: Forest, ranking: Ints) -> Ints:
    count, chords = len(forest.parent), forest.chords[ranking]
    swap = np.full(count, NONE)
    _claim(chords, forest.tail[chords], forest.head[chords], forest.parent, np.arange(count), swap)
    return swap


@Kernel
def _claim(chords: Ints, tail: Ints, head: Ints, parent: Ints, leader: Ints, swap: Ints) -> None:
    for rank in range(len(chords)):
        u, v = find(leader, tail[rank]), find(leader, head[rank])
        while u != v:
            if u < v:  # the later in preorder cannot be the other's ancestor
                u, v = v, u
            swap[u] = chords[rank]
            leader[u] = parent[u]
            u = find(leader, u)
