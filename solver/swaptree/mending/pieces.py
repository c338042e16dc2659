"""What is left of a tree without one node or edge. A piece goes by its top node."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from swaptree.forest import NONE, Forest
from swaptree.kernel import Flags
from swaptree.metric import Metric, common_ancestors, distance

Slot = tuple[int, int]  # two pieces, in ascending order


class Join(NamedTuple):
    """Joins sort from the most preferred to the least."""

    barred: bool
    weight: int
    edge: int
    slot: Slot
    ports: tuple[int, int]  # in the slot's order

    def port(self, piece: int) -> int:
        return self.ports[piece != self.slot[0]]

    def beyond(self, piece: int) -> int:
        return self.slot[piece == self.slot[0]]


class Group(NamedTuple):
    pieces: list[int]
    joins: list[Join]  # those that a set may hold, sorted
    lightest: list[Join]


class Tree:
    """A forest as plain lists, which Python reads several times faster than arrays."""

    def __init__(self, forest: Forest) -> None:
        self.forest = forest
        self.parent: list[int] = forest.parent.tolist()
        self.parent_edge: list[int] = forest.parent_edge.tolist()
        self.end: list[int] = forest.end.tolist()
        self.root: list[int] = forest.root.tolist()
        self.weight = forest.weight.tolist()
        self.chords = forest.chords[forest.weight[forest.chords].ranking()]  # lightest first
        self._tail, self._head = forest.tail[self.chords], forest.head[self.chords]
        self.cycle_top = common_ancestors(forest.metric, self._tail, self._head)

    @cached_property
    def metric(self) -> Metric:
        lists: list[Any] = [column.tolist() for column in self.forest.metric]
        return Metric(*lists)

    @cached_property
    def distance(self) -> Callable[[int, int], int]:
        return partial(distance, self.metric)

    def children(self, node: int) -> list[int]:
        children, child = [], node + 1
        while child < self.end[node]:
            children.append(child)
            child = self.end[child]
        return children

    def pieces(self, node: int) -> list[int]:
        return [self.root[node]] * (self.parent[node] != NONE) + self.children(node)

    def edges_at(self, node: int) -> list[int]:
        lower = [node] * (self.parent[node] != NONE) + self.children(node)
        return [self.parent_edge[x] for x in lower]

    def risks(self, edges: list[int]) -> tuple[Hashable, ...]:
        of_edge = self.forest.graph.risks.of_edge
        return tuple(dict.fromkeys(name for edge in edges for name in of_edge.get(edge, ())))

    def barred(self, risks: Iterable[Hashable]) -> Flags:
        """Per edge: whether it has one of these risks."""
        barred = np.zeros(len(self.weight), np.bool_)
        for name in risks:
            barred[self.forest.graph.risks.edges[name]] = True
        return barred

    def ends_below(self, node: int) -> tuple[Flags, Flags]:
        """Per chord: whether its tail, and its head, is in the node's subtree."""
        tail, head, end = self._tail, self._head, self.end[node]
        return (node <= tail) & (tail < end), (node <= head) & (head < end)


class Loss:
    """Of a node."""

    def __init__(self, tree: Tree, node: int) -> None:
        self.tree, self.node = tree, node
        self.root, self.children = tree.root[node], tree.children(node)
        self.pieces, self.tree_edges = tree.pieces(node), tree.edges_at(node)
        self.lost_node = node

    def piece_of(self, node: int) -> int:
        if self.node <= node < self.tree.end[self.node]:
            return self.children[bisect_right(self.children, node) - 1]
        return self.root

    def spans(self, piece: int) -> list[range]:
        """Its nodes."""
        end = self.tree.end
        if piece != self.root:
            return [range(piece, end[piece])]
        return [range(piece, self.node), range(end[self.node], end[piece])]

    def size(self, piece: int) -> int:
        return sum(map(len, self.spans(piece)))

    def first_node(self, pieces: list[int]) -> int:
        """In the graph's order."""
        order = self.tree.forest.order
        spans = [span for piece in pieces for span in self.spans(piece) if span]
        firsts = [span.start + int(order[span.start : span.stop].argmin()) for span in spans]
        return min(firsts, key=order.__getitem__)

    @cached_property
    def broken_cycles(self) -> Flags:
        """Per chord."""
        tail, head = self.tree.ends_below(self.node)
        return (tail | head) & (self.tree.cycle_top <= self.node)

    @cached_property
    def joins(self) -> list[Join]:
        if len(self.pieces) < 2:
            return []
        tree, forest, piece_of = self.tree, self.tree.forest, self.piece_of
        edges = tree.chords[self.broken_cycles]
        columns = (
            tree.barred(tree.risks(self.tree_edges))[edges],
            forest.tail[edges],
            forest.head[edges],
        )
        joins = []
        for edge, barred, u, v in zip(edges.tolist(), *(each.tolist() for each in columns)):
            if self.lost_node not in (u, v):
                i, j = piece_of(u), piece_of(v)
                slot, ports = ((i, j), (u, v)) if i < j else ((j, i), (v, u))
                joins.append(Join(barred, tree.weight[edge], edge, slot, ports))
        return sorted(joins)

    @cached_property
    def groups(self) -> list[Group]:
        """By Kruskal's algorithm."""
        members = {piece: [piece] for piece in self.pieces}
        clear: dict[int, list[int]] = {}  # `members`, before any barred join
        usable, lightest = [], []
        for join in self.joins:
            i, j = join.slot
            if join.barred:
                clear = clear or dict(members)
                if clear[i] is clear[j]:
                    continue
            usable.append(join)
            if members[i] is not members[j]:
                lightest.append(join)
                small, large = sorted((members[i], members[j]), key=len)
                large += small
                members.update(dict.fromkeys(small, large))
        groups = {
            each[0]: Group(sorted(each), [], []) for i, each in members.items() if i == each[0]
        }
        for join in usable:
            groups[members[join.slot[0]][0]].joins.append(join)
        for join in lightest:
            groups[members[join.slot[0]][0]].lightest.append(join)
        return sorted(groups.values())


class EdgeLoss(Loss):
    """Of the edge from a node to its parent."""

    def __init__(self, tree: Tree, node: int) -> None:
        self.tree, self.node, self.edge = tree, node, tree.parent_edge[node]
        self.root, self.children = tree.root[node], [node]
        self.pieces, self.tree_edges = [self.root, node], [self.edge]
        self.lost_node = NONE

    @cached_property
    def broken_cycles(self) -> Flags:
        tail, head = self.tree.ends_below(self.node)
        return tail ^ head
