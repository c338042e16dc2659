"""All the switches: their connections, and the queue of what to send them."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable
from itertools import islice

from swaptree_controller.core.effects import Effect, Log, Send
from swaptree_controller.core.events import Refused, Snapshot
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import Barrier, Message, ReadBack, SendFrame
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.switch import Switch
from swaptree_controller.core.timing import Agenda, Clock

_STALL = 2.0
_FIRST_RETRY, _LAST_RETRY = 0.05, 30.0
# Slices of one poll, so that a large update never holds up a failover.
_URGENT_SWITCHES = 64
_ROUTINE_SWITCHES = 16
_ROUTINE_MESSAGES = 100
_STALLED = "it is not answering"


class Fleet:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self.settings = settings
        self.clock = clock
        self.switches: dict[int, Switch] = {}  # all that have been read back
        self.members: dict[int, Switch] = {}  # those of them that the planners may change
        self.effects: list[Effect] = []
        self.needs_plan = False
        self._unread: dict[int, Switch] = {}
        self._changed: dict[int, None] = {}
        self._urgent: dict[int, None] = {}
        self._frames: dict[int, list[Message]] = {}
        self._fenced: set[int] = set()
        self._retry_delays: dict[int, float] = {}
        self._retries: Agenda[int] = Agenda()
        self._settling: Agenda[int] = Agenda()

    def log(self, level: int, kind: str, text: str) -> None:
        self.effects.append(Log(level, kind, text))

    def name(self, dpid: int) -> str:
        return self.settings.switch_name(dpid)

    def port_name(self, end: End) -> str:
        return f"{self.name(end.dpid)}:{end.port}"

    def link_name(self, link: Link) -> str:
        return f"{self.port_name(link.a)}-{self.port_name(link.b)}"

    def reachable(self, dpid: int) -> bool:
        return dpid in self.switches and self.switches[dpid].reachable

    def is_lost(self, dpid: int) -> bool:
        switch, long_ago = self.switches.get(dpid), self.clock.now - self.settings.timers.forget
        return switch is None or (not switch.connected and switch.away_since < long_ago)

    def connect(self, dpid: int) -> None:
        switch = self.switches.get(dpid) or self._unread.setdefault(
            dpid, Switch(dpid, self._note_change)
        )
        switch.distrust()
        switch.connected = switch.has_groups = switch.has_room = True
        self._retry_delays.pop(dpid, None)
        self.effects.append(Send(dpid, (ReadBack(),)))
        self.log(logging.INFO, "switch-connected", f"switch {self.name(dpid)} connected")

    def disconnect(self, dpid: int) -> None:
        switch = self.switches.get(dpid) or self._unread.pop(dpid, None)
        if switch and switch.connected:
            switch.distrust()
            switch.connected, switch.problem, switch.away_since = False, None, self.clock.now
            self.needs_plan = True
            text = f"switch {self.name(dpid)} disconnected; it forwards by the rules that it has"
            self.log(logging.WARNING, "switch-disconnected", text)

    def read(self, snapshot: Snapshot) -> Switch | None:
        switch = self.switches.get(snapshot.dpid) or self._unread.pop(snapshot.dpid, None)
        if switch is None or not switch.connected:
            return None
        self.switches[switch.dpid] = switch
        switch.distrust()
        switch.read(snapshot)
        switch.reachable, switch.problem = True, None
        self.needs_plan = True
        return switch

    def refuse(self, refusal: Refused) -> None:
        """Ask less of the switch, and read it back, since some of our rules are not there."""
        switch = self.switches.get(refusal.dpid)
        if switch is None:
            return
        consequence = None
        if refusal.cause == "group" and switch.has_groups:
            switch.has_groups = False
            consequence = "its links fail over through the controller only"
        elif refusal.cause == "table-full" and switch.has_room:
            switch.has_room = False
            consequence = "it gets no detours and no more host rules, and floods instead"
        if switch.reachable or switch.problem == _STALLED:
            delay = self._retry_delays.get(switch.dpid, _FIRST_RETRY)
            self._retry_delays[switch.dpid] = min(2 * delay, _LAST_RETRY)
            self._retries.set(switch.dpid, self.clock.now + delay)
            switch.distrust()
            switch.problem = refusal.detail
            self.needs_plan = True
            consequence = consequence or f"trying again in {delay:g} s"
        if consequence:
            what = "a group" if refusal.cause == "group" else "a rule"
            text = f"switch {self.name(switch.dpid)} refused {what} ({refusal.detail})"
            self.log(logging.WARNING, "switch-refused", f"{text}; {consequence}")

    def confirm(self, dpid: int, token: int) -> None:
        switch = self.switches.get(dpid)
        if switch is None:
            return
        switch.confirm(token, self.clock.now, self.settings.timers.guard)
        self._await_guard(switch)
        if switch.problem == _STALLED and switch.waiting_since is None:
            switch.reachable, switch.problem = True, None
            self._note_change(dpid)
            self.needs_plan = True
            self.log(logging.INFO, "switch-answers", f"switch {self.name(dpid)} answers again")

    def _await_guard(self, switch: Switch) -> None:
        if switch.guarded_until < math.inf:
            self._settling.set(switch.dpid, switch.guarded_until)

    def run_timers(self) -> None:
        now = self.clock.now
        for dpid in self._settling.due(now):
            if switch := self.switches.get(dpid):
                possibilities = len(switch.possible)
                if barrier := switch.pass_guard(now):
                    self.effects.append(Send(dpid, (barrier,)))
                self.needs_plan |= len(switch.possible) < possibilities
                self._await_guard(switch)
                if switch.reachable and switch.certain:
                    self._retry_delays.pop(dpid, None)
        for dpid in self._retries.due(now):
            if (switch := self.switches.get(dpid)) and switch.connected and not switch.reachable:
                self.effects.append(Send(dpid, (ReadBack(),)))

    def find_stalls(self) -> None:
        for dpid, switch in self.switches.items():
            since = switch.waiting_since
            if switch.reachable and since is not None and self.clock.now - since > _STALL:
                switch.reachable, switch.problem = False, _STALLED
                self.needs_plan = True
                text = f"switch {self.name(dpid)} has not answered for {_STALL:g} s"
                self.log(logging.WARNING, "switch-stalled", f"{text}; carrying on without it")

    def forget(self, dpid: int) -> None:
        del self.switches[dpid]
        self.members.pop(dpid, None)
        self._retry_delays.pop(dpid, None)
        self.needs_plan = True

    def send_frame(self, end: End, frame: bytes) -> None:
        self._frames.setdefault(end.dpid, []).append(SendFrame(end.port, frame))

    def fence(self, dpid: int) -> int:
        """A token that the switch has answered once all it sent before now has been handled."""
        self._fenced.add(dpid)
        self._frames.setdefault(dpid, [])
        return self.switches[dpid].next_token

    def hurry(self, dpids: Iterable[int]) -> None:
        self._urgent.update(dict.fromkeys(dpids))

    def _note_change(self, dpid: int) -> None:
        self._changed[dpid] = None

    def is_confirmed(self, switch: Switch) -> bool:
        return switch.dpid not in self._changed and not switch.unconfirmed

    @property
    def next_time(self) -> float:
        if self._changed or self._frames:
            return self.clock.now
        return min(self._settling.next, self._retries.next)

    def send_frames(self) -> None:
        for dpid, messages in self._frames.items():
            if self.reachable(dpid):
                if dpid in self._fenced:
                    messages.append(self.switches[dpid].barrier(self.clock.now))
                self.effects.append(Send(dpid, tuple(messages)))
        self._frames = {}
        self._fenced.clear()

    def send_urgent(self) -> int:
        """Send the changes that traffic waits for. Returns how many rules they change."""
        count = 0
        for dpid in list(islice(self._urgent, _URGENT_SWITCHES)):
            del self._urgent[dpid]
            count += self._update(dpid)
        return count

    def send_routine(self) -> None:
        count = 0
        for dpid in list(islice(self._changed, _ROUTINE_SWITCHES)):
            count += self._update(dpid)
            if count >= _ROUTINE_MESSAGES:
                break

    def _update(self, dpid: int) -> int:
        self._changed.pop(dpid, None)
        if not self.reachable(dpid):
            return 0
        messages = self.switches[dpid].update(self.clock.now)
        if messages:
            self.effects.append(Send(dpid, tuple(messages)))
        return sum(not isinstance(message, Barrier) for message in messages)
