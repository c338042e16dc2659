"""The value of any swap for one tree edge, not only the best."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from swaptree.criteria import Criterion
from swaptree.errors import InputError
from swaptree.forest import NONE, Forest
from swaptree.mending.own_criterion import OwnCriterion
from swaptree.mending.pieces import EdgeLoss, Join, Tree
from swaptree.mending.scorers import Scorers
from swaptree.mending.scoring import Score
from swaptree.progress import counted
from swaptree.table import Solution

if TYPE_CHECKING:
    import networkx as nx

_Judge = Callable[[Join], tuple[Score, float]]  # what a swap is ranked by, and its value


class Candidate(NamedTuple):
    barred: bool
    rank: Score
    edge: int
    value: float


class EdgeRows:
    """A tree edge goes by its lower node x."""

    def __init__(self, graph: nx.Graph, forest: Forest, criterion: Criterion) -> None:
        self._tree, self._criterion = Tree(forest), criterion
        if callable(criterion):
            self._own = OwnCriterion(criterion, graph, self._tree)
        else:
            self._scorers = Scorers(self._tree, criterion)

    def candidates(self, x: int) -> list[Candidate]:
        """Best first, as every algorithm ranks them."""
        loss = EdgeLoss(self._tree, x)
        judge, candidates = self._judge(loss), []
        for join in loss.joins:
            rank, value = judge(join)
            candidates.append(Candidate(join.barred, rank, join.edge, value))
        return sorted(candidates)

    def value(self, x: int, swap: int) -> float:
        loss, name = EdgeLoss(self._tree, x), self._tree.forest.graph.edge_name
        for join in loss.joins:
            if join.edge == swap:
                return self._judge(loss)(join)[1]
        raise InputError(
            f"edge {name(swap)!r} cannot replace {name(loss.edge)!r}: "
            "it does not join the two parts of the tree"
        )

    def solve(self) -> Solution:
        forest = self._tree.forest
        swap, value = np.full(len(forest.parent), NONE), np.zeros(len(forest.parent))
        for x in counted("finding swaps", np.flatnonzero(forest.parent >= 0).tolist()):
            if candidates := self.candidates(x):
                swap[x], value[x] = candidates[0].edge, candidates[0].value
        return swap, value

    def _judge(self, loss: EdgeLoss) -> _Judge:
        if callable(self._criterion):
            return lambda join: (score := self._own.score(loss, [join]), float(score))
        scorers = self._scorers
        if self._criterion == "weight" or not loss.joins:
            return lambda join: (join.weight, scorers.as_value(join.weight))
        (scorer,), floor = scorers.of_groups(loss), scorers.floor(loss)

        def judge(join: Join) -> tuple[Score, float]:
            mended = scorer.mend([join])
            rank = score = scorer.score(mended)
            if self._criterion == "diameter":  # ranked by the longest path through the swap
                above, below = (scorers.extremes.of_piece(loss, piece) for piece in loss.pieces)
                rank = max(mended.distance(u, v) for u in above for v in below)
            return rank, scorers.as_value(max(score, floor))

        return judge
