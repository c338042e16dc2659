"""Probe every working link once a round, singly or in a walk, within the probe budget."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Container
from dataclasses import dataclass
from statistics import fmean

from swaptree_controller.core.changes import LinkChange, SettingsChanged, TreeAltered
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.links.liveness import QUICKEST_VERDICT, SLACK, Liveness
from swaptree_controller.core.sensing.links.patch_ports import PatchPorts
from swaptree_controller.core.sensing.links.topology import Medium, Topology
from swaptree_controller.core.sensing.links.walks import MOST_HOPS, Walk, can_walk, lay_walks
from swaptree_controller.core.sensing.sender import Sender
from swaptree_controller.core.values.slices import Sliced

_WALK_SLACK = 0.012
# Each walk costs us as much as an echo. So there are only a few, if they are then still quick.
_FEW_WALKS, _QUICK_WALK = 16, 0.008
_ECHOES_A_POLL, _WALKS_A_POLL, _PLANNED_A_POLL = 96, 32, 64
_EARLIEST_CHORE = 0.1
_RETRACED_A_ROUND = 4
_REPLAN_EVERY, _REPLAN_REST_A_LINK = 2.0, 0.00025


@dataclass(eq=False)
class _Round:
    """Its probes leave together, since each wake-up costs a switch dearly."""

    share: float  # of the probe budget
    slowness: int  # its shortest interval, in probe intervals
    longest: float  # beyond this interval, walks take over from echoes
    rest: float  # between two rounds of walks; slow ones get up to that longest interval
    interval: float = math.inf
    due: float = math.inf
    echoes: tuple[Link, ...] = ()
    walks: tuple[Walk, ...] = ()


class Rounds:
    def __init__(
        self, context: Context, topology: Topology, sender: Sender, liveness: Liveness
    ) -> None:
        self._context, self._agenda, self._switches = context, context.agenda, context.switches
        self._topology, self._sender, self._liveness = topology, sender, liveness
        self._tree, self._spare = _Round(0.7, 1, 0.08, 0.04), _Round(0.2, 2, 0.5, 0.25)
        self._patches = _Round(0.05, 40, math.inf, math.inf)  # no cable there can fall silent
        self._rounds = self._tree, self._spare, self._patches
        self.patch_ports = PatchPorts(context, topology, sender)
        self._tree_links: frozenset[Link] = frozenset()
        self._on_paths: frozenset[Link] = frozenset()
        self._timed_alone: Container[Link] = ()
        self._planned_at = -math.inf
        self._planning: Sliced[None] | None = None
        self._unsent_echoes: deque[Link] = deque()
        self._unsent_walks: deque[Walk] = deque()
        self._walks_out: dict[int, Walk] = {}  # by serial
        self._walk_trip, self._retraced = 0.0, 0
        self._missing: dict[Walk, None] = {}  # waiting to be retraced, the longest first
        self._quickest: dict[Walk, float] = {}  # each walk's least time since the last plan
        self._quickest_trip = 0.0  # the mean of those at that plan
        self._quick_hops = 0  # how many fit in a quick walk, at that speed
        self._inbox = context.changes.subscribe(LinkChange, SettingsChanged, TreeAltered)

    def detection_time(self, for_tree: bool) -> float:
        """The longest that a silent failure goes unnoticed on a short, even link."""
        one = self._tree if for_tree else self._spare
        interval = one.interval if one.interval < math.inf else 0.0
        return interval + (2 * self._walk_trip + _WALK_SLACK) * bool(one.walks) + QUICKEST_VERDICT

    def step(
        self, tree: frozenset[Link], on_paths: frozenset[Link], timed_alone: Container[Link]
    ) -> None:
        has_other_paths = on_paths is not self._on_paths and on_paths != self._on_paths
        self._tree_links, self._on_paths, self._timed_alone = tree, on_paths, timed_alone
        if (self._inbox and self._inbox.read()) or has_other_paths:
            rest = _REPLAN_REST_A_LINK * len(self._topology.links)
            self._agenda.set_by(max(self._planned_at + rest, self._context.now), self._plan)

    def hear(self, probe: probes.Probe) -> None:
        if walk := self._walks_out.pop(probe.serial, None):
            seconds = self._context.now - probe.sent
            self._agenda.cancel(self._miss, walk)
            self._missing.pop(walk, None)
            self._walk_trip += 0.1 * (seconds - self._walk_trip)
            self._quickest[walk] = min(seconds, self._quickest.get(walk, math.inf))
        else:
            self.patch_ports.hear(probe.serial, is_stranded=False)

    def _plan(self) -> None:
        now, rest = self._context.now, _REPLAN_REST_A_LINK * len(self._topology.links)
        if self._sender.is_paused or self._planning:
            self._agenda.set(max(self._sender.paused_until, now + SLACK), self._plan)
            return
        self._planned_at, self._planning = now, self._fill_rounds()
        self._agenda.set(now + _REPLAN_EVERY + 10 * rest, self._plan)
        self._plan_on()

    def _plan_on(self) -> None:
        """A slice in each poll. The old rounds go on meanwhile."""
        planning, self._planning = self._planning, None
        if planning and next(planning, True) is None:
            self._planning = planning
            self._agenda.set(self._context.now, self._plan_on)

    def _fill_rounds(self) -> Sliced[None]:
        topology = self._topology
        yield from self._bound_round_trips()
        links: dict[_Round, dict[Link, bool]] = {one: {} for one in self._rounds}  # if walkable
        for count, link in enumerate(list(topology.links), 1):
            if topology.works(link):
                carries = link in self._tree_links or link in self._on_paths
                one = self._tree if carries else self._spare
                is_patch = self.patch_ports.is_patch(link)
                links[self._patches if is_patch else one][link] = self._is_walkable(link)
            if count % _PLANNED_A_POLL == 0:
                yield
        self.patch_ports.check_rows(self._tree_links.intersection(links[self._patches]))
        plans = []
        for one in self._rounds:  # they change together, or a link could be in none
            plans.append((yield from self._choose_probes(one, links.pop(one))))
        for one, plan in zip(self._rounds, plans):
            one.echoes, one.walks, one.interval = plan
            one.due = min(one.due, self._context.now + one.interval)
        self._agenda.set_by(min(one.due for one in self._rounds), self._send)

    def _choose_probes(
        self, one: _Round, links: dict[Link, bool]
    ) -> Sliced[tuple[tuple[Link, ...], tuple[Walk, ...], float]]:
        """Returns the round's echoes, its walks and its interval."""
        settings = self._context.settings
        rate = one.share * settings.limits.probes_per_second
        shortest = one.slowness * settings.timers.probe_interval
        if len(links) <= rate * max(shortest, one.longest):
            return tuple(links), (), max(shortest, len(links) / rate) if links else math.inf
        walked = [link for link, is_walkable in links.items() if is_walkable]
        echoes = tuple(link for link, is_walkable in links.items() if not is_walkable)
        yield
        room = rate * max(shortest, min(one.longest, one.rest + self._quickest_trip))
        needed = math.ceil(2 * len(walked) / max(room - len(echoes), room / 2)) + 1
        wanted = min(math.ceil(2 * len(walked) / _FEW_WALKS), self._quick_hops)
        walks = yield from lay_walks(walked, min(max(needed, wanted, 3), MOST_HOPS))
        return echoes, walks, max(shortest, one.rest, (len(echoes) + len(walks)) / rate)

    def _bound_round_trips(self) -> Sliced[None]:
        """Walked links are seldom timed alone, and the times from a busy start-up are too long."""
        quickest, self._quickest = self._quickest, {}
        if quickest:
            self._quickest_trip = trip = fmean(quickest.values())
            hops = fmean(walk.hops for walk in quickest)
            self._quick_hops = int(hops * _QUICK_WALK / max(trip, _QUICK_WALK / MOST_HOPS))
        for walk, seconds in quickest.items():
            if switch := self._switches.get(walk.origin.dpid):
                trip = 2 * max(0.0, seconds - switch.latency)
                for link in walk.links & self._topology.in_service:
                    self._topology.links[link].quality.bound(trip, switch.latency)
            yield

    def _is_walkable(self, link: Link) -> bool:
        known, switches = self._topology.links[link], self._switches
        return (
            link in self._topology.in_service
            and link not in self._timed_alone
            and known.medium is not Medium.SHARED
            and known.quality.round_trip is not None
            and known.quality.is_even(self._context.now)
            and can_walk(link)
            and not self.patch_ports.may_strand_walks(link)
            and all(
                d in switches and switches[d].reachable and p in switches[d].possible[0].open_ports
                for d, p in link
            )
        )

    def _send(self) -> None:
        if self._sender.is_paused:
            self._agenda.set(self._sender.paused_until, self._send)
            return
        echoes, walks, now = self._unsent_echoes, self._unsent_walks, self._context.now
        if not (echoes or walks):
            self._start_rounds()
            self._retrace()
        for _ in range(min(len(walks), _WALKS_A_POLL)):
            self._walk(walks.popleft())
        if echoes:
            self._liveness.echo([echoes.popleft() for _ in range(min(len(echoes), _ECHOES_A_POLL))])
        next_round = min(one.due for one in self._rounds)
        self._agenda.set_by(now if echoes or walks else next_round, self._send)
        self._agenda.do_chores(until=min(next_round, now + _EARLIEST_CHORE) + SLACK)

    def _start_rounds(self) -> None:
        tree, spare, now = self._tree, self._spare, self._context.now
        for one in self._rounds:
            if one.due <= now + SLACK:
                one.due, self._retraced = now + one.interval, 0
                self._unsent_walks += one.walks
                self._unsent_echoes += one.echoes
        if tree.due < spare.due < math.inf and tree.interval < math.inf:
            # The spare links' next round leaves with one of the tree's.
            spare.due = tree.due + tree.interval * round((spare.due - tree.due) / tree.interval)

    def _walk(self, walk: Walk) -> None:
        self._sender.send(probes.WALK, walk.origin, walk.tags)
        self._walks_out[self._sender.serial] = walk
        if len(self._walks_out) > 2 * self._context.settings.limits.probes_per_second:
            del self._walks_out[next(iter(self._walks_out))]
        deadline = self._context.now + 2 * self._walk_trip + _WALK_SLACK
        self._agenda.set_by(deadline, self._miss, walk)

    def _miss(self, walk: Walk) -> None:
        if not self._sender.is_paused:
            self._missing.setdefault(walk)
            self._retrace()
            if self._unsent_echoes:
                self._agenda.set(self._context.now, self._send)

    def _retrace(self) -> None:
        """Probe missing walks' links singly. If many are missing, it may be we who are behind.

        So only a few are retraced in each round, but each in its turn.
        """
        while self._missing and self._retraced < _RETRACED_A_ROUND:
            self._retraced += 1
            walk = next(iter(self._missing))
            del self._missing[walk]
            self._unsent_echoes.extendleft(walk.links)
