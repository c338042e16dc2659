"""The protocol for `stretch` and `stretch-original`.

Each cross link travels up the tree from both its ends, with their distance labels, until the two
copies meet. So each node sees exactly the links across its own cut. They are both its candidates
and the pairs that judge them, and the labels give every distance that it needs.

Das, Gfeller and Widmayer, "Computing All Best Swaps for Minimum-Stretch Tree Spanners", section 5.
O(mD + n log n) messages of O(log n) words, for a tree of diameter D.

The paper only picks the swap. The swap tree's stretch also depends on the links that do not cross
the cut, so one number more goes up each tree link, and one comes down. Its criterion is
`stretch-original`; for `stretch` the failed link is left out of the pairs.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from swaptree.distributed.labels import Label, compute_label
from swaptree.distributed.node import NO_SWAP, Choice, Link, Links, Node, Program, Receive, Send
from swaptree.distributed.words import Record


@dataclass(frozen=True)
class Candidate(Record):
    """A link with the labels of its ends. `inner` is the end in the sender's subtree."""

    link: Link
    inner: Label
    outer: Label

    def stretch(self) -> Fraction:
        return Fraction(self.inner.distance_to(self.outer), self.link.weight)

    def stretch_over(self, swap: Candidate) -> Fraction:
        inside = self.inner.distance_to(swap.inner)
        outside = self.outer.distance_to(swap.outer)
        return Fraction(inside + swap.link.weight + outside, self.link.weight)


@dataclass(frozen=True)
class Worst(Record):
    """The worst stretch of the links wholly on the sender's side of a tree link, and at least 1.

    From a child it also ends the list of candidates.
    """

    stretch: Fraction


class DasNode(Node):
    def __init__(self, links: Links, name: int, against_original: bool) -> None:
        super().__init__(links)
        self.name, self.against_original = name, against_original
        self.failed: list[Candidate] = []  # the link to the parent, as a pair to be stretched
        self.own: list[Candidate] = []
        self.crossing: list[Candidate] = []
        self.worst_inside = Fraction(1)
        # For each child, the worst link that touches this subtree but not the child's.
        self.worst_beside = [Fraction(1)] * len(links.down)

    def phases(self) -> dict[str, Program]:
        return {
            "labelling": self.exchange_labels(),
            "candidates": self.merge_lists(),
            "evaluation": self.evaluate(),
        }

    def exchange_labels(self) -> Program:
        label = yield from compute_label(self.name, self.links)
        yield Send(self.links.down + self.links.cross, label)
        self.failed = _pair(self.links.up, label, (yield Receive(self.links.up)))
        self.own = _pair(self.links.cross, label, (yield Receive(self.links.cross)))
        yield from self.end_phase()

    def merge_lists(self) -> Program:
        """Merge the children's lists with the node's own, one candidate a message.

        Lists are in order of link id. So the two copies of a link turn up together, and a node
        passes candidates on while its children are still sending.
        """
        yield from self.begin_phase()
        self.own.sort(key=lambda candidate: -candidate.link.id)
        heads = yield Receive(self.links.down)
        while True:
            waiting = [head for head in heads + self.own[-1:] if isinstance(head, Candidate)]
            if not waiting:
                break
            candidate = min(waiting, key=lambda head: head.link.id)
            sources = _holding(heads, candidate)
            self._note_beside(candidate.stretch(), sources)
            if len(_holding(waiting, candidate)) == 2:
                self.worst_inside = max(self.worst_inside, candidate.stretch())
            else:
                self.crossing.append(candidate)
                yield Send(self.links.up, candidate)
            if _holding(self.own[-1:], candidate):
                self.own.pop()
            for child in sources:
                (heads[child],) = yield Receive([self.links.down[child]])
        for child, end in enumerate(heads):
            self._note_beside(end.stretch, [child])
            self.worst_inside = max(self.worst_inside, end.stretch)
        yield Send(self.links.up, Worst(self.worst_inside))

    def evaluate(self) -> Program:
        (outside,) = (yield Receive(self.links.up)) or [Worst(Fraction(1))]
        for link, beside in zip(self.links.down, self.worst_beside):
            yield Send([link], Worst(max(outside.stretch, beside)))
        best = self._best_swap()
        stretch = max(best.cost, self.worst_inside, outside.stretch)
        yield from self.end_run(Choice(stretch, best.link))

    def _best_swap(self) -> Choice:
        risks = self.links.up[0].risks if self.links.up else ()
        safe = [candidate for candidate in self.crossing if not candidate.link.shares(risks)]
        pairs = (self.failed if self.against_original else []) + self.crossing
        return _least_stretch(safe or self.crossing, pairs)

    def _note_beside(self, stretch: Fraction, sources: list[int]) -> None:
        for child, worst in enumerate(self.worst_beside):
            if stretch > worst and child not in sources:
                self.worst_beside[child] = stretch


def _pair(links: tuple[Link, ...], label: Label, far_labels: list[Label]) -> list[Candidate]:
    return [Candidate(link, label, far) for link, far in zip(links, far_labels)]


def _holding(heads: list[Any], candidate: Candidate) -> list[int]:
    """The places in `heads` that hold a copy of the candidate's link."""
    return [
        place
        for place, head in enumerate(heads)
        if isinstance(head, Candidate) and head.link.id == candidate.link.id
    ]


def _least_stretch(candidates: list[Candidate], pairs: list[Candidate]) -> Choice:
    """The first candidate under which the worst pair is stretched least. Reorders `pairs`."""
    best = NO_SWAP
    for candidate in candidates:
        worst = Fraction(0)
        for place, pair in enumerate(pairs):
            worst = max(worst, pair.stretch_over(candidate))
            if worst >= best.cost:
                pairs.insert(0, pairs.pop(place))  # it is likely to rule out the next one too
                break
        else:
            best = Choice(worst, candidate.link.id)
    return best
