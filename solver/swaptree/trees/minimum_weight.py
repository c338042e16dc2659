"""A minimum spanning forest, by Kruskal's algorithm. O(m log m).

Invariant: two nodes have the same leader if the edges chosen so far join them.
"""

from __future__ import annotations

import numpy as np

from swaptree.graph import FlatGraph
from swaptree.kernel import Flags, Ints, Kernel
from swaptree.union_find import find


def minimum_spanning_forest(graph: FlatGraph) -> Ints:
    chosen = np.zeros(len(graph.tail), np.bool_)
    ranking = graph.weights.whole.ranking()
    _choose(ranking, graph.tail, graph.head, np.arange(len(graph.nodes)), chosen)
    return np.flatnonzero(chosen)


@Kernel
def _choose(ranking: Ints, tail: Ints, head: Ints, leader: Ints, chosen: Flags) -> None:
    for edge in ranking:
        u, v = find(leader, tail[edge]), find(leader, head[edge])
        if u != v:
            leader[u] = v
            chosen[edge] = True
