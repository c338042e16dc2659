"""`stretch` and `stretch-original`, by witnesses that are kept from cut to cut.

The edges across a cut are both the candidates and their judges. With candidate f in the tree, the
ends of judge g are joined through f, so g is stretched by

    (d(f.inner, g.inner) + w(f) + d(f.outer, g.outer)) / w(g)

A few judges, the *witnesses*, bound every candidate's worst stretch from below. Take the candidate
with the lowest bound, and find its worst judge. If that only confirms the bound, no other candidate
can be better. Otherwise the judge becomes a witness. That takes a few rounds, of two searches each.
A small cut is searched in full, and a large one by way of boxes.py.

The formula does not depend on the cut. Invariant: the witnesses prove the last answer best among
the last cut's arcs. So one step up a heavy path it stands, if it and they still cross and the few
new arcs neither beat it nor judge it worse.

Against the original graph the failed edge e is a judge too. Its ends are joined by the rest of the
candidate's cycle, so it is stretched by (cycle(f) − w(e)) / w(e).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.fast.boxes import Boxes, boxes_of, farthest, may_cross, no_boxes
from swaptree.fast.cuts import Arcs, HeavyPaths, add_new_arcs, arcs_of, heavy_paths
from swaptree.fast.uncut import uncut_stretch
from swaptree.forest import NONE, Forest
from swaptree.kernel import Ints, Kernel
from swaptree.metric import Metric, common_ancestors, distance
from swaptree.progress import report
from swaptree.risks import Bars, is_barred
from swaptree.table import Solution
from swaptree.wholes import Wholes

SMALL_CUT = 64  # arcs
CUTS_WORTH_BOXES = 64  # the mean number of cuts that a chord crosses
_KEPT_WITNESSES = 4
_FAILED_EDGE = -2  # as a judge, in place of an arc
_LIST = 0  # in place of a box: the whole cut
_STACK = 130  # boxes wait two to a level


class _Network(NamedTuple):
    metric: Metric
    arcs: Arcs
    cycle: Wholes  # per arc: the length of its cycle
    boxes: Boxes
    bars: Bars
    stack: Ints  # of boxes to visit


class _Cut(NamedTuple):
    x: int
    end: int
    edge: int  # the failed one
    weight: int
    start: int  # the box that a search starts in, or _LIST
    arcs: Ints  # what to search for _LIST


class _Verdict(NamedTuple):
    """A candidate or a judge, and the stretch length / weight that goes with it."""

    arc: int
    length: int
    weight: int


def solve(forest: Forest, bars: Bars, against_original: bool) -> Solution:
    arcs, count = arcs_of(forest, forest.chords), len(forest.parent)  # a barred chord judges too
    cycle = forest.tree_lengths[arcs.edge] + arcs.weight
    cut_sizes = _cut_sizes(forest, arcs)
    work = int(cut_sizes.sum())
    boxed = work > CUTS_WORTH_BOXES * len(forest.chords) and cut_sizes.max() > SMALL_CUT
    boxes = boxes_of(forest.metric, arcs, cycle) if boxed else no_boxes(arcs)
    start = (boxed & (cut_sizes > SMALL_CUT)).astype(np.int64)
    network = _Network(forest.metric, arcs, cycle, boxes, bars, np.empty(_STACK, np.int64))
    found, witnesses = np.empty((2, len(arcs.edge) + 2), np.int64)
    swap, length, weight = np.full(count, NONE), cycle.zeros(count), cycle.zeros(count)
    report("finding swaps", lambda: cut_sizes[swap != NONE].sum() / max(work, 1))
    tree = heavy_paths(forest), forest.parent_weight, start
    _sweep(network, *tree, against_original, found, witnesses, swap, length, weight, steps=work)
    across = [a / b if b else 0.0 for a, b in zip(length.tolist(), weight.tolist())]
    return swap, np.maximum(across, uncut_stretch(forest))


def _cut_sizes(forest: Forest, arcs: Arcs) -> Ints:
    """An arc crosses the cuts from its inner end up to, but not at, its ends' common ancestor."""
    tops = common_ancestors(forest.metric, arcs.inner, arcs.outer)
    before = arcs.start - np.cumsum(np.bincount(tops + 1, minlength=len(arcs.start)))
    return before[forest.end] - before[:-1]


def _crosses(arcs: Arcs, cut: _Cut, arc: int) -> bool:
    return cut.x <= arcs.inner[arc] < cut.end and not cut.x <= arcs.outer[arc] < cut.end


def _judge(network: _Network, cut: _Cut, swap: int, judge: int) -> tuple[int, int]:
    metric, arcs = network.metric, network.arcs
    if judge == _FAILED_EDGE:
        return network.cycle[swap] - cut.weight, cut.weight
    inside = distance(metric, arcs.inner[swap], arcs.inner[judge])
    outside = distance(metric, arcs.outer[swap], arcs.outer[judge])
    return inside + arcs.weight[swap] + outside, arcs.weight[judge]


def _exceeds(length: int, weight: int, verdict: _Verdict) -> bool:
    return length * verdict.weight > verdict.length * weight


def _loses(arcs: Arcs, length: int, weight: int, edge: int, best: _Verdict) -> bool:
    """Whether this stretch, of this edge or a later one, rules it out."""
    if best.arc == NONE:
        return False
    own, other = length * best.weight, best.length * weight
    return own > other or (own == other and edge >= arcs.edge[best.arc])


def _box_floor(network: _Network, cut: _Cut, box: int, judge: int) -> tuple[int, int]:
    """No candidate in the box stretches the judge less than this."""
    metric, arcs, boxes = network.metric, network.arcs, network.boxes
    if judge == _FAILED_EDGE:
        return max(boxes.shortest_cycle[box] - cut.weight, 0), cut.weight
    inside = farthest(metric, boxes.inner, box, arcs.inner[judge]) - boxes.inner.length[box]
    outside = farthest(metric, boxes.outer, box, arcs.outer[judge]) - boxes.outer.length[box]
    return max(inside, 0) + boxes.lightest[box] + max(outside, 0), arcs.weight[judge]


def _push_halves(network: _Network, box: int, waiting: int, guide: int) -> int:
    """So that the half nearer to the arc `guide` is searched first."""
    boxes, arcs = network.boxes, network.arcs
    left, right = 2 * box, 2 * box + 1
    by_inner = boxes.inner.highest[left] <= boxes.inner.lowest[right]
    by_inner &= boxes.inner.lowest[left] < boxes.inner.highest[right]
    if by_inner:
        rightwards = arcs.inner[guide] > boxes.inner.highest[left]
    else:
        rightwards = arcs.outer[guide] > boxes.outer.highest[left]
    network.stack[waiting], network.stack[waiting + 1] = right - rightwards, left + rightwards
    return waiting + 2


def _lowest_bound(
    network: _Network, cut: _Cut, witnesses: Ints, best: _Verdict, guide: int
) -> _Verdict:
    """The candidate that the witnesses judge most mildly, if that beats `best`."""
    arcs, boxes = network.arcs, network.boxes
    network.stack[0], waiting = cut.start, 1
    while waiting:
        waiting -= 1
        box = network.stack[waiting]
        if box != _LIST:
            if not may_cross(boxes, box, cut.x, cut.end):
                continue
            slot = len(witnesses) - 1
            while slot >= 0:
                length, weight = _box_floor(network, cut, box, witnesses[slot])
                if _loses(arcs, length, weight, boxes.earliest[box], best):
                    break
                slot -= 1
            if slot >= 0:
                continue
            if box < boxes.unsplit:
                waiting = _push_halves(network, box, waiting, guide)
                continue
        first = (box - boxes.unsplit) * boxes.size
        for arc in cut.arcs if box == _LIST else boxes.arcs[first : first + boxes.size]:
            if not _crosses(arcs, cut, arc) or is_barred(network.bars, cut.edge, arcs.edge[arc]):
                continue
            bound = _Verdict(arc, cut.weight - cut.weight, cut.weight)
            for slot in range(len(witnesses) - 1, -1, -1):
                length, weight = _judge(network, cut, arc, witnesses[slot])
                if _loses(arcs, length, weight, arcs.edge[arc], best):
                    break
                if _exceeds(length, weight, bound):
                    bound = _Verdict(arc, length, weight)
            else:
                best = bound
    return best


def _worst_judge(network: _Network, cut: _Cut, swap: int, worst: _Verdict) -> _Verdict:
    """The chord that the swap stretches most, if that is more than `worst`."""
    metric, arcs, boxes = network.metric, network.arcs, network.boxes
    network.stack[0], waiting = cut.start, 1
    while waiting:
        waiting -= 1
        box = network.stack[waiting]
        if box != _LIST:
            if not may_cross(boxes, box, cut.x, cut.end):
                continue
            inside = farthest(metric, boxes.inner, box, arcs.inner[swap])
            outside = farthest(metric, boxes.outer, box, arcs.outer[swap])
            if not _exceeds(inside + arcs.weight[swap] + outside, boxes.lightest[box], worst):
                continue
            if box < boxes.unsplit:
                waiting = _push_halves(network, box, waiting, worst.arc if worst.arc >= 0 else swap)
                continue
        first = (box - boxes.unsplit) * boxes.size
        for arc in cut.arcs if box == _LIST else boxes.arcs[first : first + boxes.size]:
            # The judge's detour is part of the two cycles, which is quicker to test.
            ceiling = network.cycle[swap] + network.cycle[arc] - arcs.weight[arc]
            if _exceeds(ceiling, arcs.weight[arc], worst) and _crosses(arcs, cut, arc):
                length, weight = _judge(network, cut, swap, arc)
                if _exceeds(length, weight, worst):
                    worst = _Verdict(arc, length, weight)
    return worst


def _keep_crossing(arcs: Arcs, cut: _Cut, listed: Ints, first: int, count: int) -> int:
    """Move those of listed[first:count] that still cross to the front; return their number."""
    kept = 0
    for slot in range(first, count):
        arc = listed[kept] = listed[slot]
        kept += arc == _FAILED_EDGE or not cut.x <= arcs.outer[arc] < cut.end
    return kept


@Kernel
def _sweep(
    network: _Network,
    paths: HeavyPaths,
    parent_weight: Wholes,
    start: Ints,
    against_original: bool,
    found: Ints,
    witnesses: Ints,
    swap: Ints,
    length: Wholes,
    weight: Wholes,
) -> None:
    arcs = network.arcs
    for x in paths.leaves:
        found_count = witness_count = 0
        best, proved = _Verdict(NONE, length[x], weight[x]), False
        while x != NONE:
            old_count, found_count = found_count, add_new_arcs(arcs, paths, x, found, found_count)
            new_arcs = found[old_count:found_count]
            cut = _Cut(x, paths.end[x], paths.parent_edge[x], parent_weight[x], _LIST, new_arcs)
            kept = _keep_crossing(arcs, cut, witnesses, 0, witness_count)
            has_bars = network.bars.applies[cut.edge]
            only_new = proved and kept == witness_count and not has_bars
            only_new = only_new and _crosses(arcs, cut, best.arc)
            witness_count, guide = kept, best.arc

            # First, if it may, a round on the new arcs alone. Then rounds on the whole cut.
            trial, prepared = best, False
            while True:
                if not only_new and not prepared:
                    prepared = True
                    if start[x] == _LIST:
                        found_count = _keep_crossing(arcs, cut, found, 0, found_count)
                    while found_count and not _crosses(arcs, cut, found[found_count - 1]):
                        found_count -= 1
                    best = _Verdict(NONE, cut.weight, cut.weight)
                    if not found_count:
                        break
                    cut = _Cut(x, cut.end, cut.edge, cut.weight, start[x], found[:found_count])
                    oldest = max(witness_count - _KEPT_WITNESSES, 0)
                    witness_count = _keep_crossing(arcs, cut, witnesses, oldest, witness_count)
                    if not witness_count:
                        witnesses[0], witness_count = found[found_count - 1], 1
                    guide = found[found_count - 1] if guide == NONE else guide

                trial = _lowest_bound(network, cut, witnesses[:witness_count], best, guide)
                if trial.arc == best.arc and not only_new:
                    break
                if trial.arc != best.arc and only_new:
                    only_new = False
                    continue
                worst = _Verdict(NONE, trial.length, trial.weight)
                if against_original:
                    own_length, own_weight = _judge(network, cut, trial.arc, _FAILED_EDGE)
                    if _exceeds(own_length, own_weight, worst):
                        worst = _Verdict(_FAILED_EDGE, own_length, own_weight)
                worst = _worst_judge(network, cut, trial.arc, worst)
                if worst.arc == NONE:
                    best = trial
                    break
                witnesses[witness_count] = worst.arc
                witness_count += 1
                guide, only_new = trial.arc, False
                if not _loses(arcs, worst.length, worst.weight, arcs.edge[trial.arc], best):
                    best = _Verdict(trial.arc, worst.length, worst.weight)

            proved = best.arc != NONE and not has_bars
            for slot in range(witness_count):
                proved &= witnesses[slot] != _FAILED_EDGE
            if best.arc != NONE:
                swap[x], length[x], weight[x] = arcs.edge[best.arc], best.length, best.weight
            x = paths.above[x]
