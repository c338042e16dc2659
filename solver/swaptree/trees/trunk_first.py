"""A breadth-first tree whose branches stay together, as a start for the low-stretch search.

Where many paths are equally short, a tree that picks among them at random has long ragged borders
between its branches, and the edges across a border are stretched most. Exchanging one edge at a
time cannot straighten them. In a breadth-first search, though, the neighbour that is served first
takes every node that it can, so borders are as short as they can be.

Which to serve first? Some nodes have only one neighbour nearer to the root, and so no choice of
parent. The longest run of those is a trunk that the tree has anyway, so it goes first.

Invariant: whatever the order of service, each node is as few hops from the root as in the graph.
"""

from __future__ import annotations

import numpy as np

from swaptree.forest import NONE
from swaptree.graph import Adjacency
from swaptree.kernel import Ints, Kernel


def trunk_first_tree(graph: Adjacency, root: int) -> Ints:
    count = len(graph.start) - 1
    run = _search(graph, root)[1]
    near = np.repeat(np.arange(count), np.diff(graph.start))
    order = np.argsort(near * count - run[graph.neighbour], kind="stable")
    via = _search(Adjacency(graph.start, graph.neighbour[order], graph.edge[order]), root)[0]
    return np.sort(via)[1:]


def _search(graph: Adjacency, root: int) -> tuple[Ints, Ints]:
    """Per node: the edge to its parent, and the longest run without a choice that it heads."""
    queue, hops, only_parent, via = np.full((4, len(graph.start) - 1), NONE)
    run = np.zeros_like(via)
    _breadth_first(graph, root, queue, hops, only_parent, via, run)
    return via, run


@Kernel
def _breadth_first(
    graph: Adjacency, root: int, queue: Ints, hops: Ints, only_parent: Ints, via: Ints, run: Ints
) -> None:
    queue[0], hops[root], count = root, 0, 1
    for place in range(len(queue)):
        node = queue[place]
        for slot in range(graph.start[node], graph.start[node + 1]):
            child = graph.neighbour[slot]
            if hops[child] == NONE:
                hops[child], only_parent[child], via[child] = hops[node] + 1, node, graph.edge[slot]
                queue[count] = child
                count += 1
            elif hops[child] > hops[node] and only_parent[child] != node:
                only_parent[child] = NONE
    for place in range(len(queue) - 1, 0, -1):
        node = queue[place]
        if only_parent[node] == NONE:
            run[node] = 0
        else:
            run[node] += 1
            run[only_parent[node]] = max(run[only_parent[node]], run[node])
