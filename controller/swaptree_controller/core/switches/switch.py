"""What the controller knows of one switch, and what it cannot yet be sure of."""

from __future__ import annotations

import logging
import math
from enum import Enum, auto

from swaptree_controller.core.effects import Send
from swaptree_controller.core.events import Refused, Snapshot
from swaptree_controller.core.openflow import Barrier, Message, ReadBack
from swaptree_controller.core.outbox import Journal, Outbox
from swaptree_controller.core.switches import pipeline, readback
from swaptree_controller.core.switches.guard import Guard, Update
from swaptree_controller.core.switches.rulebook import Rulebook
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import Forwarding
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import SwitchView

_STALL = 2.0
_FIRST_RETRY, _LAST_RETRY = 0.05, 30.0


class Contact(Enum):
    AWAY = auto()
    UNREAD = auto()  # connected, but we must read its rules before we change them
    IN_REACH = auto()
    STALLED = auto()


class Switch:
    def __init__(self, dpid: int, clock: Clock, outbox: Outbox, log: Journal) -> None:
        self.dpid = dpid
        self._clock, self._outbox, self._log = clock, outbox, log
        self._contact = Contact.AWAY
        self._away_since: float | None = None
        self._refusal: str | None = None
        self._has_groups = self._has_room = True
        self._listens = self._has_unsent = False
        self._rules = Rulebook()
        self._guard = Guard()
        self._possible: tuple[Forwarding, ...] = ()
        self._inherited: tuple[Entry, ...] = ()
        self._sent: Forwarding | None = None
        self._retry_delay, self._retry_at = _FIRST_RETRY, math.inf

    def view(self) -> SwitchView:
        guard, is_sent = self._guard, not self._has_unsent
        return SwitchView(
            self.dpid, self._possible, self._away_since, self._contact is Contact.IN_REACH,
            self._listens, self._has_groups, self._has_room, is_sent and guard.confirmed,
            is_sent and guard.certain, guard.asked, guard.answered, self._inherited,
        )  # fmt: skip

    def describe(self) -> dict[str, object]:
        problems = [
            "it is not answering" if self._contact is Contact.STALLED else self._refusal,
            not self._has_room and "its flow table is full",
            not self._has_groups and "it has no fast-failover groups",
        ]
        flows, groups = self._rules.size
        return {"problem": next(filter(None, problems), None), "flows": flows, "groups": groups}

    @property
    def next_time(self) -> float:
        return min(self._guard.next_time, self._retry_at)

    def connect(self) -> None:
        self._distrust(Contact.UNREAD)
        self._has_groups = self._has_room = True
        self._away_since, self._retry_delay = None, _FIRST_RETRY
        self._send(ReadBack())
        self._tell(logging.INFO, "switch-connected", "connected")

    def disconnect(self) -> None:
        if self._contact is not Contact.AWAY:
            self._distrust(Contact.AWAY)
            self._away_since, self._refusal = self._clock.now, None
            text = "disconnected; it forwards by the rules that it has"
            self._tell(logging.WARNING, "switch-disconnected", text)

    def read(self, snapshot: Snapshot) -> bool:
        """Whatever the switch holds is possible too. Was the snapshot of use?"""
        if self._contact is Contact.AWAY:
            return False
        self._distrust(Contact.IN_REACH)
        self._rules.reset(snapshot.flows, snapshot.groups)
        if not self._possible:
            self._inherited = tuple(filter(None, map(readback.read_entry, snapshot.flows)))
            for entry in self._inherited:
                self.enter(entry, True)  # they stay until their hosts are adopted
        found, leftovers = readback.read_forwarding(snapshot.flows, snapshot.groups)
        states = [*self._possible, leftovers, found]
        self._possible = tuple(s for i, s in enumerate(states) if s not in states[i + 1 :])
        self._sent, self._refusal, self._has_unsent = found, None, True
        self._listens = set(snapshot.flows).issuperset(pipeline.BASE)
        return True

    def refuse(self, refusal: Refused) -> None:
        """Ask less of the switch, and read it back, since some of our rules are not there."""
        consequence = None
        if refusal.cause == "group" and self._has_groups:
            self._has_groups = False
            consequence = "its links fail over through the controller only"
        elif refusal.cause == "table-full" and self._has_room:
            self._has_room = False
            consequence = "it gets no detours and no more host rules, and floods instead"
        if self._contact in (Contact.IN_REACH, Contact.STALLED):
            self._distrust(Contact.UNREAD)
            delay, self._retry_delay = self._retry_delay, min(2 * self._retry_delay, _LAST_RETRY)
            self._refusal, self._retry_at = refusal.detail, self._clock.now + delay
            consequence = consequence or f"trying again in {delay:g} s"
        if consequence:
            what = "a group" if refusal.cause == "group" else "a rule"
            text = f"refused {what} ({refusal.detail}); {consequence}"
            self._tell(logging.WARNING, "switch-refused", text)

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
            self._retry_delay = _FIRST_RETRY
        if self._retry_at <= now:
            self._retry_at = math.inf
            self._send(ReadBack())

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
        if messages or len(self._possible) > 1:
            self._send(*messages, self._guard.ask(self._clock.now, Update(self._sent)))
        return sum(not isinstance(message, Barrier) for message in messages)

    def send_probes(self, frames: list[Message], fenced: bool) -> None:
        if self._contact is Contact.IN_REACH:
            self._send(*frames, *([self._guard.ask(self._clock.now)] if fenced else []))

    def _distrust(self, contact: Contact) -> None:
        """Nothing that is on its way can be counted on any more."""
        self._contact, self._retry_at = contact, math.inf
        self._guard.clear()

    def _send(self, *messages: Message) -> None:
        self._outbox(Send(self.dpid, messages))

    def _tell(self, level: int, kind: str, text: str) -> None:
        self._log.write(level, kind, f"switch {self._log.name(self.dpid)} {text}")
