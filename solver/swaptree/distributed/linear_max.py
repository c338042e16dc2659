"""LINEAR for `max-distance`.

A swap link that enters x's subtree at z costs z's new distance from the root, plus the longest
path from z within the subtree. The *spine* of x holds the nodes whose longest path leads down; it
is a chain of best children from x. The *fan* is the subtree of the best child where the spine
ends. From the fan the longest path climbs the spine and leaves it sideways; from anywhere else
it joins the spine and then leads down. A node is on the spines of its ancestors up to its
*critical level*, so that one number tells it its role in every wave.

Datta, Larmore, Pagli and Prencipe, "Linear Time Distributed Swap Edge Algorithms", algorithms 5
and 6, with the corrections in docs/dev/distributed.md. The costs are those of linear.py.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from swaptree.distributed.linear import DistanceNode
from swaptree.distributed.node import NO_SWAP, Choice, Links, Program
from swaptree.distributed.words import Record


@dataclass(frozen=True)
class Climb(Record):
    """The longest path from a node, within the wave's subtree, that avoids its best child.

    The best child, named by its link, adds that link's weight to get the paper's μ.
    """

    best_link: int | None
    length: float  # a whole number, or infinity


@dataclass(frozen=True)
class SpinePackage(Record):
    """`settled` is the best swap outside the fan, at its final cost.

    `fan` is the fan's best swap, priced by the sender's distance from the root. `fan_cost` is its
    cost so far, which may still rise further up the spine.
    """

    settled: Choice
    fan: Choice
    fan_cost: float


class MaxDistanceNode(DistanceNode):
    def __init__(self, links: Links, pipelined: bool) -> None:
        super().__init__(links, pipelined)
        self.best_link: int | None = None  # to the one child with the longest way down, if any
        self.secondary_height = 0
        self.critical_level = math.inf

    def phases(self) -> dict[str, Program]:
        return {
            "preprocessing": self.preprocess(),
            "ranking": self.waves_down(self.rank),
            "critical-levels": self.waves_down(self.climb),
            "optimisation": self.waves_up(),
        }

    def survey(self, reaches: list[int]) -> None:
        self.height, self.secondary_height = sorted([*reaches, 0, 0], reverse=True)[:2]
        if self.height > self.secondary_height:
            self.best_link = self.links.down[reaches.index(self.height)].id

    def climb(self, wave: int, above: Climb | None) -> Climb:
        longest_up: float
        if above is None:
            longest_up = 0
        elif above.best_link == self.links.up[0].id and above.length != math.inf:
            longest_up = self.links.up[0].weight + above.length
        else:
            # Only best children are on a spine. Comparing lengths, as the paper does, would
            # let in others over links of weight zero.
            longest_up = math.inf
        if longest_up <= self.height:
            self.critical_level = min(self.critical_level, wave)
        return Climb(self.best_link, max(longest_up, self.secondary_height))

    def package(self, wave: int, below: list[Any]) -> Record:
        if wave < self.critical_level:
            return super().package(wave, below)
        offers = list(zip(self.links.down, below))
        sideways = [(link, offer) for link, offer in offers if link.id != self.best_link]
        settled = self.cheapest(wave, sideways).plus(self.height)
        for link, offer in offers:
            if link.id == self.best_link:
                return self._extend_spine(settled, link.weight, offer)
        return SpinePackage(settled, NO_SWAP, math.inf)

    def choose(self, package: SpinePackage) -> Choice:
        return min(package.settled, Choice(package.fan_cost, package.fan.link))

    def _extend_spine(
        self, settled: Choice, weight: int, offer: SpinePackage | Choice
    ) -> SpinePackage:
        if isinstance(offer, Choice):  # the best child is off the spine: its subtree is the fan
            offer = SpinePackage(NO_SWAP, offer, 0)
        fan = offer.fan.plus(weight)
        fan_cost = max(offer.fan_cost, fan.plus(self.secondary_height).cost)
        return SpinePackage(min(settled, offer.settled), fan, fan_cost)
