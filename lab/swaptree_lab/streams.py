"""Numbered frames, and what became of them."""

from __future__ import annotations

from typing import NamedTuple


class Stream(NamedTuple):
    """Numbered frames from one host to another, or to all of them if `target` is None."""

    source: str
    target: str | None = None
    interval: float = 0.001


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
    """The longest that a frame took to arrive, in seconds, to within 10 ms."""
