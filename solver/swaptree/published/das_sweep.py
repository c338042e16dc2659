"""Stretch: take one swap edge at a time, and sweep the failure along its cycle.

Once the swap edge is fixed, a pair's stretch is the same for every failure that separates the
pair. So a heap of the pairs now separated holds the worst one, and no key in it ever changes.

Source: Das, Gfeller and Widmayer, "Computing All Best Swaps for Minimum-Stretch Tree Spanners"
(2010), section 3 and Algorithm 1. O(m² log n) time and O(m) space, as in the paper.
"""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush

from swaptree.progress import counted
from swaptree.published.pieces import Choice, Chord, Piece


def best_swaps(piece: Piece, against_original: bool) -> dict[int, Choice]:
    best: dict[int, Choice] = {}
    for swap in counted("finding swaps", piece.chords):
        for failed, stretch in _sweep(piece, swap, against_original):
            choice = Choice(stretch, swap.edge)
            if failed not in best or choice < best[failed]:
                best[failed] = choice
    return best


def _sweep(piece: Piece, swap: Chord, against_original: bool) -> Iterator[tuple[int, int]]:
    """Each tree edge e_i on the swap's cycle, with the worst stretch across its cut."""
    tree = piece.tree
    path = tree.path(swap.a, swap.b)  # d_1 … d_(k+1)
    index = tree.project(path)
    from_a, from_b = tree.distances_from(swap.a), tree.distances_from(swap.b)

    # Start_i, with each pair's End index. A pair is divided by its own weight: the paper prints
    # the swap's. That needs no shortest paths, since by Property 1 the worst pair's edge is one.
    starts: list[list[tuple[int, int]]] = [[] for _ in path]
    for _, lower, upper, weight in piece.chords:
        if index[lower] > index[upper]:
            lower, upper = upper, lower
        if index[lower] < index[upper]:
            stretch = piece.stretch(from_a[lower] + swap.weight + from_b[upper], weight)
            starts[index[lower]].append((-stretch, index[upper]))

    cycle = from_a[swap.b] + swap.weight
    heap: list[tuple[int, int]] = []
    for i in range(len(path) - 1):
        for pair in starts[i]:
            heappush(heap, pair)
        while heap[0][1] <= i:  # a pair that has ended leaves once it reaches the top
            heappop(heap)
        failed = tree.edge_between(path[i], path[i + 1])
        worst, length = -heap[0][0], tree.length[failed]
        if against_original:
            worst = max(worst, piece.stretch(cycle - length, length))
        yield failed, worst
