"""Best swap edges: for each edge of a spanning tree, the best edge to take its place."""

from swaptree.api import (
    best_swaps,
    compare_rebuild,
    detours,
    node_swaps,
    risk_failures,
    spanning_tree,
    swap_candidates,
    swap_value,
    tree_value,
)
from swaptree.criteria import ALGORITHMS, CRITERIA
from swaptree.errors import AlgorithmError, InputError, TreeError, WeightError
from swaptree.mending.node_table import NodeSwap, NodeSwapTable
from swaptree.outages import Detour, RiskFailure
from swaptree.rebuild import Rebuild
from swaptree.table import Swap, SwapTable

__all__ = [
    "ALGORITHMS",
    "CRITERIA",
    "AlgorithmError",
    "Detour",
    "InputError",
    "NodeSwap",
    "NodeSwapTable",
    "Rebuild",
    "RiskFailure",
    "Swap",
    "SwapTable",
    "TreeError",
    "WeightError",
    "best_swaps",
    "compare_rebuild",
    "detours",
    "node_swaps",
    "risk_failures",
    "spanning_tree",
    "swap_candidates",
    "swap_value",
    "tree_value",
]
