"""Keep the garbage collector from stopping the loop for long.

A full collection takes 0.2 s at 500 switches, and finds next to nothing. Python would start one
whenever enough objects have been made, as each snapshot of the state does. We start one only
when the memory in use has doubled, and new switches do not explain it.
"""

from __future__ import annotations

import gc
import sys

_CHECK_SECONDS = 60.0
_NEVER = 2**31 - 1


def collect_only_the_young() -> None:
    gc.freeze()
    gc.set_threshold(700, 1, _NEVER)


class FullCollections:
    def __init__(self) -> None:
        self._check_at = 0.0
        self._most_switches = self._blocks = 0

    def turn(self, now: float, switches: int) -> None:
        if now < self._check_at:
            return
        self._check_at, blocks = now + _CHECK_SECONDS, sys.getallocatedblocks()
        if switches > self._most_switches:
            self._most_switches, self._blocks = switches, blocks
        elif blocks >= 2 * self._blocks:
            gc.collect()
            self._blocks = sys.getallocatedblocks()
