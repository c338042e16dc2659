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

_PROMPT_ANSWER = 0.02
_LONGEST_GUARDS = 10


class _Batch(NamedTuple):
    token: int
    sent: float
    forwarding: Forwarding | None  # None for a barrier that follows no rule change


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
        self.certain_at = -math.inf  # when the last guard time ends
        self.answered = 0  # the latest barrier token that came back
        self._on_change = on_change
        self._sent: Forwarding | None = None
        self._token = 0
        self._batches: deque[_Batch] = deque()
        self._confirmed: deque[tuple[float, Forwarding]] = deque()

    @property
    def wanted(self) -> Forwarding:
        return self.possible[-1]

    @property
    def settled(self) -> bool:
        return len(self.possible) == 1

    @property
    def unconfirmed(self) -> bool:
        return any(batch.forwarding for batch in self._batches)

    @property
    def waiting_since(self) -> float | None:
        """When the oldest unanswered barrier was sent."""
        return self._batches[0].sent if self._batches else None

    @property
    def settles_at(self) -> float:
        """When the next running guard time ends."""
        return self._confirmed[0][0] if self._confirmed else math.inf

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
        older = [state for state in self.possible if state not in (found, leftovers)]
        self.possible = [*older, leftovers, found]
        self._sent = found
        self.listens = all(self.rules.flows.get(flow.key) == flow for flow in pipeline.BASE)
        self._on_change(self.dpid)

    def distrust(self) -> None:
        """Nothing that is on its way can be counted on any more."""
        self.reachable = False
        self._batches.clear()
        self._confirmed.clear()

    def update(self, now: float) -> list[Message]:
        messages = self.rules.difference(self.wanted)
        self._sent = self.wanted
        if messages or not self.settled:
            messages.append(self.barrier(now, self.wanted))
        return messages

    def barrier(self, now: float, after: Forwarding | None = None) -> Barrier:
        self._token += 1
        self._batches.append(_Batch(self._token, now, after))
        return Barrier(self._token)

    def confirm(self, token: int, now: float, guard: float) -> None:
        self.answered = max(self.answered, token)
        while self._batches and self._batches[0].token <= token:
            batch = self._batches.popleft()
            if batch.forwarding:
                # A switch that is slow to answer is as slow to refresh its flow cache.
                slowness = min(max(1, (now - batch.sent) / _PROMPT_ANSWER), _LONGEST_GUARDS)
                self.certain_at = max(self.certain_at, now + guard * slowness)
                self._confirmed.append((self.certain_at, batch.forwarding))
                self.listens = True

    def settle(self, now: float) -> bool:
        """Rule out all that came before what is certain now. Was there any?"""
        count = len(self.possible)
        while self.settles_at <= now:
            certain = self._confirmed.popleft()[1]
            while self.possible[0] is not certain:
                del self.possible[0]
        return len(self.possible) < count
