"""LINEAR with one more set of waves, for `diameter` and for networks with shared risks.

In plain LINEAR every ancestor ranks a node's cross links alike. Here it does not: which links share
a risk, and how far a link's ends are from the rest, depend on the failed link. So wave ℓ first
carries down what the ancestor at level ℓ asks, each node notes its best own link for that wave, and
the waves up pick the best of those.

For `diameter` the tree is first hung from an end of its longest path. The longest path over a swap
link is then the farthest way from its near end within the subtree, which the wave brings, plus its
weight, plus a term of two numbers from its far end; fast/longest_path.py derives that.

Datta et al. note that their technique adapts to the diameter, and give no details. O(h) rounds and
O(n* + m) messages, of constant size apart from a list of risks. O(h + degree) words a node.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from swaptree.distributed.linear import Span, WeightNode
from swaptree.distributed.node import NO_SWAP, Choice, Link, Links, Program, Receive, Send
from swaptree.distributed.words import Record


@dataclass(frozen=True)
class Question(Record):
    """Of the link above a wave's first node, and the longest ways that lead from the sender.

    The child on `best_link` must go on by `beside_best`, and any other may use `farthest`.
    """

    span: Span
    risks: tuple[int, ...]
    depth: int  # of the first node
    depth_outside: int  # the greatest outside its subtree
    best_link: int | None
    beside_best: int
    farthest: int


@dataclass(frozen=True, order=True)
class Offer(Record):
    shares_risk: bool
    choice: Choice


_NO_OFFER = Offer(True, NO_SWAP)


class PricedNode(WeightNode):
    def __init__(self, links: Links, pipelined: bool, criterion: str) -> None:
        super().__init__(links, pipelined)
        self.from_first = criterion == "distance"
        self.by_weight = criterion == "weight"
        self.best_link: int | None = None  # to a child with the longest way down
        self.secondary_height = 0
        self.depth_outside = 0
        self.offers: list[Offer] = []  # the node's own, for each wave

    def phases(self) -> dict[str, Program]:
        return {
            "preprocessing": self.preprocess(),
            "pricing": self.waves_down(self.answer),
            "optimisation": self.waves_up(),
        }

    def survey(self, reaches: list[int]) -> None:
        self.height, self.secondary_height = sorted([*reaches, 0, 0], reverse=True)[:2]
        if reaches:
            self.best_link = self.links.down[reaches.index(self.height)].id

    def answer(self, wave: int, question: Question | None) -> Question:
        if question is None:
            risks = self.links.up[0].risks if self.links.up else ()
            asked, longest_up = (self.span, risks, self.depth, self.depth_outside), 0
        else:
            asked = question.span, question.risks, question.depth, question.depth_outside
            (up,) = self.links.up
            is_best = question.best_link == up.id
            longest_up = up.weight + (question.beside_best if is_best else question.farthest)
        ways = max(longest_up, self.secondary_height), max(longest_up, self.height)
        question = Question(*asked, self.best_link, *ways)
        offers = [
            Offer(link.shares(question.risks), Choice(self.price(port, link, question), link.id))
            for port, link in enumerate(self.links.cross)
            if not question.span.holds(self.far_ends[port].index)
        ]
        self.offers.append(min(offers, default=_NO_OFFER))
        return question

    def price(self, port: int, link: Link, question: Question) -> int:
        if self.by_weight:
            return link.weight
        inside = self.depth - question.depth if self.from_first else question.farthest
        return self.far_ends[port].depth + link.weight + inside

    def package(self, wave: int, below: list[Any]) -> Record:
        return min([self.offers[wave], *below])

    def choose(self, package: Offer) -> Choice:
        return package.choice


@dataclass(frozen=True)
class Length(Record):
    length: int


@dataclass(frozen=True)
class Turn(Record):
    """Whether the new root lies this way."""

    towards_root: bool


@dataclass(frozen=True)
class Outside(Record):
    depth_outside: int
    leaving: int | None  # the depth at which the way here leaves the longest path, if it has


class DiameterNode(PricedNode):
    def __init__(self, links: Links, pipelined: bool) -> None:
        super().__init__(links, pipelined, "diameter")
        self.diameter = 0  # of the subtree
        self.far_leaving: list[Length] = []  # parallel to the cross links

    def phases(self) -> dict[str, Program]:
        return {
            "rerooting": self.reroot(),
            "preprocessing": self.preprocess(),
            "extents": self.measure(),
            "pricing": self.waves_down(self.answer),
            "optimisation": self.waves_up(),
        }

    def reroot(self) -> Program:
        """A deepest node is an end of a longest path. The links on the way to it turn round."""
        up, down = self.links.up, self.links.down
        below = yield Receive(down)
        self.survey([link.weight + child.length for link, child in zip(down, below)])
        yield Send(up, Length(self.height))
        (turn,) = (yield Receive(up)) or [Turn(True)]
        for link in down:
            yield Send([link], Turn(turn.towards_root and link.id == self.best_link))
        if turn.towards_root:
            new_up = tuple(link for link in down if link.id == self.best_link)
            new_down = tuple(link for link in up + down if link.id != self.best_link)
            self.links = Links(new_up, new_down, self.links.cross)
        yield from self.end_phase()

    def measure(self) -> Program:
        (outside,) = (yield Receive(self.links.up)) or [Outside(0, None)]
        self.depth_outside = outside.depth_outside
        leaving = self.depth if outside.leaving is None else outside.leaving
        for link in self.links.down:
            is_best = link.id == self.best_link
            beside = self.depth + (self.secondary_height if is_best else self.height)
            deepest = max(self.depth_outside, beside)
            yield Send([link], Outside(deepest, outside.leaving if is_best else leaving))
        yield Send(self.links.cross, Length(leaving))
        self.far_leaving = yield Receive(self.links.cross)
        below = yield Receive(self.links.down)
        self.diameter = max([self.height + self.secondary_height, *(each.length for each in below)])
        yield Send(self.links.up, Length(self.diameter))

    def price(self, port: int, link: Link, question: Question) -> int:
        further = max(question.depth_outside - 2 * self.far_leaving[port].length, 0)
        return super().price(port, link, question) + further

    def choose(self, package: Offer) -> Choice:
        choice = package.choice
        return Choice(max(choice.cost, self.diameter, self.depth_outside), choice.link)
