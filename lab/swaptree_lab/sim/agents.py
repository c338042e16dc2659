"""The switches' side of the control connections."""

from __future__ import annotations

import random
from collections import Counter, deque
from collections.abc import Callable

from swaptree_controller.core.events import (
    Audited,
    BarrierDone,
    Event,
    FlowExpired,
    FrameIn,
    IngressListed,
    Refused,
)
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import (
    AddFlow,
    Audit,
    Barrier,
    Change,
    DeleteFlow,
    Flow,
    FlowKey,
    ListIngress,
    Message,
    ReadBack,
    ReadCounters,
    SendFrame,
)
from swaptree_lab.sim.clock import Clock
from swaptree_lab.sim.fabric import Fabric
from swaptree_lab.sim.switch import ModelSwitch, is_ours
from swaptree_lab.sim.timing import Timing
from swaptree_lab.sim.transit import Transit

_PACKET_IN_BYTES, _SNOOPED_BYTES = 64, 128


class Agents:
    """Executes the controller's messages on the model switches, and reports what follows."""

    def __init__(self, fabric: Fabric, clock: Clock, timing: Timing, seed: int | None) -> None:
        self.fabric = fabric
        self.clock = clock
        self.timing = timing
        self.transit = Transit(fabric, clock, seed, self._packet_in)
        self.report: Callable[[int, Event], None] = lambda dpid, event: None
        self.hooks: list[Callable[[], None]] = []
        self.recent: deque[tuple[float, int, Change]] = deque(maxlen=1000)
        self.refusals: deque[tuple[Refused, Change]] = deque(maxlen=1000)
        self.lagging: Counter[int] = Counter()
        self._random = None if seed is None else random.Random(seed)
        self._lags: dict[int, float] = {}
        self._ends: dict[tuple[int, FlowKey], float] = {}  # of the flows with a hard timeout

    def delay(self, limit: float) -> float:
        return limit * self._random.random() if self._random else limit

    def execute(self, dpid: int, message: Message) -> None:
        switch = self.fabric.switches[dpid]
        if isinstance(message, SendFrame):
            self.transit.from_controller(End(dpid, message.port), message.frame)
        elif isinstance(message, Barrier):
            if message.token is not None:
                self.report(dpid, BarrierDone(dpid, message.token))
        elif isinstance(message, ReadBack):
            for answer in switch.read_back():
                self.report(dpid, answer)
        elif isinstance(message, ReadCounters):
            self.report(dpid, switch.count(message.port))
        elif isinstance(message, Audit):
            found, used, switch.used = switch.snapshot(), tuple(switch.used), {}
            foreign = found.foreign_tables, len(found.foreign)
            meters = dict(switch.meters) if message.with_meters else None
            self.report(dpid, Audited(dpid, found.flows, found.groups, *foreign, used, meters))
        elif isinstance(message, ListIngress):
            theirs = (one for one in switch.flows.values() if not one.table and not is_ours(one))
            self.report(dpid, IngressListed(dpid, tuple(theirs)))
        else:
            self._change(switch, message)

    def run_hooks(self) -> None:
        for hook in self.hooks:
            hook()

    def _packet_in(self, end: End, frame: bytes, is_snooped: bool) -> None:
        if self.fabric.switches[end.dpid].sends_packet_ins:
            start = frame[: _SNOOPED_BYTES if is_snooped else _PACKET_IN_BYTES]
            self.report(end.dpid, FrameIn(end.dpid, end.port, start, is_snooped))

    def _change(self, switch: ModelSwitch, change: Change) -> None:
        refusal = switch.accept(change)
        if refusal:
            self.refusals.append((refusal, change))
            self.report(switch.dpid, refusal)
            return
        if isinstance(change, AddFlow) and change.flow.idle_timeout:
            switch.last_used[change.flow.key] = self.clock.now
            self.clock.after(change.flow.idle_timeout, self._expire, switch, change.flow)
        if isinstance(change, AddFlow) and change.flow.hard_timeout:
            due = self.clock.now + change.flow.hard_timeout
            self._ends[switch.dpid, change.flow.key] = due
            self.clock.at(due, self._end, switch, change.flow, due)
        if not self.lagging[switch.dpid]:
            # One lag for a whole burst. The longest of many random ones would hardly vary.
            self._lags[switch.dpid] = self.delay(self.timing.cache_lag)
        self.lagging[switch.dpid] += 1
        if lag := self._lags[switch.dpid]:
            self.clock.after(lag, self._catch_up, switch, change)
        else:
            self._catch_up(switch, change)

    def _catch_up(self, switch: ModelSwitch, change: Change) -> None:
        self.lagging[switch.dpid] -= 1
        switch.catch_up()
        self.recent.append((self.clock.now, switch.dpid, change))
        self.run_hooks()

    def _end(self, switch: ModelSwitch, flow: Flow, due: float) -> None:
        if self._ends[switch.dpid, flow.key] == due and switch.flows.get(flow.key) == flow:
            self._change(switch, DeleteFlow(flow))

    def _expire(self, switch: ModelSwitch, flow: Flow) -> None:
        current = switch.flows.get(flow.key)
        if current is not flow:
            if current is None:
                switch.last_used.pop(flow.key, None)
            return
        due = switch.last_used[flow.key] + flow.idle_timeout
        if due > self.clock.now:
            self.clock.at(due, self._expire, switch, flow)
            return
        del switch.last_used[flow.key]
        self.report(switch.dpid, FlowExpired(switch.dpid, flow.key))
        self._change(switch, DeleteFlow(flow))
