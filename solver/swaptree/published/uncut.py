"""The stretch that no swap changes: that of the chords which do not cross the cut. O(n + m).

The papers leave it out, since it cannot change which swap is best. The reported value needs it.
"""

from __future__ import annotations

from itertools import accumulate

from swaptree.published.pieces import Piece


def uncut_stretch(component: Piece) -> list[float]:
    """For each tree edge, and at least 1."""
    tree, chords = component.tree, component.chords
    stretches = [max(1.0, tree.distance(chord.a, chord.b) / chord.weight) for chord in chords]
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
