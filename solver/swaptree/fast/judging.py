"""The two searches of a cut that stretch.py needs: the mildest candidate, and the harshest judge.

The edges across a cut are both the candidates and their judges. With candidate f in the tree, the
ends of judge g are joined through f, so g is stretched by

    (d(f.inner, g.inner) + w(f) + d(f.outer, g.outer)) / w(g)

Against the original graph the failed edge e is a judge too. Its ends are joined by the rest of the
candidate's cycle, so it is stretched by (cycle(f) − w(e)) / w(e).

A small cut is searched as a list. A large one is searched by boxes.py, depth first, with the more
promising half first. Invariant: a box waits with a stretch that none of its arcs can improve on.
Stretches are kept as (length, weight), and compared by cross-multiplying.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.fast.boxes import Boxes, farthest, may_cross
from swaptree.fast.cuts import Arcs
from swaptree.forest import NONE
from swaptree.kernel import Ints
from swaptree.metric import Metric, distance
from swaptree.risks import Bars, is_barred
from swaptree.wholes import Wholes

FAILED_EDGE = -2  # as a judge, in place of an arc
LIST = 0  # in place of a box: the whole cut
_STACK = 66  # one box waits at each level


class Stack(NamedTuple):
    box: Ints
    length: Wholes
    weight: Wholes


class Network(NamedTuple):
    metric: Metric
    arcs: Arcs
    cycle: Wholes  # per arc: the length of its cycle
    boxes: Boxes
    bars: Bars
    stack: Stack


class Cut(NamedTuple):
    x: int
    end: int
    edge: int  # the failed one
    weight: int
    start: int  # the box that a search starts in, or LIST
    arcs: Ints  # what to search for LIST


class Verdict(NamedTuple):
    """A candidate or a judge, and the stretch length / weight that goes with it."""

    arc: int
    length: int
    weight: int


def empty_stack(like: Wholes) -> Stack:
    return Stack(np.empty(_STACK, np.int64), like.zeros(_STACK), like.zeros(_STACK))


def crosses(arcs: Arcs, cut: Cut, arc: int) -> bool:
    return cut.x <= arcs.inner[arc] < cut.end and not cut.x <= arcs.outer[arc] < cut.end


def stretch_of(network: Network, cut: Cut, swap: int, judge: int) -> tuple[int, int]:
    metric, arcs = network.metric, network.arcs
    if judge == FAILED_EDGE:
        return network.cycle[swap] - cut.weight, cut.weight
    inside = distance(metric, arcs.inner[swap], arcs.inner[judge])
    outside = distance(metric, arcs.outer[swap], arcs.outer[judge])
    return inside + arcs.weight[swap] + outside, arcs.weight[judge]


def exceeds(length: int, weight: int, verdict: Verdict) -> bool:
    return length * verdict.weight > verdict.length * weight


def loses(arcs: Arcs, length: int, weight: int, edge: int, best: Verdict) -> bool:
    """Whether this stretch, of this edge or a later one, rules it out."""
    if best.arc == NONE:
        return False
    own, other = length * best.weight, best.length * weight
    return own > other or (own == other and edge >= arcs.edge[best.arc])


def challenge(network: Network, cut: Cut, witnesses: Ints, arc: int, best: Verdict) -> Verdict:
    """The arc with its worst stretch by the witnesses, or `best` if one of them rules it out."""
    arcs, newest = network.arcs, witnesses[len(witnesses) - 1]
    # Its own weight is part of every detour over it, which is quicker to test.
    if newest != FAILED_EDGE and loses(
        arcs, arcs.weight[arc], arcs.weight[newest], arcs.edge[arc], best
    ):
        return best
    bound = Verdict(arc, cut.weight - cut.weight, cut.weight)
    for slot in range(len(witnesses) - 1, -1, -1):  # the newest is the likeliest to
        length, weight = stretch_of(network, cut, arc, witnesses[slot])
        if loses(arcs, length, weight, arcs.edge[arc], best):
            return best
        if exceeds(length, weight, bound):
            bound = Verdict(arc, length, weight)
    return bound


def mildest_candidate(network: Network, cut: Cut, witnesses: Ints, best: Verdict) -> Verdict:
    """The candidate that the witnesses judge most mildly, if that beats `best`."""
    arcs, boxes, stack = network.arcs, network.boxes, network.stack
    stack.box[0], waiting = cut.start, 1
    while waiting:
        waiting -= 1
        box, length, weight = stack.box[waiting], stack.length[waiting], stack.weight[waiting]
        if box != cut.start and loses(arcs, length, weight, boxes.earliest[box], best):
            continue
        if LIST < box < boxes.unsplit:
            before = waiting
            for half in range(2 * box, 2 * box + 2):
                if may_cross(boxes, half, cut.x, cut.end):
                    length, weight = _floor(network, cut, half, witnesses, best)
                    waiting = _push(network, before, waiting, Verdict(half, length, weight), True)
            continue
        first = (box - boxes.unsplit) * boxes.size
        for arc in cut.arcs if box == LIST else boxes.arcs[first : first + boxes.size]:
            if crosses(arcs, cut, arc) and not is_barred(network.bars, cut.edge, arcs.edge[arc]):
                best = challenge(network, cut, witnesses, arc, best)
    return best


def harshest_judge(network: Network, cut: Cut, swap: int, worst: Verdict) -> Verdict:
    """The chord that the swap stretches most, if that is more than `worst`."""
    arcs, boxes, stack = network.arcs, network.boxes, network.stack
    stack.box[0], waiting = cut.start, 1
    while waiting:
        waiting -= 1
        box = stack.box[waiting]
        if box != cut.start and not exceeds(stack.length[waiting], stack.weight[waiting], worst):
            continue
        if LIST < box < boxes.unsplit:
            before = waiting
            for half in range(2 * box, 2 * box + 2):
                if may_cross(boxes, half, cut.x, cut.end):
                    waiting = _push(network, before, waiting, _ceiling(network, half, swap), False)
            continue
        first = (box - boxes.unsplit) * boxes.size
        for arc in cut.arcs if box == LIST else boxes.arcs[first : first + boxes.size]:
            # The judge's detour is part of the two cycles, which is quicker to test.
            at_most = network.cycle[swap] + network.cycle[arc] - arcs.weight[arc]
            if exceeds(at_most, arcs.weight[arc], worst) and crosses(arcs, cut, arc):
                length, weight = stretch_of(network, cut, swap, arc)
                if exceeds(length, weight, worst):
                    worst = Verdict(arc, length, weight)
    return worst


def _floor(network: Network, cut: Cut, box: int, witnesses: Ints, best: Verdict) -> tuple[int, int]:
    """No candidate in the box is judged more mildly. It stops at one that rules the box out."""
    metric, arcs, boxes = network.metric, network.arcs, network.boxes
    floor = Verdict(box, cut.weight - cut.weight, cut.weight)
    for slot in range(len(witnesses) - 1, -1, -1):
        judge = witnesses[slot]
        if judge == FAILED_EDGE:
            length, weight = max(boxes.shortest_cycle[box] - cut.weight, 0), cut.weight
        else:
            inside = farthest(metric, boxes.inner, box, arcs.inner[judge]) - boxes.inner.length[box]
            beyond = farthest(metric, boxes.outer, box, arcs.outer[judge]) - boxes.outer.length[box]
            length, weight = (
                max(inside, 0) + boxes.lightest[box] + max(beyond, 0),
                arcs.weight[judge],
            )
        if exceeds(length, weight, floor):
            floor = Verdict(box, length, weight)
            if loses(arcs, length, weight, boxes.earliest[box], best):
                break
    return floor.length, floor.weight


def _ceiling(network: Network, box: int, swap: int) -> Verdict:
    """No judge in the box is stretched more by the swap."""
    metric, arcs, boxes = network.metric, network.arcs, network.boxes
    inside = farthest(metric, boxes.inner, box, arcs.inner[swap])
    outside = farthest(metric, boxes.outer, box, arcs.outer[swap])
    return Verdict(box, inside + arcs.weight[swap] + outside, boxes.lightest[box])


def _push(network: Network, before: int, waiting: int, box: Verdict, least_first: bool) -> int:
    """Put a box on the stack: beneath its other half, at `before`, if that is more promising."""
    stack, earliest, slot = network.stack, network.boxes.earliest, waiting
    if waiting > before:
        own, other = box.length * stack.weight[before], stack.length[before] * box.weight
        later = earliest[box.arc] > earliest[stack.box[before]]
        if later if own == other else (own > other) == least_first:
            stack.box[waiting], slot = stack.box[before], before
            stack.length[waiting], stack.weight[waiting] = stack.length[slot], stack.weight[slot]
    stack.box[slot], stack.length[slot], stack.weight[slot] = box
    return waiting + 1
