"""`weight` and `distance`: every tree edge ranks the chords in the same order.

So each chord in turn, best first, claims the unclaimed tree edges of its cycle. O(m log m).

Invariant: find(leader, u) is the lowest node at or above u whose parent edge is unclaimed.
"""

from __future__ import annotations

import numpy as np

from swaptree.forest import NONE, Forest
from swaptree.kernel import Ints, Kernel
from swaptree.risks import Bars, is_barred
from swaptree.table import Solution
from swaptree.union_find import find
from swaptree.wholes import Wholes


def by_weight(forest: Forest, bars: Bars) -> Solution:
    swap = _first_across(forest, bars, forest.weight[bars.chords])
    return swap, np.append(forest.graph.weights.nearest, 0.0)[swap]


def by_distance(forest: Forest, bars: Bars) -> Solution:
    """The new way to x goes down to b, over the chord, and up from a.

    That is depth(b) + w + depth(a) − depth(x), and only the last term depends on the cut.
    """
    depth = forest.metric.depth
    round_trip = depth[forest.tail] + depth[forest.head] + forest.weight
    swap = _first_across(forest, bars, round_trip[bars.chords])
    x, value = np.flatnonzero(swap != NONE), np.zeros(len(swap))
    value[x] = forest.graph.weights.rounded((round_trip[swap[x]] - depth[x]).tolist())
    return swap, value


def _first_across(forest: Forest, bars: Bars, key: Wholes) -> Ints:
    count, chords = len(forest.parent), bars.chords[key.ranking()]
    swap = np.full(count, NONE)
    ends = forest.tail[chords], forest.head[chords]
    _claim(chords, *ends, forest.parent, forest.parent_edge, bars, np.arange(count), swap)
    return swap


@Kernel
def _claim(
    chords: Ints,
    tail: Ints,
    head: Ints,
    parent: Ints,
    parent_edge: Ints,
    bars: Bars,
    leader: Ints,
    swap: Ints,
) -> None:
    for rank in range(len(chords)):
        u, v = find(leader, tail[rank]), find(leader, head[rank])
        while u != v:
            if u < v:  # the later in preorder cannot be the other's ancestor
                u, v = v, u
            if not is_barred(bars, parent_edge[u], chords[rank]):
                swap[u], leader[u] = chords[rank], parent[u]
            u = find(leader, parent[u])
