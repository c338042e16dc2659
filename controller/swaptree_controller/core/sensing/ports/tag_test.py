"""Have each switch with VLAN ports show that it can match a host's tag once ours is popped.

One that cannot leaks nothing, but it would lose frames in its first failover. This says so before.
"""

from __future__ import annotations

from swaptree_controller.core.changes import SwitchRead, Tick
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import CONTROLLER, TABLE
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.sender import Sender

OUTER, INNER = 1, 2  # the test frame's tags
_TIMEOUT = 2.0
_RETRY = 1.0  # after that


class TagTests:
    def __init__(self, context: Context, sender: Sender) -> None:
        self._context, self._log, self._sender = context, context.log, sender
        self._passed: set[int] = set()
        self._unanswered: dict[int, tuple[float, float]] = {}  # when the first and the last left
        self._inbox = context.changes.subscribe(SwitchRead, Tick)

    def step(self) -> None:
        for change in self._inbox.read():
            if isinstance(change, SwitchRead):
                self._passed.discard(change.dpid)
            elif self._context.settings.vlans or self._unanswered:
                self._test_all()

    def hear(self, dpid: int) -> None:
        self._passed.add(dpid)
        self._end(dpid)

    def _test_all(self) -> None:
        switches = self._context.switches
        for dpid in [d for d in self._unanswered if d not in switches]:
            self._end(dpid)
        for dpid, switch in switches.items():
            if not switch.wanted.vlans:
                if dpid in self._unanswered:
                    self._end(dpid)
            elif dpid not in self._passed and switch.reachable and switch.certain:
                self._test(dpid)

    def _test(self, dpid: int) -> None:
        now = self._context.now
        first, last = self._unanswered.get(dpid, (now, now))
        if last - first > _TIMEOUT:
            what = f"switch {self._log.name(dpid)} cannot match a VLAN under swaptree's tag"
            harm = "so its ports with VLANs lose frames on detours and while the tree moves"
            self._log.warn("hidden-vlan", dpid, f"{what}, {harm}")
            if now - last < _RETRY:
                return
        self._unanswered[dpid] = first, now
        tags = probes.tags([OUTER, INNER])
        frame = self._sender.build(probes.REPLY, End(dpid, CONTROLLER), now, tags)
        self._sender.batch.send(End(dpid, TABLE), frame)

    def _end(self, dpid: int) -> None:
        self._unanswered.pop(dpid, None)
        self._log.withdraw("hidden-vlan", dpid)
