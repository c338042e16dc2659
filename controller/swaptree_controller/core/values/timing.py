"""The core's sense of time."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import Generic, TypeVar

Key = TypeVar("Key")

TICK = 0.25  # between two rounds of housekeeping
_TOLERATED_LATENESS = 0.02
_ROUNDING = 1e-6


class Clock:
    """The driver's time, less the time for which the driver was late.

    Nothing times out while the controller is paused or starved, so it never takes its own
    lateness for a fault in the network.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self.driver_now = 0.0
        self.wakeup = -math.inf  # on the driver's clock
        self._lost = 0.0

    def advance(self, driver_now: float) -> None:
        late = driver_now - self.wakeup - _TOLERATED_LATENESS
        if 0 < late < math.inf:
            self._lost += late
            self.wakeup += late
        self.driver_now = driver_now
        self.now = driver_now - self._lost

    def wake_at(self, when: float) -> None:
        soon = when <= self.now
        self.wakeup = self.driver_now if soon else when + self._lost + _ROUNDING


class Agenda(Generic[Key]):
    """Keys that fall due. A key has one time, the last that was set."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Key]] = []
        self._serials: dict[Key, int] = {}
        self._counter = count()

    def set(self, key: Key, when: float) -> None:
        self._serials[key] = serial = next(self._counter)
        heapq.heappush(self._heap, (when, serial, key))

    def discard(self, key: Key) -> None:
        self._serials.pop(key, None)

    def __contains__(self, key: Key) -> bool:
        return key in self._serials

    def due(self, now: float, most: float = math.inf) -> Iterator[Key]:
        while most > 0 and self.next <= now:
            key = heapq.heappop(self._heap)[2]
            del self._serials[key]
            most -= 1
            yield key

    @property
    def next(self) -> float:
        while self._heap:
            when, serial, key = self._heap[0]
            if self._serials.get(key) == serial:
                return when
            heapq.heappop(self._heap)
        return math.inf
