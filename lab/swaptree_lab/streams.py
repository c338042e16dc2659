"""Numbered frames, and what became of them."""

from __future__ import annotations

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
