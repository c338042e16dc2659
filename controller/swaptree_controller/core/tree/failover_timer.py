"""Time each failover, from the failure until the switches have confirmed the swap."""

from __future__ import annotations

import logging
from collections import deque
from dataclasses import dataclass

from swaptree_controller.core.context import Context
from swaptree_controller.core.effects import Failover
from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.tree.active_tree import Mend
from swaptree_controller.core.values.views import Progress

_KEPT = 50


@dataclass
class _Running:
    started: float
    mend: Mend | None = None
    messages: int = 0
    unicast_seconds: float | None = None
    total_seconds: float | None = None


class FailoverTimer:
    def __init__(self, context: Context, topology: Topology) -> None:
        self._context, self._log, self._topology = context, context.log, topology
        self._running: dict[Link, _Running] = {}
        self.recent: deque[Failover] = deque(maxlen=_KEPT)

    def start(self, detoured: frozenset[Link], mends: list[Mend]) -> None:
        for link in [*detoured, *(mend.link for mend in mends)]:
            self._running.setdefault(link, _Running(self._context.clock.driver_now))
        for mend in mends:
            self._running[mend.link].mend = mend
        for link in [k for k, one in self._running.items() if not one.mend and k not in detoured]:
            del self._running[link]  # it came back before its swap

    def follow(self, progress: Progress, messages: int) -> None:
        for link, running in list(self._running.items()):
            running.messages += messages
            elapsed = self._context.clock.driver_now - running.started
            if progress.routes_confirmed and running.unicast_seconds is None:
                running.unicast_seconds = elapsed
            if progress.flooding_confirmed and running.total_seconds is None:
                running.total_seconds = elapsed
            if running.mend and progress.flooding_confirmed and link not in progress.leaving:
                self._finish(self._running.pop(link), running.mend, elapsed)

    def _finish(self, running: _Running, mend: Mend, elapsed: float) -> None:
        log, (link, swap, value) = self._log, mend
        unicast, total = running.unicast_seconds or 0.0, running.total_seconds or 0.0
        # Read last, because a cut may show as lost liveness before it shows as lost carrier.
        cause = self._topology.links[link].cause if link in self._topology.links else "carrier"
        swap_id = str(swap) if swap else None
        failover = Failover(
            str(link),
            swap_id,
            value,
            cause,
            running.started,
            unicast,
            total,
            running.messages,
            elapsed,
        )
        self.recent.appendleft(failover)
        self._context.effects.append(failover)
        if swap is None:
            text = f"link {log.link(link)} has no backup; the network is split"
            log.write(logging.ERROR, "partition", text, link)
            return
        worth = "" if value is None else f" ({self._context.settings.criterion} {value:.4g})"
        times = f"unicast in {1000 * unicast:.1f} ms, flooding in {1000 * total:.0f} ms"
        times += f", swap done in {1000 * elapsed:.0f} ms"
        text = f"swapped {log.link(link)} for {log.link(swap)}{worth}: {times}"
        log.write(logging.INFO, "failover", text, link)
