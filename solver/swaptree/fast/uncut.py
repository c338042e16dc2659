"""The stretch that a swap leaves as it was: that of the chords which do not cross the cut. O(m).

The most stretched chord of a tree is the answer for every tree edge but those of its own cycle.
Number the nodes of that cycle's path 0 … k, and give every other node the place at which it hangs
from the path. A chord between places i ≤ j misses the path's edge from p to p + 1 if j ≤ p or
i > p. So running maxima from both ends of the path give the other answers.

Invariant: before[p] is the worst chord with j ≤ p, and after[p] the worst with i ≥ p.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.forest import NONE, Forest
from swaptree.kernel import Floats, Ints, Kernel
from swaptree.wholes import Wholes


class _Edges(NamedTuple):
    tail: Ints
    head: Ints
    length: Wholes  # along the tree
    weight: Wholes


def uncut_stretch(forest: Forest) -> Floats:
    """Per node x: the worst stretch that no swap of x's parent edge changes, and at least 1.

    At a root, it is the stretch of its whole tree.
    """
    edges = _Edges(forest.tail, forest.head, forest.tree_lengths, forest.weight)
    worst, place, lower, before, after = np.full((5, len(forest.parent)), NONE)
    tree = forest.parent, forest.root, forest.end
    _worst_uncut(edges, forest.chords, *tree, place, lower, before, after, worst)
    found, which = np.unique(worst, return_inverse=True)
    chords = found[found != NONE]
    ratios = zip(edges.length[chords].tolist(), edges.weight[chords].tolist())
    stretches = [1.0] * (len(found) - len(chords)) + [max(a / b, 1.0) for a, b in ratios]
    return np.array(stretches)[which]


def _worse(edges: _Edges, one: int, other: int) -> int:
    if one == NONE or other == NONE:
        return max(one, other)
    length, weight = edges.length, edges.weight
    return other if length[other] * weight[one] > length[one] * weight[other] else one


@Kernel
def _worst_uncut(
    edges: _Edges,
    chords: Ints,
    parent: Ints,
    root: Ints,
    end: Ints,
    place: Ints,
    lower: Ints,
    before: Ints,
    after: Ints,
    worst: Ints,
) -> None:
    """A tree's places ascend along its path, with a gap, and lie in the range of its own nodes."""
    for chord in chords:
        top = root[edges.tail[chord]]
        worst[top] = _worse(edges, worst[top], chord)
    for x in range(len(parent)):
        worst[x] = worst[root[x]]
        if parent[x] != NONE:
            if place[x] == NONE:
                place[x] = place[parent[x]]
        elif worst[x] != NONE:
            u, v, front, back = edges.tail[worst[x]], edges.head[worst[x]], x, end[x] - 1
            while u != v:  # lower[p] names the path's edge from place p to the next
                if u > v:
                    place[u], lower[front] = front, u
                    front, u = front + 1, parent[u]
                else:
                    place[v], lower[back - 1] = back, v
                    back, v = back - 1, parent[v]
            place[x] = front  # the top of the path, and all above it
    for chord in chords:
        i, j = place[edges.tail[chord]], place[edges.head[chord]]
        before[max(i, j)] = _worse(edges, before[max(i, j)], chord)
        after[min(i, j)] = _worse(edges, after[min(i, j)], chord)
    for p in range(len(parent) - 1, 0, -1):
        if parent[p] != NONE:
            after[p - 1] = _worse(edges, after[p - 1], after[p])
    for p in range(len(parent)):
        if parent[p] != NONE:
            before[p] = _worse(edges, before[p], before[p - 1])
        if lower[p] != NONE:
            worst[lower[p]] = _worse(edges, before[p], after[p + 1])
