"""Dijkstra's algorithm on a connected graph. O(m log m) a run.

Lengths are in half units, so that a search can start midway between two whole distances.

Invariant: a node that leaves the heap with its present distance has its final one.
"""

from __future__ import annotations

import numpy as np

from swaptree.forest import NONE
from swaptree.graph import Adjacency, FlatGraph
from swaptree.heap import Heaps, drop_least, empty_heaps, push
from swaptree.kernel import Ints, Kernel
from swaptree.wholes import Wholes

_UNREACHED = -2


class ShortestPaths:
    def __init__(self, graph: FlatGraph) -> None:
        self.adjacency = graph.adjacency(np.arange(len(graph.tail)))
        self.weight = graph.weights.whole + graph.weights.whole
        self._slot_weight = self.weight[self.adjacency.edge]
        self._node_count = len(graph.nodes)
        self._heap = empty_heaps(1, len(self.adjacency.edge) + self._node_count, self.weight)

    def search(self, sources: dict[int, int]) -> tuple[Wholes, Ints]:
        """Each node's distance and last edge, from sources that start at the given distances."""
        reached, via = self.weight.zeros(self._node_count), np.full(self._node_count, _UNREACHED)
        for node, length in sources.items():
            reached[node], via[node] = length, NONE
        nodes = np.array(list(sources), np.int64)
        _dijkstra(self.adjacency, self._slot_weight, nodes, self._heap, reached, via)
        return reached, via

    def tree(self, root: int) -> Ints:
        return np.sort(self.search({root: 0})[1])[1:]


@Kernel
def _dijkstra(
    graph: Adjacency, weight: Wholes, sources: Ints, heap: Heaps, reached: Wholes, via: Ints
) -> None:
    for node in sources:
        push(heap, 0, reached[node], node)
    while heap.size[0] > 0:
        here, node = heap.key[0], heap.item[0]
        drop_least(heap, 0)
        if here > reached[node]:
            continue
        for slot in range(graph.start[node], graph.start[node + 1]):
            there, neighbour = here + weight[slot], graph.neighbour[slot]
            if there < reached[neighbour] or via[neighbour] == _UNREACHED:
                reached[neighbour], via[neighbour] = there, graph.edge[slot]
                push(heap, 0, there, neighbour)
