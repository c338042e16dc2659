"""What the controller knows of one switch, and what it cannot yet be sure of."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from swaptree_controller.core import pipeline
from swaptree_controller.core.events import Port, Snapshot
from swaptree_controller.core.forwarding import Forwarding, LabelSet
from swaptree_controller.core.openflow import Barrier, Flow, FlowKey, Message
from swaptree_controller.core.readback import read_forwarding
from swaptree_controller.core.rulebook import Rulebook

# The guard time passes in parts, with a barrier between them. Then it is time in which the
# switch ran, and a switch that stalls cannot sleep through it.
_GUARD_PARTS = 4
_PROMPT_ANSWER = 0.01
_SLOWEST = 10


class _Update(NamedTuple):
    forwarding: Forwarding
    parts_passed: int = 0


class _Question(NamedTuple):
    token: int
    sent: float
    updates: tuple[_Update, ...]


class Switch:
    """A change is possible from when it is planned, and certain a guard time after its barrier.

    `possible` holds every Forwarding that may be acting on frames, the newest last. A planner
    takes a step only if it is safe beside all of them, on every switch. That one rule covers
    slow switches, lost connections, overlapping updates and restarts.
    """

    def __init__(self, dpid: int, on_change: Callable[[int], None]) -> None:
        self.dpid = dpid
        self.ports: dict[int, Port] = {}
        self.sets_live = False  # some switches never set OFPPS_LIVE
        self.connected = False
        self.away_since = 0.0
        self.reachable = False  # read back, answering, and taking our rules
        self.listens = False  # it has the rules that pass probes up
        self.problem: str | None = None
        self.has_groups = True
        self.has_room = True
        self.rules = Rulebook()
        self.possible: list[Forwarding] = []
        self.answered = 0  # the latest barrier token that came back
        self._on_change = on_change
        self._sent: Forwarding | None = None
        self._token = 0
        self._questions: deque[_Question] = deque()
        self._guarded: deque[tuple[float, _Update]] = deque()

    @property
    def wanted(self) -> Forwarding:
        return self.possible[-1]

    @property
    def settled(self) -> bool:
        return len(self.possible) == 1

    @property
    def unconfirmed(self) -> bool:
        return any(not u.parts_passed for question in self._questions for u in question.updates)

    @property
    def certain(self) -> bool:
        """Whether all that was sent, host rules included, has had its guard time."""
        return not self._guarded and not any(question.updates for question in self._questions)

    @property
    def waiting_since(self) -> float | None:
        """When the oldest unanswered barrier was sent."""
        return self._questions[0].sent if self._questions else None

    @property
    def guarded_until(self) -> float:
        return self._guarded[0][0] if self._guarded else math.inf

    @property
    def next_token(self) -> int:
        return self._token + 1

    def works(self, number: int) -> bool:
        port = self.ports.get(number)
        return port is not None and port.carrier and (port.live or not self.sets_live)

    def has_carrier(self, number: int) -> bool:
        return number in self.ports and self.ports[number].carrier

    def may_route(self, port: int) -> LabelSet:
        labels = 0
        for state in self.possible:
            labels |= state.routes.get(port, 0)
        return labels

    def may_accept(self, port: int) -> bool:
        return any(port in state.open_ports for state in self.possible)

    def may_flood(self, port: int) -> bool:
        return any(port in s.flood_ports or port in s.host_ports for s in self.possible)

    def change(self, **parts: Any) -> bool:
        state = self.wanted._replace(**parts)
        if state == self.wanted:
            return False
        if self.wanted is not self._sent:
            self.possible.pop()
        self.possible.append(state)
        self._on_change(self.dpid)
        return True

    def put(self, flow: Flow) -> None:
        self.rules.put(flow)
        self._on_change(self.dpid)

    def remove(self, key: FlowKey) -> None:
        self.rules.remove(key)
        self._on_change(self.dpid)

    def read(self, snapshot: Snapshot) -> None:
        self.rules.reset(snapshot.flows, snapshot.groups)
        if not self.possible:
            for flow in filter(pipeline.is_host_flow, snapshot.flows):
                self.rules.put(flow)  # they stay until their hosts are adopted
        found, leftovers = read_forwarding(snapshot.flows, self.rules.groups)
        states = [*self.possible, leftovers, found]
        self.possible = [state for i, state in enumerate(states) if state not in states[i + 1 :]]
        self._sent = found
        self.listens = all(self.rules.flows.get(flow.key) == flow for flow in pipeline.BASE)
        self._on_change(self.dpid)

    def distrust(self) -> None:
        """Nothing that is on its way can be counted on any more."""
        self.reachable = False
        self._questions.clear()
        self._guarded.clear()

    def update(self, now: float) -> list[Message]:
        messages = self.rules.difference(self.wanted)
        self._sent = self.wanted
        if messages or not self.settled:
            messages.append(self.barrier(now, _Update(self.wanted)))
        return messages

    def barrier(self, now: float, *updates: _Update) -> Barrier:
        self._token += 1
        self._questions.append(_Question(self._token, now, updates))
        return Barrier(self._token)

    def confirm(self, token: int, now: float, guard: float) -> None:
        self.answered = max(self.answered, token)
        while self._questions and self._questions[0].token <= token:
            _, sent, updates = self._questions.popleft()
            # A switch that is slow to answer is as slow to refresh its flow cache.
            slowness = min(max(1, (now - sent) / _PROMPT_ANSWER), _SLOWEST)
            for update in updates:
                self._guarded.append((now + slowness * guard / _GUARD_PARTS, update))
                self.listens = True

    def pass_guard(self, now: float) -> Barrier | None:
        """Rule out all that came before what is certain now, and ask after the rest."""
        unfinished = []
        while self.guarded_until <= now:
            forwarding, parts_passed = self._guarded.popleft()[1]
            if parts_passed + 1 < _GUARD_PARTS:
                unfinished.append(_Update(forwarding, parts_passed + 1))
                continue
            while self.possible[0] is not forwarding:
                del self.possible[0]
        return self.barrier(now, *unfinished) if unfinished else None
