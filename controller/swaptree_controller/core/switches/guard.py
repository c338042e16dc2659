"""Follow one switch's updates until they are certain: a guard time after their barrier."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from swaptree_controller.core.openflow import Barrier
from swaptree_controller.core.values.forwarding import Forwarding

# The guard time passes in parts, with a barrier between them. Then it is time in which the
# switch ran, and a switch that stalls cannot sleep through it.
_PARTS = 4
_PROMPT_ANSWER = 0.01
_SLOWEST = 10


class Update(NamedTuple):
    forwarding: Forwarding
    parts_passed: int = 0


class _Question(NamedTuple):
    token: int
    sent: float
    updates: tuple[Update, ...]


class Guard:
    def __init__(self) -> None:
        self.asked = self.answered = 0  # barrier tokens
        self.acknowledged = Forwarding()
        self.latency = math.inf  # of a prompt answer
        self._questions: deque[_Question] = deque()
        self._guarded: deque[tuple[float, Update]] = deque()

    @property
    def confirmed(self) -> bool:
        return all(u.parts_passed for question in self._questions for u in question.updates)

    @property
    def certain(self) -> bool:
        return not self._guarded and not any(question.updates for question in self._questions)

    @property
    def waiting_since(self) -> float:
        """When the oldest unanswered barrier was sent."""
        return self._questions[0].sent if self._questions else math.inf

    @property
    def part_ends(self) -> float:
        return self._guarded[0][0] if self._guarded else math.inf

    def clear(self) -> None:
        self._questions.clear()
        self._guarded.clear()

    def ask(self, now: float, *updates: Update) -> Barrier:
        self.asked += 1
        self._questions.append(_Question(self.asked, now, updates))
        return Barrier(self.asked)

    def confirm(self, token: int, now: float, guard_time: float) -> None:
        self.answered = max(self.answered, token)
        while self._questions and self._questions[0].token <= token:
            _, sent, updates = self._questions.popleft()
            if updates and not updates[-1].parts_passed:
                self.acknowledged = updates[-1].forwarding
            self.latency = min(now - sent, 1.02 * self.latency + 1e-6)
            # A switch that is slow to answer is as slow to refresh its flow cache.
            slowness = min(max(1, (now - sent) / _PROMPT_ANSWER), _SLOWEST)
            self._guarded += [(now + slowness * guard_time / _PARTS, one) for one in updates]

    def end_parts(self, now: float) -> tuple[Forwarding | None, list[Update]]:
        """The latest update that has become certain, and those that need another barrier."""
        certain, unfinished = None, []
        while self.part_ends <= now:
            forwarding, parts_passed = self._guarded.popleft()[1]
            if parts_passed + 1 < _PARTS:
                unfinished.append(Update(forwarding, parts_passed + 1))
            else:
                certain = forwarding
        return certain, unfinished
