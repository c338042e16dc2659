"""`max-distance` and `diameter`, by heaps of chords whose scores move in step. O(m log² n).

A chord's score is the longest path over it: inside(a) + w + outside(b). Each of the two terms is
the greater of two forms, and each form is a part fixed by the chord plus the cut's offset.

inside(a) is the farthest distance from a within x's subtree. That path passes the subtree's centre,
which lies half a diameter above its deepest node t. It then heads for t, or if a is on t's side of
the centre, away from t:

    DOWN  d(a, t)
    UP    depth(a) + [diameter − depth(t)]

outside(b) is depth(b) for `max-distance`. For `diameter` the tree hangs from one end of a longest
path, so the rest of the tree has its centre on that path, half of its greatest depth R from the
root. If b's branch leaves the path at depth p, the farthest node from b is the root or one as deep
as R:

    NEAR  depth(b)
    FAR   depth(b) − 2p + [R]

There is a heap for each pair of forms. Invariant: a chord's key plus its heap's offset is at most
its score. So the least of these is the answer if it is a true score, and otherwise that chord moves
to the heap where it is. Up a heavy path R only falls, and the diameter only grows, so a chord moves
once from FAR to NEAR and once from DOWN to UP. When a deeper t joins at node z, every chord so far
has d(a, t) = depth(a) + [depth(t) − 2 depth(z)]. That is UP with another offset, so they all move
once more, to an OLD heap with the greater of the two offsets, and stay there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.fast.cuts import Arcs, HeavyPaths, add_new_arcs, arcs_of, heavy_paths
from swaptree.fast.extents import Extents, extents_of
from swaptree.forest import NONE, Forest, root_forest
from swaptree.heap import Heaps, drop_least, empty_heaps, push
from swaptree.kernel import Ints, Kernel
from swaptree.metric import Metric, common_ancestors, distance
from swaptree.risks import Bars, is_barred
from swaptree.table import Solution
from swaptree.wholes import Wholes

_DOWN, _UP, _OLD = 0, 1, 2
_NEAR, _FAR = 0, 3
_HEAPS = 6  # a heap's number is the sum of its two forms


class _Scoring(NamedTuple):
    metric: Metric
    extents: Extents
    far: Wholes  # per node b: the fixed part of FAR
    far_offset: Wholes  # per node x
    edge_count: int  # a key is score · edge_count + edge, so that the earlier edge wins a tie


def by_max_distance(forest: Forest, bars: Bars) -> Solution:
    depth = forest.metric.depth
    swap, score = _best_scores(forest, bars, extents_of(forest), depth, depth.zeros(len(depth)))
    return swap, forest.graph.weights.rounded(score.tolist())


def by_diameter(given: Forest, bars: Bars) -> Solution:
    # From any root, a deepest node is an end of a longest path.
    ends = extents_of(given).deepest[given.parent == NONE]
    forest = root_forest(given.graph, given.tree_edges, *given.order[ends].tolist())
    extents, depth, nodes = extents_of(forest), forest.metric.depth, np.arange(len(forest.parent))
    leaving = depth[common_ancestors(forest.metric, nodes, extents.deepest[forest.root])]
    far = depth - (leaving + leaving)
    swap, score = _best_scores(forest, bars, extents, far, extents.depth_outside)
    # The new tree's longest path may also lie within one side.
    lengths = map(max, score.tolist(), extents.diameter.tolist(), extents.depth_outside.tolist())
    row = np.zeros(len(forest.weight) + 1, np.int64)
    row[forest.parent_edge] = nodes
    same_edge = row[given.parent_edge]
    return swap[same_edge], forest.graph.weights.rounded(lengths)[same_edge]


def _best_scores(
    forest: Forest, bars: Bars, extents: Extents, far: Wholes, far_offset: Wholes
) -> tuple[Ints, Wholes]:
    arcs, count = arcs_of(forest, bars.chords), len(forest.parent)
    scoring = _Scoring(forest.metric, extents, far, far_offset, len(forest.weight))
    heaps = empty_heaps(_HEAPS, len(bars.chords), far)
    waiting, barred = np.empty((2, len(arcs.edge) + 1), np.int64)
    swap, score = np.full(count, NONE), far.zeros(count)
    paths = heavy_paths(forest)
    _sweep(scoring, arcs, paths, bars, heaps, far.zeros(_HEAPS), waiting, barred, swap, score)
    return swap, score


def _place(scoring: _Scoring, arcs: Arcs, x: int, arc: int, up_offset: int) -> tuple[int, int]:
    """The heap in which the arc's bound is its true score, and the fixed part of that score."""
    depth, a, b = scoring.metric.depth, arcs.inner[arc], arcs.outer[arc]
    heap, fixed = _DOWN, distance(scoring.metric, a, scoring.extents.deepest[x])
    if depth[a] + up_offset >= fixed:
        heap, fixed = _UP, depth[a]
    if scoring.far[b] + scoring.far_offset[x] > depth[b]:
        return heap + _FAR, fixed + arcs.weight[arc] + scoring.far[b]
    return heap + _NEAR, fixed + arcs.weight[arc] + depth[b]


def _least_bound(heaps: Heaps, offset: Wholes, edge_count: int) -> int:
    least, bound = NONE, offset[0]
    for heap in range(_HEAPS):
        if heaps.size[heap]:
            own = heaps.key[heap * heaps.room] + offset[heap] * edge_count
            if least == NONE or own < bound:
                least, bound = heap, own
    return least


def _take_young(heaps: Heaps, waiting: Ints, count: int) -> int:
    """Empty all but the OLD heaps into `waiting`."""
    for heap in range(_HEAPS):
        if heap % _FAR != _OLD:
            for slot in range(heaps.size[heap]):
                waiting[count] = heaps.item[heap * heaps.room + slot]
                count += 1
            heaps.size[heap] = 0
    return count


@Kernel
def _sweep(
    scoring: _Scoring,
    arcs: Arcs,
    paths: HeavyPaths,
    bars: Bars,
    heaps: Heaps,
    offset: Wholes,
    waiting: Ints,
    barred: Ints,
    swap: Ints,
    score: Wholes,
) -> None:
    depth, deepest, edge_count = scoring.metric.depth, scoring.extents.deepest, scoring.edge_count
    for x in paths.leaves:
        for heap in range(_HEAPS):
            heaps.size[heap] = 0
        barred_count, junction, old = 0, x, x  # arcs from within `old`, below z, are OLD
        old_end = old
        while x != NONE:
            for slot in range(barred_count):
                waiting[slot] = barred[slot]
            count, barred_count = add_new_arcs(arcs, paths, x, waiting, barred_count), 0
            child = paths.below[x]
            if child != NONE and deepest[x] != deepest[child]:
                junction, old, old_end = x, child, paths.end[child]
                count = _take_young(heaps, waiting, count)
            offset[_UP] = scoring.extents.diameter[x] - depth[deepest[x]]
            offset[_OLD] = max(offset[_UP], depth[deepest[x]] - 2 * depth[junction])
            for inside in range(_FAR):
                offset[inside + _FAR] = offset[inside] + scoring.far_offset[x]

            while True:
                source = NONE
                if count:
                    count -= 1
                    arc = waiting[count]
                else:
                    source = _least_bound(heaps, offset, edge_count)
                    if source == NONE:
                        break
                    arc = heaps.item[source * heaps.room]
                is_old = old <= arcs.inner[arc] < old_end
                heap, fixed = _place(scoring, arcs, x, arc, offset[_OLD if is_old else _UP])
                heap += is_old  # with OLD's offset it was placed in UP
                crosses = not x <= arcs.outer[arc] < paths.end[x]
                if crosses and heap == source:
                    if not is_barred(bars, paths.parent_edge[x], arcs.edge[arc]):
                        swap[x], score[x] = arcs.edge[arc], fixed + offset[heap]
                        break
                    barred[barred_count] = arc
                    barred_count += 1
                if source != NONE:
                    drop_least(heaps, source)
                if crosses and heap != source:
                    push(heaps, heap, fixed * edge_count + arcs.edge[arc], arc)
            x = paths.above[x]
