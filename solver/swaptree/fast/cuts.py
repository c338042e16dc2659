"""The edges across every tree edge's cut, met in O(m log n) steps in all and never stored at once.

A heavy path runs from a leaf upwards, for as long as each node is its parent's largest child. One
step up changes the cut only by the edges at the new node and in its smaller subtrees.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.forest import NONE, Forest
from swaptree.graph import group
from swaptree.kernel import Floats, Ints


class Arcs(NamedTuple):
    """Edges as seen from one end, `inner`. Node u's are at start[u]:start[u + 1]."""

    start: Ints
    inner: Ints
    outer: Ints
    weight: Floats
    edge: Ints  # NONE for a tree edge


class HeavyPaths(NamedTuple):
    leaves: Ints
    below: Ints  # the largest child, or NONE
    above: Ints  # the next node of the path, or NONE; roots are on no path
    end: Ints


def arcs_of(forest: Forest, with_tree_edges: bool = False) -> Arcs:
    """Both directions of each chord, and on request each tree edge from its lower end."""
    chords = forest.chords
    tail, head, weight = forest.tail[chords], forest.head[chords], forest.weight[chords]
    lower = np.flatnonzero(forest.parent >= 0) if with_tree_edges else chords[:0]
    inner = np.concatenate((tail, head, lower))
    order, start = group(inner, len(forest.parent))
    return Arcs(
        start,
        inner[order],
        np.concatenate((head, tail, forest.parent[lower]))[order],
        np.concatenate((weight, weight, forest.parent_weight[lower]))[order],
        np.concatenate((chords, chords, np.full(len(lower), NONE)))[order],
    )


def heavy_paths(forest: Forest) -> HeavyPaths:
    parent, count = forest.parent, len(forest.parent)
    lower = np.flatnonzero(parent >= 0)
    largest = np.full(count, NONE)
    np.maximum.at(largest, parent[lower], forest.size[lower] * count + lower)
    below = np.where(largest == NONE, NONE, largest % max(count, 1))
    above = np.full(count, NONE)
    inside = lower[below[lower] != NONE]
    above[below[inside]] = inside
    return HeavyPaths(lower[below[lower] == NONE], below, above, forest.end)


def add_new_arcs(arcs: Arcs, paths: HeavyPaths, x: int, found: Ints, count: int) -> int:
    """Append the arcs that leave x's subtree but not from its largest child's; return the count."""
    end, child = paths.end[x], paths.below[x]
    skip_from, skip_to = (end, end) if child == NONE else (child, paths.end[child])
    for first, last in ((x, skip_from), (skip_to, end)):
        for arc in range(arcs.start[first], arcs.start[last]):
            found[count] = arc
            count += (arcs.outer[arc] < x) | (arcs.outer[arc] >= end)
    return count
