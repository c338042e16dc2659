"""Decide whether a link whose probes are missing is dead, or only busy, long or lossy.

A direction is alive if anything arrives. So read both ends' counters, send a burst each way, and
read them again. Time counts only from when the switches have confirmed the burst, until they are
asked for their counters: neither a slow switch nor a slow controller can make a link look dead.
"""

from __future__ import annotations

import math
from enum import Enum, auto

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import ReadCounters
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.gauge import Gauge
from swaptree_controller.core.sensing.meters import Meters
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import SwitchViews, in_reach

_BURST = 8  # at 20% loss, all of one burst vanish once in 400,000 times
_BURST_EVERY = 0.025
_ANSWER_WAIT = 0.25
_LONG_TRIP = 0.003
_LARGEST_FRAME_BITS = 8 * 65536  # with segmentation offload

# How long a direction must be silent, on a link that is ...
SHORTEST_PATIENCE = 0.008
_LONG = 0.08
_LOSSY = 0.1
_SLOW = 0.12  # slow enough for one frame to take a while
_HALF_SEEN = 0.25  # counted at one end, or at none
_BUSY = 0.5
_UNMEASURED = 0.8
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
    def __init__(
        self, link: Link, gauge: Gauge, clock: Clock, switches: SwitchViews, meters: Meters,
        signer: probes.Signer,
    ) -> None:  # fmt: skip
        self._link, self._gauge, self._clock = link, gauge, clock
        self._switches, self._meters, self._signer = switches, meters, signer
        self._ends: list[End] = []  # those whose switches take part
        self._phase: Phase | None = None
        self._fences: dict[End, int] = {}
        self._asked_at = self._silent_since = math.inf
        self._silent: dict[End, int] = {}  # each end's count of frames, until it has risen
        self._counted = 0
        self.next_time = -math.inf

    @property
    def saw_large_frames(self) -> bool:
        return any(meter and meter.has_large_frames for meter in map(self._meters.get, self._link))

    def step(self, probing: probes.Probing) -> Verdict | None:
        if self._phase is None:
            return self._begin(list(self._link), probing)
        now = self._clock.now
        answered = list(filter(self._has_answered, self._ends))
        if len(answered) < len(self._ends):
            self.next_time = self._asked_at + _ANSWER_WAIT
            return self._begin(answered, probing) if now >= self.next_time else None
        if self._phase is Phase.BASELINE:
            self._silent = self._fresh_counts()
            self._counted = len(self._silent)
            self._burst(probing)
        elif self._phase is Phase.BURST:
            self._silent_since = min(self._silent_since, now)
            self._phase = Phase.PAUSE
            self.next_time = min(self._silent_since + self._patience(), now + _BURST_EVERY)
        elif self._phase is Phase.RECOUNT:
            return self._judge(probing)
        elif now >= self.next_time:
            self._count(Phase.RECOUNT, probing)
        return None

    def _begin(self, ends: list[End], probing: probes.Probing) -> Verdict | None:
        self._ends = [end for end in ends if in_reach(self._switches, end.dpid)]
        self._silent_since = math.inf
        for end in self._ends:  # most inquiries end as soon as one of these is back
            probing.send(end, self._signer.build(probes.ECHO, end, self._clock.now))
        self._count(Phase.BASELINE, probing)
        return None if self._ends else Verdict.UNHEARD

    def _judge(self, probing: probes.Probing) -> Verdict | None:
        counts = self._fresh_counts()
        if not counts.keys() >= self._silent.keys():
            return Verdict.UNHEARD  # a connection was lost meanwhile
        self._silent = {end: old for end, old in self._silent.items() if counts[end] == old}
        if self._counted and not self._silent:
            return Verdict.ALIVE
        if self._asked_at >= self._silent_since + self._patience():
            return Verdict.DEAD
        self._burst(probing)
        return None

    def _patience(self) -> float:
        gauge, now = self._gauge, self._clock.now
        if gauge.round_trip is None:
            return _UNMEASURED
        is_busy, is_half_seen = gauge.is_busy(now), self._counted < len(self._link)
        needs = {
            SHORTEST_PATIENCE: True,
            _LONG: gauge.floor > _LONG_TRIP,
            _LOSSY: gauge.is_lossy(now),
            _HALF_SEEN: is_half_seen,
            _BUSY: is_busy,
            _BUSY_AND_HALF_SEEN: is_half_seen and (is_busy or self.saw_large_frames),
        }
        longest = max(seconds for seconds, applies in needs.items() if applies)
        return max(longest, self._frame_time()) + gauge.floor * (1 if is_half_seen else 0.75)

    def _frame_time(self) -> float:
        """How long one frame may take, given that the link can carry at least its present load."""
        meters = [one for one in map(self._meters.get, self._link) if one and one.has_large_frames]
        times = (_LARGEST_FRAME_BITS / (meter.bits_a_second or 1) for meter in meters)
        return min(_SLOW, max(times, default=0))

    def _fresh_counts(self) -> dict[End, int]:
        meters = ((end, self._meters.get(end)) for end in self._ends)
        return {end: m.count.received for end, m in meters if m and m.read_at >= self._asked_at}

    def _has_answered(self, end: End) -> bool:
        switch = self._switches.get(end.dpid)
        return switch is not None and switch.reachable and switch.answered >= self._fences[end]

    def _count(self, phase: Phase, probing: probes.Probing) -> None:
        for end in self._ends:
            probing.ask(end.dpid, ReadCounters(end.port))
        self._await(phase, probing)

    def _burst(self, probing: probes.Probing) -> None:
        for end in self._ends:
            for address in (probes.HELLO, *[probes.ECHO] * (_BURST - 1)):
                probing.send(end, self._signer.build(address, end, self._clock.now))
        self._await(Phase.BURST, probing)

    def _await(self, phase: Phase, probing: probes.Probing) -> None:
        self._phase, self._asked_at = phase, self._clock.now
        self.next_time = self._asked_at + _ANSWER_WAIT
        for end in self._ends:
            self._fences[end] = self._switches[end.dpid].asked + 1
            probing.fence(end.dpid)
