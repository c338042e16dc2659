"""What the ports' counters say of the traffic."""

from __future__ import annotations

import math
from collections.abc import Iterable

from swaptree_controller.core.context import Context
from swaptree_controller.core.events import Count, Counted
from swaptree_controller.core.links import End

_WINDOW = 0.5
_LARGE_FRAME = 320  # more than the longest walk, with its tags
_FULL_FRAME = 1400
_SMALLEST_FRAME = 64


class Traffic:
    """One port's counters, and what arrived in the last whole window."""

    __slots__ = (
        "_mean_size", "_ours", "_ours_before", "_start", "_started", "bits_a_second", "count",
        "read_at", "rose_at",
    )  # fmt: skip

    def __init__(self, count: Count, now: float) -> None:
        self.count = self._start = count
        self.read_at = self._started = now
        self.rose_at = -math.inf  # when frames were last seen to have arrived
        self.bits_a_second: float | None = None
        self._mean_size = float(_SMALLEST_FRAME)
        self._ours = self._ours_before = 0  # bytes, sent in this window and in the last

    def discount(self, size: int) -> None:
        """A large probe is on its way. It must not make the link look slow or busy."""
        self._ours += size

    def read(self, count: Count, now: float) -> None:
        if count.received != self.count.received:
            self.rose_at = now
        self.count, self.read_at = count, now
        if now - self._started >= _WINDOW:
            frames, size = self._since_start()
            self.bits_a_second = 8 * size / (now - self._started)
            self._mean_size = max(_SMALLEST_FRAME, size / max(frames, 1))
            self._start, self._started = count, now
            self._ours, self._ours_before = 0, self._ours

    @property
    def has_large_frames(self) -> bool:
        """Whether large frames have lately arrived. Even one among many small ones shows."""
        frames, size = self._since_start()
        return self._mean_size > _LARGE_FRAME or size - self._mean_size * frames > _FULL_FRAME

    def _since_start(self) -> tuple[int, int]:
        count, start = self.count, self._start
        size = count.received_bytes - start.received_bytes - self._ours - self._ours_before
        return count.received - start.received, max(0, size)


class Counters:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._traffic: dict[int, dict[int, Traffic]] = {}

    def get(self, end: End) -> Traffic | None:
        return self._traffic.get(end.dpid, {}).get(end.port)

    def heard_at(self, end: End) -> float:
        return traffic.rose_at if (traffic := self.get(end)) else -math.inf

    def load(self, ends: Iterable[End]) -> float | None:
        """The most that arrives at one of these ports, in bit/s."""
        loads = (traffic.bits_a_second for traffic in map(self.get, ends) if traffic)
        return max((load for load in loads if load is not None), default=None)

    def read(self, event: Counted) -> None:
        traffic, now = self._traffic.setdefault(event.dpid, {}), self._context.now
        for port, count in event.counts.items():
            if port in traffic:
                traffic[port].read(count, now)
            else:
                traffic[port] = Traffic(count, now)

    def forget(self, end: End) -> None:
        self._traffic.get(end.dpid, {}).pop(end.port, None)
