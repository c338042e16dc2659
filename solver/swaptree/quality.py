"""How good a whole forest is by each criterion. Lower is better."""

from __future__ import annotations

from swaptree.criteria import STRETCH_CRITERIA
from swaptree.fast.extents import extents_of
from swaptree.fast.sum_of_paths import routing_costs
from swaptree.fast.uncut import uncut_stretch
from swaptree.forest import Forest


def forest_value(forest: Forest, criterion: str) -> float:
    if criterion in STRETCH_CRITERIA:
        return float(uncut_stretch(forest).max(initial=1.0))
    return float(_length(forest, criterion) * forest.graph.weights.unit)


def _length(forest: Forest, criterion: str) -> int:
    if criterion == "diameter":
        return max(extents_of(forest).diameter.tolist(), default=0)
    if criterion == "weight":
        return sum(forest.parent_weight.tolist())
    if criterion == "routing-cost":
        return sum(routing_costs(forest))
    depths = forest.metric.depth.tolist()
    return max(depths, default=0) if criterion == "max-distance" else sum(depths)
