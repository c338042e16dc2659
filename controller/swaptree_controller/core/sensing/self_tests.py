"""Show that a switch's packet-ins arrive, with a frame sent through its own flow tables.

A port's silence means that it faces hosts only if a test that left later has come back.
"""

from __future__ import annotations

import math

from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import TABLE
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.values.timing import TICK, Clock

_PATIENCE = 2.0
NO_PACKET_INS = (
    "the switch's packet-ins do not arrive; check enable_async_messages on its controller record, "
    "and whether another application's flow in table 0 takes every frame"
)


class SelfTests:
    def __init__(self, clock: Clock, log: Journal, signer: probes.Signer) -> None:
        self._clock, self._log, self._signer = clock, log, signer
        self._unanswered: dict[int, list[float]] = {}  # when the first and the last test left
        self._passed: dict[int, float] = {}  # when the latest one that came back had left

    def has_passed(self, dpid: int, since: float) -> bool:
        return self._passed.get(dpid, -math.inf) >= since

    def is_failing(self, dpid: int) -> bool:
        return dpid in self._unanswered and self._clock.now - self._unanswered[dpid][0] > _PATIENCE

    def run(self, dpid: int, since: float, probing: probes.Probing) -> None:
        now, table = self._clock.now, End(dpid, TABLE)
        times = self._unanswered.setdefault(dpid, [now, -math.inf])
        if times[1] < max(since, now - TICK):
            times[1] = now
            probing.send(table, self._signer.build(probes.REPLY, table, now))
        if self.is_failing(dpid):
            text = f"switch {self._log.name(dpid)} keeps its ports blocked: {NO_PACKET_INS}"
            self._log.warn("no-packet-ins", dpid, text)

    def hear(self, probe: probes.Probe) -> bool:
        """Returns whether a much earlier test was lost."""
        dpid = probe.origin.dpid
        if self.has_passed(dpid, probe.sent):
            return False
        self._passed[dpid] = probe.sent
        self._log.withdraw("no-packet-ins", dpid)
        return probe.sent - self._unanswered.pop(dpid, [math.inf])[0] >= TICK
