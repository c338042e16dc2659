"""Chords in nested boxes, so that a search of a large cut can pass over most of it.

Read an arc as the point (inner, outer), in preorder numbers. The arcs across a cut then fill two
rectangles, and arcs that are near as points are mostly near in the tree. A k-d tree halves the
points again and again. For each box it keeps the ends of a longest path among its inner nodes, and
among its outer ones. From any node, the farthest of a set is one of those two ends, and the nearest
is nearer than that by the path's length at most.

Invariant: box 1 holds all arcs, and box i holds those of boxes 2i and 2i + 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.fast.cuts import Arcs
from swaptree.kernel import Ints, Kernel
from swaptree.metric import Metric, distance
from swaptree.wholes import Wholes

_SMALLEST = 6  # arcs in a box that is not split, up to twice this


class Side(NamedTuple):
    """Per box: its inner nodes, or its outer ones."""

    lowest: Ints  # in preorder
    highest: Ints
    first: Ints  # the ends of a longest path
    second: Ints
    length: Wholes


class Boxes(NamedTuple):
    arcs: Ints  # unsplit box i has `size` of them, from (i − unsplit) · size on; some come twice
    size: int
    unsplit: int  # the first such box, and their number
    inner: Side
    outer: Side
    earliest: Ints  # the least edge number
    lightest: Wholes
    shortest_cycle: Wholes


def no_boxes(arcs: Arcs) -> Boxes:
    none, nothing = np.empty(0, np.int64), arcs.weight.zeros(0)
    side = Side(none, none, none, none, nothing)
    return Boxes(none, 0, 0, side, side, none, nothing, nothing)


def boxes_of(metric: Metric, arcs: Arcs, cycle: Wholes) -> Boxes:
    """`cycle` is the length of each arc's cycle."""
    levels = max((len(arcs.edge) // _SMALLEST).bit_length() - 1, 0)
    unsplit = 1 << levels
    size = -(-len(arcs.edge) // unsplit)
    order = np.arange(unsplit * size) * len(arcs.edge) // (unsplit * size)
    for level in range(levels):
        rows = order.reshape(1 << level, -1)
        inner, outer = arcs.inner[rows], arcs.outer[rows]
        wider = np.where((np.ptp(inner, axis=1) >= np.ptp(outer, axis=1))[:, None], inner, outer)
        order = np.take_along_axis(rows, wider.argpartition(rows.shape[1] // 2), axis=1).ravel()

    def least(values: Ints) -> Ints:
        rows = [values[order].reshape(unsplit, size).min(axis=1)]
        while len(rows[-1]) > 1:
            rows.append(np.minimum(rows[-1][::2], rows[-1][1::2]))
        return np.concatenate([rows[-1], *rows[::-1]])

    def least_whole(values: Wholes) -> Wholes:
        ranking = values.ranking()
        return values[ranking[least(np.argsort(ranking))]]

    def side(nodes: Ints) -> Side:
        lowest = least(nodes)
        result = Side(
            lowest, -least(-nodes), lowest.copy(), lowest.copy(), cycle.zeros(len(lowest))
        )
        _find_ends(metric, nodes[order], size, result)
        return result

    minima = least(arcs.edge), least_whole(arcs.weight), least_whole(cycle)
    return Boxes(order, size, unsplit, side(arcs.inner), side(arcs.outer), *minima)


@Kernel
def _find_ends(metric: Metric, nodes: Ints, size: int, side: Side) -> None:
    """A new node lengthens the longest path only by replacing one of its ends."""
    unsplit = len(side.first) // 2
    for box in range(2 * unsplit - 1, 0, -1):
        for place in range(size if box >= unsplit else 4):
            if box >= unsplit:
                node = nodes[(box - unsplit) * size + place]
            else:
                node = (side.first if place < 2 else side.second)[2 * box + place % 2]
            for end in (side.first[box], side.second[box]):
                length = distance(metric, end, node)
                if length > side.length[box]:
                    side.first[box], side.second[box], side.length[box] = end, node, length


def may_cross(boxes: Boxes, box: int, x: int, end: int) -> bool:
    inner, outer = boxes.inner, boxes.outer
    if inner.highest[box] < x or inner.lowest[box] >= end:
        return False
    return outer.lowest[box] < x or outer.highest[box] >= end


def farthest(metric: Metric, side: Side, box: int, node: int) -> int:
    return max(distance(metric, node, side.first[box]), distance(metric, node, side.second[box]))
