"""The default algorithm, `auto`: one exact method for each family of criteria."""

from __future__ import annotations

from swaptree.criteria import STRETCH_CRITERIA
from swaptree.fast import drifting, fixed_order, stretch
from swaptree.forest import Forest
from swaptree.table import Solution


def solve(forest: Forest, criterion: str) -> Solution:
    if criterion in STRETCH_CRITERIA:
        return stretch.solve(forest, against_original=criterion == "stretch-original")
    if criterion == "weight":
        return fixed_order.by_weight(forest)
    if criterion == "distance":
        return fixed_order.by_distance(forest)
    if criterion in ("diameter", "max-distance"):
        return drifting.by_longest_path(forest, from_root=criterion == "max-distance")
    return drifting.by_sum_of_paths(forest, from_root=criterion == "sum-distance")
