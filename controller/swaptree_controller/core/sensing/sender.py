"""Collect one poll's probes and questions for the switches."""

from __future__ import annotations

import math
from collections.abc import Iterable

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.sensing.probes import Probing, Signer
from swaptree_controller.core.values.timing import FAILING_OVER


class Sender(Signer):
    def __init__(self, context: Context, key: bytes) -> None:
        super().__init__(key)
        self._context = context
        self.batch = Probing()
        self.paused_until = -math.inf

    @property
    def is_paused(self) -> bool:
        return self._context.now < self.paused_until

    def pause(self) -> None:
        """Leave the switches in peace while they fail over, though never for long at a time."""
        if self._context.now > self.paused_until + FAILING_OVER:
            self.paused_until = self._context.now + FAILING_OVER

    def send(self, address: int, origin: End, tags: bytes = b"") -> None:
        self.batch.send(origin, self.build(address, origin, self._context.now, tags))

    def ask_for_barriers(self, ends: Iterable[End]) -> dict[int, float]:
        """Returns the barriers' tokens by switch. They are filled in when the batch leaves."""
        for dpid, _ in ends:
            self.batch.barriers[dpid] = math.inf
            self.batch.messages.setdefault(dpid, [])
        return self.batch.barriers

    def take(self) -> Probing:
        batch, self.batch = self.batch, Probing()
        for dpid in batch.barriers:
            if switch := self._context.switches.get(dpid):
                batch.barriers[dpid] = switch.asked + 1
        return batch
