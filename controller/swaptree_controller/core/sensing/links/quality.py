"""What probes say of one link: its round trip, its loss, and whether it is even."""

from __future__ import annotations

import math

_FLOOR_WINDOW = 2.0
_OVERTAKEN = 0.5  # a probe is lost once one that left this much later has come back
_LOSS_SAMPLES = 500
_MOST_OUT = 512
_MEMORY = 30.0


class Quality:
    def __init__(self) -> None:
        self.round_trip: float | None = None  # smoothed, and without the control connection's part
        self.floor = math.inf  # the least of late, while no queue stood
        self.peak = 0.0  # the most of late, with the control connection's part
        self.answers = 0
        self.lost_at = -math.inf
        self.held_at = -math.inf  # when it last carried other frames while our probes waited
        self._next_floor, self._window_ends = math.inf, -math.inf
        self._out: dict[int, float] = {}  # when each probe left, by its serial
        self._missing, self._samples = 0.0, 0

    @property
    def loss(self) -> float | None:
        """The share of frames lost each way, if the two ways are alike."""
        return 1 - math.sqrt(1 - self._missing) if self._samples else None

    def is_lossy(self, now: float) -> bool:
        return now - self.lost_at < _MEMORY

    def is_busy(self, now: float) -> bool:
        return now - self.held_at < _MEMORY

    def is_even(self, now: float) -> bool:
        return now - max(self.lost_at, self.held_at) >= _MEMORY

    def time(self, age: float, latency: float, now: float) -> None:
        trip = max(0.0, age - latency)
        self.answers += 1
        self.peak = max(age, 0.8 * self.peak)
        self.round_trip = trip if self.round_trip is None else 0.8 * self.round_trip + 0.2 * trip
        self.floor, self._next_floor = min(self.floor, trip), min(self._next_floor, trip)
        if now >= self._window_ends:
            if not self.is_busy(now):
                self.floor = self._next_floor
            self._next_floor, self._window_ends = math.inf, now + _FLOOR_WINDOW

    def bound(self, trip: float, latency: float) -> None:
        """A walk has shown that the round trip is no longer than this."""
        if self.round_trip is not None:
            self.round_trip, self.floor = min(self.round_trip, trip), min(self.floor, trip)
            self.peak = min(self.peak, trip + latency)

    def expect(self, serial: int, now: float) -> None:
        """Count this probe towards the loss."""
        if len(self._out) < _MOST_OUT:
            self._out[serial] = now

    def count(self, serial: int, sent: float, now: float) -> None:
        """A probe has come back."""
        if self._out.pop(serial, None) is not None:
            self._sample(0)
        while next(iter(self._out.values()), math.inf) < sent - _OVERTAKEN:
            del self._out[next(iter(self._out))]
            self._sample(1)
            self.lost_at = now

    def expect_nothing(self) -> None:
        """The probes on their way may be lost through no fault in the link's quality."""
        self._out.clear()

    def _sample(self, missing: int) -> None:
        self._samples = min(self._samples + 1, _LOSS_SAMPLES)
        self._missing += (missing - self._missing) / self._samples
