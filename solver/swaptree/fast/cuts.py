"""The edges across every tree edge's cut, met in O(m log n) steps in all and never stored at once.

A heavy path runs from a leaf upwards, for as long as each node is its parent's largest child. One
step up adds to the cut only edges from the new node and its smaller subtrees, and a node lies in
log₂ n smaller subtrees at most.

Invariant: on the way up an arc joins the cut once. When its outer end is in the subtree too, it has
left for good, so the algorithms may drop it whenever they notice.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.forest import NONE, Forest
from swaptree.graph import group
from swaptree.kernel import Ints
from swaptree.wholes import Wholes


class Arcs(NamedTuple):
    """Edges as seen from one end, `inner`. Node u's are at start[u]:start[u + 1]."""

    start: Ints
    inner: Ints
    outer: Ints
    weight: Wholes
    edge: Ints


class HeavyPaths(NamedTuple):
    leaves: Ints
    below: Ints  # the largest child, or NONE
    above: Ints  # the next node of the path, or NONE; roots are on no path
    end: Ints
    parent_edge: Ints


def arcs_of(forest: Forest, chords: Ints) -> Arcs:
    """Both directions of each chord."""
    tail, head = forest.tail[chords], forest.head[chords]
    inner = np.concatenate((tail, head))
    order, start = group(inner, len(forest.parent))
    edge = np.concatenate((chords, chords))[order]
    return Arcs(start, inner[order], np.concatenate((head, tail))[order], forest.weight[edge], edge)


def heavy_paths(forest: Forest) -> HeavyPaths:
    parent, count = forest.parent, len(forest.parent)
    lower = np.flatnonzero(parent >= 0)
    largest = np.full(count, NONE)
    np.maximum.at(largest, parent[lower], forest.size[lower] * count + lower)
    below = np.where(largest == NONE, NONE, largest % max(count, 1))
    above = np.full(count, NONE)
    inside = lower[below[lower] != NONE]
    above[below[inside]] = inside
    return HeavyPaths(lower[below[lower] == NONE], below, above, forest.end, forest.parent_edge)


def add_new_arcs(arcs: Arcs, paths: HeavyPaths, x: int, found: Ints, count: int) -> int:
    """Append the arcs that leave x's subtree but not from its largest child's; return the count."""
    end, child = paths.end[x], paths.below[x]
    skip_from, skip_to = (end, end) if child == NONE else (child, paths.end[child])
    for first, last in ((x, skip_from), (skip_to, end)):
        for arc in range(arcs.start[first], arcs.start[last]):
            found[count] = arc
            count += (arcs.outer[arc] < x) | (arcs.outer[arc] >= end)
    return count
