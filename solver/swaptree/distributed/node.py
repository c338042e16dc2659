"""All that a node knows at the start, and all that it can do.

A node's program is a generator. It yields `Send` and `Receive` requests, and holds no reference
to the network that serves them.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Union

from swaptree.distributed.words import Memory, Record


@dataclass(frozen=True)
class Link(Record):
    """One of a node's own links. Both ends know it by the same id."""

    id: int
    weight: int  # in the graph's unit, so that no sum is rounded
    risks: tuple[int, ...] = ()

    def shares(self, risks: tuple[int, ...]) -> bool:
        return any(risk in risks for risk in self.risks)


class Send(NamedTuple):
    """Put a message on each link, waiting for the next round if one has been used in this."""

    links: Sequence[Link]
    message: Record


class Receive(NamedTuple):
    """Wait for the next message of every link. The reply is a list, in the links' order."""

    links: Sequence[Link]


Program = Generator[Union[Send, Receive], Any, None]


@dataclass(frozen=True, order=True)
class Choice(Record):
    """A swap link and its cost. Of two that cost the same, the lower id wins."""

    cost: Any  # a whole number, a fraction for a stretch, or infinity
    link: int

    def plus(self, length: int) -> Choice:
        return self if self == NO_SWAP else Choice(self.cost + length, self.link)


NO_SWAP = Choice(math.inf, -1)


@dataclass(frozen=True)
class Signal(Record):
    """A message with no content: "go on" from a parent, "done" from a child."""


SIGNAL = Signal()


@dataclass(frozen=True)
class Links(Record):
    """A node's links by role. `up` holds the link to the parent, and is empty at a root."""

    up: tuple[Link, ...]
    down: tuple[Link, ...]
    cross: tuple[Link, ...]


class Node(Memory):
    """The part that all protocols share.

    Every phase ends with a message from each child to its parent, and the root starts the next.
    So phases never overlap within a tree, and the root learns when the run is over.
    """

    def __init__(self, links: Links) -> None:
        self.links = links
        self.swaps: dict[int, Choice] = {}  # the result, by the id of each of its tree links

    def phases(self) -> dict[str, Program]:
        """The programs to run, by name and in order."""
        raise NotImplementedError

    def begin_phase(self) -> Program:
        yield Receive(self.links.up)
        yield Send(self.links.down, SIGNAL)

    def end_phase(self) -> Program:
        yield Receive(self.links.down)
        yield Send(self.links.up, SIGNAL)

    def end_run(self, choice: Choice) -> Program:
        """End the last phase, so that both ends of each tree link know its swap."""
        below = yield Receive(self.links.down)
        self.swaps = {link.id: swap for link, swap in zip(self.links.down, below)}
        self.swaps.update((link.id, choice) for link in self.links.up)
        yield Send(self.links.up, choice)
