"""One lost node's edges and value, by any criterion."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from swaptree.criteria import STRETCH_CRITERIA
from swaptree.nodes.lightest import LightestSets
from swaptree.nodes.pieces import Group, Loss, Tree
from swaptree.nodes.scoring import Scorer
from swaptree.nodes.search import Search
from swaptree.nodes.sums import RoutingCost, SumDistance, Sums
from swaptree.nodes.worst_pair import Extremes, Stretches, child_distance

# A group of this many pieces, in a component of this many nodes, is searched to the end.
ALWAYS_EXACT_PIECES, ALWAYS_EXACT_NODES = 4, 64
TABLE_STEPS = 400_000  # for the other groups, which share them by their number of pieces
STEPS_PER_JOIN = 8  # besides
_ROWS_PER_PASS = 16  # from this many nodes with the same risks, one pass serves them sooner


class Row(NamedTuple):
    edges: list[int]
    value: float
    exact: bool


class LightestRows:
    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self.ignoring_risks = LightestSets(tree.forest, tree.chords)
        self._avoiding: dict[frozenset[Hashable], LightestSets] = {}
        self._unit = tree.forest.graph.weights.unit.as_integer_ratio()

    def row(self, node: int) -> Row:
        edges = self.ignoring_risks[node]
        if edges and (risks := frozenset(self._tree.risks(node))):
            of_edge = self._tree.forest.graph.risks.of_edge
            if any(risks.intersection(of_edge.get(edge, ())) for edge in edges):
                edges = self._avoid(node, risks)
        weight = sum(map(self._tree.weight.__getitem__, edges))
        return Row(edges, weight * self._unit[0] / self._unit[1], True)

    @cached_property
    def _nodes_with(self) -> Counter[frozenset[Hashable]]:
        return Counter(frozenset(self._tree.risks(node)) for node in range(len(self._tree.end)))

    def _avoid(self, node: int, risks: frozenset[Hashable]) -> list[int]:
        tree = self._tree
        if self._nodes_with[risks] < _ROWS_PER_PASS:
            return [join.edge for group in Loss(tree, node).groups for join in group.lightest]
        if risks not in self._avoiding:
            barred_last = np.argsort(tree.barred(risks)[tree.chords], kind="stable")
            self._avoiding[risks] = LightestSets(tree.forest, tree.chords[barred_last])
        return self._avoiding[risks][node]


class SearchedRows:
    def __init__(self, tree: Tree, criterion: str) -> None:
        self._tree, self._criterion = tree, criterion
        self._extremes = Extremes(tree)

    @cached_property
    def _sums(self) -> Sums:
        return Sums(self._tree)

    @cached_property
    def _stretches(self) -> Stretches:
        return Stretches(self._tree, against_original=self._criterion == "stretch-original")

    def row(self, node: int) -> Row:
        loss, is_stretch = Loss(self._tree, node), self._criterion in STRETCH_CRITERIA
        is_sum = self._criterion in ("sum-distance", "routing-cost")
        proven = value = self._stretches.floor(loss) if is_stretch else 0
        edges: list[int] = []
        exact = True
        for group, scorer in zip(loss.groups, self._scorers(loss)):
            scorer.floor = 0 if is_sum else proven
            search = Search(group, scorer)
            tie_break = partial(self._routing_cost, loss, group, scorer.origin)
            is_best = search.run(steps_for(loss, group), tie_break)
            edges += (join.edge for join in search.best.joins)
            if is_sum:
                value, exact = value + search.score, exact and is_best
            else:
                proven = max(proven, search.score if is_best else scorer.floor)
                value = max(value, search.score)
                exact = value == proven
        unit = 1 if is_stretch else self._tree.forest.graph.weights.unit
        return Row(edges, float(value * unit), exact)

    def _routing_cost(self, loss: Loss, group: Group, origin: int) -> Scorer:
        return RoutingCost(self._sums, loss, group, origin)

    def _sum_distance(self, loss: Loss, group: Group, root: int) -> Scorer:
        return SumDistance(self._sums, loss, group, root)

    def _scorers(self, loss: Loss) -> Iterable[Scorer]:
        is_rooted = self._criterion.endswith("distance")
        origins = [_root(loss, group) if is_rooted else _hub(group) for group in loss.groups]
        if self._criterion in STRETCH_CRITERIA:
            return self._stretches.scorers(loss, origins)
        scorer = {
            "diameter": self._extremes.diameter,
            "distance": child_distance,
            "max-distance": self._extremes.max_distance,
            "sum-distance": self._sum_distance,
            "routing-cost": self._routing_cost,
        }[self._criterion]
        return map(partial(scorer, loss), loss.groups, origins)


def steps_for(loss: Loss, group: Group) -> float:
    pieces, nodes = len(group.pieces), loss.tree.end[loss.root] - loss.root
    if pieces <= ALWAYS_EXACT_PIECES and nodes <= ALWAYS_EXACT_NODES:
        return math.inf
    return TABLE_STEPS * pieces // (2 * len(loss.tree.end)) + STEPS_PER_JOIN * len(group.joins)


def _root(loss: Loss, group: Group) -> int:
    """A part that has lost the root hangs from its first node, as any other component does."""
    return loss.root if group.pieces[0] == loss.root else loss.first_node(group.pieces)


def _hub(group: Group) -> int:
    """The port with the most joins."""
    ports = Counter(port for join in group.joins for port in join.ports)
    return max(ports, key=ports.__getitem__, default=group.pieces[0])
