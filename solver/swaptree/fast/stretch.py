"""`stretch` and `stretch-original`, by witnesses that are kept from cut to cut.

A swap is as bad as its harshest judge (see judging.py). A few judges, the *witnesses*, bound every
candidate's stretch from below. Take the candidate with the lowest bound, and find its harshest
judge. If that only confirms the bound, no other candidate can be better. Otherwise the judge
becomes a witness. That takes a few rounds as a rule, and one for each judge at worst.

How a chord judges another does not depend on the cut. Invariant: the witnesses prove the last
answer best among the last cut's arcs. So one step up a heavy path it stands, if it and they still
cross and the few new arcs neither beat it nor judge it worse.
"""

from __future__ import annotations

import numpy as np

from swaptree.fast.boxes import boxes_of, no_boxes
from swaptree.fast.cuts import Arcs, HeavyPaths, add_new_arcs, arcs_of, heavy_paths
from swaptree.fast.judging import (
    FAILED_EDGE,
    LIST,
    Cut,
    Network,
    Verdict,
    challenge,
    crosses,
    empty_stack,
    exceeds,
    harshest_judge,
    loses,
    mildest_candidate,
    stretch_of,
)
from swaptree.fast.uncut import uncut_stretch
from swaptree.forest import NONE, Forest
from swaptree.kernel import Ints, Kernel
from swaptree.metric import common_ancestors
from swaptree.progress import report
from swaptree.risks import Bars
from swaptree.table import Solution
from swaptree.wholes import Wholes

SMALL_CUT = 64  # arcs
CUTS_WORTH_BOXES = 64  # the mean number of cuts that a chord crosses
_KEPT_WITNESSES = 4


def solve(forest: Forest, bars: Bars, against_original: bool) -> Solution:
    arcs, count = arcs_of(forest, forest.chords), len(forest.parent)  # a barred chord judges too
    cycle = forest.tree_lengths[arcs.edge] + arcs.weight
    cut_sizes = _cut_sizes(forest, arcs)
    work = int(cut_sizes.sum())
    boxed = work > CUTS_WORTH_BOXES * len(forest.chords) and cut_sizes.max() > SMALL_CUT
    boxes = boxes_of(forest.metric, arcs, cycle) if boxed else no_boxes(arcs)
    start = np.where(boxed & (cut_sizes > SMALL_CUT), 1, LIST)
    network = Network(forest.metric, arcs, cycle, boxes, bars, empty_stack(cycle))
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


def _keep_crossing(arcs: Arcs, cut: Cut, listed: Ints, first: int, count: int) -> int:
    """Move those of listed[first:count] that still cross to the front; return their number."""
    kept = 0
    for slot in range(first, count):
        arc = listed[kept] = listed[slot]
        kept += arc == FAILED_EDGE or not cut.x <= arcs.outer[arc] < cut.end
    return kept


def _lightest(arcs: Arcs, listed: Ints) -> int:
    """It is likely to be both a harsh judge and a good candidate."""
    lightest = listed[0]
    for arc in listed:
        if arcs.weight[arc] < arcs.weight[lightest]:
            lightest = arc
    return lightest


def _stands(network: Network, cut: Cut, witnesses: Ints, best: Verdict, original: bool) -> bool:
    """Whether the last cut's proof holds for this one, whose new arcs are `cut.arcs`."""
    if best.arc == NONE or not crosses(network.arcs, cut, best.arc):
        return False
    for judge in witnesses:
        if judge == FAILED_EDGE or not crosses(network.arcs, cut, judge):
            return False
    if original and exceeds(network.cycle[best.arc] - cut.weight, cut.weight, best):
        return False
    for arc in cut.arcs:
        length, weight = stretch_of(network, cut, best.arc, arc)
        if (
            exceeds(length, weight, best)
            or challenge(network, cut, witnesses, arc, best).arc == arc
        ):
            return False
    return True


def _prove(
    network: Network, cut: Cut, witnesses: Ints, count: int, original: bool
) -> tuple[Verdict, int]:
    """The cut's best swap, and the number of witnesses that it took. It starts with `count`."""
    best = Verdict(NONE, cut.weight, cut.weight)
    while True:
        trial = mildest_candidate(network, cut, witnesses[:count], best)
        if trial.arc == best.arc:
            return best, count
        worst = Verdict(NONE, trial.length, trial.weight)
        if original:
            length, weight = stretch_of(network, cut, trial.arc, FAILED_EDGE)
            if exceeds(length, weight, worst):
                worst = Verdict(FAILED_EDGE, length, weight)
        worst = harshest_judge(network, cut, trial.arc, worst)
        if worst.arc == NONE:
            return trial, count
        witnesses[count] = worst.arc
        count += 1
        if not loses(network.arcs, worst.length, worst.weight, network.arcs.edge[trial.arc], best):
            best = Verdict(trial.arc, worst.length, worst.weight)


@Kernel
def _sweep(
    network: Network,
    paths: HeavyPaths,
    parent_weight: Wholes,
    start: Ints,
    original: bool,
    found: Ints,
    witnesses: Ints,
    swap: Ints,
    length: Wholes,
    weight: Wholes,
) -> None:
    """`found` lists the cut's arcs, and some that have left it."""
    arcs = network.arcs
    for x in paths.leaves:
        listed = count = 0
        best, had_bars = Verdict(NONE, length[x], weight[x]), False
        while x != NONE:
            old, listed = listed, add_new_arcs(arcs, paths, x, found, listed)
            end, edge = paths.end[x], paths.parent_edge[x]
            cut = Cut(x, end, edge, parent_weight[x], start[x], found[old:listed])
            has_bars = network.bars.applies[edge]  # a proof holds only for the same candidates
            if has_bars or had_bars or not _stands(network, cut, witnesses[:count], best, original):
                if cut.start == LIST:
                    listed = _keep_crossing(arcs, cut, found, 0, listed)
                while listed and not crosses(arcs, cut, found[listed - 1]):
                    listed -= 1
                count = _keep_crossing(arcs, cut, witnesses, 0, count)
                count = _keep_crossing(arcs, cut, witnesses, max(count - _KEPT_WITNESSES, 0), count)
                if listed and not count:
                    first = 0 if cut.start == LIST else listed - 1  # the others may not cross
                    witnesses[0], count = _lightest(arcs, found[first:listed]), 1
                cut = Cut(x, end, edge, cut.weight, cut.start, found[:listed])
                best, count = _prove(network, cut, witnesses, count, original)
            if best.arc != NONE:
                swap[x], length[x], weight[x] = arcs.edge[best.arc], best.length, best.weight
            x, had_bars = paths.above[x], has_bars
