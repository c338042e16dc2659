"""The stretch that a swap leaves as it was: that of the chords which do not cross the cut."""

from __future__ import annotations

import numpy as np

from swaptree.forest import NONE, Forest
from swaptree.kernel import Floats, Ints, Kernel


def uncut_stretch(forest: Forest) -> Floats:
    """Per node x: the worst stretch that no swap of x's parent edge changes, and at least 1."""
    chords, count = forest.chords, len(forest.parent)
    stretch = forest.tree_lengths[chords] / forest.weight[chords]
    ranking = np.argsort(-stretch)
    tail, head = forest.tail[chords[ranking]], forest.head[chords[ranking]]
    result = np.ones(count)
    path, first, last = np.full((3, count), NONE)
    tree = forest.parent, forest.end, forest.root
    _first_uncut(tail, head, stretch[ranking], *tree, path, first, last, result)
    return np.maximum(result, 1.0)


@Kernel
def _first_uncut(
    tail: Ints,
    head: Ints,
    stretch: Floats,
    parent: Ints,
    end: Ints,
    roots: Ints,
    path: Ints,
    first: Ints,
    last: Ints,
    result: Floats,
) -> None:
    """The tree edges that all chords so far cross form a path, which only shrinks at its ends."""
    for rank in range(len(tail)):
        u, v = tail[rank], head[rank]
        root = roots[u]
        if first[root] == NONE:
            for x in range(root, end[root]):
                result[x] = stretch[rank]
            front, back = root, end[root]
            while u != v:
                if u > v:
                    path[front], result[u] = u, 1.0
                    front, u = front + 1, parent[u]
                else:
                    path[back - 1], result[v] = v, 1.0
                    back, v = back - 1, parent[v]
            for slot in range(back, end[root]):
                path[front] = path[slot]
                front += 1
            first[root], last[root] = root, front
            continue
        for from_front in (True, False):
            while first[root] < last[root]:
                x = path[first[root] if from_front else last[root] - 1]
                if (x <= u < end[x]) != (x <= v < end[x]):
                    break
                result[x] = stretch[rank]
                first[root] += from_front
                last[root] -= not from_front
