"""The default algorithm, `auto`: one exact method for each family of criteria.

The notation is the same in all of them. The tree edge from x to its parent fails. A *chord* is an
edge outside the tree. It crosses x's cut if its inner end a is in x's subtree and its outer end b
is not; w is its weight. A chord is *barred* if it shares a risk with the failed edge.
"""

from __future__ import annotations

import numpy as np

from swaptree.criteria import STRETCH_CRITERIA
from swaptree.fast import fixed_order, longest_path, stretch, sum_of_paths
from swaptree.forest import NONE, Forest
from swaptree.progress import report
from swaptree.risks import Bars, no_bars
from swaptree.table import Solution


def solve(forest: Forest, criterion: str) -> Solution:
    return avoid_risks(forest, criterion, _solve(forest, criterion, no_bars(len(forest.weight))))


def avoid_risks(forest: Forest, criterion: str, solution: Solution) -> Solution:
    """Replace each swap that shares a risk with its tree edge, where some other does not."""
    swap, value = solution
    if risks := forest.graph.risks:
        pairs = zip(forest.parent_edge.tolist(), swap.tolist())
        shared = [pair[0] for pair in pairs if risks.shared(*pair)]
        if shared:
            safe_swap, safe_value = _solve(forest, criterion, risks.bars(shared))
            rows = np.isin(forest.parent_edge, shared) & (safe_swap != NONE)
            swap[rows], value[rows] = safe_swap[rows], safe_value[rows]
    return swap, value


def _solve(forest: Forest, criterion: str, bars: Bars) -> Solution:
    report("finding swaps")
    if criterion in STRETCH_CRITERIA:
        return stretch.solve(forest, bars, against_original=criterion == "stretch-original")
    return {
        "weight": fixed_order.by_weight,
        "distance": fixed_order.by_distance,
        "max-distance": longest_path.by_max_distance,
        "diameter": longest_path.by_diameter,
        "sum-distance": sum_of_paths.by_sum_distance,
        "routing-cost": sum_of_paths.by_routing_cost,
    }[criterion](forest, bars)
