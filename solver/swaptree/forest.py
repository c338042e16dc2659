"""A graph with a rooted spanning forest: the one form that every swap algorithm works on."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from swaptree.errors import TreeError
from swaptree.given_tree import find_tree_edges
from swaptree.given_weights import Weight
from swaptree.graph import Adjacency, FlatGraph, flatten
from swaptree.kernel import Ints, Kernel
from swaptree.metric import Metric, build_metric, distances
from swaptree.wholes import Wholes

if TYPE_CHECKING:
    import networkx as nx

NONE = -1  # no node, or no edge


@dataclass(frozen=True, eq=False)
class Forest:
    """Nodes are preorder numbers, so x's subtree is range(x, end[x]) and parent[x] < x.

    A tree edge goes by its lower node x. Edges keep their numbers from `graph`.
    """

    graph: FlatGraph
    order: Ints  # each node's number in `graph`
    tail: Ints  # per edge
    head: Ints
    parent: Ints  # NONE at a root
    parent_edge: Ints  # NONE at a root
    end: Ints
    root: Ints  # of the node's own tree

    @property
    def weight(self) -> Wholes:
        return self.graph.weights.whole

    @cached_property
    def nodes(self) -> list[Hashable]:
        """The caller's name for each node."""
        return [self.graph.nodes[node] for node in self.order.tolist()]

    @cached_property
    def size(self) -> Ints:
        return self.end - np.arange(len(self.end))

    @cached_property
    def parent_weight(self) -> Wholes:
        """0 at a root."""
        if not len(self.weight):
            return self.weight.zeros(len(self.parent))
        weight = self.weight[self.parent_edge]
        weight[self.parent == NONE] = 0
        return weight

    @cached_property
    def tree_edges(self) -> Ints:
        return np.sort(self.parent_edge[self.parent >= 0])

    @cached_property
    def chords(self) -> Ints:
        """The edges outside the forest, in order."""
        outside = np.ones(len(self.weight), np.bool_)
        outside[self.tree_edges] = False
        return np.flatnonzero(outside)

    @cached_property
    def metric(self) -> Metric:
        return build_metric(self.parent, self.parent_weight)

    @cached_property
    def tree_lengths(self) -> Wholes:
        """Per edge: the distance between its ends along the forest."""
        return distances(self.metric, self.tail, self.head)


def read_forest(
    graph: nx.Graph,
    tree: Any,
    root: Hashable | None = None,
    weight: Weight = "weight",
    *,
    positive: bool = False,
) -> Forest:
    """Check the caller's input and flatten it. `positive` refuses zero weights."""
    flat = flatten(graph, weight, positive=positive)
    return root_forest(flat, find_tree_edges(flat, tree, weight), flat.root_index(root))


def root_forest(graph: FlatGraph, tree_edges: Ints, *tops: int) -> Forest:
    """Hang each tree from the first of `tops` that is in it, or else from its first node."""
    count = len(graph.nodes)
    order, parent, parent_edge, number, end, cursor = np.full((6, count), NONE)
    adjacency = graph.adjacency(tree_edges)
    starts = np.concatenate((np.array(tops, np.int64), np.arange(count)))
    closing = _number_nodes(adjacency, starts, order, number, parent, parent_edge, end, cursor)
    if closing != NONE:
        raise TreeError(f"the tree has a cycle through edge {graph.edge_name(closing)!r}")
    roots = np.maximum.accumulate(np.where(parent < 0, np.arange(count), 0))
    tail, head = number[graph.tail], number[graph.head]
    apart = roots[tail] != roots[head]
    if apart.any():
        edge = graph.edge_name(int(apart.argmax()))
        raise TreeError(
            f"the tree does not span the graph: it has no path between the ends of edge {edge!r}"
        )
    return Forest(graph, order, tail, head, parent, parent_edge, end, roots)


@Kernel
def _number_nodes(
    tree: Adjacency,
    starts: Ints,
    order: Ints,
    number: Ints,
    parent: Ints,
    parent_edge: Ints,
    end: Ints,
    cursor: Ints,
) -> int:
    """Depth-first search. Returns an edge that closes a cycle, or NONE."""
    count = 0
    for node in starts:
        if node >= len(order) or number[node] != NONE:
            continue
        here = count
        order[here], number[node], cursor[here] = node, here, tree.start[node]
        count += 1
        while here != NONE:
            slot = cursor[here]
            if slot == tree.start[order[here] + 1]:
                end[here] = count
                here = parent[here]
                continue
            cursor[here] += 1
            node, edge = tree.neighbour[slot], tree.edge[slot]
            if edge == parent_edge[here]:
                continue
            if number[node] != NONE:
                return edge
            parent[count], parent_edge[count] = here, edge
            here = count
            order[here], number[node], cursor[here] = node, here, tree.start[node]
            count += 1
    return NONE
