"""A criterion that is the caller's function. Nothing is known of it, so each set is tried."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from swaptree.criteria import CriterionFunction
from swaptree.errors import InputError
from swaptree.mending.pieces import EdgeLoss, Join, Loss, Tree
from swaptree.mending.scoring import Score

if TYPE_CHECKING:
    import networkx as nx


class OwnCriterion:
    """It keeps one networkx graph of each tree, and changes that for each call."""

    def __init__(self, function: CriterionFunction, graph: nx.Graph, tree: Tree) -> None:
        self._function, self._forest = function, tree.forest
        flat = tree.forest.graph
        self._names = flat.edge_names(np.arange(len(flat.tail)))
        self._attributes = [dict(data) for data in flat.attributes]
        self._trees: dict[int, nx.Graph] = {root: graph.__class__() for root in set(tree.root)}
        for number in np.argsort(tree.forest.order).tolist():
            node = tree.forest.nodes[number]
            self._trees[tree.root[number]].add_nodes_from([(node, graph.nodes[node])])
        for edge in tree.forest.tree_edges.tolist():
            self._add(self._trees[tree.root[tree.forest.tail[edge]]], [edge])

    def score(self, loss: Loss, joins: list[Join]) -> Score:
        edges = sorted(join.edge for join in joins)
        added: Any = [self._names[edge] for edge in edges]
        failed: Any = self._forest.nodes[loss.node]
        if isinstance(loss, EdgeLoss):
            failed, added = self._names[loss.edge], added[0]
        with self._mended(loss, edges) as tree:
            score = self._function(tree.copy(as_view=True), failed, added)
        if not isinstance(score, (Real, Decimal, np.bool_)) or math.isnan(score):
            raise InputError(
                f"the criterion gave {score!r} for {added!r} in place of {failed!r}; "
                "it must give a number"
            )
        return score

    @contextmanager
    def _mended(self, loss: Loss, edges: list[int]) -> Iterator[nx.Graph]:
        tree, lost = self._trees[loss.root], loss.tree_edges
        node = self._forest.nodes[loss.node]
        saved = [(node, tree.nodes[node])]
        tree.remove_edges_from(self._names[edge] for edge in lost)
        if not isinstance(loss, EdgeLoss):
            tree.remove_node(node)
        self._add(tree, edges)
        try:
            yield tree
        finally:
            tree.remove_edges_from(self._names[edge] for edge in edges)
            tree.add_nodes_from(saved)
            self._add(tree, lost)

    def _add(self, tree: nx.Graph, edges: list[int]) -> None:
        tree.add_edges_from((*self._names[edge], self._attributes[edge]) for edge in edges)
