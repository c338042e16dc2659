"""How good a whole forest is by each criterion. Lower is better."""

from __future__ import annotations

from swaptree.criteria import STRETCH_CRITERIA
from swaptree.fast.sides import longest_paths
from swaptree.forest import Forest


def forest_value(forest: Forest, criterion: str) -> float:
    if criterion in STRETCH_CRITERIA:
        return float((forest.tree_lengths / forest.weight).max(initial=1.0))
    if criterion == "diameter":
        return float(longest_paths(forest)[0].length.max(initial=0.0))
    if criterion == "weight":
        return float(forest.weight[forest.tree_edges].sum())
    if criterion == "routing-cost":
        pairs = forest.size * (forest.size[forest.root] - forest.size)
        return float((forest.parent_weight * pairs).sum())
    depth = forest.metric.depth.rounded
    return float(depth.max(initial=0.0) if criterion == "max-distance" else depth.sum())
