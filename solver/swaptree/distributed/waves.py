"""Schedules for LINEAR's waves.

Wave ℓ runs in the subtree of every node at level ℓ, so a node takes part in one wave for each of
its ancestors, root first, and then in its own. Links keep order, so no message names its wave.

Pipelined, the waves follow each other one round apart: O(h) rounds. Unpipelined, a node starts its
wave only when its parent's has ended: O(h²) rounds. Both send O(n*) messages.
"""

from __future__ import annotations

from typing import Any, Callable

from swaptree.distributed.node import NO_SWAP, SIGNAL, Choice, Links, Node, Program, Receive, Send
from swaptree.distributed.words import Record

# How many waves a child may be ahead of its parent. Two cover a round trip, so no round is idle.
WINDOW = 2


class WaveNode(Node):
    def __init__(self, links: Links, pipelined: bool) -> None:
        super().__init__(links)
        self.pipelined = pipelined
        self.level = 0

    def waves_down(self, step: Callable[[int, Any], Record]) -> Program:
        """A phase of broadcasts. `step(ℓ, message)` returns the message for the children.

        It is given the parent's message, or None in the node's own wave.
        """
        for wave in range(self.level):
            (message,) = yield Receive(self.links.up)
            yield Send(self.links.down, step(wave, message))
            if not self.pipelined:
                yield Receive(self.links.down)
                yield Send(self.links.up, SIGNAL)
        if not self.pipelined:
            yield Receive(self.links.up)
        yield Send(self.links.down, step(self.level, None))
        if not self.pipelined:
            yield Receive(self.links.down)
            yield Send(self.links.down, SIGNAL)
        yield from self.end_phase()

    def waves_up(self) -> Program:
        """The last phase: convergecasts of `package`, of which the node's own gives its swap."""
        return self._pipelined_up() if self.pipelined else self._unpipelined_up()

    def package(self, wave: int, below: list[Any]) -> Record:
        """What to tell the parent in a wave, given what the children told."""
        raise NotImplementedError

    def choose(self, package: Any) -> Choice:
        """The best swap for the link to the parent, given the package of the node's own wave."""
        raise NotImplementedError

    def _pipelined_up(self) -> Program:
        # Left to run free, a shallow child would pile up O(h) packages at a parent that waits for
        # a deep one. So it sends only on credit, which keeps the parent's memory O(degree).
        yield from self.begin_phase()
        choice = NO_SWAP
        for wave in range(1, self.level + 1):
            package = self.package(wave, (yield Receive(self.links.down)))
            if wave + WINDOW <= self.level:
                yield Send(self.links.down, SIGNAL)
            if wave == self.level:
                choice = self.choose(package)
            else:
                if wave > WINDOW:
                    yield Receive(self.links.up)
                yield Send(self.links.up, package)
        yield from self.end_run(choice)

    def _unpipelined_up(self) -> Program:
        choice = NO_SWAP
        for wave in range(1, self.level + 1):
            yield Receive(self.links.up)
            yield Send(self.links.down, SIGNAL)
            package = self.package(wave, (yield Receive(self.links.down)))
            if wave == self.level:
                choice = self.choose(package)
            else:
                yield Send(self.links.up, package)
        yield Send(self.links.down, SIGNAL)  # the children's own waves may start
        yield from self.end_run(choice)
