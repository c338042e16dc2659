"""One lost node's edges and value, by any criterion."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Hashable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from swaptree.mending.lightest import LightestSets
from swaptree.mending.mended import Mended
from swaptree.mending.own_criterion import OwnCriterion
from swaptree.mending.pieces import Group, Join, Loss, Tree
from swaptree.mending.scorers import Scorers
from swaptree.mending.search import Search

# A group of this many pieces, in a component of this many nodes, is searched to the end.
ALWAYS_EXACT_PIECES, ALWAYS_EXACT_NODES = 4, 64
TABLE_STEPS = 400_000  # for the other groups, which share them by their number of pieces
STEPS_PER_JOIN = 8  # besides
MOST_SETS = 1000  # for a criterion that is a function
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
        if edges and (risks := self._risks(node)):
            of_edge = self._tree.forest.graph.risks.of_edge
            if any(risks.intersection(of_edge.get(edge, ())) for edge in edges):
                edges = self._avoid(node, risks)
        weight = sum(map(self._tree.weight.__getitem__, edges))
        return Row(edges, weight * self._unit[0] / self._unit[1], True)

    @cached_property
    def _nodes_with(self) -> Counter[frozenset[Hashable]]:
        return Counter(map(self._risks, range(len(self._tree.end))))

    def _risks(self, node: int) -> frozenset[Hashable]:
        tree = self._tree
        return frozenset(tree.risks(tree.edges_at(node)) if tree.forest.graph.risks else ())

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
        self._tree, self._scorers = tree, Scorers(tree, criterion)
        self._is_sum = criterion in ("sum-distance", "routing-cost")

    def row(self, node: int) -> Row:
        loss, scorers = Loss(self._tree, node), self._scorers
        proven = value = scorers.floor(loss)
        edges: list[int] = []
        exact = True
        for group, scorer in zip(loss.groups, scorers.of_groups(loss)):
            scorer.floor = proven
            search = Search(group, scorer)
            tie_break = partial(scorers.routing_cost, loss, group, scorer.origin)
            is_best = search.run(steps_for(loss, group), tie_break)
            edges += (join.edge for join in search.best.joins)
            if self._is_sum:
                value, exact = value + search.score, exact and is_best
            else:
                proven = max(proven, search.score if is_best else scorer.floor)
                value = max(value, search.score)
                exact = value == proven
        return Row(edges, scorers.as_value(value), exact)


def steps_for(loss: Loss, group: Group) -> float:
    pieces, nodes = len(group.pieces), loss.tree.end[loss.root] - loss.root
    if pieces <= ALWAYS_EXACT_PIECES and nodes <= ALWAYS_EXACT_NODES:
        return math.inf
    return TABLE_STEPS * pieces // (2 * len(loss.tree.end)) + STEPS_PER_JOIN * len(group.joins)


class OwnRows:
    """By the caller's function. Sets are tried by exchanges, from the best so far first."""

    def __init__(self, tree: Tree, criterion: OwnCriterion) -> None:
        self._tree, self._criterion = tree, criterion

    def row(self, node: int) -> Row:
        loss = Loss(self._tree, node)
        best = frozenset(join for group in loss.groups for join in group.lightest)
        scores = {best: self._criterion.score(loss, list(best))}
        waiting, exact = deque([best]), True
        while waiting and exact:
            for joins in _exchanges(loss, waiting.popleft()):
                if joins in scores:
                    continue
                if len(scores) == MOST_SETS:
                    exact = False
                    break
                scores[joins] = self._criterion.score(loss, list(joins))
                if scores[joins] < scores[best]:
                    best = joins
                    waiting.appendleft(joins)
                else:
                    waiting.append(joins)
        return Row([join.edge for join in best], float(scores[best]), exact)


def _exchanges(loss: Loss, joins: frozenset[Join]) -> Iterator[frozenset[Join]]:
    for group in loss.groups:
        own = [join for join in group.joins if join in joins]
        others = joins.difference(own)
        yield from map(others.union, Mended(loss, group.pieces[0], own).exchanges(group.joins))
