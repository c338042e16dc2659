"""Numbered frames, and what became of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple


class Stream(NamedTuple):
    """Numbered frames from one host to another, or to all of them if `target` is None.

    Those to all are broadcasts, or with `multicast` go to a group address.
    """

    source: str
    target: str | None = None
    interval: float = 0.001
    multicast: bool = False

    @property
    def kind(self) -> str:
        return "unicast" if self.target else "multicast" if self.multicast else "broadcast"


@dataclass(frozen=True)
class Frames:
    """When each frame of a stream was sent, and when it first arrived: NaN if it never did."""

    sent: Sequence[float] = field(default=(), repr=False)
    arrived: Sequence[float] = field(default=(), repr=False)


class Reception(NamedTuple):
    """What one host got of one stream."""

    stream: Stream
    host: str
    sent: int
    lost: int
    duplicates: int
    outage: float
    """The longest run of lost frames: seconds from sending its first to sending the next after."""
    slowest: float = 0.0
    """The longest that a frame took to arrive, in seconds."""
    frames: Frames = Frames()

    @staticmethod
    def of(stream: Stream, host: str, frames: Frames, duplicates: int) -> Reception:
        sent = frames.sent
        lost = position = 0
        outage = 0.0
        for is_lost, run in groupby(map(math.isnan, frames.arrived)):
            start, position = position, position + len(list(run))
            if is_lost:
                lost += position - start
                outage = max(outage, sent[min(position, len(sent) - 1)] - sent[start])
        took = (came - left for left, came in zip(sent, frames.arrived) if not math.isnan(came))
        slowest = max(took, default=0.0)
        return Reception(stream, host, len(sent), lost, duplicates, outage, slowest, frames)

    @property
    def arrivals(self) -> list[float]:
        """The times at which frames arrived, in order."""
        return sorted(time for time in self.frames.arrived if not math.isnan(time))

    @property
    def losses(self) -> list[float]:
        """The times at which the lost frames were sent."""
        frames = self.frames
        return [left for left, came in zip(frames.sent, frames.arrived) if math.isnan(came)]
