"""An exact minimum diameter spanning tree: the shortest-path tree of the absolute 1-centre.

That centre is the point, at a node or inside an edge, whose farthest node is nearest. The
distances from any node bound every edge's radius from below. So examine the edge with the lowest
bound, use the nodes that are farthest from it to raise the other bounds, and stop when none is
below the best radius. Few searches are needed unless nearly all nodes are equally central.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from swaptree.forest import NONE
from swaptree.graph import FlatGraph
from swaptree.kernel import Floats, Ints
from swaptree.trees.shortest_paths import ShortestPaths

_CACHED_DISTANCES = 1 << 23


class _OpenEdges:
    """The edges that may still hold the centre, with lower bounds on their radius."""

    def __init__(self, graph: FlatGraph) -> None:
        self._graph = graph
        self.edges = np.arange(len(graph.weight))
        self.bound = np.zeros(len(self.edges))
        # Per end: the distance to its farthest witness, and that witness's from the other end.
        self._farthest = np.zeros((2, len(self.edges)))
        self._across = np.zeros((2, len(self.edges)))

    def add_witness(self, reached: Floats) -> None:
        graph, edges = self._graph, self.edges
        at_ends = np.stack((reached[graph.tail[edges]], reached[graph.head[edges]]))
        np.copyto(self._across, at_ends[::-1], where=at_ends > self._farthest)
        np.maximum(self._farthest, at_ends, out=self._farthest)
        # A point beats both ends only if it reaches each end's farthest node by the other end.
        inside = (self._across.sum(axis=0) + graph.weight[edges]) / 2
        np.maximum(self.bound, np.minimum(self._farthest.min(axis=0), inside), out=self.bound)
        np.maximum(self.bound, at_ends.min(axis=0), out=self.bound)

    def keep_below(self, radius: float) -> None:
        kept = np.flatnonzero(self.bound < radius)
        if 4 * len(kept) <= 3 * len(self.edges):  # copying for a few costs more than it saves
            self.edges, self.bound = self.edges[kept], self.bound[kept]
            self._farthest, self._across = self._farthest[:, kept], self._across[:, kept]


def minimum_diameter_tree(graph: FlatGraph, paths: ShortestPaths) -> Ints:
    @lru_cache(max(4, _CACHED_DISTANCES // len(graph.nodes)))
    def distances_from(node: int) -> Floats:
        return paths.search({node: 0.0})[0]

    candidates = _OpenEdges(graph)
    witnesses: set[int] = set()
    best_radius, best_edge, best_offset = np.inf, NONE, 0.0
    while len(candidates.edges) and candidates.bound.min() < best_radius:
        slot = candidates.bound.argmin()
        edge = int(candidates.edges[slot])
        candidates.bound[slot] = np.inf
        ends = distances_from(int(graph.tail[edge])), distances_from(int(graph.head[edge]))
        radius, offset = _local_centre(*ends, graph.weight[edge])
        if radius < best_radius:
            best_radius, best_edge, best_offset = radius, edge, offset
        for node in {int(far.argmax()) for far in (*ends, np.minimum(*ends))} - witnesses:
            witnesses.add(node)
            candidates.add_witness(distances_from(node))
        candidates.keep_below(best_radius)

    tail, head = int(graph.tail[best_edge]), int(graph.head[best_edge])
    via = paths.search({tail: best_offset, head: graph.weight[best_edge] - best_offset})[1]
    if via[tail] == via[head] == NONE:
        via[tail] = best_edge
    return np.sort(via)[1:]


def _local_centre(from_tail: Floats, from_head: Floats, weight: float) -> tuple[float, float]:
    """An edge's least radius, and how far from its tail that is (Kariv and Hakimi's sweep)."""
    order = np.argsort(-from_tail, kind="stable")
    # The k nodes farthest from the tail are reached by the head, and the others by the tail.
    by_tail, by_head = from_tail[order][1:], np.maximum.accumulate(from_head[order])[:-1]
    offsets = np.clip((by_head + weight - by_tail) / 2, 0, weight)
    radii = np.maximum(by_tail + offsets, by_head + (weight - offsets))
    best = radii.argmin()
    return min((from_tail.max(), 0.0), (from_head.max(), weight), (radii[best], offsets[best]))
