"""What a switch has refused to do, and when to ask it again."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass
class Backoff:
    """A wait that doubles each time that it is started."""

    first: float
    longest: float
    due: float = math.inf
    starts: int = 0

    def start(self, now: float) -> None:
        delay = min(self.first * (1 << min(self.starts, 30)), self.longest)
        self.due, self.starts = now + delay, self.starts + 1

    @property
    def is_waiting(self) -> bool:
        return self.due < math.inf

    def has_ended(self, now: float) -> bool:
        """True once."""
        if self.due > now:
            return False
        self.due = math.inf
        return True

    def reset(self) -> None:
        self.due, self.starts = math.inf, 0


class Shortfalls:
    """A switch lacks room, or groups, for as long as the matching wait lasts."""

    def __init__(self) -> None:
        self.rereading = Backoff(0.05, 30.0)
        self.room = Backoff(2.0, 30.0)
        self.groups = Backoff(5.0, 300.0)
        self.existing_groups: set[int] = set()  # known only from refusals to add them
        self._told: set[str] = set()

    @property
    def next_time(self) -> float:
        return min(self.rereading.due, self.room.due, self.groups.due)

    def is_news(self, complaint: str) -> bool:
        is_news = complaint not in self._told
        self._told.add(complaint)
        return is_news

    def forgive(self) -> None:
        """All that was sent has been taken."""
        self.rereading.reset()
