"""The criteria, and the algorithms that fit each."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Union

import numpy as np

from swaptree.errors import AlgorithmError, InputError
from swaptree.graph import FlatGraph

STRETCH_CRITERIA = ("stretch", "stretch-original")
CRITERIA = (
    *STRETCH_CRITERIA,
    "diameter",
    "weight",
    "distance",
    "max-distance",
    "sum-distance",
    "routing-cost",
)
CriterionFunction = Callable[[Any, Any, Any], Any]  # (mended tree, failed, swap) → value
Criterion = Union[str, CriterionFunction]

_SOLVES = {
    "auto": CRITERIA,
    "brute-force": CRITERIA,
    "das-sweep": STRETCH_CRITERIA,
    "das-unweighted": STRETCH_CRITERIA,
    "centroid": STRETCH_CRITERIA,
    "unweighted-quadratic": STRETCH_CRITERIA,
    "path-halving": ("diameter",),
}
_NEEDS_EQUAL_WEIGHTS = ("das-unweighted", "unweighted-quadratic")
ALGORITHMS = tuple(_SOLVES)


def check_criterion(criterion: Criterion) -> None:
    """That it is a name."""
    if callable(criterion):
        raise InputError(
            "a function can be the criterion of swaps, but not of whole trees; "
            f"choose from: {', '.join(CRITERIA)}"
        )
    if criterion not in CRITERIA:
        raise InputError(f"unknown criterion {criterion!r}; choose from: {', '.join(CRITERIA)}")


def check_algorithm(algorithm: str, criterion: Criterion, graph: FlatGraph) -> None:
    if algorithm in ("auto", "brute-force"):
        return
    if callable(criterion):
        raise AlgorithmError(
            f"algorithm {algorithm!r} cannot use a function; these fit: auto, brute-force"
        )
    whole = np.array(graph.weights.whole.tolist(), object)
    unequal = whole != whole[:1]
    fitting = [
        name
        for name in ALGORITHMS
        if criterion in _SOLVES[name] and not (name in _NEEDS_EQUAL_WEIGHTS and unequal.any())
    ]
    if algorithm in fitting:
        return
    if algorithm not in ALGORITHMS:
        cause = f"unknown algorithm {algorithm!r}"
    elif criterion not in _SOLVES[algorithm]:
        solved = " and ".join(_SOLVES[algorithm])
        cause = f"algorithm {algorithm!r} solves {solved}, not {criterion}"
    else:
        other = int(unequal.argmax())
        weight = graph.weights.nearest
        if weight[0] == weight[other]:
            weight = whole * graph.weights.unit
        cause = (
            f"algorithm {algorithm!r} needs equal weights, but edge {graph.edge_name(0)!r} has "
            f"{weight[0]} and edge {graph.edge_name(other)!r} has {weight[other]}"
        )
    raise AlgorithmError(f"{cause}; these fit: {', '.join(fitting)}")
