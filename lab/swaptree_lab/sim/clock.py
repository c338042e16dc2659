"""Virtual time."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from typing import Any


class Clock:
    """Runs calls in the order of their times, and of their scheduling where times are equal."""

    def __init__(self) -> None:
        self.now = 0.0
        self._calls: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = itertools.count()

    def at(self, time: float, call: Callable[..., None], *arguments: Any) -> None:
        heapq.heappush(self._calls, (max(time, self.now), next(self._order), call, arguments))

    def after(self, seconds: float, call: Callable[..., None], *arguments: Any) -> None:
        self.at(self.now + seconds, call, *arguments)

    def run(self, seconds: float) -> None:
        if not 0 <= seconds < float("inf"):
            raise ValueError(f"cannot run for {seconds} seconds")
        end = self.now + seconds
        while self._calls and self._calls[0][0] <= end:
            self.now, _, call, arguments = heapq.heappop(self._calls)
            call(*arguments)
        self.now = end


class Lane:
    """Delayed calls that never overtake each other."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._last = 0.0

    def after(self, seconds: float, call: Callable[..., None], *arguments: Any) -> None:
        self._last = max(self._last, self._clock.now + seconds)
        self._clock.at(self._last, call, *arguments)
