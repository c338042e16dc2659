"""One control connection."""

from __future__ import annotations

from swaptree_controller.core.openflow import Barrier, Message, ReadBack
from swaptree_lab.sim.clock import Clock


class Channel:
    """Works out when each message is executed: at any time that the barriers around it allow."""

    def __init__(self, dpid: int, clock: Clock) -> None:
        self.dpid = dpid
        self.open = True
        self.unread: list[Message] = []
        self._clock = clock
        self._last_barrier = 0.0
        self._last_message = 0.0

    def due(self, message: Message, delay: float) -> float:
        due = self._clock.now + delay
        if isinstance(message, (Barrier, ReadBack)):
            due = self._last_barrier = max(due, self._last_message)
        elif due < self._last_barrier:
            # Keep a share of the delay, so that these too are shuffled.
            due = self._last_barrier + delay / 8
        self._last_message = max(self._last_message, due)
        return due
