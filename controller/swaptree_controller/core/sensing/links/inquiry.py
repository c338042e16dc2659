"""Decide whether a link whose probes are missing is dead, or only busy, long or lossy.

A direction is alive if anything arrives. So read both ends' counters, send a burst each way, and
read them again. Time counts only from when the switches have confirmed the burst, until they are
asked for their counters: neither a slow switch nor a slow controller can make a link look dead.
"""

from __future__ import annotations

import math
from enum import Enum, auto

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import ReadCounters
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.sender import Sender
from swaptree_controller.core.values.views import in_reach

_BURST = 8  # at 20% loss, all of one burst vanish once in 400,000 times
_BURST_EVERY = 0.025
_ANSWER_WAIT = 0.25
_LONG_TRIP = 0.003
_LARGEST_FRAME_BITS = 8 * 65536  # with segmentation offload

# How long a direction must be silent, on a link that is ...
SHORTEST_SILENCE = 0.008
_LONG = 0.08
_LOSSY = 0.1
_SLOW = 0.12  # slow enough for one frame to take a while
_HALF_SEEN = 0.25  # counted at one end, or at none
_BUSY = 0.5
_UNMEASURED = 0.8
_VIRTUAL = 1.1  # Open vSwitch brings a tunnel's counters up to date only every 0.5 s
_BUSY_AND_HALF_SEEN = 5.0


class Phase(Enum):
    BASELINE = auto()  # the counters are being read for the first time
    BURST = auto()  # the switches have yet to confirm the latest burst
    PAUSE = auto()
    RECOUNT = auto()


class Verdict(Enum):
    ALIVE = auto()
    DEAD = auto()
    UNHEARD = auto()  # neither switch answers


class Inquiry:
    """Call `step` when a switch has answered a barrier, and no later than `due`."""

    def __init__(self, context: Context, topology: Topology, sender: Sender, link: Link) -> None:
        self._context, self._sender, self._link = context, sender, link
        self._quality, self._counters = topology.links[link].quality, topology.ports.counters
        self._is_virtual = any(port and port.is_virtual for port in map(topology.ports.get, link))
        self._silent: dict[End, int] = {}  # each end's count of frames, until it has risen
        self._counted, self._phase = 0, Phase.BASELINE
        self.due = self._silent_since = math.inf
        self._begin(list(link))

    @property
    def saw_large_frames(self) -> bool:
        return any(one and one.has_large_frames for one in map(self._counters.get, self._link))

    def step(self) -> Verdict | None:
        now, answered = self._context.now, list(filter(self._has_answered, self._ends))
        if not self._ends:
            return Verdict.UNHEARD
        if len(answered) < len(self._ends):
            if now >= self.due:
                self._begin(answered)
        elif self._phase is Phase.BASELINE:
            self._silent = self._fresh_counts()
            self._counted = len(self._silent)
            self._burst()
        elif self._phase is Phase.BURST:
            self._phase, self._silent_since = Phase.PAUSE, min(self._silent_since, now)
            self.due = min(self._silent_since + self._fatal_silence(), now + _BURST_EVERY)
        elif self._phase is Phase.RECOUNT:
            return self._judge()
        elif now >= self.due:
            self._count(Phase.RECOUNT)
        return None

    def _begin(self, ends: list[End]) -> None:
        """With those of these ends whose switches can take part."""
        self._ends = [end for end in ends if in_reach(self._context.switches, end.dpid)]
        self._silent_since = math.inf
        for end in self._ends:  # most inquiries end as soon as one of these is back
            self._sender.send(probes.ECHO, end)
        self._count(Phase.BASELINE)

    def _judge(self) -> Verdict | None:
        counts = self._fresh_counts()
        if not counts.keys() >= self._silent.keys():
            return Verdict.UNHEARD  # a connection was lost meanwhile
        self._silent = {end: old for end, old in self._silent.items() if counts[end] == old}
        if self._counted and not self._silent:
            return Verdict.ALIVE
        if self._asked_at >= self._silent_since + self._fatal_silence():
            return Verdict.DEAD
        self._burst()
        return None

    def _fatal_silence(self) -> float:
        quality, now = self._quality, self._context.now
        if quality.round_trip is None:
            return _UNMEASURED
        is_busy, is_half_seen = quality.is_busy(now), self._counted < len(self._link)
        needs = {
            SHORTEST_SILENCE: True,
            _LONG: quality.floor > _LONG_TRIP,
            _LOSSY: quality.is_lossy(now),
            _HALF_SEEN: is_half_seen,
            _BUSY: is_busy,
            _VIRTUAL: self._is_virtual,
            _BUSY_AND_HALF_SEEN: is_half_seen and (is_busy or self.saw_large_frames),
        }
        longest = max(seconds for seconds, applies in needs.items() if applies)
        return max(longest, self._frame_time()) + quality.floor * (1 if is_half_seen else 0.75)

    def _frame_time(self) -> float:
        """How long one frame may take, given that the link can carry at least its present load."""
        loaded = [k for k in map(self._counters.get, self._link) if k and k.has_large_frames]
        times = (_LARGEST_FRAME_BITS / (traffic.bits_a_second or 1) for traffic in loaded)
        return min(_SLOW, max(times, default=0))

    def _fresh_counts(self) -> dict[End, int]:
        traffic = ((end, self._counters.get(end)) for end in self._ends)
        return {end: k.count.received for end, k in traffic if k and k.read_at >= self._asked_at}

    def _has_answered(self, end: End) -> bool:
        switch = self._context.switches.get(end.dpid)
        return switch is not None and switch.reachable and switch.answered >= self._tokens[end.dpid]

    def _count(self, phase: Phase) -> None:
        for end in self._ends:
            self._sender.batch.ask(end.dpid, ReadCounters(end.port))
        self._await(phase)

    def _burst(self) -> None:
        for end in self._ends:
            for address in (probes.HELLO, *[probes.ECHO] * (_BURST - 1)):
                self._sender.send(address, end)
        self._await(Phase.BURST)

    def _await(self, phase: Phase) -> None:
        self._phase, self._asked_at = phase, self._context.now
        self.due = self._asked_at + _ANSWER_WAIT * bool(self._ends)
        self._tokens = self._sender.ask_for_barriers(self._ends)
