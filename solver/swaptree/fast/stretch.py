"""`stretch` and `stretch-original`, by branch and bound with a proof that is kept from cut to cut.

The edges across a cut are both the candidates and their judges: candidate f stretches judge g by
(d(f.inner, g.inner) + w(f) + d(f.outer, g.outer)) / w(g). Evaluate one candidate exactly; its worst
judge becomes a witness, and gives every other candidate a lower bound. Evaluate the lowest bound
next, until none is below the best. That takes a few rounds.

That figure does not depend on the cut. So, one step up a heavy path, the answer stands if it and
its witnesses still cross, and the few new edges neither beat it nor judge it worse.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.fast.cuts import Arcs, HeavyPaths, add_new_arcs, arcs_of, heavy_paths
from swaptree.fast.uncut import uncut_stretch
from swaptree.forest import NONE, Forest
from swaptree.kernel import Floats, Ints, Kernel
from swaptree.metric import Metric, distance, distances
from swaptree.table import Solution


class _Scratch(NamedTuple):
    cut: Ints  # arcs across the cut, and some that no longer cross it
    witnesses: Ints
    rivals: Ints  # candidates that may yet beat the best
    bound: Floats  # of each rival


class _Proof(NamedTuple):
    best: int  # an arc, or NONE
    value: float
    witness_count: int


def solve(forest: Forest, against_original: bool) -> Solution:
    # Against the original graph the failed edge is a judge too, though never a candidate.
    arcs = arcs_of(forest, with_tree_edges=against_original)
    length = distances(forest.metric, arcs.inner, arcs.outer)
    room = len(arcs.edge) + 1
    cut, witnesses, rivals = np.empty((3, room), np.int64)
    scratch = _Scratch(cut, witnesses, rivals, np.empty(room))
    swap, value = np.full(len(forest.parent), NONE), np.zeros(len(forest.parent))
    cut_sizes = length.sum() / forest.parent_weight.mean() if len(length) else 0  # roughly, in all
    _sweep(forest.metric, arcs, length, heavy_paths(forest), scratch, swap, value, steps=cut_sizes)
    return swap, np.maximum(value, uncut_stretch(forest))


def _stretch(metric: Metric, arcs: Arcs, swap: int, judge: int) -> float:
    inside = distance(metric, arcs.inner[swap], arcs.inner[judge])
    outside = distance(metric, arcs.outer[swap], arcs.outer[judge])
    return (inside + arcs.weight[swap] + outside) / arcs.weight[judge]


def _beats(value: float, edge: int, other_value: float, other_edge: int) -> bool:
    return value < other_value or (value == other_value and edge < other_edge)


@Kernel
def _sweep(
    metric: Metric,
    arcs: Arcs,
    length: Floats,
    paths: HeavyPaths,
    scratch: _Scratch,
    swap: Ints,
    value: Floats,
) -> None:
    cut = scratch.cut
    for x in paths.leaves:
        cut_size, proof = 0, _Proof(NONE, np.inf, 0)
        while x != NONE:
            end, old_size = paths.end[x], cut_size
            cut_size = add_new_arcs(arcs, paths, x, cut, cut_size)
            witnesses = scratch.witnesses[: proof.witness_count]
            if not _stands(metric, arcs, proof, witnesses, cut[old_size:cut_size], x, end):
                found, cut_size = cut[:cut_size], 0
                for arc in found:
                    cut[cut_size] = arc
                    cut_size += (arcs.outer[arc] < x) | (arcs.outer[arc] >= end)
                proof = _branch_and_bound(metric, arcs, length, cut[:cut_size], scratch)
            if proof.best != NONE:
                swap[x], value[x] = arcs.edge[proof.best], proof.value
            x = paths.above[x]


def _stands(
    metric: Metric, arcs: Arcs, proof: _Proof, witnesses: Ints, new_arcs: Ints, x: int, end: int
) -> bool:
    if proof.best == NONE or x <= arcs.outer[proof.best] < end:
        return False
    for witness in witnesses:
        if x <= arcs.outer[witness] < end:
            return False
    for arc in new_arcs:
        if _stretch(metric, arcs, proof.best, arc) > proof.value:
            return False
        if arcs.edge[arc] == NONE:
            continue
        for witness in witnesses:
            lower = _stretch(metric, arcs, arc, witness)
            if _beats(proof.value, arcs.edge[proof.best], lower, arcs.edge[arc]):
                break
        else:
            return False
    return True


def _branch_and_bound(
    metric: Metric, arcs: Arcs, length: Floats, cut: Ints, scratch: _Scratch
) -> _Proof:
    weight, edge, rivals, bound = arcs.weight, arcs.edge, scratch.rivals, scratch.bound
    trial, lightest, rival_count = NONE, np.inf, 0
    for arc in cut:
        if edge[arc] != NONE:
            rivals[rival_count], bound[rival_count] = arc, 0.0
            rival_count += 1
            if weight[arc] < lightest:
                trial, lightest = arc, weight[arc]

    best, best_value, witness_count = NONE, np.inf, 0
    while trial != NONE:
        worst, witness = 0.0, trial
        cycle = length[trial] + weight[trial]
        for arc in cut:
            if cycle + length[arc] > worst * weight[arc]:  # else no detour is long enough
                stretch = _stretch(metric, arcs, trial, arc)
                if stretch > worst:
                    worst, witness = stretch, arc
        if _beats(worst, edge[trial], best_value, edge[best]):
            best, best_value = trial, worst
        scratch.witnesses[witness_count] = witness
        witness_count += 1

        evaluated, trial, least, kept = trial, NONE, np.inf, 0
        for slot in range(rival_count):
            arc = rivals[slot]
            if arc == evaluated or weight[arc] / weight[witness] > best_value:
                continue
            lower = max(bound[slot], _stretch(metric, arcs, arc, witness))
            if _beats(lower, edge[arc], best_value, edge[best]):
                rivals[kept], bound[kept] = arc, lower
                kept += 1
                if _beats(lower, edge[arc], least, edge[trial]):
                    trial, least = arc, lower
        rival_count = kept
    return _Proof(best, best_value, witness_count)
