"""The published algorithms, one a module.

Each takes a `Piece` and returns a `Choice` for every tree edge that has a swap. They share one
rule for ties: the lower figure, then the earlier edge.

The two stretch criteria differ in one pair: against the original graph, the failed edge is
stretched too. So each stretch algorithm serves both, whichever its paper has.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from swaptree.fast.uncut import uncut_stretch
from swaptree.forest import NONE, Forest
from swaptree.published import (
    centroid,
    das_sweep,
    das_unweighted,
    path_halving,
    unweighted_quadratic,
)
from swaptree.published.pieces import split
from swaptree.table import Solution

_STRETCH_ALGORITHMS = {
    "das-sweep": das_sweep.best_swaps,
    "das-unweighted": das_unweighted.best_swaps,
    "centroid": centroid.best_swaps,
    "unweighted-quadratic": unweighted_quadratic.best_swaps,
}


def solve(algorithm: str, forest: Forest, criterion: str) -> Solution:
    """The caller has checked that `algorithm` fits the criterion and the weights."""
    swap, value = np.full(len(forest.parent), NONE), np.zeros(len(forest.parent))
    rows = _diameter(forest) if criterion == "diameter" else _stretch(algorithm, forest, criterion)
    for node, edge, its_value in rows:
        swap[node], value[node] = edge, its_value
    return swap, value


def _diameter(forest: Forest) -> Iterator[tuple[int, int, float]]:
    for piece in split(forest, at_bridges=False):  # a longest path runs on over bridges
        for lower, choice in path_halving.best_swaps(piece).items():
            yield piece.nodes[lower], choice.edge, float(choice.figure * piece.unit)


def _stretch(algorithm: str, forest: Forest, criterion: str) -> Iterator[tuple[int, int, float]]:
    # The papers judge only the pairs across the cut. The others cannot change which swap is best,
    # but they count in the value.
    uncut = uncut_stretch(forest)
    for piece in split(forest, at_bridges=True):
        choices = _STRETCH_ALGORITHMS[algorithm](piece, criterion == "stretch-original")
        for lower, choice in choices.items():
            node = piece.nodes[lower]
            yield node, choice.edge, max(uncut[node], choice.figure / piece.scale)
