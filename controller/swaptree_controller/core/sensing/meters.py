"""What the ports' counters say of the traffic."""

from __future__ import annotations

import math

from swaptree_controller.core.events import Count, Counted
from swaptree_controller.core.links import End
from swaptree_controller.core.values.timing import Clock

_WINDOW = 0.5
_LARGE_FRAME = 256
_FULL_FRAME = 1400
_SMALLEST_FRAME = 64


class Meter:
    """One port's counters, and what arrived in the last whole window."""

    __slots__ = ("_mean_size", "_start", "_started", "bits_a_second", "count", "read_at", "rose_at")

    def __init__(self, count: Count, now: float) -> None:
        self.count = self._start = count
        self.read_at = self._started = now
        self.rose_at = -math.inf  # when frames were last seen to have arrived
        self.bits_a_second: float | None = None
        self._mean_size = float(_SMALLEST_FRAME)

    def read(self, count: Count, now: float) -> None:
        if count.received != self.count.received:
            self.rose_at = now
        self.count, self.read_at = count, now
        if now - self._started >= _WINDOW:
            frames, size = self._since_start()
            self.bits_a_second = 8 * size / (now - self._started)
            self._mean_size = max(_SMALLEST_FRAME, size / max(frames, 1))
            self._start, self._started = count, now

    @property
    def has_large_frames(self) -> bool:
        """Whether large frames have lately arrived. Even one among many small ones shows."""
        frames, size = self._since_start()
        return self._mean_size > _LARGE_FRAME or size - self._mean_size * frames > _FULL_FRAME

    def _since_start(self) -> tuple[int, int]:
        count, start = self.count, self._start
        return count.received - start.received, max(0, count.received_bytes - start.received_bytes)


class Meters:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._meters: dict[int, dict[int, Meter]] = {}

    def get(self, end: End) -> Meter | None:
        return self._meters.get(end.dpid, {}).get(end.port)

    def read(self, event: Counted) -> None:
        meters, now = self._meters.setdefault(event.dpid, {}), self._clock.now
        for port, count in event.counts.items():
            if port in meters:
                meters[port].read(count, now)
            else:
                meters[port] = Meter(count, now)

    def forget(self, end: End) -> None:
        self._meters.get(end.dpid, {}).pop(end.port, None)
