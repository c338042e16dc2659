"""What the controller knows of one switch, and what it cannot yet be sure of."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from enum import Enum, auto

from swaptree_controller.core.effects import Send
from swaptree_controller.core.events import Audited, Refused, Snapshot
from swaptree_controller.core.openflow import (
    Audit,
    Barrier,
    Flow,
    Group,
    Message,
    ReadBack,
    ReadCounters,
)
from swaptree_controller.core.outbox import Journal, Outbox
from swaptree_controller.core.switches import pipeline, readback
from swaptree_controller.core.switches.entry_rules import read_entry
from swaptree_controller.core.switches.guard import Guard, Update
from swaptree_controller.core.switches.rulebook import Rulebook
from swaptree_controller.core.switches.shortfalls import Shortfalls
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import Forwarding
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import SwitchView

_STALL = 2.0
_FREE_REPAIRS = 4  # after so many failed audits in a row, the next ones wait longer and longer
_LONGEST_REST = 60.0
_TABLES_NEEDED = f"swaptree needs flow tables 0 and {pipeline.DETOUR} to {pipeline.RECORDS}"
_REFUSALS = {
    "group": ("a group", "its links fail over through the controller only"),
    "table-full": ("a rule", "until it has room, it gets no detours and no more host rules"),
    "listing": ("to list its flows or ports", "trying again, less and less often"),
    "group-listing": ("to list its groups", "going by the groups that its flows use"),
    "counters": ("to give its port counters", "a busy link of it may be taken for a dead one"),
    "other": ("a rule", "trying again, less and less often"),
}


class Contact(Enum):
    AWAY = auto()
    UNREAD = auto()  # connected, but we must read its rules before we change them
    IN_REACH = auto()
    STALLED = auto()
    UNFIT = auto()  # it cannot hold the pipeline


class Switch:
    def __init__(self, dpid: int, clock: Clock, outbox: Outbox, log: Journal) -> None:
        self.dpid = dpid
        self._clock, self._outbox, self._log = clock, outbox, log
        self._contact = Contact.AWAY
        self._away_since: float | None = None
        self._refusal: str | None = None
        self._shortfalls = Shortfalls()
        self._listens = self._has_unsent = self._is_auditing = False
        self.is_newly_connected = False  # no snapshot has come over this connection
        self._failed_audits, self._rests_until = 0, -math.inf
        self._rules = Rulebook()
        self._guard = Guard()
        self._possible: tuple[Forwarding, ...] = ()
        self._inherited: tuple[Entry, ...] = ()
        self._sent: Forwarding | None = None

    @property
    def _has_groups(self) -> bool:
        return not self._shortfalls.groups.is_waiting

    @property
    def _has_room(self) -> bool:
        return not self._shortfalls.room.is_waiting

    def view(self) -> SwitchView:
        guard, is_sent = self._guard, not self._has_unsent
        return SwitchView(
            self.dpid, self._possible, self._away_since, self._contact is Contact.IN_REACH,
            self._listens, self._has_groups, self._has_room, is_sent,
            is_sent and guard.confirmed, is_sent and guard.certain, guard.asked, guard.answered,
            self._inherited, guard.latency if guard.latency < math.inf else 0.0,
        )  # fmt: skip

    def describe(self) -> dict[str, object]:
        problems = [
            "it is not answering" if self._contact is Contact.STALLED else self._refusal,
            self._contact is Contact.UNREAD and "it has yet to list its rules",
            not self._has_room and "its flow table is full",
            not self._has_groups and "it has no fast-failover groups",
        ]
        flows, groups = self._rules.size
        return {"problem": next(filter(None, problems), None), "flows": flows, "groups": groups}

    @property
    def next_time(self) -> float:
        return min(self._guard.next_time, self._shortfalls.next_time)

    def connect(self) -> None:
        self._distrust(Contact.UNREAD)
        self._away_since, self._shortfalls, self.is_newly_connected = None, Shortfalls(), True
        self._send(ReadCounters(), ReadBack())
        self._tell(logging.INFO, "switch-connected", "connected")

    def disconnect(self) -> None:
        if self._contact is not Contact.AWAY:
            self._distrust(Contact.AWAY)
            self._away_since, self._refusal = self._clock.now, None
            text = "disconnected; it forwards by the rules that it has"
            self._tell(logging.WARNING, "switch-disconnected", text)

    def read(self, snapshot: Snapshot) -> bool:
        """Whatever the switch holds is possible too. Was the snapshot of use?"""
        if self._contact in (Contact.AWAY, Contact.UNFIT):
            return False
        self._distrust(Contact.IN_REACH)
        self.is_newly_connected = False
        groups = self._read_groups(snapshot)
        if not self._possible:
            self._inherited = tuple(filter(None, map(read_entry, snapshot.flows)))
            for entry in self._inherited:
                self.enter(entry, True)  # they stay until their hosts are adopted
        found, leftovers = readback.read_forwarding(snapshot.flows, groups)
        states = [*self._possible, leftovers, found]
        self._possible = tuple(s for i, s in enumerate(states) if s not in states[i + 1 :])
        self._sent, self._refusal, self._has_unsent = found, None, True
        self._listens = set(snapshot.flows).issuperset(pipeline.BASE)
        if snapshot.tables <= pipeline.RECORDS:
            self._give_up(f"it has only {snapshot.tables} flow tables")
        return True

    def _read_groups(self, snapshot: Snapshot) -> Sequence[Group]:
        """Reset the rulebook, and return the groups as far as they are known."""
        groups = installed = snapshot.groups or ()
        if snapshot.groups is None:
            groups = tuple(self._rules.recall_groups(snapshot.flows))
            numbers = self._shortfalls.existing_groups.union(group.id for group in groups)
            installed = tuple(Group(number, ()) for number in sorted(numbers))  # so each is sent
        self._shortfalls.existing_groups.clear()
        self._rules.reset(snapshot.flows, installed, snapshot.foreign)
        return groups

    def _give_up(self, why: str) -> None:
        if self._contact is not Contact.UNFIT:
            self._distrust(Contact.UNFIT)
            self._refusal = f"{why}, and {_TABLES_NEEDED}"
            self._tell(logging.ERROR, "switch-unfit", f"cannot be used: {self._refusal}")

    def audit(self) -> None:
        """Ask for the switch's rules, to check them, and for its ports' counters."""
        if self._contact is not Contact.IN_REACH or self._is_auditing:
            return
        self._is_auditing = self._clock.now >= self._rests_until
        audit = [Audit(even_if_same=self._rules.begin_audit())] if self._is_auditing else []
        self._send(*audit, ReadCounters())

    def check(self, found: Audited) -> bool:
        """Returns whether there is something to send."""
        if not self._is_auditing:
            return False
        self._is_auditing = False
        faults = self._rules.audit(found.flows, found.groups)
        self._failed_audits = self._failed_audits + 1 if faults else 0
        if faults:
            self._refusal = f"someone has {' and '.join(faults)}"
            text = f"has lost swaptree's rules: {self._refusal}; restoring them"
            self._tell(logging.WARNING, "rules-tampered", text)
            if (excess := self._failed_audits - _FREE_REPAIRS) > 0:
                self._rests_until = self._clock.now + min(1 << min(excess, 30), _LONGEST_REST)
            self._listens = False
            self._reread()
        return self._rules.has_work

    def _reread(self) -> None:
        self._distrust(Contact.UNREAD)
        self._send(ReadBack())

    def refuse(self, refusal: Refused) -> None:
        """Ask less of the switch, and read it back, since some of our rules are not there."""
        cause, shortfalls, now = refusal.cause, self._shortfalls, self._clock.now
        if self._contact in (Contact.AWAY, Contact.UNFIT):
            return
        if cause == "no-such-table":
            self._give_up(f"it refused a flow table ({refusal.detail})")
            return
        if refusal.group is not None:
            shortfalls.existing_groups.add(refusal.group)
        wait = {"group": shortfalls.groups, "table-full": shortfalls.room}.get(cause)
        if wait and not wait.is_waiting:
            wait.start(now)
        # A refused group takes the flows that use it along, and they are no news.
        is_follow_up = cause == "other" and shortfalls.rereading.is_waiting
        if cause in _REFUSALS and not is_follow_up and shortfalls.is_news(cause + refusal.detail):
            what, consequence = _REFUSALS[cause]
            text = f"refused {what} ({refusal.detail}); {consequence}"
            self._tell(logging.WARNING, "switch-refused", text)
        if cause == "listing" or (
            cause not in ("group-listing", "counters") and self._contact is not Contact.UNREAD
        ):
            self._distrust(Contact.UNREAD)
            self._refusal = refusal.detail
            shortfalls.rereading.start(now)

    def confirm(self, token: int, guard_time: float) -> None:
        self._guard.confirm(token, self._clock.now, guard_time)
        self._listens |= self._guard.next_time < math.inf
        if self._contact is Contact.STALLED and self._guard.waiting_since == math.inf:
            self._contact = Contact.IN_REACH
            self._tell(logging.INFO, "switch-answers", "answers again")

    def run_timers(self) -> None:
        now = self._clock.now
        certain, barrier = self._guard.run_timers(now)
        while certain is not None and self._possible[0] is not certain:
            self._possible = self._possible[1:]
        if barrier:
            self._send(barrier)
        if self._contact is Contact.IN_REACH and self._guard.certain:
            self._shortfalls.forgive()
        waits = self._shortfalls.rereading, self._shortfalls.room, self._shortfalls.groups
        has_waited = [wait for wait in waits if wait.has_ended(now)]
        is_reading = self._contact is Contact.UNREAD and waits[0] not in has_waited
        if has_waited and not is_reading and self._contact not in (Contact.AWAY, Contact.UNFIT):
            self._reread()

    def has_just_stalled(self) -> bool:
        waited = self._clock.now - self._guard.waiting_since
        if self._contact is not Contact.IN_REACH or waited <= _STALL:
            return False
        self._contact = Contact.STALLED
        text = f"has not answered for {_STALL:g} s; carrying on without it"
        self._tell(logging.WARNING, "switch-stalled", text)
        return True

    def plan(self, forwarding: Forwarding) -> None:
        kept = self._possible if self._possible[-1] is self._sent else self._possible[:-1]
        self._possible, self._has_unsent = (*kept, forwarding), True

    def enter(self, entry: Entry, is_wanted: bool) -> None:
        self._rules.enter(entry, is_wanted)
        self._has_unsent = True

    def send_changes(self) -> int:
        """Send the difference between wanted and installed rules. Returns how many change."""
        if self._contact is not Contact.IN_REACH:
            return 0
        self._sent, self._has_unsent = self._possible[-1], False
        messages = self._rules.difference(self._sent)
        for flow in self._rules.take_overwritten():
            self._tell_of_conflict(flow)
        if messages or len(self._possible) > 1:
            self._send(*messages, self._guard.ask(self._clock.now, Update(self._sent)))
        return sum(not isinstance(message, Barrier) for message in messages)

    def _tell_of_conflict(self, flow: Flow) -> None:
        match = ",".join(f"{name}={value:#x}" for name, value, _ in flow.match) or "any"
        place = f"table {flow.table}, priority {flow.priority}, match {match}"
        text = f"has a conflict: another application's flow ({place}) is one that swaptree needs"
        if self._shortfalls.is_news(place):
            cure = "it is overwritten, so give it another priority"
            self._tell(logging.WARNING, "flow-conflict", f"{text}; {cure}")

    def send_probes(self, frames: list[Message], fenced: bool) -> None:
        if self._contact is Contact.IN_REACH:
            self._send(*frames, *([self._guard.ask(self._clock.now)] if fenced else []))

    def _distrust(self, contact: Contact) -> None:
        """Nothing that is on its way can be counted on any more."""
        self._contact, self._is_auditing = contact, False
        self._guard.clear()

    def _send(self, *messages: Message) -> None:
        self._outbox(Send(self.dpid, messages))

    def _tell(self, level: int, kind: str, text: str) -> None:
        self._log.write(level, kind, f"switch {self._log.name(self.dpid)} {text}")
