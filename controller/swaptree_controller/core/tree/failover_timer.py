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
from swaptree_controller.core.tree.drains import Drains
from swaptree_controller.core.values.forest import switches_of
from swaptree_controller.core.values.views import DetourView, Progress

_KEPT = 50


@dataclass
class _Running:
    started: float
    mend: Mend | None = None
    messages: int = 0
    unicast_seconds: float | None = None
    total_seconds: float | None = None


class FailoverTimer:
    def __init__(
        self, context: Context, topology: Topology, detours: DetourView, drains: Drains
    ) -> None:
        self._detours, self._is_unplugged = detours, drains.is_unplugged
        self._context, self._log, self._topology = context, context.log, topology
        self._running: dict[Link, _Running] = {}
        self.recent: deque[Failover] = deque(maxlen=_KEPT)

    def start(self, detoured: frozenset[Link], mends: list[Mend]) -> None:
        for link in [*detoured, *(mend.link for mend in mends)]:
            self._running.setdefault(link, _Running(self._context.clock.driver_now))
        for link in detoured:
            self._running[link].mend = None  # any move off it has been taken back
        for mend in mends:
            self._running[mend.link].mend = mend
        for link in [k for k, one in self._running.items() if not one.mend and k not in detoured]:
            del self._running[link]  # it came back before its swap

    def follow(self, progress: Progress, messages: int) -> None:
        for running in self._running.values():
            running.messages += messages
            elapsed = self._context.clock.driver_now - running.started
            if progress.routes_confirmed and running.unicast_seconds is None:
                running.unicast_seconds = elapsed
            if progress.flooding_confirmed and running.total_seconds is None:
                running.total_seconds = elapsed
        done = [
            (running, running.mend)
            for link, running in self._running.items()
            if running.mend and progress.flooding_confirmed and link not in progress.leaving
        ]
        by_switch: dict[int, list[Failover]] = {}
        for running, mend in done:
            lost = self._lost_switch(mend.link)
            waiting = self._running.keys() - {other.link for _, other in done}
            if lost is None:
                self._tell_of_link(self._finish(running, mend, None), mend)
            elif waiting.isdisjoint(self._topology.links_of(lost)):
                by_switch.setdefault(lost, []).append(self._finish(running, mend, lost))
        for lost, failovers in by_switch.items():
            swaps = [
                mend.swap for _, mend in done if mend.swap and lost in switches_of([mend.link])
            ]
            self._tell_of_switch(lost, failovers, swaps)

    def _lost_switch(self, link: Link) -> int | None:
        """With a single link, it may just as well be the link that is lost."""
        lost = (dpid for dpid, _ in link if self._detours.is_lost(dpid))
        return next((dpid for dpid in lost if len(self._topology.link_at.get(dpid, ())) > 1), None)

    def _finish(self, running: _Running, mend: Mend, lost: int | None) -> Failover:
        link, swap, value = mend
        del self._running[link]
        # Read last, because a cut may show as lost liveness before it shows as lost carrier.
        cause = self._topology.links[link].cause if link in self._topology.links else "carrier"
        failover = Failover(
            str(link), str(swap) if swap else None, value, cause, running.started,
            running.unicast_seconds or 0.0, running.total_seconds or 0.0, running.messages,
            self._context.clock.driver_now - running.started, lost,
        )  # fmt: skip
        self.recent.appendleft(failover)
        self._context.effects.append(failover)
        return failover

    def _tell_of_link(self, failover: Failover, mend: Mend) -> None:
        log, (link, swap, _) = self._log, mend
        if swap is None and self._topology.ports.is_beside_stp:
            text = f"link {log.link(link)} has no backup among ours; it is left to STP's bridges"
            log.write(logging.WARNING, "left-to-stp", text, link)
        elif swap is None and (lost := [dpid for dpid, _ in link if self._is_unplugged(dpid)]):
            self._tell_of_switch(lost[0], [failover], [])
        elif swap is None:
            text = f"link {log.link(link)} has no backup; the network is split"
            log.write(logging.ERROR, "partition", text, link)
        else:
            text = f"swapped {log.link(link)} for {log.link(swap)}{self._outcome([failover])}"
            log.write(logging.INFO, "failover", text, link)

    def _tell_of_switch(self, lost: int, failovers: list[Failover], swaps: list[Link]) -> None:
        text = f"switch {self._log.name(lost)} is lost, with its own hosts"
        if swaps:
            names = ", ".join(map(self._log.link, sorted(swaps)))
            text += f"; swapped in {names}{self._outcome(failovers)}"
        if len(failovers) - len(swaps) > 1:
            text += "; it has no backup, so the rest of the network is split"
        level = logging.INFO if lost in self._context.settings.drained_switches else logging.WARNING
        level = logging.ERROR if len(failovers) - len(swaps) > 1 else level
        self._log.write(level, "switch-lost", text, lost)

    def _outcome(self, failovers: list[Failover]) -> str:
        """The times count from the first failure."""
        first, value = min(one.at for one in failovers), failovers[-1].value
        spans = [
            (f.at - first, f.unicast_seconds, f.total_seconds, f.swap_seconds) for f in failovers
        ]
        unicast, total, swap = (1000 * max(one[0] + one[n] for one in spans) for n in (1, 2, 3))
        worth = "" if value is None else f" ({self._context.settings.criterion} {value:.4g})"
        times = f"unicast in {unicast:.1f} ms, flooding in {total:.0f} ms"
        return f"{worth}: {times}, swap done in {swap:.0f} ms"
