"""What the controller knows of one switch, and what it cannot yet be sure of."""

from __future__ import annotations

import logging
import math
from collections import Counter
from enum import Enum

from swaptree_controller.core.changes import SwitchAway, SwitchBack, SwitchConfirmed
from swaptree_controller.core.context import Context
from swaptree_controller.core.effects import Send
from swaptree_controller.core.events import Audited, Refused, Snapshot
from swaptree_controller.core.openflow import (
    AddFlow,
    Barrier,
    Flow,
    FlowKey,
    Group,
    Message,
    ReadBack,
    ReadCounters,
)
from swaptree_controller.core.rules.reading import Reading, read_rules
from swaptree_controller.core.switches import trials
from swaptree_controller.core.switches.guard import Guard, Update
from swaptree_controller.core.switches.rulebook import Holdings, Rulebook
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import Forwarding
from swaptree_controller.core.values.switch_states import TRANSITIONS, SwitchEvent, SwitchState
from swaptree_controller.core.values.views import SwitchView

_STALL = 2.0
_FREE_REPAIRS = 4  # after so many failed audits in a row, the next ones wait longer and longer
_LONGEST_REST = 60.0
_RENEWALS_A_LEASE = 6
_REFUSALS = {
    "group": ("a group", "its links fail over through the controller only"),
    "select-group": ("a select group", "its ports with VLANs may lose frames on detours"),
    "meter": ("a meter", "its ports' floods are not limited"),
    "path-group": ("a select group, or a chain of groups", "it is on no shortest path"),
    "table-full": ("a rule", "until it has room, it gets no detours and no more host rules"),
    "listing": ("to list its flows or ports", "trying again, less and less often"),
    "group-listing": ("to list its groups", "going by the groups that its flows use"),
    "counters": ("to give its port counters", "a busy link of it may be taken for a dead one"),
    "other": ("a rule", "trying again, less and less often"),
}


class Backoff(Enum):
    """What a switch has refused: the first wait before it is asked again, and the longest."""

    READING = 0.05, 30.0
    ROOM = 2.0, 30.0
    GROUPS = 5.0, 300.0
    SELECT_GROUPS = 10.0, 300.0


_LACKS = {
    "group": Backoff.GROUPS,
    "select-group": Backoff.SELECT_GROUPS,
    "table-full": Backoff.ROOM,
}
_TRIALS = {Backoff.GROUPS: trials.FAST_FAILOVER, Backoff.SELECT_GROUPS: trials.SELECT}


class Switch:
    def __init__(self, context: Context, dpid: int) -> None:
        self._context, self._agenda, self.dpid = context, context.agenda, dpid
        self.state = SwitchState.AWAY
        self._away_since: float | None = None
        self._refusal: str | None = None
        self._backoffs: set[Backoff] = set()  # those that are running
        self._tries: Counter[Backoff] = Counter()
        self._trials: dict[Backoff, int | None] = {}  # the token of the barrier after each
        self._existing_groups: set[int] = set()  # known only from refusals to add them
        self._complaints: set[str] = set()
        self._listens = self._has_unsent = self._is_auditing = False
        self._takes_paths = True
        self.is_presumed = False
        self.is_newly_connected = False  # no snapshot has come over this connection
        self._failed_audits, self._rests_until, self._suspected_at = 0, -math.inf, -math.inf
        self._renewed_at = -math.inf
        self._rules = Rulebook()
        self._guard = Guard()
        self._possible: tuple[Forwarding, ...] = ()
        self._inherited: tuple[Entry, ...] = ()
        self._sent: Forwarding | None = None

    def _on(self, event: SwitchEvent) -> bool:
        """The one place that changes the state. Did the event apply?"""
        after = TRANSITIONS[self.state].get(event)
        if after is None:
            return False
        if event not in (SwitchEvent.STOPS_ANSWERING, SwitchEvent.ANSWERS):
            self._is_auditing = False  # nothing that is on its way can be counted on any more
            self._guard.clear()
        self.state = after
        self._away_since = self._context.now if after is SwitchState.AWAY else None
        return True

    def publish(self) -> None:
        """Show the other stages what the switch may be doing, and tell them what has changed."""
        if not self._possible:
            return  # it has yet to be read
        guard, is_sent, views = self._guard, not self._has_unsent, self._context.views
        old = views.get(self.dpid)
        views[self.dpid] = new = SwitchView(
            self.dpid, self.state, self._possible, self.is_presumed, self._away_since,
            self._listens,
            not self._backoffs or Backoff.GROUPS not in self._backoffs,
            not self._backoffs or Backoff.SELECT_GROUPS not in self._backoffs,
            not self._backoffs or Backoff.ROOM not in self._backoffs,
            self._takes_paths,
            is_sent, guard.acknowledged, is_sent and guard.confirmed, is_sent and guard.certain,
            guard.asked, guard.answered, self._inherited,
            guard.latency if guard.latency < math.inf else 0.0,
        )  # fmt: skip
        if old is None or new.state is not old.state or new.takes_paths != old.takes_paths:
            self._context.changes.publish((SwitchBack if new.reachable else SwitchAway)(self.dpid))
        elif new.possible[0] is not old.possible[0] or new.acknowledged is not old.acknowledged:
            self._context.changes.publish(SwitchConfirmed(self.dpid))

    def describe(self) -> dict[str, object]:
        problems = [
            "it is not answering" if self.state is SwitchState.STALLED else self._refusal,
            self.state is SwitchState.READING and "it has yet to list its rules",
            Backoff.ROOM in self._backoffs and "its flow table is full",
            Backoff.GROUPS in self._backoffs and "it has no fast-failover groups",
            not self._rules.has_meters and "it has no meters, so its floods are not limited",
        ]
        flows, groups = self._rules.size
        return {"problem": next(filter(None, problems), None), "flows": flows, "groups": groups}

    def presume(self, forwarding: Forwarding) -> None:
        if self.is_presumed or not self._possible:
            self._possible, self._guard.acknowledged = (forwarding,), forwarding
            self.is_presumed = True
            if self.state is SwitchState.AWAY and self._away_since is None:
                self._away_since = self._context.now
            self.publish()

    def connect(self) -> None:
        self._on(SwitchEvent.CONNECTS)
        self.is_newly_connected = self._rules.has_meters = self._takes_paths = True
        for memory in (self._backoffs, self._tries, self._existing_groups, self._complaints):
            memory.clear()
        self._trials.clear()
        self._send(ReadCounters(), ReadBack())
        self._tell(logging.INFO, "switch-connected", "connected")
        self.publish()

    def disconnect(self) -> None:
        if self._on(SwitchEvent.DISCONNECTS):
            self._refusal = None
            self._trials.clear()
            for backoff in Backoff:
                self._agenda.cancel(self._ask_again, backoff)
            text = "disconnected; it forwards by the rules that it has"
            is_planned = self.dpid in self._context.settings.drained_switches
            self._tell(logging.INFO if is_planned else logging.WARNING, "switch-disconnected", text)
            self.publish()

    def read(self, snapshot: Snapshot) -> bool:
        """Whatever the switch holds is possible too. Was the snapshot of use?"""
        if not self._on(SwitchEvent.LISTS_RULES):
            return False
        is_first, self.is_newly_connected = self.is_newly_connected, False
        reading, problem = self._read_rules(snapshot)
        if self.is_presumed:
            self._possible, self.is_presumed = (), False
        if not self._possible:
            self._inherited = reading.entries
            for entry in self._inherited:
                self.enter(entry, True)  # they stay until their hosts are adopted
        states = [*self._possible, *reading.possible]
        self._possible = tuple(s for i, s in enumerate(states) if s not in states[i + 1 :])
        self._sent = self._guard.acknowledged = states[-1]
        self._refusal, self._has_unsent = None, True
        self._listens = self._rules.has_fixed_flows
        if problem:
            self._give_up(problem)
        elif is_first:
            if trials.does_without_groups(states[-1]):
                self._try(Backoff.GROUPS)
            if trials.does_without_select_groups(states[-1]):
                self._try(Backoff.SELECT_GROUPS)
        self.publish()
        return True

    def _read_rules(self, snapshot: Snapshot) -> tuple[Reading, str | None]:
        """Reset the rulebook, with the groups as far as they are known."""
        groups = installed = snapshot.groups or ()
        if snapshot.groups is None:
            groups = tuple(self._rules.recall_groups(snapshot.flows))
            numbers = self._existing_groups.union(group.id for group in groups)
            installed = tuple(Group(number, ()) for number in sorted(numbers))  # so each is sent
        self._existing_groups.clear()
        reading = read_rules(snapshot.flows, groups)
        return reading, self._rules.reset(snapshot, installed, reading)

    def holdings(self) -> Holdings:
        return self._rules.holdings()

    def lapse(self, key: FlowKey) -> None:
        self._rules.lapse(key)

    def _give_up(self, why: str) -> None:
        if self._on(SwitchEvent.LACKS_TABLES):
            self._refusal = why
            self._tell(logging.ERROR, "switch-unfit", f"cannot be used: {self._refusal}")

    @property
    def rules_to_compare(self) -> int:
        """At its next audit. Rules that have not changed since the last one need only a sum."""
        return sum(self._rules.size) if self._rules.has_changed else 0

    def audit(self, unless_within: float = 0.0) -> None:
        """Ask for the switch's rules, to check them, and for its ports' counters."""
        now = self._context.now
        if unless_within:
            if now - self._suspected_at <= unless_within:
                return
            self._suspected_at = now
        if self.state is SwitchState.READY and not self._is_auditing:
            self._is_auditing = now >= self._rests_until
            audit = [self._rules.begin_audit()] if self._is_auditing else []
            self._send(*audit, ReadCounters())

    def check(self, found: Audited) -> bool:
        """Returns whether there is something to send."""
        if not self._is_auditing:
            return False
        self._is_auditing = False
        faults = self._rules.audit(found)
        self._failed_audits = self._failed_audits + 1 if faults else 0
        if faults:
            self._refusal = f"someone has {' and '.join(faults)}"
            text = f"has lost swaptree's rules: {self._refusal}; restoring them"
            self._tell(logging.WARNING, "rules-tampered", text)
            if (excess := self._failed_audits - _FREE_REPAIRS) > 0:
                self._rests_until = self._context.now + min(1 << min(excess, 30), _LONGEST_REST)
            self._listens = False
            self._reread()
        return self._rules.has_work

    def _reread(self) -> None:
        if self._on(SwitchEvent.RULES_IN_DOUBT):
            self._send(ReadBack())
            self.publish()

    def refuse(self, refusal: Refused) -> None:
        """Ask less of the switch, and read it back, since some of our rules are not there."""
        cause = refusal.cause
        if cause == "no-such-table":
            self._give_up(
                f"it refused one of the flow tables {self._rules.tables} ({refusal.detail})"
            )
        if self.state not in (SwitchState.AWAY, SwitchState.UNFIT):
            self._ask_less(refusal)
        self.publish()

    def _ask_less(self, refusal: Refused) -> None:
        cause = refusal.cause
        self._rules.has_meters &= cause != "meter"
        if refusal.group is not None:
            self._existing_groups.add(refusal.group)
        lack = _LACKS.get(cause)
        if (lack or cause == "path-group") and any(state.paths for state in self._possible):
            self._takes_paths = False  # for as long as it stays connected, or the paths would flap
        is_trial = cause == "path-group" and not any(
            state.paths and state.paths.choices for state in self._possible
        )
        if lack and lack in self._trials:
            is_trial = True
            del self._trials[lack]
            self._back_off(lack)
        elif lack and lack not in self._backoffs:
            self._back_off(lack)
        # A refused group takes the flows that use it along, and they are no news.
        is_follow_up = cause == "other" and Backoff.READING in self._backoffs
        if cause in _REFUSALS and not is_follow_up:
            what, consequence = _REFUSALS[cause]
            self._complain("switch-refused", f"refused {what} ({refusal.detail}); {consequence}")
        if is_trial:
            return  # no flow uses that group
        if cause == "listing" or (
            cause not in ("group-listing", "counters") and self.state is not SwitchState.READING
        ):
            self._on(SwitchEvent.RULES_IN_DOUBT)
            self._refusal = refusal.detail
            self._back_off(Backoff.READING)

    def _back_off(self, backoff: Backoff) -> None:
        first, longest = backoff.value
        delay = min(first * (1 << min(self._tries[backoff], 30)), longest)
        self._tries[backoff] += 1
        self._backoffs.add(backoff)
        self._agenda.set(self._context.now + delay, self._ask_again, backoff)

    def _ask_again(self, backoff: Backoff) -> None:
        if backoff in self._backoffs:
            (self._try if backoff in _TRIALS else self._end_backoff)(backoff)

    def _try(self, backoff: Backoff) -> None:
        """It counts as lacking these groups until the barrier after the trial is answered."""
        self._backoffs.add(backoff)
        self._send(*_TRIALS[backoff], barrier := self._barrier())
        self._trials[backoff] = barrier.token

    def _end_backoff(self, backoff: Backoff) -> None:
        self._backoffs.remove(backoff)
        if backoff is Backoff.READING or self.state is not SwitchState.READING:
            self._reread()

    def confirm(self, token: int) -> None:
        for passed in [backoff for backoff, its in self._trials.items() if its == token]:
            del self._trials[passed]
            self._end_backoff(passed)
        guard = self._guard
        guard.confirm(token, self._context.now, self._context.settings.timers.guard)
        if guard.part_ends < math.inf:
            self._listens = True
            self._agenda.set_by(guard.part_ends, self._end_guard_part)
        if guard.waiting_since == math.inf and self._on(SwitchEvent.ANSWERS):
            self._tell(logging.INFO, "switch-answers", "answers again")
        self.publish()

    def _end_guard_part(self) -> None:
        if self.state is SwitchState.AWAY:
            return
        certain, unfinished = self._guard.end_parts(self._context.now)
        while certain is not None and self._possible[0] is not certain:
            self._possible = self._possible[1:]
        if unfinished:
            self._send(self._barrier(*unfinished))
        if self.state is SwitchState.READY and self._guard.certain:
            self._tries[Backoff.READING] = 0  # all that was sent has been taken
        self._agenda.set_by(self._guard.part_ends, self._end_guard_part)
        self.publish()

    def _barrier(self, *updates: Update) -> Barrier:
        self._agenda.set_by(self._context.now + _STALL, self._check_answers)
        return self._guard.ask(self._context.now, *updates)

    def _check_answers(self) -> None:
        deadline = self._guard.waiting_since + _STALL
        if deadline > self._context.now:
            self._agenda.set_by(deadline, self._check_answers)
        elif self._on(SwitchEvent.STOPS_ANSWERING):
            text = f"has not answered for {_STALL:g} s; carrying on without it"
            self._tell(logging.WARNING, "switch-stalled", text)
            self.publish()

    def plan(self, forwarding: Forwarding) -> None:
        kept = self._possible if self._possible[-1] is self._sent else self._possible[:-1]
        self._possible, self._has_unsent = (*kept, forwarding), True

    def enter(self, entry: Entry, is_wanted: bool) -> None:
        self._rules.enter(entry, is_wanted)
        self._has_unsent = True

    def send_changes(self) -> int:
        """Send the difference between wanted and installed rules. Returns how many change."""
        messages: list[Message] = []
        if self.state is SwitchState.READY:
            try:
                messages = self._rules.difference(self._possible[-1])
            except Exception:
                self._reread()  # the rulebook may count as installed what was never sent
                raise
            self._sent, self._has_unsent = self._possible[-1], False
            if messages or len(self._possible) > 1:
                self._send(*messages, self._barrier(Update(self._sent)))
            for flow in self._rules.take_overwritten():
                self._tell_of_conflict(flow)
            self._renew_lease()
        self.publish()
        return sum(not isinstance(message, Barrier) for message in messages)

    def _renew_lease(self) -> None:
        lease, now = self._rules.lease, self._context.now
        if lease and self.state is SwitchState.READY:
            if now >= (due := self._renewed_at + lease.hard_timeout / _RENEWALS_A_LEASE):
                self._send(AddFlow(lease), Barrier())
                self._renewed_at, due = now, now + lease.hard_timeout / _RENEWALS_A_LEASE
            self._agenda.set(due, self._renew_lease)

    def _tell_of_conflict(self, flow: Flow) -> None:
        match = ",".join(f"{name}={value:#x}" for name, value, _ in flow.match) or "any"
        place = f"table {flow.table}, priority {flow.priority}, match {match}"
        text = f"has a conflict: another application's flow ({place}) is one that swaptree needs"
        self._complain("flow-conflict", f"{text}; it is overwritten, so give it another priority")

    def send_probes(self, frames: list[Message], with_barrier: bool) -> None:
        if self.state is SwitchState.READY:
            self._send(*frames, *([self._barrier()] if with_barrier else []))
            if with_barrier:
                self.publish()

    def _send(self, *messages: Message) -> None:
        self._context.effects.append(Send(self.dpid, messages))

    def _complain(self, kind: str, text: str) -> None:
        """Once for each connection."""
        if text not in self._complaints:
            self._complaints.add(text)
            self._tell(logging.WARNING, kind, text)

    def _tell(self, level: int, kind: str, text: str) -> None:
        log = self._context.log
        log.write(level, kind, f"switch {log.name(self.dpid)} {text}", self.dpid)
