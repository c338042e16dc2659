"""Routing by labels, and what changes in it when a tree link fails.

A node's label is its preorder number. A node knows the labels under each of its children, and sends
any other up. When a link fails, each of its ends sends a notice along the tree to the swap link's
end on its own side. A node that passes the notice on sends messages for the other side the same
way. Any message for that side heads for the failed link, so it meets one of those nodes.

Das, Gfeller and Widmayer, "Computing All Best Swaps for Minimum-Stretch Tree Spanners", section 5.
One message of four words for each other tree link of the swap's cycle.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

from swaptree.distributed.linear import Span
from swaptree.errors import InputError
from swaptree.forest import NONE, Forest
from swaptree.graph import Edge, flatten
from swaptree.table import SwapTable, read_table

if TYPE_CHECKING:
    import networkx as nx


class _Notice(NamedTuple):
    cut_off: Span  # the labels below the failed link
    swap_end: int  # a label
    swap: int  # a link


class _Router:
    """One node. It knows labels and its own links, and nothing else of the network."""

    def __init__(self, subtree: Span, up: int) -> None:
        self.label, self._subtree, self._up = subtree.first, subtree, up
        self._children: list[int] = []  # their labels, ascending
        self._down: list[int] = []
        self._diversion: tuple[Span, int] | None = None

    def add_child(self, label: int, link: int) -> None:
        self._children.append(label)
        self._down.append(link)

    def next_link(self, destination: int) -> int:
        if self._diversion is not None:
            cut_off, link = self._diversion
            if cut_off.holds(destination) != cut_off.holds(self.label):
                return link
        if self._subtree.holds(destination):
            return self._down[bisect_right(self._children, destination) - 1]
        return self._up

    def hear(self, notice: _Notice) -> int:
        """Returns the link to pass the notice on by, or NONE at the swap link."""
        arrived = notice.swap_end == self.label
        link = notice.swap if arrived else self.next_link(notice.swap_end)
        self._diversion = notice.cut_off, link
        return NONE if arrived else link


class Rerouting:
    """A network whose tree edge `failed` has failed, once the notices have arrived.

    `informed` lists the nodes that changed their routing. Telling them took `messages` messages in
    `rounds` rounds.

    >>> import networkx as nx
    >>> from swaptree import best_swaps
    >>> ring = nx.cycle_graph(5)
    >>> network = Rerouting(ring, best_swaps(ring, nx.path_graph(5)), (1, 2))
    >>> network.route(1, 3), network.messages, network.rounds
    ([1, 0, 4, 3], 3, 2)
    """

    def __init__(self, graph: nx.Graph, table: SwapTable, failed: Edge) -> None:
        forest, swap_of = read_table(flatten(graph, None), table)
        if failed not in table:
            raise InputError(f"edge {failed!r} is not in the table's tree")
        self._nodes = forest.nodes
        self._labels = {node: label for label, node in enumerate(forest.nodes)}
        self._end_sums = (forest.tail + forest.head).tolist()
        self._routers = _routers(forest)
        ends = sorted(self._labels[node] for node in failed[:2])
        self._failed = int(forest.parent_edge[ends[1]])

        self.informed: list[Hashable] = []
        self.messages = self.rounds = 0
        if self._failed in swap_of:
            swap, cut_off = swap_of[self._failed], Span(ends[1], int(forest.size[ends[1]]))
            swap_ends = sorted((int(forest.tail[swap]), int(forest.head[swap])), key=cut_off.holds)
            for end, swap_end in zip(ends, swap_ends):
                self._carry(_Notice(cut_off, swap_end, swap), end)

    def route(self, source: Hashable, destination: Hashable) -> list[Hashable] | None:
        """The nodes that a message passes, or None if it is dropped for want of a way."""
        for node in (source, destination):
            if node not in self._labels:
                raise InputError(f"{node!r} is not a node of the graph")
        passed, label = [self._labels[source]], self._labels[destination]
        while passed[-1] != label:
            link = self._routers[passed[-1]].next_link(label)
            if link in (NONE, self._failed):
                return None
            passed.append(self._end_sums[link] - passed[-1])
        return [self._nodes[node] for node in passed]

    def _carry(self, notice: _Notice, node: int) -> None:
        hops = 0
        self.informed.append(self._nodes[node])
        while (link := self._routers[node].hear(notice)) != NONE:
            node, hops = self._end_sums[link] - node, hops + 1
            self.informed.append(self._nodes[node])
        self.messages += hops
        self.rounds = max(self.rounds, hops)  # the two notices travel at the same time


def _routers(forest: Forest) -> list[_Router]:
    routers = []
    rows = zip(forest.size.tolist(), forest.parent.tolist(), forest.parent_edge.tolist())
    for label, (size, parent, up) in enumerate(rows):
        routers.append(_Router(Span(label, size), up))
        if parent != NONE:
            routers[parent].add_child(label, up)
    return routers
