"""`diameter`, `max-distance`, `sum-distance` and `routing-cost`, by a heap of stale scores.

A candidate's score takes O(1) to work out, but depends on the cut. One step up a heavy path, no
score falls by more than a known amount. So an old score, less all the falls since, is a lower
bound, and only the candidates whose bound reaches the best are scored again.

A score counts the paths across the cut: the longest for the first two criteria, and their sum for
the others. Falls are bounded for the mean, so the heap holds score / number of paths.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.fast.cuts import Arcs, HeavyPaths, add_new_arcs, arcs_of, heavy_paths
from swaptree.fast.sides import LongestPaths, distance_sums, longest_paths
from swaptree.forest import NONE, Forest
from swaptree.heap import Heap, drop_least, empty_heap, push
from swaptree.kernel import Floats, Ints, Kernel
from swaptree.metric import Metric, RootSums, climb, common_ancestor, distance, distances, root_sums
from swaptree.table import Solution

_ROUNDING_MARGIN = 1e-9  # bounds are trusted only this far, relative to their terms


class _Farthest(NamedTuple):
    """What scoring by the longest path needs."""

    below: LongestPaths
    above: LongestPaths


class _Totals(NamedTuple):
    """What scoring by the sum of paths needs."""

    parent: Ints
    size_below: Floats
    size_above: Floats
    reach_below: Floats
    reach_above: Floats
    load: RootSums  # of each tree edge's weight times the size of its subtree


def solve(forest: Forest, criterion: str) -> Solution:
    paths, count = heavy_paths(forest), len(forest.parent)
    child, weight = paths.below, forest.parent_weight
    by_sum = criterion in ("sum-distance", "routing-cost")
    from_root = criterion in ("max-distance", "sum-distance")
    no_paths, no_floats = LongestPaths(child[:0], child[:0], weight[:0]), weight[:0]
    farthest = _Farthest(no_paths, no_paths)
    totals = _Totals(child[:0], *[no_floats] * 4, RootSums(no_floats, no_floats))
    path_count, fall = np.ones(count), np.zeros(count)

    if by_sum:
        below, above = distance_sums(forest)
        load = root_sums(forest.parent, weight * below.size)
        totals = _Totals(forest.parent, below.size, above.size, below.reach, above.reach, load)
        mean_below, mean_above = below.reach / below.size, above.reach / above.size
        # The mean distance into the subtree falls most as seen from x itself.
        path_count, fall = below.size, mean_below[child] + weight[child] - mean_below
        if not from_root:
            # Outside, the mean falls by the triangle inequality through x at most.
            moved = below.size - below.size[child]
            from_x = mean_above + weight
            moved_reach = above.reach[child] - above.size * from_x
            fall += (moved_reach + moved * from_x) / above.size[child]
            path_count = below.size * above.size
    else:
        farthest = _Farthest(*longest_paths(forest))
        if not from_root:
            fall = _outside_fall(forest, farthest.above, child)

    arcs = arcs_of(forest)
    swap, value = np.full(count, NONE), np.zeros(count)
    room = len(arcs.edge) + 1
    scoring = (forest.metric, farthest, totals, by_sum, from_root, path_count, fall)
    _sweep(*scoring, arcs, paths, empty_heap(room), empty_heap(room), swap, value)
    if criterion == "diameter":
        value = np.maximum(value, np.maximum(farthest.below.length, farthest.above.length))
    elif criterion == "routing-cost":
        value += below.pairs + above.pairs
    return swap, value


def _outside_fall(forest: Forest, above: LongestPaths, child: Ints) -> Floats:
    """Eccentricities outside fall only if an end of the longest path there joins x's subtree."""
    x = np.flatnonzero((child != NONE) & (forest.parent != NONE))
    old_ends = above.first[child[x]], above.second[child[x]]
    fall = np.zeros(len(child))
    for old in old_ends:
        gone = (x <= old) & (old < forest.end[x])
        to_parent = distances(forest.metric, old, forest.parent[x])
        fall[x] = np.maximum(fall[x], np.where(gone, to_parent, 0.0))
    return fall


def _eccentricity(metric: Metric, longest: LongestPaths, x: int, node: int) -> float:
    return max(distance(metric, node, longest.first[x]), distance(metric, node, longest.second[x]))


def _sum_below(metric: Metric, totals: _Totals, x: int, node: int) -> float:
    """A step down an edge nears the subtree under it, and leaves the other nodes."""
    leaving = totals.size_below[x] * climb(metric.depth, node, x)
    return totals.reach_below[x] + leaving - 2 * climb(totals.load, node, x)


def _sum_above(metric: Metric, totals: _Totals, x: int, node: int) -> float:
    """The same, from x's parent up to the common ancestor and down again."""
    start, size = totals.parent[x], totals.size_above[x]
    top = common_ancestor(metric, start, node)
    rise = climb(metric.depth, start, top)
    going_up = 2 * climb(totals.load, start, top) - (2 * totals.size_below[x] + size) * rise
    going_down = size * climb(metric.depth, node, top) - 2 * climb(totals.load, node, top)
    return totals.reach_above[x] + going_up + going_down


@Kernel
def _sweep(
    metric: Metric,
    farthest: _Farthest,
    totals: _Totals,
    by_sum: bool,
    from_root: bool,
    path_count: Floats,
    fall: Floats,
    arcs: Arcs,
    paths: HeavyPaths,
    stale: Heap,
    fresh: Heap,
    swap: Ints,
    value: Floats,
) -> None:
    for x in paths.leaves:
        stale_count, fallen, magnitude = 0, 0.0, 0.0
        while x != NONE:
            fresh_count = add_new_arcs(arcs, paths, x, fresh.item, 0)
            best, best_score, limit, slot = NONE, np.inf, np.inf, 0
            while slot < fresh_count or (stale_count > 0 and stale.key[0] <= limit):
                if slot == fresh_count:
                    arc = stale.item[0]
                    stale_count = drop_least(stale, stale_count)
                    if x <= arcs.outer[arc] < paths.end[x]:
                        continue
                    fresh.item[slot] = arc
                    fresh_count += 1
                arc = fresh.item[slot]
                inner, outer = arcs.inner[arc], arcs.outer[arc]
                if from_root:
                    outside = metric.depth.rounded[outer]
                elif by_sum:
                    outside = _sum_above(metric, totals, x, outer)
                else:
                    outside = _eccentricity(metric, farthest.above, x, outer)
                if by_sum:
                    sources = 1.0 if from_root else totals.size_above[x]
                    score = sources * _sum_below(metric, totals, x, inner)
                    score += totals.size_below[x] * (outside + sources * arcs.weight[arc])
                else:
                    score = _eccentricity(metric, farthest.below, x, inner)
                    score += arcs.weight[arc] + outside
                mean = score / path_count[x]
                fresh.key[slot] = mean + fallen
                slot += 1
                if score < best_score or (score == best_score and arcs.edge[arc] < best):
                    best, best_score = arcs.edge[arc], score
                    limit = mean + fallen + _ROUNDING_MARGIN * (mean + magnitude)
            swap[x], value[x] = best, best_score
            x = paths.above[x]
            if x != NONE:
                for slot in range(fresh_count):
                    stale_count = push(stale, stale_count, fresh.key[slot], fresh.item[slot])
                fallen += fall[x]
                magnitude += abs(fall[x])
