"""Time each failover, from the failure until the switches have confirmed the swap."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from swaptree_controller.core.effects import Failover
from swaptree_controller.core.fleet import Fleet
from swaptree_controller.core.topology import Topology
from swaptree_controller.core.trees import Mend

_KEPT = 50


@dataclass
class _Running:
    mend: Mend
    started: float
    messages: int = 0
    unicast_seconds: float | None = None


class Failovers:
    def __init__(self, fleet: Fleet, topology: Topology) -> None:
        self._fleet = fleet
        self._topology = topology
        self._running: list[_Running] = []
        self._involved: set[int] = set()
        self.recent: deque[Failover] = deque(maxlen=_KEPT)

    def start(self, mends: list[Mend]) -> None:
        self._running += [_Running(mend, self._fleet.clock.driver_now) for mend in mends]

    def involve(self, dpids: Iterable[int]) -> None:
        if self._running:
            self._involved.update(dpids)

    def count(self, messages: int) -> None:
        for running in self._running:
            running.messages += messages

    def check(self, routes_done: bool, flooding_done: bool) -> None:
        fleet = self._fleet
        if not self._running or not routes_done:
            return
        for dpid in filter(fleet.reachable, self._involved):
            if not fleet.is_confirmed(fleet.switches[dpid]):
                return
        for running in self._running:
            elapsed = fleet.clock.driver_now - running.started
            if running.unicast_seconds is None:
                running.unicast_seconds = elapsed
            if flooding_done:
                self._finish(running, running.unicast_seconds, elapsed)
        if flooding_done:
            self._running, self._involved = [], set()

    def _finish(self, running: _Running, unicast: float, total: float) -> None:
        fleet = self._fleet
        link, swap, value = running.mend
        # Read last, because a cut may show as lost liveness before it shows as lost carrier.
        cause = self._topology.links[link].cause if link in self._topology.links else "carrier"
        swap_id = str(swap) if swap else None
        failover = Failover(
            str(link), swap_id, value, cause, running.started, unicast, total, running.messages
        )
        self.recent.appendleft(failover)
        fleet.effects.append(failover)
        if swap is None:
            text = f"link {fleet.link_name(link)} has no swap link; the network is split"
            fleet.log(logging.ERROR, "partition", text)
            return
        worth = "" if value is None else f" ({fleet.settings.criterion} {value:.4g})"
        times = f"unicast in {1000 * unicast:.1f} ms, flooding in {1000 * total:.0f} ms"
        text = f"swapped {fleet.link_name(link)} for {fleet.link_name(swap)}{worth}: {times}"
        fleet.log(logging.INFO, "failover", text)
