"""LINEAR for `weight` and `distance`.

Each cross link is ranked by the level of its ends' lowest common ancestor. It is a swap link for
exactly those ancestors of its ends that lie below that level, so wave ℓ carries up the cheapest
link of a rank under ℓ.

Datta, Larmore, Pagli and Prencipe, "Linear Time Distributed Swap Edge Algorithms", algorithms 1
to 4. O(h) rounds, O(n* + m) messages of constant size, O(degree) words a node.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from swaptree.distributed.node import NO_SWAP, Choice, Link, Links, Program, Receive, Send
from swaptree.distributed.waves import WaveNode
from swaptree.distributed.words import Record


@dataclass(frozen=True)
class Subtree(Record):
    size: int
    height: int


@dataclass(frozen=True)
class Position(Record):
    """A node's place in the tree: hops from the root, preorder number, distance from the root."""

    level: int
    index: int
    depth: int


@dataclass(frozen=True)
class Span(Record):
    """The preorder numbers of a subtree: `size` of them, from `first`."""

    first: int
    size: int

    def holds(self, index: int) -> bool:
        return 0 <= index - self.first < self.size


class WeightNode(WaveNode):
    def __init__(self, links: Links, pipelined: bool) -> None:
        super().__init__(links, pipelined)
        self.span = Span(0, 1)
        self.height = self.depth = 0
        self.far_ends: list[Position] = []  # these two run parallel to the cross links
        self.ranks = [0] * len(links.cross)

    def phases(self) -> dict[str, Program]:
        return {
            "preprocessing": self.preprocess(),
            "ranking": self.waves_down(self.rank),
            "optimisation": self.waves_up(),
        }

    def preprocess(self) -> Program:
        below = yield Receive(self.links.down)
        self.survey([link.weight + child.height for link, child in zip(self.links.down, below)])
        size = 1 + sum(child.size for child in below)
        yield Send(self.links.up, Subtree(size, self.height))

        (position,) = (yield Receive(self.links.up)) or [Position(0, 0, 0)]
        self.level, self.depth = position.level, position.depth
        self.span = Span(position.index, size)
        index = position.index + 1
        for link, child in zip(self.links.down, below):
            yield Send([link], Position(self.level + 1, index, position.depth + link.weight))
            index += child.size

        yield Send(self.links.cross, position)
        self.far_ends = yield Receive(self.links.cross)
        yield from self.end_phase()

    def survey(self, reaches: list[int]) -> None:
        """Take note of the longest way down through each child."""
        self.height = max(reaches, default=0)

    def rank(self, wave: int, ancestor: Span | None) -> Span:
        span = ancestor or self.span
        for port, far_end in enumerate(self.far_ends):
            if span.holds(far_end.index):
                self.ranks[port] = wave
        return span

    def package(self, wave: int, below: list[Any]) -> Record:
        return self.cheapest(wave, list(zip(self.links.down, below)))

    def choose(self, package: Any) -> Choice:
        return package

    def cheapest(self, wave: int, offers: Sequence[tuple[Link, Choice]]) -> Choice:
        """The best of the node's own swap links in this wave, and of its children's offers."""
        choices = [self.price_offer(link, offer) for link, offer in offers]
        for link, far_end, rank in zip(self.links.cross, self.far_ends, self.ranks):
            if rank < wave:
                choices.append(self.price_own(link, far_end))
        return min(choices, default=NO_SWAP)

    def price_own(self, link: Link, far_end: Position) -> Choice:
        return Choice(link.weight, link.id)

    def price_offer(self, link: Link, offer: Choice) -> Choice:
        return offer


class DistanceNode(WeightNode):
    """Prices a swap link by this node's distance from the root over it."""

    def price_own(self, link: Link, far_end: Position) -> Choice:
        return Choice(far_end.depth + link.weight, link.id)

    def price_offer(self, link: Link, offer: Choice) -> Choice:
        return offer.plus(link.weight)
