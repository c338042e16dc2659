"""Show that a switch's packet-ins arrive, with a frame sent through its own flow tables.

A port's silence means that it faces hosts only if a test that left later has come back.
"""

from __future__ import annotations

import math

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import TABLE
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.sender import Sender
from swaptree_controller.core.values.timing import TICK

_TIMEOUT = 2.0
NO_PACKET_INS = (
    "the switch's packet-ins do not arrive; check enable_async_messages on its controller record, "
    "and whether another application's flow in table 0 takes every frame"
)


class SelfTests:
    def __init__(self, context: Context, sender: Sender) -> None:
        self._context, self._log, self._sender = context, context.log, sender
        self._unanswered: dict[int, list[float]] = {}  # when the first and the last test left
        self._passed: dict[int, float] = {}  # when the latest one that came back had left

    def has_passed(self, dpid: int, since: float) -> bool:
        return self._passed.get(dpid, -math.inf) >= since

    def is_failing(self, dpid: int) -> bool:
        return dpid in self._unanswered and self._context.now - self._unanswered[dpid][0] > _TIMEOUT

    def run(self, dpid: int, since: float) -> None:
        now = self._context.now
        times = self._unanswered.setdefault(dpid, [now, -math.inf])
        if times[1] < max(since, now - TICK):
            times[1] = now
            self._sender.send(probes.REPLY, End(dpid, TABLE))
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
