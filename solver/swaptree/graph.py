"""A networkx graph as validated flat arrays."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from swaptree.errors import InputError
from swaptree.given_weights import Weight, by_attribute, by_function
from swaptree.kernel import Ints
from swaptree.risks import Risks, read_risks
from swaptree.weights import Weights, read_weights

if TYPE_CHECKING:
    import networkx as nx

Edge = tuple[Any, ...]  # (u, v), or (u, v, key) in a MultiGraph


class Adjacency(NamedTuple):
    """Both directions of some edges. Node u's are at start[u]:start[u + 1], in edge order."""

    start: Ints
    neighbour: Ints
    edge: Ints


@dataclass(frozen=True, eq=False)
class FlatGraph:
    """Edge i joins nodes[tail[i]] and nodes[head[i]]. Edges keep the graph's order, less loops."""

    nodes: list[Hashable]
    tail: Ints
    head: Ints
    weights: Weights
    keys: list[Hashable] | None  # None unless it is a MultiGraph
    attributes: list[dict[Any, Any]]

    @cached_property
    def risks(self) -> Risks:
        return read_risks(self.attributes, self.edge_name)

    @cached_property
    def index(self) -> dict[Hashable, int]:
        return dict(zip(self.nodes, range(len(self.nodes))))

    def edge_names(self, edges: Ints) -> list[Edge]:
        """The edges as networkx writes them."""
        label = self.nodes.__getitem__
        columns = [map(label, self.tail[edges].tolist()), map(label, self.head[edges].tolist())]
        if self.keys is not None:
            columns.append(map(self.keys.__getitem__, edges.tolist()))
        return list(zip(*columns))

    def edge_name(self, edge: int) -> Edge:
        return self.edge_names(np.array([edge]))[0]

    def adjacency(self, edges: Ints) -> Adjacency:
        near = np.column_stack((self.tail[edges], self.head[edges])).ravel()
        order, start = group(near, len(self.nodes))
        return Adjacency(start, near[order ^ 1], edges[order >> 1])

    def subgraph(self, nodes: Ints, edges: Ints) -> FlatGraph:
        """Renumbered from 0. `nodes` is sorted and holds both ends of every edge."""
        return FlatGraph(
            [self.nodes[node] for node in nodes.tolist()],
            np.searchsorted(nodes, self.tail[edges]),
            np.searchsorted(nodes, self.head[edges]),
            self.weights.of_edges(edges),
            None if self.keys is None else [self.keys[edge] for edge in edges.tolist()],
            [self.attributes[edge] for edge in edges.tolist()],
        )

    def root_index(self, root: Hashable | None) -> int:
        if root is None:
            return 0
        try:
            return self.index[root]
        except (KeyError, TypeError):
            raise InputError(f"the root {root!r} is not a node of the graph") from None


def group(values: Ints, limit: int) -> tuple[Ints, Ints]:
    """A stable argsort of values below `limit`, and where each value starts in it."""
    start = np.zeros(limit + 1, np.int64)
    np.cumsum(np.bincount(values, minlength=limit), out=start[1:])
    # Both are several times faster than a stable argsort of 64-bit numbers.
    if limit <= 1 << 16:
        return np.argsort(values.astype(np.uint16), kind="stable"), start
    return np.sort(values << 32 | np.arange(len(values))) & 0xFFFFFFFF, start


def flatten(graph: nx.Graph, weight: Weight, *, positive: bool = False) -> FlatGraph:
    """Read and check a graph. `positive` refuses zero weights too."""
    if not hasattr(graph, "adjacency"):
        raise InputError(f"the graph must be a networkx Graph or MultiGraph, not {type(graph)}")
    if graph.is_directed():
        raise InputError("the graph is directed; pass graph.to_undirected()")
    if not (callable(weight) or isinstance(weight, Hashable)):
        raise InputError(
            "weight must be the name of an edge attribute, a function, or None to count hops"
        )
    rows = dict(graph.adjacency())
    nodes = list(rows)
    tail, head = read_pairs(rows, dict(zip(nodes, range(len(nodes)))))
    forward = tail < head
    tail, head = tail[forward], head[forward]
    entries = chain.from_iterable(row.values() for row in rows.values())
    attributes = list(compress(entries, forward.tolist()))
    keys = None
    if graph.is_multigraph():
        bundles = attributes
        counts = np.fromiter(map(len, bundles), np.int64, len(bundles))
        tail, head = np.repeat(tail, counts), np.repeat(head, counts)
        keys = list(chain.from_iterable(bundles))
        attributes = list(chain.from_iterable(bundle.values() for bundle in bundles))

    def edge_name(edge: int) -> Edge:
        return nodes[tail[edge]], nodes[head[edge]], *([] if keys is None else [keys[edge]])

    if callable(weight):
        given = [by_function(weight, edge_name(edge), data) for edge, data in enumerate(attributes)]
        shown = [each is not None for each in given]  # as in networkx, None hides an edge
        tail, head = tail[shown], head[shown]
        given, attributes = list(compress(given, shown)), list(compress(attributes, shown))
        keys = keys and list(compress(keys, shown))
    else:
        given = by_attribute(weight, attributes)
    weights = read_weights(given, len(nodes), positive, edge_name)
    return FlatGraph(nodes, tail, head, weights, keys, attributes)


def read_pairs(rows: dict[Hashable, Any], index: dict[Hashable, int]) -> tuple[Ints, Ints]:
    """Every (node, neighbour) of an adjacency dict, by number, with no loop in Python."""
    number = index.__getitem__
    degrees = np.fromiter(map(len, rows.values()), np.int64, len(rows))
    near = np.repeat(np.fromiter(map(number, rows), np.int64, len(rows)), degrees)
    return near, np.fromiter(map(number, chain.from_iterable(rows.values())), np.int64, len(near))
