"""A tree that local search can change: add a chord, and drop another edge of its cycle.

It has only parent pointers, so an exchange touches nothing but the cycle.

Invariant: the pointers form a spanning tree whose root is node 0.
"""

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
    visited: Flags  # scratch, all False between uses
    cycle: Ints  # the last tree path traced, as nodes


def live_tree(forest: Forest) -> LiveTree:
    count = len(forest.parent)
    pointers = forest.parent.copy(), forest.parent_edge.copy()
    scratch = np.zeros(count, np.bool_), np.zeros(count, np.int64)
    return LiveTree(forest.tail, forest.head, forest.graph.weights.nearest, *pointers, *scratch)


def edges_of(tree: LiveTree) -> Ints:
    return np.sort(tree.parent_edge)[1:]


def trace_cycle(tree: LiveTree, chord: int) -> tuple[int, int]:
    """Write the path from the chord's tail to its head. Returns the places of its top and end."""
    parent, cycle, visited = tree.parent, tree.cycle, tree.visited
    # Both ends climb in turn, so a short cycle is quick to find however deep it lies.
    climber, other = tree.tail[chord], tree.head[chord]
    while climber == NONE or not visited[climber]:
        if climber != NONE:
            visited[climber] = True
            climber = parent[climber]
        climber, other = other, climber
    node, top = tree.tail[chord], 0
    while node != climber:
        cycle[top], visited[node] = node, False
        node, top = parent[node], top + 1
    cycle[top] = climber
    node, last = tree.head[chord], top
    while node != climber:
        node, last = parent[node], last + 1
    node = tree.head[chord]
    for place in range(last, top, -1):
        cycle[place], visited[node] = node, False
        node = parent[node]
    while node != NONE and visited[node]:
        visited[node] = False
        node = parent[node]
    return top, last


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
