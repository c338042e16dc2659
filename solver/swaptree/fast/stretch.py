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
from swaptree.forest import NONE, Forest
from swaptree.kernel import Floats, Ints, Kernel
from swaptree.metric import Metric, distance, distances
from swaptree.table import Solution


class _Scratch(NamedTuple):
    cut: Ints  # arcs across the cut, and some that no longer cross it
    witnesses: Ints
    rivals: Ints  # candidates that may yet beat the best
    bound: Floats  # of each rival


def solve(forest: Forest, against_original: bool) -> Solution:
    # Against the original graph the failed edge is a judge too, though never a candidate.
    arcs = arcs_of(forest, with_tree_edges=against_original)
    length = distances(forest.metric, arcs.inner, arcs.outer)
    room = len(arcs.edge) + 1
    cut, witnesses, rivals = np.empty((3, room), np.int64)
    scratch = _Scratch(cut, witnesses, rivals, np.empty(room))
    swap, value = np.full(len(forest.parent), NONE), np.zeros(len(forest.parent))
    _sweep(forest.metric, arcs, length, heavy_paths(forest), scratch, swap, value)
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
    cut, witnesses, rivals, bound = scratch
    inner, outer, weight, edge = arcs.inner, arcs.outer, arcs.weight, arcs.edge
    for x in paths.leaves:
        cut_size = witness_count = 0
        best, best_value = NONE, np.inf
        while x != NONE:
            end, old_size = paths.end[x], cut_size
            cut_size = add_new_arcs(arcs, paths, x, cut, cut_size)

            # Does the last proof still stand?
            stands = best != NONE and not x <= outer[best] < end
            for slot in range(witness_count):
                stands = stands and not x <= outer[witnesses[slot]] < end
            while stands and old_size < cut_size:
                arc = cut[old_size]
                old_size += 1
                stands = edge[arc] == NONE
                for slot in range(witness_count):
                    lower = _stretch(metric, arcs, arc, witnesses[slot])
                    if _beats(best_value, edge[best], lower, edge[arc]):
                        stands = True
                        break
                stands = stands and _stretch(metric, arcs, best, arc) <= best_value

            trial = NONE
            if not stands:
                kept = rival_count = 0
                lightest = np.inf
                for slot in range(cut_size):
                    arc = cut[slot]
                    if x <= outer[arc] < end:
                        continue
                    cut[kept] = arc
                    kept += 1
                    if edge[arc] != NONE:
                        rivals[rival_count], bound[rival_count] = arc, 0.0
                        rival_count += 1
                        if weight[arc] < lightest:
                            trial, lightest = arc, weight[arc]
                cut_size, witness_count = kept, 0
                best, best_value = NONE, np.inf

            while trial != NONE:
                worst, witness = 0.0, trial
                cycle = length[trial] + weight[trial]
                for slot in range(cut_size):
                    arc = cut[slot]
                    if cycle + length[arc] > worst * weight[arc]:  # else no detour is long enough
                        stretch = _stretch(metric, arcs, trial, arc)
                        if stretch > worst:
                            worst, witness = stretch, arc
                if _beats(worst, edge[trial], best_value, edge[best]):
                    best, best_value = trial, worst
                witnesses[witness_count] = witness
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

            if best != NONE:
                swap[x], value[x] = edge[best], best_value
            x = paths.above[x]


def uncut_stretch(forest: Forest) -> Floats:
    """Per node x: the worst stretch that no swap of x's parent edge changes, and at least 1."""
    chords, count = forest.chords, len(forest.parent)
    stretch = forest.tree_lengths[chords] / forest.weight[chords]
    ranking = np.argsort(-stretch)
    tail, head = forest.tail[chords[ranking]], forest.head[chords[ranking]]
    result = np.ones(count)
    path, first, last = np.full((3, count), NONE)
    tree = forest.parent, forest.end, forest.root
    _first_uncut(tail, head, stretch[ranking], *tree, path, first, last, result)
    return np.maximum(result, 1.0)


@Kernel
def _first_uncut(
    tail: Ints,
    head: Ints,
    stretch: Floats,
    parent: Ints,
    end: Ints,
    roots: Ints,
    path: Ints,
    first: Ints,
    last: Ints,
    result: Floats,
) -> None:
    """The tree edges that all chords so far cross form a path, which only shrinks at its ends."""
    for rank in range(len(tail)):
        u, v = tail[rank], head[rank]
        root = roots[u]
        if first[root] == NONE:
            for x in range(root, end[root]):
                result[x] = stretch[rank]
            front, back = root, end[root]
            while u != v:
                if u > v:
                    path[front], result[u] = u, 1.0
                    front, u = front + 1, parent[u]
                else:
                    path[back - 1], result[v] = v, 1.0
                    back, v = back - 1, parent[v]
            for slot in range(back, end[root]):
                path[front] = path[slot]
                front += 1
            first[root], last[root] = root, front
            continue
        for from_front in (True, False):
            while first[root] < last[root]:
                x = path[first[root] if from_front else last[root] - 1]
                if (x <= u < end[x]) != (x <= v < end[x]):
                    break
                result[x] = stretch[rank]
                first[root] += from_front
                last[root] -= not from_front
