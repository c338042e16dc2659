"""A tree that local search can change: add a chord, and drop another edge of its cycle."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.forest import NONE, Forest
from swaptree.kernel import Flags, Floats, Ints


class LiveTree(NamedTuple):
    tail: Ints
    head: Ints
    weight: Floats
    parent: Ints
    parent_edge: Ints
    on_path: Flags  # scratch, all False between uses
    cycle: Ints  # the last tree path traced, as nodes


def live_tree(forest: Forest) -> LiveTree:
    count = len(forest.parent)
    pointers = forest.parent.copy(), forest.parent_edge.copy()
    scratch = np.zeros(count, np.bool_), np.zeros(count, np.int64)
    return LiveTree(forest.tail, forest.head, forest.weight, *pointers, *scratch)


def edges_of(tree: LiveTree) -> Ints:
    return np.sort(tree.parent_edge)[1:]


def trace_cycle(tree: LiveTree, chord: int) -> tuple[int, int]:
    """Write the path from the chord's tail to its head. Returns its top's place and its edge count."""
    parent, cycle, on_path = tree.parent, tree.cycle, tree.on_path
    node, height = tree.tail[chord], 0
    while node != NONE:
        cycle[height], on_path[node] = node, True
        node, height = parent[node], height + 1
    node, descent = tree.head[chord], 0
    while not on_path[node]:
        node, descent = parent[node], descent + 1
    top = 0
    for place in range(height):
        on_path[cycle[place]] = False
        if cycle[place] == node:
            top = place
    node = tree.head[chord]
    for place in range(top + descent, top, -1):
        cycle[place] = node
        node = parent[node]
    return top, top + descent


def lower_node(tree: LiveTree, top: int, step: int) -> int:
    """Of the cycle's edge between places `step` and `step + 1`."""
    return tree.cycle[step + (step >= top)]


def exchange(tree: LiveTree, chord: int, top: int, step: int) -> None:
    """Replace that edge by the chord, and turn round the parent pointers between the two."""
    last = lower_node(tree, top, step)
    node, above, edge = tree.tail[chord], tree.head[chord], chord
    if step >= top:
        node, above = above, node
    while above != last:
        old_parent, old_edge = tree.parent[node], tree.parent_edge[node]
        tree.parent[node], tree.parent_edge[node] = above, edge
        node, above, edge = old_parent, node, old_edge
