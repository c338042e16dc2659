"""Find links that fail silently. A missing probe is only a reason to hold an inquiry."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Container
from dataclasses import dataclass, field
from typing import Union

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.deadlines import Agenda
from swaptree_controller.core.sensing.inquiry import SHORTEST_PATIENCE, Inquiry, Verdict
from swaptree_controller.core.sensing.meters import Meters
from swaptree_controller.core.sensing.patrol import SPARE, TREE, Duty, Patrol, plan_patrol
from swaptree_controller.core.sensing.topology import LinkState, Medium, Topology
from swaptree_controller.core.sensing.walks import Walk, can_walk
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import SwitchViews

_SLACK, _WALK_SLACK, _UNEVEN_SLACK = 0.004, 0.02, 0.1
_UNEVEN_INTERVAL = 0.04
_QUESTIONS = 0.015  # what an inquiry's three questions may take, for `detection_time`
_REST = 0.1  # between two inquiries into one link
_MOST_INQUIRIES = 64
_PROBES_A_POLL = 64
_RETRACED_A_ROUND = 4
_OLDEST_ECHO = 30.0
_HUSH = 0.1
_REPLAN_EVERY, _REPLAN_REST_A_LINK = 2.0, 0.00025
# Frames may reach a port and be dropped inside its switch. Then only the probes tell, after this
# long. Under load they may be waiting in the switch, or for longer still in the link's queue.
_DEAF, _DEAF_IF_LOADED, _DEAF_IF_BUSY = 1.5, 6.0, 15.0
_OWN_LOAD = 250_000  # bit/s; more than our probes make

_Watched = Union[Link, Walk]


@dataclass
class _Watch:
    origin: End  # the end that last had an answer
    serial: int = 0  # of the newest probe that came back
    sent_at: float = -math.inf
    rests_until: float = -math.inf
    doubted_since: float = math.inf
    unproven: set[End] = field(default_factory=set)  # no probe from these has crossed since


class Liveness:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, switches: SwitchViews, meters: Meters,
        topology: Topology, signer: probes.Signer,
    ) -> None:  # fmt: skip
        self._settings, self._clock, self._switches = settings, clock, switches
        self._meters, self._topology, self._signer = meters, topology, signer
        self._watches: dict[Link, _Watch] = {}
        self._patrols = {TREE: Patrol(), SPARE: Patrol()}
        self._rounds = {TREE: math.inf, SPARE: math.inf}  # when each is next due
        self._basis: object = None
        self._planned_at = -math.inf
        self._unsent: deque[_Watched] = deque()
        self._deadlines: Agenda[_Watched] = Agenda()
        self._walks_out: dict[int, Walk] = {}  # by serial
        self._walk_trip, self._retraced = 0.0, 0
        self._quickest: dict[Walk, float] = {}  # each walk's least time since the last plan
        self._inquiries: dict[Link, Inquiry] = {}
        self._hushed_until = -math.inf

    @property
    def is_hushed(self) -> bool:
        return self._clock.now < self._hushed_until

    @property
    def next_time(self) -> float:
        if self.is_hushed:
            return self._hushed_until
        if self._unsent:
            return -math.inf
        inquiries = (inquiry.next_time for inquiry in self._inquiries.values())
        return min(self._deadlines.next, *self._rounds.values(), *inquiries)

    def detection_time(self, for_tree: bool) -> float:
        """The longest that a silent failure goes unnoticed on a short, even link."""
        patrol = self._patrols[TREE if for_tree else SPARE]
        interval = patrol.interval if patrol.interval < math.inf else 0.0
        walk = 2 * self._walk_trip + _WALK_SLACK if patrol.walks else 0.0
        return interval + walk + _SLACK + _QUESTIONS + SHORTEST_PATIENCE

    def hush(self) -> None:
        """Leave the switches in peace while they fail over, though never for long at a time."""
        if self._clock.now > self._hushed_until + _HUSH:
            self._hushed_until = self._clock.now + _HUSH
            self._deadlines = Agenda()

    def hear(self, probe: probes.Probe, arrival: End) -> None:
        now = self._clock.now
        if probe.sent_to == probes.WALK:
            if walk := self._walks_out.pop(probe.serial, None):
                self._deadlines.discard(walk)
                self._walk_trip += 0.1 * (now - probe.sent - self._walk_trip)
                self._quickest[walk] = min(now - probe.sent, self._quickest.get(walk, math.inf))
            return
        link = self._topology.link(arrival)
        if link is None or probe.origin not in link or now - probe.sent > _OLDEST_ECHO:
            return
        state, watch = self._topology.links[link], self._watch(link)
        if probe.serial <= state.serial:
            if state.cause == "silent" and probe.serial > watch.serial and arrival == probe.origin:
                watch.serial = probe.serial
                state.gauge.hold(now)  # it was declared down with this probe still in its queue
        elif arrival == probe.origin:
            # Any port of a segment sends a hello back.
            if probe.sent_to == probes.ECHO or state.medium is not Medium.SHARED:
                self._take_answer(link, state, watch, probe)
        elif probe.sent >= watch.doubted_since:
            watch.unproven.discard(probe.origin)
            if not watch.unproven:
                watch.doubted_since = math.inf

    def _take_answer(
        self, link: Link, state: LinkState, watch: _Watch, probe: probes.Probe
    ) -> None:
        now = self._clock.now
        state.gauge.count(probe.serial, probe.sent, now)
        if probe.serial > watch.serial:
            watch.serial, watch.origin, watch.doubted_since = probe.serial, probe.origin, math.inf
            state.gauge.time(now - probe.sent, self._switches[probe.origin.dpid].latency, now)
            self._deadlines.discard(link)
            self._inquiries.pop(link, None)
            self._topology.echo(link)

    def run_timers(
        self, tree: frozenset[Link], suspects: Container[Link], probing: probes.Probing
    ) -> None:
        """`suspects` look poor. They are kept out of walks, so that each is timed alone."""
        if self.is_hushed:
            return
        now = self._clock.now
        self._plan(tree, suspects)
        for watched in list(self._deadlines.due(now)):
            if isinstance(watched, Walk):
                self._retrace(watched, probing)
            else:
                self._suspect(watched)
        for link, inquiry in list(self._inquiries.items()):
            if verdict := inquiry.step(probing) if self._works(link) else Verdict.UNHEARD:
                del self._inquiries[link]
                self._conclude(link, verdict, inquiry.saw_large_frames, probing)
        self._queue_rounds()
        for _ in range(min(len(self._unsent), _PROBES_A_POLL)):
            watched = self._unsent.popleft()
            if isinstance(watched, Walk):
                self._walk(watched, probing)
            else:
                self._echo(watched, probing)

    def _plan(self, tree: frozenset[Link], suspects: Container[Link]) -> None:
        topology, now = self._topology, self._clock.now
        basis, age = (topology.working_version, tree, self._settings()), now - self._planned_at
        rest = _REPLAN_REST_A_LINK * len(topology.links)
        if age < (_REPLAN_EVERY + 10 * rest if basis == self._basis else rest):
            return
        self._basis, self._planned_at = basis, now
        self._watches = {k: watch for k, watch in self._watches.items() if k in topology.links}
        self._bound_round_trips()
        working = set(filter(self._works, topology.links))
        for duty, links in ((TREE, working & tree), (SPARE, working - tree)):
            patrol = plan_patrol(
                links, duty, self._settings(), lambda k: k not in suspects and self._is_walkable(k)
            )
            self._patrols[duty] = patrol if links else Patrol()
            self._rounds[duty] = min(self._rounds[duty], now + patrol.interval)

    def _bound_round_trips(self) -> None:
        """Walked links are seldom timed alone, and the times from a busy start-up are too long."""
        quickest, self._quickest = self._quickest, {}
        for walk, seconds in quickest.items():
            if switch := self._switches.get(walk.origin.dpid):
                trip = 2 * max(0.0, seconds - switch.latency)
                for link in walk.links & self._topology.in_service:
                    self._topology.links[link].gauge.bound(trip, switch.latency)

    def _is_walkable(self, link: Link) -> bool:
        state, switches = self._topology.links[link], self._switches
        return (
            state.status == "up"
            and state.medium is not Medium.SHARED
            and state.gauge.round_trip is not None
            and state.gauge.is_even(self._clock.now)
            and can_walk(link)
            and all(
                d in switches and switches[d].reachable and p in switches[d].possible[0].open_ports
                for d, p in link
            )
        )

    def _queue_rounds(self) -> None:
        now = self._clock.now
        if self._unsent or now < min(self._rounds.values()):
            return
        for duty, patrol in self._patrols.items():
            if self._is_due(duty):
                self._rounds[duty] = now + patrol.interval
                self._retraced = 0
                self._unsent += (*patrol.walks, *patrol.echoes)
        tree, spare, interval = (
            self._rounds[TREE],
            self._rounds[SPARE],
            self._patrols[TREE].interval,
        )
        if tree < spare and max(spare, interval) < math.inf:
            # The spare links' next round leaves with one of the tree's.
            self._rounds[SPARE] = tree + interval * round((spare - tree) / interval)

    def _is_due(self, duty: Duty) -> bool:
        return self._rounds[duty] <= self._clock.now + _SLACK

    def _walk(self, walk: Walk, probing: probes.Probing) -> None:
        now = self._clock.now
        probing.send(walk.origin, self._signer.build(probes.WALK, walk.origin, now, walk.tags))
        self._walks_out[self._signer.serial] = walk
        if len(self._walks_out) > 2 * self._settings().limits.probes_per_second:
            del self._walks_out[next(iter(self._walks_out))]
        if walk not in self._deadlines:
            self._deadlines.set(walk, now + 2 * self._walk_trip + _WALK_SLACK)

    def _retrace(self, walk: Walk, probing: probes.Probing) -> None:
        """Probe a missing walk's links singly. If many are missing, it is we who are behind."""
        if self._retraced < _RETRACED_A_ROUND:
            self._retraced += 1
            for link in walk.links:
                self._echo(link, probing)

    def _echo(self, link: Link, probing: probes.Probing) -> None:
        if not self._works(link) or link in self._inquiries:
            return
        state, watch, now = self._topology.links[link], self._watch(link), self._clock.now
        gauge = state.gauge
        is_even = gauge.is_even(now) and state.medium is not Medium.SHARED
        if not is_even and now - watch.sent_at < _UNEVEN_INTERVAL:
            return
        origin = watch.origin if self._can_probe(watch.origin) else link.other(watch.origin)
        if not self._can_probe(origin):
            gauge.expect_nothing()
            return
        watch.sent_at = now
        probing.send(origin, self._signer.build(probes.ECHO, origin, now))
        gauge.expect(self._signer.serial, now)
        if link not in self._deadlines:
            # On a long link, an earlier probe should be back before this one.
            trip = min(1.5 * gauge.peak, 2 * _UNEVEN_INTERVAL)
            self._deadlines.set(link, now + trip + (_SLACK if is_even else _UNEVEN_SLACK))

    def _suspect(self, link: Link) -> None:
        if not self._works(link) or link in self._inquiries:
            return
        watch, now = self._watch(link), self._clock.now
        if now < watch.rests_until or len(self._inquiries) >= _MOST_INQUIRIES:
            self._deadlines.set(link, max(watch.rests_until, now + _WALK_SLACK))
            return
        if watch.doubted_since == math.inf:
            watch.doubted_since, watch.unproven = now, set(link)
        gauge = self._topology.links[link].gauge
        self._inquiries[link] = Inquiry(
            link, gauge, self._clock, self._switches, self._meters, self._signer
        )

    def _conclude(
        self, link: Link, verdict: Verdict, is_busy: bool, probing: probes.Probing
    ) -> None:
        if not self._works(link):
            return
        watch, gauge, now = self._watch(link), self._topology.links[link].gauge, self._clock.now
        watch.rests_until = now + _REST
        if verdict is Verdict.UNHEARD or not all(map(self._can_probe, link)):
            gauge.expect_nothing()
        if verdict is Verdict.UNHEARD or any(map(self._lacks_rules, link)):
            watch.doubted_since = math.inf
        elif verdict is Verdict.ALIVE and is_busy:
            gauge.hold(now)
        elif verdict is Verdict.ALIVE and gauge.is_even(now):
            probing.suspects.update(dpid for dpid, _ in link)  # someone may have deleted rules
        if verdict is Verdict.DEAD or now - watch.doubted_since > self._longest_doubt(link):
            watch.doubted_since = math.inf
            self._topology.fail(link, "silent")

    def _longest_doubt(self, link: Link) -> float:
        gauge = self._topology.links[link].gauge
        loads = [meter.bits_a_second or 0 for meter in map(self._meters.get, link) if meter]
        if gauge.is_busy(self._clock.now):
            return _DEAF_IF_BUSY + 2 * gauge.peak
        return (_DEAF_IF_LOADED if max(loads, default=0) > _OWN_LOAD else _DEAF) + 2 * gauge.peak

    def _watch(self, link: Link) -> _Watch:
        if link not in self._watches:
            self._watches[link] = _Watch(link.a)
        return self._watches[link]

    def _works(self, link: Link) -> bool:
        state = self._topology.links.get(link)
        return state is not None and state.status in ("up", "hold-down")

    def _can_probe(self, end: End) -> bool:
        switch = self._switches.get(end.dpid)
        return switch is not None and switch.reachable and switch.listens

    def _lacks_rules(self, end: End) -> bool:
        switch = self._switches.get(end.dpid)
        return switch is not None and switch.away_since is None and not switch.listens
