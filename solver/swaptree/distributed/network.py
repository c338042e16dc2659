"""Runs nodes as SimPy processes, carries their messages and counts the cost.

One unit of SimPy's time is one round. A link takes one message each way in a round, delivers one
each way in a round, and keeps their order.
"""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Collection, Generator, Sequence
from dataclasses import dataclass

import simpy

from swaptree.distributed.node import Link, Node, Program, Receive
from swaptree.distributed.words import Record, state_words


@dataclass(frozen=True)
class Cost:
    """What a run, or one of its phases, cost. Sizes are in words, and one number is one word.

    A message has one word more than its content, for its kind. A node's state includes its own
    links and the messages that wait in its inbox.
    """

    rounds: int
    messages: int
    largest_message: int
    largest_state: int


def total_cost(phases: Collection[Cost]) -> Cost:
    return Cost(
        rounds=sum(phase.rounds for phase in phases),
        messages=sum(phase.messages for phase in phases),
        largest_message=max((phase.largest_message for phase in phases), default=0),
        largest_state=max((phase.largest_state for phase in phases), default=0),
    )


def run(nodes: Sequence[Node], max_delay: int = 0, seed: int = 0) -> dict[str, Cost]:
    """Run every node to its end, and return each phase's cost.

    The two nodes that hold a link with the same id are neighbours. Each message is held up by a
    random 0 to `max_delay` rounds.
    """
    network = _Network(max_delay, seed)
    stations = [_Station(network, node) for node in nodes]
    _connect(stations)
    processes = [network.clock.process(station.run()) for station in stations]
    network.clock.run()
    if any(process.is_alive for process in processes):
        raise RuntimeError("the protocol stalled: a node waits for a message that was never sent")
    if any(station.inbox_words for station in stations):
        raise RuntimeError("the protocol ended with a message unread")
    return network.costs()


@dataclass
class _Tally:
    last_round: int = 0
    messages: int = 0
    largest_message: int = 0
    largest_state: int = 0


class _Network:
    def __init__(self, max_delay: int, seed: int) -> None:
        self.clock = simpy.Environment()
        self.tallies: dict[str, _Tally] = {}
        self._max_delay = max_delay
        self._random = random.Random(seed)

    def transit_time(self) -> int:
        return 1 + self._random.randint(0, self._max_delay) if self._max_delay else 1

    def costs(self) -> dict[str, Cost]:
        costs = {}
        start = 0
        for name, tally in self.tallies.items():
            costs[name] = Cost(
                tally.last_round - start, tally.messages, tally.largest_message, tally.largest_state
            )
            start = tally.last_round
        return costs


class _Wire:
    """One direction of a link."""

    def __init__(self, network: _Network, receiver: _Station) -> None:
        self.arrived: deque[Record] = deque()
        self.awaited = False
        self.last_departure = -1.0
        self._last_arrival = -1.0
        self._network = network
        self._receiver = receiver

    def carry(self, message: Record) -> None:
        clock = self._network.clock
        now = self.last_departure = clock.now
        self._last_arrival = max(now + self._network.transit_time(), self._last_arrival + 1)
        clock.timeout(self._last_arrival - now, message).callbacks.append(self._deliver)

    def _deliver(self, event: simpy.Event) -> None:
        assert isinstance(event.value, Record)
        self.arrived.append(event.value)
        self._receiver.notice(self, event.value)


class _Station:
    """Serves one node's requests, and measures its state whenever it waits."""

    def __init__(self, network: _Network, node: Node) -> None:
        self.node = node
        self.network = network
        self.outgoing: dict[int, _Wire] = {}
        self.incoming: dict[int, _Wire] = {}
        self.inbox_words = 0
        self._held_words = 0
        self._tally = _Tally()
        self._missing = 0
        self._wake = network.clock.event()

    def run(self) -> Generator[simpy.Event, None, None]:
        for name, program in self.node.phases().items():
            self._tally = self.network.tallies.setdefault(name, _Tally())
            yield from self._serve(program)
            self._measure(program)
            self._tally.last_round = int(self.network.clock.now)

    def notice(self, wire: _Wire, message: Record) -> None:
        self.inbox_words += _size(message)
        self._note_state()
        if wire.awaited:
            wire.awaited = False
            self._missing -= 1
            if not self._missing:
                self._wake.succeed()

    def _serve(self, program: Program) -> Generator[simpy.Event, None, None]:
        clock = self.network.clock
        reply = None
        while True:
            try:
                request = program.send(reply)
            except StopIteration:
                return
            if isinstance(request, Receive):
                if self._must_wait_for(request.links):
                    self._measure(program)
                    self._wake = clock.event()
                    yield self._wake
                reply = [self._take(link) for link in request.links]
            else:
                reply = None
                for link in request.links:
                    wire = self.outgoing[link.id]
                    if wire.last_departure == clock.now:
                        self._measure(program)
                        yield clock.timeout(1)
                    self._send(wire, request.message)

    def _must_wait_for(self, links: Sequence[Link]) -> bool:
        for link in links:
            wire = self.incoming[link.id]
            if not wire.arrived:
                wire.awaited = True
                self._missing += 1
        return self._missing > 0

    def _take(self, link: Link) -> Record:
        message = self.incoming[link.id].arrived.popleft()
        self.inbox_words -= _size(message)
        return message

    def _send(self, wire: _Wire, message: Record) -> None:
        wire.carry(message)
        self._tally.messages += 1
        self._tally.largest_message = max(self._tally.largest_message, _size(message))

    def _measure(self, program: Program) -> None:
        self._held_words = state_words(self.node, program)
        self._note_state()

    def _note_state(self) -> None:
        words = self._held_words + self.inbox_words
        if words > self._tally.largest_state:
            self._tally.largest_state = words


def _connect(stations: Sequence[_Station]) -> None:
    ends: dict[int, list[_Station]] = {}
    for station in stations:
        links = station.node.links
        for link in links.up + links.down + links.cross:
            ends.setdefault(link.id, []).append(station)
    for link_id, (first, second) in ends.items():
        for sender, receiver in (first, second), (second, first):
            wire = _Wire(sender.network, receiver)
            sender.outgoing[link_id] = receiver.incoming[link_id] = wire


def _size(message: Record) -> int:
    return 1 + message.words
