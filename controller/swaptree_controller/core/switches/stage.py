"""Carry out plans on the switches, and tell the other stages what each may be doing."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from itertools import islice
from types import MappingProxyType

from swaptree_controller.core import events
from swaptree_controller.core.moves.draft import Plan
from swaptree_controller.core.openflow import Flow
from swaptree_controller.core.outbox import Journal, Outbox
from swaptree_controller.core.sensing.probes import Probing
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.switches.entry_rules import read_entry
from swaptree_controller.core.switches.switch import Switch
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.timing import Agenda, Clock
from swaptree_controller.core.values.views import SwitchView, SwitchViews

# Slices of one poll, so that a large update never holds up a failover.
_URGENT_SWITCHES = 64
_ROUTINE_SWITCHES = 16
_ROUTINE_MESSAGES = 100

_AUDIT_EVERY = 1.2
_AUDITS_A_SECOND = 200
_AUDIT_BATCHES, _LARGEST_BATCH = 30, 8


class Switches:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, outbox: Outbox, log: Journal
    ) -> None:
        self._settings, self._clock, self._outbox, self._log = settings, clock, outbox, log
        self._switches: dict[int, Switch] = {}
        self._views: dict[int, SwitchView] = {}
        self.views: SwitchViews = MappingProxyType(self._views)
        self._unsent: dict[int, None] = {}  # dicts serve as sets that keep their order
        self._urgent: dict[int, None] = {}
        self._agenda: Agenda[int] = Agenda()
        self._changed: set[int] = set()
        self._unaudited: deque[int] = deque()
        self._next_audit = -math.inf
        self._suspected_at: dict[int, float] = {}

    @property
    def next_time(self) -> float:
        return self._clock.now if self._unsent else min(self._agenda.next, self._next_audit)

    def describe(self, dpid: int) -> dict[str, object]:
        return self._switches[dpid].describe()

    def connect(self, dpid: int) -> None:
        if dpid not in self._switches:
            self._switches[dpid] = Switch(dpid, self._clock, self._outbox, self._log)
        self._switches[dpid].connect()
        self._publish(self._switches[dpid])

    def disconnect(self, dpid: int) -> None:
        if switch := self._switches.get(dpid):
            switch.disconnect()
            self._publish(switch)
            if dpid not in self._views:
                self.forget([dpid])

    def read(self, snapshot: events.Snapshot) -> bool:
        switch = self._switches.get(snapshot.dpid)
        if switch is None or not switch.read(snapshot):
            return False
        self._unsent[switch.dpid] = None
        self._publish(switch)
        return True

    def is_newly_connected(self, dpid: int) -> bool:
        return dpid in self._switches and self._switches[dpid].is_newly_connected

    def audit(self, is_hushed: bool) -> None:
        """Check a few switches' rules at a time, each in its turn."""
        now, count = self._clock.now, len(self._switches)
        if now < self._next_audit:
            return
        batch = min(math.ceil(count / _AUDIT_BATCHES), _LARGEST_BATCH)
        round_time = max(_AUDIT_EVERY, count / _AUDITS_A_SECOND)
        self._next_audit = now + (round_time * batch / count if count else round_time)
        for _ in range(0 if is_hushed else batch):
            if not self._unaudited:
                self._unaudited += self._switches
            if switch := self._switches.get(self._unaudited.popleft()):
                switch.audit()

    def check(self, event: events.Audited) -> None:
        if switch := self._switches.get(event.dpid):
            if switch.check(event):
                self._unsent[switch.dpid] = None
            self._publish(switch)

    def confirm(self, event: events.BarrierDone) -> None:
        if switch := self._switches.get(event.dpid):
            switch.confirm(event.token, self._settings().timers.guard)
            self._publish(switch)

    def refuse(self, event: events.Refused) -> None:
        if switch := self._switches.get(event.dpid):
            switch.refuse(event)
            self._publish(switch)

    def expired_entry(self, event: events.FlowExpired) -> Entry | None:
        return read_entry(Flow(*event.key)) if event.dpid in self._views else None

    def forget(self, dpids: Iterable[int]) -> None:
        for dpid in dpids:
            for held in (
                self._switches,
                self._views,
                self._unsent,
                self._urgent,
                self._suspected_at,
            ):
                held.pop(dpid, None)

    def step(self, is_tick: bool) -> frozenset[int]:
        """Returns the switches whose reach or certainty has changed since the last step."""
        for dpid in self._agenda.due(self._clock.now):
            if switch := self._switches.get(dpid):
                switch.run_timers()
                self._publish(switch)
        for switch in self._switches.values() if is_tick else ():
            if switch.has_just_stalled():
                self._publish(switch)
        changed, self._changed = self._changed, set()
        return frozenset(changed)

    def carry_out(self, plan: Plan) -> int:
        """Send what traffic waits for, and that alone if there is any. Returns its size."""
        for dpid, forwarding in plan.forwarding.items():
            self._switches[dpid].plan(forwarding)
        for dpid, entry, is_wanted in plan.entries:
            self._switches[dpid].enter(entry, is_wanted)
        planned = dict.fromkeys([*plan.forwarding, *(change.dpid for change in plan.entries)])
        self._unsent.update(planned)
        self._urgent.update(dict.fromkeys(plan.urgent))
        urgent = sum(map(self._send, list(islice(self._urgent, _URGENT_SWITCHES))))
        routine = 0
        for dpid in [] if urgent else list(islice(self._unsent, _ROUTINE_SWITCHES)):
            routine += self._send(dpid) if routine < _ROUTINE_MESSAGES else 0
        for dpid in planned.keys() & self._unsent.keys():
            self._publish(self._switches[dpid])
        return urgent

    def send_probes(self, probing: Probing) -> None:
        for dpid, frames in probing.messages.items():
            if switch := self._switches.get(dpid):
                switch.send_probes(frames, dpid in probing.fenced)
                if dpid in probing.fenced:
                    self._publish(switch)
        for dpid in probing.suspects & self._switches.keys():
            if self._clock.now - self._suspected_at.get(dpid, -math.inf) > _AUDIT_EVERY:
                self._suspected_at[dpid] = self._clock.now
                self._switches[dpid].audit()

    def _send(self, dpid: int) -> int:
        self._urgent.pop(dpid, None)
        self._unsent.pop(dpid, None)
        count = self._switches[dpid].send_changes()
        self._publish(self._switches[dpid])
        return count

    def _publish(self, switch: Switch) -> None:
        dpid, view = switch.dpid, switch.view()
        if switch.next_time < math.inf:
            self._agenda.set(dpid, switch.next_time)
        if not view.possible:
            return  # it has yet to be read
        old, self._views[dpid] = self._views.get(dpid), view
        if view.reachable and old and not old.reachable:
            self._unsent[dpid] = None
        if old is None or _news(view, old):
            self._changed.add(dpid)


def _news(new: SwitchView, old: SwitchView) -> bool:
    return (
        new.reachable != old.reachable
        or new.possible[0] is not old.possible[0]
        or (new.confirmed and not old.confirmed and not new.settled)
    )
