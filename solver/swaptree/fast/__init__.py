"""The default algorithm, `auto`: one exact method for each family of criteria."""

from __future__ import annotations

import numpy as np

from swaptree import brute_force
from swaptree.criteria import STRETCH_CRITERIA
from swaptree.fast import drifting, fixed_order, stretch
from swaptree.forest import Forest
from swaptree.table import Solution


def solve(forest: Forest, criterion: str) -> Solution:
    return avoid_risks(forest, criterion, _solve(forest, criterion))


def avoid_risks(forest: Forest, criterion: str, solution: Solution) -> Solution:
    """Replace each swap that shares a risk with its tree edge, where some other does not."""
    swap, value = solution
    if risks := forest.graph.risks:
        pairs = zip(forest.parent_edge.tolist(), swap.tolist())
        rows = np.flatnonzero([bool(risks.shared(*pair)) for pair in pairs])
        safe_swap, safe_value = brute_force.solve(forest, criterion, rows)
        swap[rows], value[rows] = safe_swap[rows], safe_value[rows]
    return swap, value


def _solve(forest: Forest, criterion: str) -> Solution:
    if criterion in STRETCH_CRITERIA:
        return stretch.solve(forest, against_original=criterion == "stretch-original")
    if criterion == "weight":
        return fixed_order.by_weight(forest)
    if criterion == "distance":
        return fixed_order.by_distance(forest)
    if criterion in ("diameter", "max-distance"):
        return drifting.by_longest_path(forest, from_root=criterion == "max-distance")
    return drifting.by_sum_of_paths(forest, from_root=criterion == "sum-distance")
