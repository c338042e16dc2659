"""The absolute 1-centre: the point, at a node or inside an edge, whose farthest node is nearest.

The distances from any node, a *witness*, bound every edge's radius from below. So examine the edge
with the lowest bound, make witnesses of the nodes that are farthest from it, and stop when no bound
is below the best radius. Invariant: no point of an open edge has a radius below that edge's bound.

Few searches are needed unless nearly all nodes are equally central. In a ring they are, so a long
*chain*, a path whose inner nodes have no other edge, is examined at once, as if it were one edge.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from swaptree.forest import NONE
from swaptree.graph import FlatGraph
from swaptree.kernel import Flags, Ints, Kernel
from swaptree.progress import report
from swaptree.trees.shortest_paths import ShortestPaths
from swaptree.wholes import Wholes

LONG_CHAIN = 64  # edges
_CACHED_DISTANCES = 1 << 22


class Centre(NamedTuple):
    """In the half units of `ShortestPaths`."""

    radius: int
    edge: int
    offset: int  # from the edge's tail


class _Bounds(NamedTuple):
    """Per edge. An end's witness is the one that is farthest from that end."""

    tail: Ints
    head: Ints
    weight: Wholes
    examined: Flags
    radius: Wholes
    tail_to_own: Wholes
    head_to_own: Wholes
    tail_to_other: Wholes
    head_to_other: Wholes


def absolute_centre(graph: FlatGraph, paths: ShortestPaths) -> Centre:
    @lru_cache(max(4, _CACHED_DISTANCES // len(graph.nodes)))
    def distances_from(node: int) -> Wholes:
        return paths.search({node: 0})[0]

    count = len(graph.tail)
    lengths = (paths.weight.zeros(count) for _ in range(5))
    bounds = _Bounds(graph.tail, graph.head, paths.weight, np.zeros(count, np.bool_), *lengths)
    open_edges, open_count, edge = np.arange(count), count, 0
    witnesses: set[int] = set()
    report("finding the centre", lambda: 1 - open_count / count)
    best = None
    while edge != NONE:
        nodes, edges = _chain(graph, paths, edge)
        bounds.examined[edges] = True
        ends = distances_from(nodes[0]), distances_from(nodes[-1])
        centre, far_nodes = _centre_of_chain(graph, paths, nodes, edges, *ends)
        if best is None or centre.radius < best.radius:
            best = centre
        limit = Wholes.of([best.radius], paths.weight.bits)
        # With no new witness, an old one serves to pick the next edge.
        for node in set(far_nodes) - witnesses or far_nodes[:1]:
            witnesses.add(node)
            open_count, edge = _add_witness(
                bounds, distances_from(node), limit, open_edges[:open_count]
            )
    assert best is not None
    return best


@Kernel
def _add_witness(bounds: _Bounds, reached: Wholes, limit: Wholes, edges: Ints) -> tuple[int, int]:
    """Keep the edges that stay below the limit. Returns their number, and the most promising."""
    kept, lowest = 0, NONE
    for edge in edges:
        from_tail, from_head = reached[bounds.tail[edge]], reached[bounds.head[edge]]
        nearer = min(from_tail, from_head)
        if nearer >= limit[0] or bounds.examined[edge]:
            continue
        if from_tail > bounds.tail_to_own[edge]:
            bounds.tail_to_own[edge], bounds.head_to_other[edge] = from_tail, from_head
        if from_head > bounds.head_to_own[edge]:
            bounds.head_to_own[edge], bounds.tail_to_other[edge] = from_head, from_tail
        # A point beats both ends only if it reaches each end's witness by way of the other end.
        # Those two ways cover the edge once, so the longer is at least half of their sum.
        inside = bounds.tail_to_other[edge] + bounds.weight[edge] + bounds.head_to_other[edge]
        at_an_end = min(bounds.tail_to_own[edge], bounds.head_to_own[edge])
        radius = max(max(bounds.radius[edge], nearer), min(at_an_end, inside >> 1))
        bounds.radius[edge] = radius
        if radius < limit[0]:
            edges[kept] = edge
            kept += 1
            if lowest == NONE or radius < bounds.radius[lowest]:
                lowest = edge
    return kept, lowest


def _chain(graph: FlatGraph, paths: ShortestPaths, edge: int) -> tuple[list[int], list[int]]:
    """The nodes and edges of the long chain through an edge, or else of the edge alone."""
    start, neighbour, edge_at = paths.adjacency
    alone = [int(graph.tail[edge]), int(graph.head[edge])]
    nodes, edges = alone.copy(), [edge]
    for _ in range(2):
        while nodes[-1] != nodes[0] and start[nodes[-1] + 1] - start[nodes[-1]] == 2:
            slot = start[nodes[-1]] + (edge_at[start[nodes[-1]]] == edges[-1])
            nodes.append(int(neighbour[slot]))
            edges.append(int(edge_at[slot]))
        nodes.reverse()
        edges.reverse()
    return (nodes, edges) if len(edges) >= LONG_CHAIN else (alone, [edge])


def _centre_of_chain(
    graph: FlatGraph,
    paths: ShortestPaths,
    nodes: list[int],
    edges: list[int],
    from_start: Wholes,
    from_end: Wholes,
) -> tuple[Centre, list[int]]:
    """The chain's best point, and some nodes that are far from it.

    From the point p along a chain of length L, a node outside is min(p + x, L − p + y) away, where
    x and y are its distances from the two ends. A node at q inside is reached directly, or round
    the cycle of length C = L + d(start, end). That is the greater of two terms of the same form:
    x = −q, y = C + q − L, which is right for p ≥ q, and x = C − q, y = q − L, right for p ≤ q.
    """
    weights = paths.weight[edges].tolist()
    length, targets, lift = sum(weights), np.arange(len(graph.nodes)), 0
    if len(edges) > 1:
        inner, lift = nodes[1:-1], length  # the lift keeps every x and y from being negative
        q, cycle = (
            np.cumsum(np.array(weights[:-1], object)),
            length + from_end[nodes[:1]].tolist()[0],
        )
        outside = np.setdiff1d(targets, inner)
        targets = np.concatenate((outside, inner, inner))
        x = np.concatenate((from_start[outside].objects(), -q, cycle - q))
        y = np.concatenate((from_end[outside].objects(), cycle + q - length, q - length))
        from_start, from_end = (Wholes.of(each + lift, paths.weight.bits) for each in (x, y))
    result = Wholes.of([length, 0, 0], paths.weight.bits)
    far = _sweep(from_start, from_end, from_start.ranking(), result)
    _, radius, offset = result.tolist()

    step = 0
    while offset > weights[step]:
        offset, step = offset - weights[step], step + 1
    if graph.tail[edges[step]] != nodes[step]:
        offset = weights[step] - offset
    return Centre(radius - lift, edges[step], offset), targets[list(far)].tolist()


@Kernel
def _sweep(x: Wholes, y: Wholes, by_x: Ints, result: Wholes) -> tuple[int, int, int]:
    """Kariv and Hakimi's sweep. `result` holds the length, and gets the radius and its place.

    The targets with the greatest x are reached by way of the end, and the others by the start. For
    each such split, the best point is where the longest way of each kind is as long as the other.
    Returns the targets that are farthest from the start, from the end, and from both.
    """
    length = result[0]
    far_start = far_end = far_both = 0
    for target in range(len(by_x)):
        far_start = target if x[target] > x[far_start] else far_start
        far_end = target if y[target] > y[far_end] else far_end
        if min(x[target], y[target]) > min(x[far_both], y[far_both]):
            far_both = target
    radius, place = x[far_start], 0
    by_end = y[by_x[len(by_x) - 1]]
    for rank in range(len(by_x) - 2, -1, -1):
        by_start = x[by_x[rank]]
        point = min(max((by_end + length - by_start) >> 1, 0), length)
        longest = max(by_start + point, by_end + length - point)
        if longest < radius:
            radius, place = longest, point
        by_end = max(by_end, y[by_x[rank]])
    if y[far_end] < radius:
        radius, place = y[far_end], length
    result[1], result[2] = radius, place
    return far_start, far_end, far_both
