"""The stretch that no swap changes: that of the chords which do not cross the cut. O(n + m).

The papers leave it out, since it cannot change which swap is best. The reported value needs it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from heapq import nlargest
from itertools import accumulate

from swaptree.published.pieces import Piece


def uncut_stretch(pieces: list[Piece]) -> Iterator[list[float]]:
    """For each piece, the figure of each tree edge. It is at least 1."""
    stretches = [
        [max(1.0, piece.tree.distance(a, b) / weight) for _, a, b, weight in piece.chords]
        for piece in pieces
    ]
    peaks: dict[int, list[float]] = defaultdict(lambda: [1.0])  # of a component's two worst pieces
    for piece, own in zip(pieces, stretches):
        peaks[piece.component] = nlargest(2, [*peaks[piece.component], max(own)])
    for piece, own in zip(pieces, stretches):
        first, second = peaks[piece.component]
        elsewhere = second if max(own) == first else first
        yield [max(elsewhere, stretch) for stretch in _within(piece, own)]


def _within(piece: Piece, stretches: list[float]) -> list[float]:
    tree, chords = piece.tree, piece.chords
    highest = max(stretches)
    result = [highest] * len(tree)
    # Only the edges on the worst chord's own cycle can have a lower figure.
    worst = chords[stretches.index(highest)]
    path = tree.path(worst.a, worst.b)
    position = tree.project(path)
    ending, starting = [1.0] * len(path), [1.0] * len(path)
    for chord, stretch in zip(chords, stretches):
        first, last = sorted((position[chord.a], position[chord.b]))
        starting[first], ending[last] = max(starting[first], stretch), max(ending[last], stretch)
    before = list(accumulate(ending, max))
    after = list(accumulate(reversed(starting), max))[::-1]
    for index in range(len(path) - 1):
        edge = tree.edge_between(path[index], path[index + 1])
        result[edge] = max(before[index], after[index + 1])
    return result
