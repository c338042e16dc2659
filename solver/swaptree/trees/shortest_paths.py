"""Dijkstra's algorithm on a connected graph. O(m log m) a run."""

from __future__ import annotations

import numpy as np

from swaptree.forest import NONE
from swaptree.graph import Adjacency, FlatGraph
from swaptree.heap import Heap, drop_least, empty_heap, push
from swaptree.kernel import Floats, Ints, Kernel


class ShortestPaths:
    def __init__(self, graph: FlatGraph) -> None:
        self._adjacency = graph.adjacency(np.arange(len(graph.weight)))
        self._node_count = len(graph.nodes)
        self._heap = empty_heap(len(self._adjacency.edge) + self._node_count)

    def search(self, sources: dict[int, float]) -> tuple[Floats, Ints]:
        """Each node's distance and last edge, from sources that start at the given distances."""
        reached, via = np.full(self._node_count, np.inf), np.full(self._node_count, NONE)
        reached[list(sources)] = list(sources.values())
        _dijkstra(self._adjacency, np.array(list(sources), np.int64), self._heap, reached, via)
        return reached, via

    def tree(self, root: int) -> Ints:
        return np.sort(self.search({root: 0.0})[1])[1:]


@Kernel
def _dijkstra(graph: Adjacency, sources: Ints, heap: Heap, reached: Floats, via: Ints) -> None:
    start, neighbour, edge, weight = graph
    size = 0
    for node in sources:
        size = push(heap, size, reached[node], node)
    while size > 0:
        here, node = heap.key[0], heap.item[0]
        size = drop_least(heap, size)
        if here > reached[node]:
            continue
        for slot in range(start[node], start[node + 1]):
            there = here + weight[slot]
            if there < reached[neighbour[slot]]:
                reached[neighbour[slot]], via[neighbour[slot]] = there, edge[slot]
                size = push(heap, size, there, neighbour[slot])
