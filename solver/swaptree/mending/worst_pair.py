"""The criteria whose value is set by one pair of nodes: a distance, or a ratio to a weight.

Each pair that proves to be some set's worst is kept, and bounds all other sets from below.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate, combinations
from typing import NamedTuple

import numpy as np

from swaptree.forest import NONE
from swaptree.mending.mended import Mended
from swaptree.mending.pieces import EdgeLoss, Group, Join, Loss, Tree
from swaptree.mending.scoring import Bound, Score, Scorer

Ends = tuple[int, ...]  # of a longest path among some nodes


class Pair(NamedTuple):
    u: int
    v: int
    divisor: int = 1


class WorstPair(Scorer):
    """`suspects` gives pairs that include a set's worst."""

    def __init__(
        self, loss: Loss, origin: int, steps: int, suspects: Callable[[Mended], Iterable[Pair]]
    ) -> None:
        super().__init__(loss, origin, steps)
        self._suspects = suspects
        self._pairs: list[Pair] = []
        self._latest = Pair(origin, origin)

    def score(self, mended: Mended) -> Score:
        worst, longest = Pair(self.origin, self.origin), 0
        for pair in self._suspects(mended):
            length = mended.distance(pair.u, pair.v)
            if length * worst.divisor > longest * pair.divisor:
                worst, longest = pair, length
        score = longest if worst.divisor == 1 else Fraction(longest, worst.divisor)
        self._latest = worst
        if self.loss.piece_of(worst.u) == self.loss.piece_of(worst.v):
            self.floor = max(self.floor, score)
        elif worst not in self._pairs:
            self._pairs.append(worst)
        return score

    def surely_exceeds(self, mended: Mended, score: Score) -> bool:
        u, v, divisor = self._latest
        return bool(mended.distance(u, v) * score.denominator > score.numerator * divisor)

    def bounds(self, mended: Mended, known: int) -> list[Bound]:
        bounds = []
        for pair in self._pairs[known:]:
            ends = {self.loss.piece_of(node): node for node in pair[:2]}
            slots = [join.slot for join in mended.path(*ends)]
            costs = dict.fromkeys(slots, partial(self._cost, ends))
            crossings = dict.fromkeys(zip(slots, slots[1:]), 1)
            bounds.append(Bound(0, dict(costs), crossings, pair.divisor))
        return bounds

    def _cost(self, ends: dict[int, int], join: Join) -> int:
        cost = join.weight
        for piece, port in zip(join.slot, join.ports):
            if piece in ends:
                cost += self.loss.tree.distance(ends[piece], port)
        return cost


class Stretches:
    """The worst pair is the two ends of an edge, or against G, two neighbours of the lost node."""

    def __init__(self, tree: Tree, against_original: bool) -> None:
        self._tree, self._against_original = tree, against_original
        forest = tree.forest
        lengths = forest.tree_lengths[tree.chords].tolist()
        self._ratios = [
            Fraction(*each) for each in zip(lengths, forest.weight[tree.chords].tolist())
        ]
        scale = max(tree.weight, default=0) ** 2  # at which unequal ratios differ by 1 or more
        keys = [-ratio.numerator * scale // ratio.denominator for ratio in self._ratios]
        self._worst_first = np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)
        self._root = forest.root[forest.tail[tree.chords[self._worst_first]]]
        self._adjacency = forest.graph.adjacency(np.arange(len(tree.weight)))

    def floor(self, loss: Loss) -> Score:
        """The stretch of the chords that stay within a piece."""
        stays = (self._root == loss.root) & ~loss.broken_cycles[self._worst_first]
        return max(1, self._ratios[self._worst_first[stays.argmax()]]) if stays.any() else 1

    def scorers(self, loss: Loss, origins: list[int]) -> Iterable[Scorer]:
        number = {piece: i for i, group in enumerate(loss.groups) for piece in group.pieces}
        edges: list[list[Pair]] = [[] for _ in origins]
        for join in loss.joins:
            edges[number[join.slot[0]]].append(Pair(*join.ports, join.weight))
        neighbours: list[dict[int, int]] = [{} for _ in origins]
        if self._against_original and isinstance(loss, EdgeLoss):
            tree = self._tree
            edges[0].append(Pair(loss.node, tree.parent[loss.node], tree.weight[loss.edge]))
        elif self._against_original:
            for node, weight in self._neighbours(loss.node):
                near = neighbours[number[loss.piece_of(node)]]
                near[node] = min(weight, near.get(node, weight))
        for origin, pairs, near in zip(origins, edges, neighbours):
            steps = len(pairs) + 4 * len(near)
            yield WorstPair(loss, origin, steps, partial(_with_worst_neighbours, pairs, near))

    def _neighbours(self, node: int) -> Iterable[tuple[int, int]]:
        forest, (start, _, edge) = self._tree.forest, self._adjacency
        edges = edge[start[forest.order[node]] : start[forest.order[node] + 1]]
        others = forest.tail[edges] + forest.head[edges] - node
        return zip(others.tolist(), map(self._tree.weight.__getitem__, edges.tolist()))


def _with_worst_neighbours(pairs: list[Pair], weight: dict[int, int], mended: Mended) -> list[Pair]:
    """Newton's method: the pair that most exceeds a ratio is the ends of a longest path."""
    if len(weight) < 2:
        return pairs
    worst, longest = Pair(NONE, NONE), 0

    def excess(u: int, v: int) -> int:
        return mended.distance(u, v) * worst.divisor - longest * (weight[u] + weight[v])

    while True:
        start = next(iter(weight))
        u = max(weight.keys() - {start}, key=partial(excess, start))
        v = max(weight.keys() - {u}, key=partial(excess, u))
        if excess(u, v) <= 0:
            return [*pairs, worst]
        worst, longest = Pair(u, v, weight[u] + weight[v]), mended.distance(u, v)


class Extremes:
    """From any node, the farthest in a piece is an end of the piece's longest path."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree

    def _merge(self, first: Ends, second: Ends) -> Ends:
        distance = self._tree.distance
        return max(combinations(first + second, 2), key=lambda ends: distance(*ends))

    @cached_property
    def _below(self) -> list[Ends]:
        ends: list[Ends] = [(node,) for node in range(len(self._tree.parent))]
        for node, parent in reversed(list(enumerate(self._tree.parent))):
            if parent != NONE:
                ends[parent] = self._merge(ends[parent], ends[node])
        return ends

    @cached_property
    def _runs(self) -> tuple[list[Ends], list[Ends]]:
        """Per node: among those of its tree up to it in preorder, and those from it on."""
        up_to: list[Ends] = []
        onward: list[Ends] = []
        while len(up_to) < len(self._tree.end):
            nodes: list[Ends] = [(u,) for u in range(len(up_to), self._tree.end[len(up_to)])]
            up_to += accumulate(nodes, self._merge)
            onward += list(accumulate(reversed(nodes), self._merge))[::-1]
        return up_to, onward

    def of_piece(self, loss: Loss, piece: int) -> Ends:
        if piece != loss.root:
            return self._below[piece]
        (up_to, onward), (before, after) = self._runs, loss.spans(piece)
        return self._merge(up_to[before[-1]], onward[after[0]]) if after else up_to[before[-1]]

    def diameter(self, loss: Loss, group: Group, origin: int) -> Scorer:
        nodes = [end for piece in group.pieces for end in self.of_piece(loss, piece)]

        def suspects(mended: Mended) -> list[Pair]:
            far = max(nodes, key=partial(mended.distance, origin))
            return [Pair(far, node) for node in nodes]

        return WorstPair(loss, origin, 2 * len(nodes), suspects)

    def max_distance(self, loss: Loss, group: Group, root: int) -> Scorer:
        lower = [piece for piece in group.pieces if piece != loss.root]
        pairs = [Pair(root, end) for piece in lower for end in self._below[piece]]
        return WorstPair(loss, root, len(pairs), lambda _: pairs)


def child_distance(loss: Loss, group: Group, root: int) -> Scorer:
    pairs = [Pair(root, piece) for piece in group.pieces if piece != loss.root]
    return WorstPair(loss, root, len(pairs), lambda _: pairs)
