"""Keys that fall due."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import Generic, TypeVar

Key = TypeVar("Key")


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
