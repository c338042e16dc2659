"""The table of lost nodes."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from swaptree.criteria import Criterion
from swaptree.forest import Forest
from swaptree.graph import Edge
from swaptree.mending.node_rows import LightestRows, OwnRows, Row, SearchedRows
from swaptree.mending.own_criterion import OwnCriterion
from swaptree.mending.pieces import Loss, Tree

if TYPE_CHECKING:
    import networkx as nx


class NodeSwap(NamedTuple):
    """How the tree is best mended when one node is lost."""

    edges: list[Edge]  # to add, in the graph's order
    value: float
    exact: bool  # whether it is proven that no other edges do better


class NodeSwapTable(Mapping[Hashable, NodeSwap]):
    """A read-only mapping from every node. A row is worked out when it is first read."""

    def __init__(self, graph: nx.Graph, forest: Forest, criterion: Criterion) -> None:
        self._graph, self._risks = forest.graph, forest.graph.risks
        self._tree = tree = Tree(forest)
        self._number = dict(zip(forest.graph.nodes, np.argsort(forest.order).tolist()))
        self._searched: OwnRows | SearchedRows | None = None
        if callable(criterion):
            self._searched = OwnRows(tree, OwnCriterion(criterion, graph, tree))
        elif criterion != "weight":
            self._searched = SearchedRows(tree, criterion)
        self._rows: dict[Hashable, Row] = {}

    def __getitem__(self, node: Hashable) -> NodeSwap:
        edges, value, exact = self._row(node)
        return NodeSwap([self._edge_names[edge] for edge in sorted(edges)], value, exact)

    def __contains__(self, node: object) -> bool:
        return node in self._number

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._number)

    def __len__(self) -> int:
        return len(self._number)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self)} nodes>"

    @property
    def cut_nodes(self) -> list[Hashable]:
        """The nodes whose loss splits their component, whatever is added."""
        return [node for node, number in self._number.items() if self._splits(number)]

    def cut_off(self, node: Hashable) -> list[Hashable]:
        """The nodes that its loss parts from the largest part of their component."""
        if not self._splits(self._number[node]):
            return []
        loss, order = Loss(self._tree, self._number[node]), self._tree.forest.order
        parts = [group.pieces for group in loss.groups]
        parts.remove(max(parts, key=lambda pieces: sum(map(loss.size, pieces))))
        spans = [span for pieces in parts for piece in pieces for span in loss.spans(piece)]
        apart = np.concatenate([order[span.start : span.stop] for span in spans])
        return [self._graph.nodes[number] for number in np.sort(apart).tolist()]

    def shared_risks(self, node: Hashable) -> tuple[Hashable, ...]:
        """The risks of its tree edges that its row's edges could not avoid."""
        met = {name for edge in self._row(node).edges for name in self._risks.of_edge.get(edge, ())}
        own = self._tree.risks(self._tree.edges_at(self._number[node]))
        return tuple(name for name in own if name in met)

    def _row(self, node: Hashable) -> Row:
        if node not in self._rows:
            self._rows[node] = (self._searched or self._lightest).row(self._number[node])
        return self._rows[node]

    def _splits(self, number: int) -> bool:
        return len(self._lightest.ignoring_risks[number]) < len(self._tree.pieces(number)) - 1

    @cached_property
    def _lightest(self) -> LightestRows:
        return LightestRows(self._tree)

    @cached_property
    def _edge_names(self) -> list[Edge]:
        return self._graph.edge_names(np.arange(len(self._graph.tail)))
