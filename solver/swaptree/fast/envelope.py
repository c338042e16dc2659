"""For every cut, the chord whose polynomial in the subtree's size is lowest: a kinetic tournament.

The chords of a heavy path play a knock-out tournament. Up the path the size only grows, and two
polynomials of degree two cross twice at most, so each match can tell in advance the step at which
its result may next change. Only matches that are due are played again. A match's winners trace the
lower envelope of the chords under it, which has about as many pieces as chords. So k chords need
about k log k changes of winner, and the whole takes near-linear time: O(m polylog n).

Invariant: until step due[match], winner[match] is the lowest chord under it that crosses the cut.
No match is due later than one that feeds it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.fast.cuts import Arcs, HeavyPaths, add_new_arcs, heavy_paths
from swaptree.forest import NONE, Forest
from swaptree.kernel import Ints, Kernel
from swaptree.metric import common_ancestors
from swaptree.risks import Bars, is_barred
from swaptree.wholes import Wholes

_NOW = 0
_NEVER = 1 << 62


class Polynomials(NamedTuple):
    """Per arc."""

    constant: Wholes
    linear: Wholes
    quadratic: Wholes


class _Tournament(NamedTuple):
    """Match 1 is the final, and match i is fed by 2i and 2i + 1. k arcs sit at k … 2k − 1."""

    winner: Ints  # an arc, or NONE
    due: Ints


class _Path(NamedTuple):
    """The heavy path in hand."""

    entrants: Ints  # its arcs, in the order in which they join the cut
    entered: Ints  # per step: how many have joined
    size: Ints  # per step: of the subtree
    step: Ints  # per node: its step, or _NEVER if it is not on the path
    barred: Ints  # the seats that are vacated for this step


def lowest_across(
    forest: Forest, arcs: Arcs, polynomials: Polynomials, bars: Bars
) -> tuple[Ints, Wholes]:
    """Per node x: the edge, and its polynomial's value."""
    count, room = len(forest.parent), len(arcs.edge) + 2
    tournament = _Tournament(*np.empty((2, 2 * room), np.int64))
    entrants, barred = np.empty((2, room), np.int64)
    entered, size = np.empty((2, count), np.int64)
    path = _Path(entrants, entered, size, np.full(count, _NEVER), barred)
    top = common_ancestors(forest.metric, arcs.inner, arcs.outer)
    swap, score = np.full(count, NONE), arcs.weight.zeros(count)
    _sweep(arcs, top, polynomials, heavy_paths(forest), bars, path, tournament, swap, score)
    return swap, score


def _value(constant: int, linear: int, quadratic: int, size: int) -> int:
    return constant + (linear + quadratic * size) * size


def _play(
    polynomials: Polynomials, edge: Ints, size: Ints, one: int, other: int, step: int, due: int
) -> tuple[int, int]:
    """The winner at this step, and the first step at which it loses, if that is before `due`."""
    # The gap is twice the difference, with an odd half that gives a tie to the earlier edge.
    tie = 1 if edge[one] < edge[other] else -1
    constant = 2 * (polynomials.constant[other] - polynomials.constant[one]) + tie
    linear = 2 * (polynomials.linear[other] - polynomials.linear[one])
    quadratic = 2 * (polynomials.quadratic[other] - polynomials.quadratic[one])
    if _value(constant, linear, quadratic, size[step]) < 0:
        one, constant, linear, quadratic = other, 0 - constant, 0 - linear, 0 - quadratic
    # Bisect for the first step at which the gap is negative, or is convex and past its least.
    # The last step is tried first, since most results never change.
    low, high, middle, loses = step + 1, due, due - 1, due
    while low < high:
        gap = _value(constant, linear, quadratic, size[middle])
        if gap < 0:
            high = loses = middle
        elif quadratic > 0 and linear + quadratic * (size[middle] + size[middle - 1]) >= 0:
            high = middle  # that is the gap's slope between the two sizes
        else:
            low = middle + 1
        middle = (low + high) >> 1
    return one, loses


def _seat(tournament: _Tournament, seat: int, arc: int, leaves_at: int) -> None:
    tournament.winner[seat], tournament.due[seat] = arc, leaves_at
    match = seat >> 1
    while match > 0 and tournament.due[match] != _NOW:
        tournament.due[match] = _NOW
        match >>= 1


def _replay(
    tournament: _Tournament,
    polynomials: Polynomials,
    edge: Ints,
    size: Ints,
    seats: int,
    step: int,
    steps: int,
) -> None:
    """Play each match that is due, after those that feed it."""
    winner, due = tournament
    match = 1
    while due[1] <= step:
        left = 2 * match
        if match >= seats:  # its arc has left the cut
            winner[match], due[match] = NONE, steps
        elif due[left] <= step or due[left + 1] <= step:
            match = left + (due[left] > step)
            continue
        else:
            one, other, until = winner[left], winner[left + 1], min(due[left], due[left + 1])
            if one == NONE or other == NONE:
                winner[match], due[match] = max(one, other), until
            else:
                winner[match], due[match] = _play(polynomials, edge, size, one, other, step, until)
        match >>= 1


@Kernel
def _sweep(
    arcs: Arcs,
    top: Ints,
    polynomials: Polynomials,
    paths: HeavyPaths,
    bars: Bars,
    path: _Path,
    tournament: _Tournament,
    swap: Ints,
    score: Wholes,
) -> None:
    """An arc leaves the cut at `top`, the common ancestor of its ends."""
    for leaf in paths.leaves:
        x, seats, steps = leaf, 0, 0
        while x != NONE:
            seats = add_new_arcs(arcs, paths, x, path.entrants, seats)
            path.entered[steps], path.size[steps], path.step[x] = seats, paths.end[x] - x, steps
            x, steps = paths.above[x], steps + 1
        for match in range(2 * seats + 2):
            tournament.winner[match], tournament.due[match] = NONE, steps

        x, seated, barred_count = leaf, 0, 0
        for step in range(steps):
            for place in range(seated - barred_count, path.entered[step]):
                seat = place if place >= seated else path.barred[seated - 1 - place]
                arc = path.entrants[seat]
                _seat(tournament, seats + seat, arc, min(path.step[top[arc]], steps))
            seated, barred_count = path.entered[step], 0
            while True:
                _replay(tournament, polynomials, arcs.edge, path.size, seats, step, steps)
                best = tournament.winner[1]
                if best == NONE or not is_barred(bars, paths.parent_edge[x], arcs.edge[best]):
                    break
                seat = 1
                while seat < seats:
                    seat = 2 * seat + (tournament.winner[2 * seat] != best)
                path.barred[barred_count] = seat - seats
                barred_count += 1
                _seat(tournament, seat, NONE, steps)
            if best != NONE:
                constant, linear, quadratic = polynomials
                swap[x] = arcs.edge[best]
                score[x] = _value(constant[best], linear[best], quadratic[best], path.size[step])
            x = paths.above[x]

        x = leaf
        while x != NONE:
            path.step[x], x = _NEVER, paths.above[x]
