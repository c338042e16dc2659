"""Stretch with equal weights: merge diameters, and swap near their centre.

Fix a failure and a node x below it. Give each node y above the cut a cost: how far from x the
farthest edge from y lands. The stretch of a swap (x, y) is then 1 plus y's eccentricity under those
costs, so the best y is the one nearest to the centre. A diameter's two ends fix the centre, and
diameters merge in O(1), which gives all of them in O(n) for one failure.

Source: the O(n²) algorithm for unweighted tree spanners, which follows Bilò et al. and improves on
them. O(n²) time and space, as in the paper.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from itertools import accumulate
from typing import NamedTuple, Optional

from swaptree.forest import NONE
from swaptree.progress import counted
from swaptree.published.pieces import Choice, Piece
from swaptree.published.range_min import RangeMin
from swaptree.published.tree import Tree


class _Diameter(NamedTuple):
    """A longest path under some node costs. Its ends may be the same node."""

    length: int  # with both costs
    a: int
    cost_a: int
    b: int
    cost_b: int


_Ends = Optional[_Diameter]  # None where every cost is −∞


def best_swaps(piece: Piece, against_original: bool) -> dict[int, Choice]:
    tree = piece.tree
    tables = _Tables(tree)
    far_ends: dict[int, dict[int, int]] = {}  # E(x), as {edge: y} in the order of the edges
    for edge, a, b, _ in piece.chords:
        for x, y in ((a, b), (b, a)):
            if not tree.is_under(y, x):
                far_ends.setdefault(x, {})[edge] = y
    swaps = {x: _SwapsOfNode(tables, x, own) for x, own in far_ends.items()}

    best = {}
    for failed in counted("finding swaps", tree.edges_upward()):
        level = tree.depth[failed] - 1  # i, where z_i is the failed edge's upper node
        own = {x: swaps[x].diameter[level] if x in swaps else None for x in tree.subtree(failed)}
        with_swaps = {x for x, diameter in own.items() if diameter}
        if against_original:  # the failed edge lands at its upper node
            upper = tree.parent[failed]
            own[failed] = tables.merge(own[failed], _Diameter(0, upper, 0, upper, 0))
        hops, edge = min(
            choice
            for x, diameter in _diameters(tables, failed, own)
            if x in with_swaps
            for choice in swaps[x].candidates(diameter, level)
        )
        best[failed] = Choice(piece.stretch(hops, 1), edge)
    return best


class _Tables:
    """Distances, common ancestors and level ancestors in O(1), from tables of O(n²)."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.distance = [tree.distances_from(node) for node in range(len(tree))]
        self.ancestors = [tree.path(tree.root, node) for node in range(len(tree))]  # by level

    def meeting_level(self, a: int, b: int) -> int:
        return (self.tree.depth[a] + self.tree.depth[b] - self.distance[a][b]) // 2

    def merge(self, first: _Ends, second: _Ends) -> _Ends:
        """Lemma 4: under the greater of two costs, two of the four ends span a diameter."""
        if first is None or second is None:
            return first or second
        longest = max(first, second)
        for a, cost_a in (first[1:3], first[3:5]):
            for b, cost_b in (second[1:3], second[3:5]):
                if (length := cost_a + self.distance[a][b] + cost_b) > longest.length:
                    longest = _Diameter(length, a, cost_a, b, cost_b)
        return longest

    def centres(self, diameter: _Diameter) -> Iterator[int]:
        """γ. An odd diameter has two, and Lemma 3 holds only if both are tried."""
        length, a, cost_a, b, _ = diameter
        rise = self.tree.depth[a] - self.meeting_level(a, b)
        for steps in range(length // 2 - cost_a, (length + 1) // 2 - cost_a + 1):
            if steps <= rise:
                yield self.ancestors[a][-1 - steps]
            else:
                yield self.ancestors[b][-1 - (self.distance[a][b] - steps)]


def _raised(ends: _Ends, extra: int) -> _Ends:
    """With `extra` added to every cost."""
    if ends is None:
        return None
    length, a, cost_a, b, cost_b = ends
    return _Diameter(length + 2 * extra, a, cost_a + extra, b, cost_b + extra)


def _diameters(
    tables: _Tables, failed: int, own: dict[int, _Ends]
) -> Iterator[tuple[int, _Diameter]]:
    """Lemmas 7 and 8: each x that has a pair across the cut, with the diameter under its costs c_x.

    `own` has the diameter under c_(x,e) for every x below the cut, in preorder.
    """
    merge, children = tables.merge, tables.tree.children
    descendants: dict[int, _Ends] = {}  # Z(x, 1)
    for x in reversed(own):
        below = (_raised(descendants[child], 1) for child in children[x])
        descendants[x] = reduce(merge, below, own[x])

    siblings: dict[int, _Ends] = {failed: None}  # Z(x, 2)
    others: dict[int, _Ends] = {failed: None}  # Z(x, 3)
    for x in own:
        outside = merge(siblings[x], others[x])
        if own[x] and (diameter := merge(descendants[x], outside)):
            yield x, diameter
        if children[x]:
            turning = [_raised(descendants[child], 2) for child in children[x]]
            earlier = [None, *accumulate(turning[:-1], merge)]
            later = [None, *accumulate(turning[:0:-1], merge)]
            through_x = _raised(merge(own[x], outside), 1)
            for child, before, after in zip(children[x], earlier, reversed(later)):
                siblings[child], others[child] = merge(before, after), through_x


class _SwapsOfNode:
    """The edges E(x), grouped by the ancestor z of x where their cycles turn: Y(x|z)."""

    def __init__(self, tables: _Tables, x: int, far_ends: dict[int, int]) -> None:
        self._tables, self._x, self._far_ends = tables, x, far_ends
        ancestors = tables.ancestors[x][:-1]

        by_level: list[_Ends] = [None] * len(ancestors)  # Lemma 5
        for y in far_ends.values():
            level = tables.meeting_level(x, y)
            by_level[level] = tables.merge(by_level[level], _Diameter(0, y, 0, y, 0))
        self.diameter = list(accumulate(by_level, tables.merge))  # Lemma 6

        self._label = self._nearest_in_own_group()  # Lemma 9: λ, then R and R′
        nowhere = 3 * len(tables.tree)
        reach = [
            (nowhere if edge == NONE else tables.distance[z][far_ends[edge]], edge)
            for z, edge in ((z, self._label[z]) for z in ancestors)
        ]
        self._lower = RangeMin([(hops + i, edge) for i, (hops, edge) in enumerate(reach)])
        self._higher = RangeMin([(hops - i, edge) for i, (hops, edge) in enumerate(reach)])

    def _nearest_in_own_group(self) -> list[int]:
        """A breadth-first search from all of Y that stays off the path from x to the root."""
        tree = self._tables.tree
        label = [NONE] * len(tree)
        for edge, y in self._far_ends.items():
            label[y] = edge
        queue = list(self._far_ends.values())
        for node in queue:
            for lower in (node, *tree.children[node]):  # the edges at this node
                neighbour = tree.parent[node] if lower == node else lower
                if not tree.is_under(self._x, lower) and label[neighbour] == NONE:
                    label[neighbour] = label[node]
                    queue.append(neighbour)
        return label

    def candidates(self, diameter: _Diameter, level: int) -> Iterator[Choice]:
        """Lemma 10: a few swaps, among them the one nearest to the centre."""
        tables = self._tables
        for centre in tables.centres(diameter):
            j = tables.meeting_level(centre, self._x)
            edges = [self._label[centre]]
            if j > 0:
                edges.append(self._higher.least(0, j - 1)[1])
            if j < level:
                edges.append(self._lower.least(j + 1, level)[1])
            for edge in edges:
                if edge != NONE:
                    to = tables.distance[self._far_ends[edge]]
                    farthest = max(
                        to[diameter.a] + diameter.cost_a, to[diameter.b] + diameter.cost_b
                    )
                    yield Choice(1 + farthest, edge)
