"""The published algorithms, one a module.

Each takes a `Piece` and returns a `Choice` for every tree edge that has a swap. They share one
rule for ties: the lower figure, then the earlier edge.
"""

from __future__ import annotations

import numpy as np

from swaptree.forest import NONE, Forest
from swaptree.published import (
    centroid,
    das_sweep,
    das_unweighted,
    path_halving,
    unweighted_quadratic,
)
from swaptree.published.pieces import split
from swaptree.published.uncut import uncut_stretch
from swaptree.table import Solution

_STRETCH_ALGORITHMS = {
    "das-sweep": das_sweep.best_swaps,
    "das-unweighted": das_unweighted.best_swaps,
    "centroid": centroid.best_swaps,
    "unweighted-quadratic": unweighted_quadratic.best_swaps,
}


def solve(algorithm: str, forest: Forest) -> Solution:
    """The caller has checked that `algorithm` fits the criterion and the weights."""
    swap, value = np.full(len(forest.parent), NONE), np.zeros(len(forest.parent))
    components = split(forest, at_bridges=False)
    if algorithm == "path-halving":
        # A longest path runs on over bridges, so they stay in.
        for component in components:
            for lower, choice in path_halving.best_swaps(component).items():
                node = component.nodes[lower]
                swap[node], value[node] = choice.edge, float(choice.figure * component.unit)
        return swap, value

    for component in components:
        value[component.nodes] = uncut_stretch(component)
    for piece in split(forest, at_bridges=True):
        for lower, choice in _STRETCH_ALGORITHMS[algorithm](piece).items():
            node = piece.nodes[lower]
            swap[node], value[node] = choice.edge, max(value[node], choice.figure)
    return swap, value
