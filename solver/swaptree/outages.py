"""What the failure of a whole risk does to a tree, and the detours that outlast it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from swaptree.forest import NONE, Forest
from swaptree.graph import Edge
from swaptree.kernel import Ints
from swaptree.progress import counted
from swaptree.table import EdgeTable
from swaptree.union_find import find


class RiskFailure(NamedTuple):
    """All the edges of one risk fail at once."""

    edges: list[Edge]
    tree_edges: list[Edge]  # those of them that are in the tree
    replacements: list[Edge]  # that mend the tree: its swaps where they fit, then the lightest
    cut_off: list[Hashable]  # the nodes parted from the largest part of their component


class Detour(NamedTuple):
    """A way round a tree edge, from its first end to its second."""

    edges: list[Edge]  # each written in the direction of travel
    shared_risks: tuple[Hashable, ...]  # those of the tree edge's risks that it could not avoid


def failures(forest: Forest, swap_of: dict[int, int]) -> dict[Hashable, RiskFailure]:
    """`swap_of` maps tree edges to their swaps, by number."""
    graph, result = forest.graph, {}
    lower_node = dict(zip(forest.parent_edge.tolist(), range(len(forest.parent))))
    chords = forest.chords[forest.weight[forest.chords].ranking()]
    for name, edges in counted("failing each risk", graph.risks.edges.items()):
        lost = [edge for edge in edges if edge in lower_node]
        replacements: list[int] = []
        cut_off: list[Hashable] = []
        if lost:
            swaps = np.array([swap_of[edge] for edge in lost if edge in swap_of], np.int64)
            tops = sorted(lower_node[edge] for edge in lost)
            replacements, cut_off = _mend(forest, tops, (swaps, chords), set(edges))
        lists = (graph.edge_names(np.array(each, np.int64)) for each in (edges, lost, replacements))
        result[name] = RiskFailure(next(lists), next(lists), next(lists), cut_off)
    return result


def _mend(
    forest: Forest, tops: list[int], offers: tuple[Ints, ...], failed: set[int]
) -> tuple[list[int], list[Hashable]]:
    """Kruskal's algorithm on the parts that hang from `tops` and from the roots."""
    part = forest.root.copy()
    for top in tops:  # in preorder, so an inner part overwrites the one around it
        part[top : forest.end[top]] = top
    leader, replacements = np.arange(len(part)), []
    for edges in offers:
        for edge in edges[part[forest.tail[edges]] != part[forest.head[edges]]].tolist():
            u, v = find(leader, part[forest.tail[edge]]), find(leader, part[forest.head[edge]])
            if u != v and edge not in failed:
                leader[max(u, v)] = min(u, v)
                replacements.append(edge)
                if len(replacements) == len(tops):
                    return replacements, []
    for top in tops:
        leader[top] = find(leader, top)
    part, apart = leader[part], np.zeros(len(part), np.bool_)
    for root in np.unique(forest.root[tops]).tolist():
        nodes = slice(root, forest.end[root])
        apart[nodes] = part[nodes] != np.bincount(part[nodes]).argmax()
    return replacements, [forest.graph.nodes[node] for node in np.sort(forest.order[apart])]


def detours(forest: Forest, swap_of: dict[int, int]) -> EdgeTable[Detour]:
    graph, router, rows = forest.graph, _Router(forest), {}
    for edge, names in graph.risks.of_edge.items():
        if edge not in swap_of:
            continue
        way = router.cycle(edge, swap_of[edge])
        if router.risks_on(way, edge):
            way = router.shortest(edge, names) or router.safest(edge, way)
        rows[graph.edge_name(edge)] = Detour(
            list(router.walk(edge, way)), router.risks_on(way, edge)
        )
    return EdgeTable(rows)


class _Router:
    """A way is a list of edge numbers, from a tree edge's tail to its head."""

    def __init__(self, forest: Forest) -> None:
        self._forest, self._risks = forest, forest.graph.risks
        self._tail, self._head = forest.tail.tolist(), forest.head.tolist()
        self._parent, self._parent_edge = forest.parent.tolist(), forest.parent_edge.tolist()
        self._weight = forest.weight.tolist()
        self._edges_at: list[list[int]] = [[] for _ in self._parent]
        for edge, ends in enumerate(zip(self._tail, self._head)):
            for node in ends:
                self._edges_at[node].append(edge)

    def risks_on(self, way: list[int], edge: int) -> tuple[Hashable, ...]:
        met = {name for step in way for name in self._risks.of_edge.get(step, ())}
        return tuple(name for name in self._risks.of_edge[edge] if name in met)

    def cycle(self, edge: int, swap: int) -> list[int]:
        start, goal = self._tail[edge], self._head[edge]
        near, far = self._tail[swap], self._head[swap]
        x = max(start, goal)
        if (x <= near < self._forest.end[x]) != (start == x):
            near, far = far, near
        return [*self._tree_path(start, near), swap, *self._tree_path(far, goal)]

    def _tree_path(self, u: int, v: int) -> list[int]:
        rise, fall = [], []
        while u != v:
            if u > v:  # the later in preorder cannot be the other's ancestor
                rise.append(self._parent_edge[u])
                u = self._parent[u]
            else:
                fall.append(self._parent_edge[v])
                v = self._parent[v]
        return rise + fall[::-1]

    def shortest(self, edge: int, avoided: tuple[Hashable, ...]) -> list[int]:
        """Dijkstra's algorithm, which stops at the goal. Empty if there is no way."""
        start, goal, names = self._tail[edge], self._head[edge], set(avoided)
        via: dict[int, int] = {}
        waiting = [(0, NONE, start)]
        while waiting and goal not in via:
            length, last, node = heappop(waiting)
            if node not in via:
                via[node] = last
                for step in self._edges_at[node]:
                    onward = self._other_end(step, node)
                    if onward not in via and names.isdisjoint(self._risks.of_edge.get(step, ())):
                        heappush(waiting, (length + self._weight[step], step, onward))
        way = []
        while goal in via and goal != start:
            way.append(via[goal])
            goal = self._other_end(way[-1], goal)
        return way[::-1]

    def safest(self, edge: int, way: list[int]) -> list[int]:
        """Avoid one more risk at a time, until none can be added. The fewest is NP-hard to find."""
        names = self._risks.of_edge[edge]
        for name in names if len(names) > 1 else ():
            met = self.risks_on(way, edge)
            if name in met:
                avoided = (name, *(other for other in names if other not in met))
                way = self.shortest(edge, avoided) or way
        return way

    def walk(self, edge: int, way: list[int]) -> Iterator[Edge]:
        node = self._tail[edge]
        for step, (u, v, *key) in zip(way, self._forest.graph.edge_names(np.array(way))):
            yield (u, v, *key) if self._tail[step] == node else (v, u, *key)
            node = self._other_end(step, node)

    def _other_end(self, edge: int, node: int) -> int:
        return self._tail[edge] + self._head[edge] - node
