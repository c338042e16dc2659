"""Carry out plans on the switches, a slice at a time, and audit their rules in turn."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from itertools import islice

from swaptree_controller.core import events
from swaptree_controller.core.changes import Afresh, LinkDown, SwitchBack, SwitchForgotten
from swaptree_controller.core.context import Context
from swaptree_controller.core.rules.hosts import expired_source
from swaptree_controller.core.sensing.probes import Probing
from swaptree_controller.core.switches.rulebook import Holdings
from swaptree_controller.core.switches.switch import Switch
from swaptree_controller.core.values.draft import Plan
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import Forwarding
from swaptree_controller.core.values.switch_states import SwitchState
from swaptree_controller.core.values.timing import FAILING_OVER

# Slices of one poll, so that a large update never holds up a failover.
_URGENT_SWITCHES = 64
_ROUTINE_SWITCHES = 16
_ROUTINE_MESSAGES = 100

_AUDIT_EVERY = 1.2
_AUDITS_A_SECOND = 200
_REST_A_RULE = 0.0001  # ten times what comparing one takes; for large networks only
_AUDIT_BATCHES, _LARGEST_BATCH = 30, 8


class Installer:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._switches: dict[int, Switch] = {}
        self._unsent: dict[int, None] = {}  # dicts serve as sets that keep their order
        self._urgent: dict[int, None] = {}
        self._unaudited: deque[int] = deque()
        self._failed_at = -math.inf
        self._inbox = context.changes.subscribe(LinkDown, SwitchBack, SwitchForgotten)
        context.agenda.chore(self._audit)

    @property
    def has_unsent(self) -> bool:
        return bool(self._unsent)

    def describe(self, dpid: int) -> dict[str, object]:
        return self._switches[dpid].describe()

    def holdings(self, dpid: int) -> Holdings:
        return self._switches[dpid].holdings()

    def connect(self, dpid: int) -> None:
        if dpid not in self._switches:
            self._switches[dpid] = Switch(self._context, dpid)
        self._switches[dpid].connect()

    def presume(self, presumed: Mapping[int, Forwarding]) -> None:
        for dpid, forwarding in presumed.items():
            self._switches.setdefault(dpid, Switch(self._context, dpid)).presume(forwarding)

    def disconnect(self, dpid: int) -> None:
        if switch := self._switches.get(dpid):
            switch.disconnect()
            if dpid not in self._context.switches:
                self._forget(dpid)

    def read(self, snapshot: events.Snapshot) -> bool:
        switch = self._switches.get(snapshot.dpid)
        if switch is None or not switch.read(snapshot):
            return False
        self._unsent[switch.dpid] = None
        return True

    def is_newly_connected(self, dpid: int) -> bool:
        return dpid in self._switches and self._switches[dpid].is_newly_connected

    def check(self, event: events.Audited) -> None:
        if (switch := self._switches.get(event.dpid)) and switch.check(event):
            self._unsent[switch.dpid] = None

    def confirm(self, event: events.BarrierDone) -> None:
        if switch := self._switches.get(event.dpid):
            switch.confirm(event.token)

    def refuse(self, event: events.Refused) -> None:
        if switch := self._switches.get(event.dpid):
            switch.refuse(event)

    def expired_entry(self, event: events.FlowExpired) -> Entry | None:
        if event.dpid not in self._context.switches:
            return None
        self._switches[event.dpid].lapse(event.key)
        return expired_source(event.key)

    def step(self, probing: Probing) -> None:
        """Follow the changes, and send the probes. Rules are sent by `carry_out` alone."""
        for change in self._inbox.read():
            if isinstance(change, Afresh):
                self._unsent.update(dict.fromkeys(self._context.switches))
            elif isinstance(change, SwitchBack) and change.dpid in self._switches:
                self._unsent[change.dpid] = None
            elif isinstance(change, SwitchForgotten):
                self._forget(change.dpid)
            elif isinstance(change, LinkDown) and not self._failed_within(2 * FAILING_OVER):
                self._failed_at = self._context.now
        for dpid, frames in probing.messages.items():
            if switch := self._switches.get(dpid):
                switch.send_probes(frames, dpid in probing.barriers)
        for dpid in probing.audits & self._switches.keys():
            self._switches[dpid].audit(unless_within=_AUDIT_EVERY)

    def carry_out(self, plan: Plan) -> int:
        """Send what traffic waits for, and that alone if there is any. Returns its size."""
        planned = dict.fromkeys([*plan.forwarding, *(change.dpid for change in plan.entries)])
        self._unsent.update(planned)
        self._urgent.update(dict.fromkeys(plan.urgent))
        for dpid, forwarding in plan.forwarding.items():
            self._switches[dpid].plan(forwarding)
        for dpid, entry, is_wanted in plan.entries:
            self._switches[dpid].enter(entry, is_wanted)
        try:
            return self._send_slice()
        finally:  # the rest is sent later, even after an exception, so it is possible from now on
            for dpid in planned.keys() & self._unsent.keys():
                self._switches[dpid].publish()

    def _send_slice(self) -> int:
        urgent = sum(map(self._send, list(islice(self._urgent, _URGENT_SWITCHES))))
        routine = 0
        for dpid in [] if urgent else list(islice(self._unsent, _ROUTINE_SWITCHES)):
            routine += self._send(dpid) if routine < _ROUTINE_MESSAGES else 0
        return urgent

    def _send(self, dpid: int) -> int:
        self._urgent.pop(dpid, None)
        self._unsent.pop(dpid, None)
        return self._switches[dpid].send_changes()

    def _forget(self, dpid: int) -> None:
        if dpid in self._switches and self._switches[dpid].state is SwitchState.AWAY:
            for held in (self._switches, self._context.views, self._unsent, self._urgent):
                held.pop(dpid, None)

    def _failed_within(self, seconds: float) -> bool:
        return self._context.now < self._failed_at + seconds

    def _audit(self) -> float:
        """Check a few switches' rules at a time, but leave them in peace while they fail over."""
        count = len(self._switches)
        batch = min(math.ceil(count / _AUDIT_BATCHES), _LARGEST_BATCH)
        round_time = max(_AUDIT_EVERY, count / _AUDITS_A_SECOND)
        pause = round_time * batch / count if count else round_time
        for _ in range(0 if self._failed_within(FAILING_OVER) else batch):
            if not self._unaudited:
                self._unaudited += self._switches
            if switch := self._switches.get(self._unaudited.popleft()):
                if round_time > _AUDIT_EVERY:
                    pause += switch.rules_to_compare * _REST_A_RULE
                switch.audit()
        return pause
