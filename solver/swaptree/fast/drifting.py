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


# One compiled kernel serves all four criteria, and gets empty arrays for the half it does not use.
_NO_INTS, _NO_FLOATS = np.empty(0, np.int64), np.empty(0)
_NO_PATHS, _NO_SUMS = LongestPaths(_NO_INTS, _NO_INTS, _NO_FLOATS), RootSums(_NO_FLOATS, _NO_FLOATS)
_NO_FARTHEST = _Farthest(_NO_PATHS, _NO_PATHS)
_NO_TOTALS = _Totals(_NO_INTS, _NO_FLOATS, _NO_FLOATS, _NO_FLOATS, _NO_FLOATS, _NO_SUMS)


class _Scoring(NamedTuple):
    by_sum: bool
    from_root: bool  # only paths from the root count, not those from every node outside
    farthest: _Farthest
    totals: _Totals
    path_count: Floats  # per node x
    fall: Floats  # the most that a mean can fall between x's largest child and x


def by_longest_path(forest: Forest, from_root: bool) -> Solution:
    """`max-distance`, or else `diameter`."""
    paths, count = heavy_paths(forest), len(forest.parent)
    below, above = longest_paths(forest)
    fall = np.zeros(count) if from_root else _outside_fall(forest, above, paths.below)
    scoring = _Scoring(False, from_root, _Farthest(below, above), _NO_TOTALS, np.ones(count), fall)
    swap, score = _best_scores(forest, paths, scoring)
    return swap, score if from_root else np.maximum(score, np.maximum(below.length, above.length))


def by_sum_of_paths(forest: Forest, from_root: bool) -> Solution:
    """`sum-distance`, or else `routing-cost`."""
    paths, weight = heavy_paths(forest), forest.parent_weight
    child = paths.below
    below, above = distance_sums(forest)
    load = root_sums(forest.parent, weight * below.size)
    totals = _Totals(forest.parent, below.size, above.size, below.reach, above.reach, load)
    # The mean distance into the subtree falls most as seen from x itself.
    mean_below = below.reach / below.size
    path_count, fall = below.size, mean_below[child] + weight[child] - mean_below
    if not from_root:
        # The nodes that leave the outside take with them what the triangle inequality at x allows.
        mean_above = above.reach / above.size + weight
        moved_reach = above.reach[child] - above.size * mean_above
        fall += (moved_reach + (below.size - below.size[child]) * mean_above) / above.size[child]
        path_count = below.size * above.size
    scoring = _Scoring(True, from_root, _NO_FARTHEST, totals, path_count, fall)
    swap, score = _best_scores(forest, paths, scoring)
    return swap, score if from_root else score + (below.pairs + above.pairs)


def _best_scores(forest: Forest, paths: HeavyPaths, scoring: _Scoring) -> Solution:
    arcs = arcs_of(forest)
    swap, score = np.full(len(forest.parent), NONE), np.zeros(len(forest.parent))
    stale, fresh = empty_heap(len(arcs.edge) + 1), empty_heap(len(arcs.edge) + 1)
    _sweep(forest.metric, scoring, arcs, paths, stale, fresh, swap, score)
    return swap, score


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


def _score(metric: Metric, scoring: _Scoring, arcs: Arcs, x: int, arc: int) -> float:
    inner, outer, weight, totals = (
        arcs.inner[arc],
        arcs.outer[arc],
        arcs.weight[arc],
        scoring.totals,
    )
    if scoring.from_root:
        outside = metric.depth.rounded[outer]
    elif scoring.by_sum:
        outside = _sum_above(metric, totals, x, outer)
    else:
        outside = _eccentricity(metric, scoring.farthest.above, x, outer)
    if not scoring.by_sum:
        return _eccentricity(metric, scoring.farthest.below, x, inner) + weight + outside
    sources = 1.0 if scoring.from_root else totals.size_above[x]
    inside = sources * _sum_below(metric, totals, x, inner)
    return inside + totals.size_below[x] * (outside + sources * weight)


@Kernel
def _sweep(
    metric: Metric,
    scoring: _Scoring,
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
                score = _score(metric, scoring, arcs, x, arc)
                mean = score / scoring.path_count[x]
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
                fallen += scoring.fall[x]
                magnitude += abs(scoring.fall[x])
