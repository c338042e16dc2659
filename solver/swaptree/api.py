"""The calls that take networkx graphs."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from swaptree import brute_force
from swaptree.criteria import STRETCH_CRITERIA, check_algorithm, check_criterion
from swaptree.forest import read_forest
from swaptree.table import SwapTable, make_table

if TYPE_CHECKING:
    import networkx as nx


def best_swaps(
    graph: nx.Graph,
    tree: Any,
    criterion: str = "stretch",
    root: Hashable | None = None,
    weight: Hashable | None = "weight",
    algorithm: str = "auto",
) -> SwapTable:
    """The best swap edge for every edge of `tree`."""
    check_criterion(criterion)
    forest = read_forest(graph, tree, root, weight, positive=criterion in STRETCH_CRITERIA)
    check_algorithm(algorithm, criterion, forest.graph)
    if algorithm in ("auto", "brute-force"):
        return make_table(forest, *brute_force.solve(forest, criterion))
    from swaptree import published

    return make_table(forest, *published.solve(algorithm, forest))
