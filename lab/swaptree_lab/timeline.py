"""Figures over time, and what the lab did meanwhile."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from swaptree_lab.streams import Reception

_DELIVERED = "% delivered"
_MOST_STEPS = 500
_RATE_STEP = 0.02


@dataclass(frozen=True)
class Mark:
    """Something that the lab did, and when it took hold."""

    time: float
    what: str
    kind: str = "fault"  # or "repair", or "other"


@dataclass(frozen=True)
class Series:
    """Each value holds from its time until the next. The last time is the end."""

    name: str
    unit: str
    times: tuple[float, ...]
    values: tuple[float, ...]

    @staticmethod
    def of(name: str, unit: str, points: Sequence[tuple[float, float]]) -> Series:
        """From (time, value) in order. A point that changes nothing is left out."""
        kept = [
            point
            for n, point in enumerate(points)
            if n in (0, len(points) - 1) or point[1] != points[n - 1][1]
        ]
        return Series(name, unit, tuple(t for t, _ in kept), tuple(value for _, value in kept))


@dataclass(frozen=True)
class Timeline:
    """Times are seconds after `origin`, which on real switches is a Unix time."""

    origin: float
    marks: tuple[Mark, ...]
    series: tuple[Series, ...]

    @staticmethod
    def since(origin: float, marks: Iterable[Mark], series: Iterable[Series]) -> Timeline:
        """From marks and series whose times are on the clock of `origin`."""

        def after(time: float) -> float:
            return round(time - origin, 4)

        return Timeline(
            origin,
            tuple(replace(mark, time=after(mark.time)) for mark in marks),
            tuple(replace(s, times=tuple(map(after, s.times))) for s in series if s.times),
        )


def delivery(name: str, receptions: Iterable[Reception]) -> Series:
    """The percentage of frames that arrived, by the time at which they were sent."""
    receptions = [each for each in receptions if each.sent]
    if not receptions:
        return Series(name, _DELIVERED, (), ())
    start = min(each.frames.sent[0] for each in receptions)
    end = max(each.frames.sent[-1] for each in receptions)
    step = max((end - start) / _MOST_STEPS, *(each.stream.interval for each in receptions))
    sent: Counter[int] = Counter()
    arrived: Counter[int] = Counter()
    for each in receptions:
        for left, came in zip(each.frames.sent, each.frames.arrived):
            slot = round((left - start) / step)
            sent[slot] += 1
            arrived[slot] += not math.isnan(came)
    points = [(start + n * step, round(100 * arrived[n] / sent[n], 1)) for n in sorted(sent)]
    return Series.of(name, _DELIVERED, [*points, (points[-1][0] + step, points[-1][1])])


def rate(name: str, unit: str, amounts: Sequence[tuple[float, float]]) -> Series:
    """How much came a second, from each (time, amount) in order."""
    span = amounts[-1][0] - amounts[0][0] if amounts else 0.0
    if not span:
        return Series(name, unit, (), ())
    # Several amounts to a step, or a steady flow would look like bursts.
    finest = max(_RATE_STEP, span / _MOST_STEPS, 10 * span / len(amounts))
    start, steps = amounts[0][0], max(1, int(span / finest))
    step = span / steps
    sums = [0.0] * steps
    for time, amount in amounts[1:]:
        sums[min(int((time - start) / step), steps - 1)] += amount
    points = [(start + n * step, round(total / step, 3)) for n, total in enumerate(sums)]
    return Series.of(name, unit, [*points, (start + span, points[-1][1])])
