"""The scorers of each named criterion but `weight`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cached_property, partial

from swaptree.criteria import STRETCH_CRITERIA
from swaptree.mending.pieces import Group, Loss, Tree
from swaptree.mending.scoring import Score, Scorer
from swaptree.mending.sums import RoutingCost, SumDistance, Sums
from swaptree.mending.worst_pair import Extremes, Stretches, child_distance


class Scorers:
    """What is worked out about the tree is kept from one loss to the next."""

    def __init__(self, tree: Tree, criterion: str) -> None:
        self._tree, self._criterion = tree, criterion
        self._is_stretch = criterion in STRETCH_CRITERIA
        self.extremes = Extremes(tree)

    def of_groups(self, loss: Loss) -> Iterable[Scorer]:
        is_rooted = self._criterion.endswith("distance")
        origins = [_root(loss, group) if is_rooted else _hub(group) for group in loss.groups]
        if self._is_stretch:
            return self._stretches.scorers(loss, origins)
        scorer = {
            "diameter": self.extremes.diameter,
            "distance": child_distance,
            "max-distance": self.extremes.max_distance,
            "sum-distance": self._sum_distance,
            "routing-cost": self.routing_cost,
        }[self._criterion]
        return map(partial(scorer, loss), loss.groups, origins)

    def floor(self, loss: Loss) -> Score:
        """What the scorers leave out, since no set changes it."""
        return self._stretches.floor(loss) if self._is_stretch else 0

    def as_value(self, score: Score) -> float:
        return float(score if self._is_stretch else score * self._tree.forest.graph.weights.unit)

    def routing_cost(self, loss: Loss, group: Group, origin: int) -> Scorer:
        return RoutingCost(self._sums, loss, group, origin)

    def _sum_distance(self, loss: Loss, group: Group, root: int) -> Scorer:
        return SumDistance(self._sums, loss, group, root)

    @cached_property
    def _sums(self) -> Sums:
        return Sums(self._tree)

    @cached_property
    def _stretches(self) -> Stretches:
        return Stretches(self._tree, against_original=self._criterion == "stretch-original")


def _root(loss: Loss, group: Group) -> int:
    """A part that has lost the root hangs from its first node, as any other component does."""
    return loss.root if group.pieces[0] == loss.root else loss.first_node(group.pieces)


def _hub(group: Group) -> int:
    """The port with the most joins."""
    ports = Counter(port for join in group.joins for port in join.ports)
    return max(ports, key=ports.__getitem__, default=group.pieces[0])
