"""One pass from the tree to the next safe step for every switch."""

from __future__ import annotations

import math
from collections.abc import Iterable

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.detours import Detours
from swaptree_controller.core.moves.draft import Draft, Plan
from swaptree_controller.core.moves.flooding import Flooder
from swaptree_controller.core.moves.hosts import Hosts
from swaptree_controller.core.moves.labels import Labels
from swaptree_controller.core.moves.learning import Learner
from swaptree_controller.core.moves.overlay import Mover
from swaptree_controller.core.moves.port_roles import PortRoles
from swaptree_controller.core.moves.routing import Router
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.ports import Ports
from swaptree_controller.core.sensing.segments import Segments
from swaptree_controller.core.sensing.stage import NetworkChange
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.tree.stage import Target
from swaptree_controller.core.values.entries import Source
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import Pace, Progress, SwitchView, SwitchViews, in_reach

_BETWEEN_SWEEPS = 0.005


class Planner:
    """Every pass starts from what is possible on the switches. Only the mover keeps a step."""

    def __init__(
        self, settings: CurrentSettings, clock: Clock, log: Journal, switches: SwitchViews,
        ports: Ports, topology: Topology, segments: Segments, first_slot: int,
    ) -> None:  # fmt: skip
        self._settings, self._switches, self._topology = settings, switches, topology
        self._draft = draft = Draft(switches)
        self._labels = labels = Labels()
        self._router = Router(draft, topology, labels)
        self._flooder = Flooder(clock, draft, topology, segments)
        self._roles = PortRoles(settings, draft, ports, topology, segments, labels, self._router)
        self.detours = Detours(draft, switches, ports, topology)
        self._mover = Mover(clock, log, draft, topology, self._router, self.detours)
        self.hosts = Hosts(settings, clock, log, draft, topology, labels, first_slot)
        self._learner = Learner(settings, clock, log, draft, self.hosts)
        self.progress = Progress()
        self._target = Target(Forest((), ()), frozenset(), frozenset(), None)
        self._clock, self._next_sweep = clock, math.inf
        self._touched: set[int] = set()
        self._involved: set[int] = set()  # switches that have yet to confirm an urgent change

    @property
    def next_time(self) -> float:
        return -math.inf if self._draft.has_entries else self.hosts.next_time

    @property
    def next_pass(self) -> float:
        """When a wait for frames on their way ends, or more detours are due."""
        return min(self._mover.next_time, self._flooder.next_time, self._next_sweep)

    def repair(self, failed: Iterable[Link]) -> Plan | None:
        """Force the failed links' detours at their ends. That needs no planning."""
        dpids = {dpid for link in failed for dpid, _ in link if dpid in self._switches}
        detoured = self._detoured() if dpids else frozenset()
        for dpid in dpids:
            self.detours.force(dpid, detoured)
        forced = self._draft.changed
        self._involved |= forced
        return self._draft.finish(forced) if forced else None

    def confirm(self, dpid: int) -> None:
        self.hosts.confirm(dpid)

    def expire(self, dpid: int, source: Source) -> None:
        self.hosts.expire(dpid, source)

    def make_room(self, dpid: int) -> None:
        self.hosts.make_room(dpid)

    def rewrite_hosts(self) -> None:
        self.hosts.rewrite()

    def learn(self, at: End, frame: bytes) -> tuple[End, ...]:
        """Returns the ports between which the frame's sender has begun to flap, if it has."""
        if at.dpid in self._labels.current and in_reach(self._switches, at.dpid):
            return self._learner.see(at, frame)
        return ()

    def step(self, network: NetworkChange, target: Target | None, is_tick: bool) -> Plan:
        """Without a target, only hosts' and ports' entries are planned."""
        for dpid in network.gone:
            self.hosts.prune(dpid)
            self.hosts.make_room(dpid)
        if is_tick:
            self.hosts.keep_house(is_sent=not self._draft.has_entries)
        self._learner.step(network.mutes, is_tick)
        self.hosts.run_timers()
        self._touched |= network.touched
        if target is None:
            return self._draft.finish()
        if new_switches := self._follow(target):
            self._adopt(target, new_switches)
            return self._draft.finish()
        self._next_sweep = math.inf
        self._steer(target)
        urgent = sorted(self._draft.changed)
        self.progress = self._measure(urgent, target.forest)
        if self.progress.pace in (Pace.QUIET, Pace.STEADY):
            self._improve(target)
        return self._draft.finish(urgent)

    def _follow(self, target: Target) -> list[SwitchView]:
        """Note what is new in the target. Returns its new switches."""
        old, self._target = self._target, target
        for before, now in [
            (old.forest.links, target.forest.links),
            (old.home, target.home),
            (old.detoured, target.detoured),
        ]:
            if before is not now:
                self._touched.update(dpid for link in before ^ now for dpid, _ in link)
        if old.forest is target.forest:
            return []
        new = [self._switches[d] for d in target.forest.ports if d not in old.forest.ports]
        self._labels.adopt(new)
        self._labels.cover(target.forest)
        return new

    def _adopt(self, target: Target, new: list[SwitchView]) -> None:
        """Take over the detours, the hosts and any move that the switches' rules hold."""
        self.detours.adopt(new)
        self.hosts.adopt(new)
        self.progress = Progress()
        self._mover.adopt(target, [switch.dpid for switch in new])
        for switch in new:
            links = self._topology.link_at.get(switch.dpid, {}).values()
            self._touched.update([switch.dpid], (dpid for link in links for dpid, _ in link))

    def _steer(self, target: Target) -> None:
        forest, mover, leaving = target.forest, self._mover, self._mover.leaving
        touched, self._touched = self._touched & forest.ports.keys(), set()
        self._router.follow(forest, touched)
        mover.step(target, touched)
        touched.update(dpid for link in leaving ^ mover.leaving for dpid, _ in link)
        touched &= forest.ports.keys()
        detoured = self._detoured()
        for dpid in touched:
            self.detours.force(dpid, detoured)
        self._roles.step(target, touched, mover.leaving)
        for dpid in touched:
            self.hosts.prune(dpid)
        self._router.step(mover.held)
        self._flooder.step(forest, touched, mover.held)

    def _detoured(self) -> frozenset[Link]:
        """The failed links whose detours carry frames."""
        in_use = self._target.forest.links | self._mover.leaving
        return frozenset(filter(self.detours.is_intact, in_use - self._topology.in_service))

    def _measure(self, urgent: list[int], forest: Forest) -> Progress:
        switches = map(self._draft.__getitem__, self._involved.union(urgent) & forest.ports.keys())
        self._involved = {s.dpid for s in switches if s.reachable and not s.confirmed}
        is_moving, is_stale = self._mover.is_moving, self._router.has_stale_transit()
        routes = is_moving or (self._router.done and not self._involved)
        flooding = is_moving or (routes and self._flooder.done)
        pace = self._pace(is_stale)
        return Progress(
            pace, routes, flooding, self._mover.leaving, is_stale and not is_moving, True
        )

    def _pace(self, has_stale_transit: bool) -> Pace:
        if self._mover.is_moving:
            return Pace.STUCK if self._mover.is_stuck else Pace.MOVING
        if self._involved or self._flooder.next_time < math.inf:
            return Pace.CHANGING
        for switch in self._switches.values():
            if switch.reachable and not switch.settled:
                plans = [
                    (s.routes, s.flood_ports, s.open_ports, s.overlay) for s in switch.possible
                ]
                if plans.count(plans[0]) < len(plans):
                    return Pace.CHANGING
        is_done = self._router.done and self._flooder.done and self._roles.done
        return Pace.STEADY if is_done and not has_stale_transit else Pace.QUIET

    def _improve(self, target: Target) -> None:
        labels, switches = self._labels, self._switches.values()
        is_home = self.progress.pace is Pace.STEADY and target.forest.links == target.home
        if (
            is_home
            and not self._draft.has_entries
            and all(s.reachable and s.certain for s in switches)
        ):
            version = labels.version
            if readdressed := labels.advance(target.forest, self._router.subtrees):
                self.hosts.rewrite()
                self._touched.update(readdressed)
            if readdressed or labels.version != version:
                self.progress = Progress()
                return
        if target.swaps is not None:
            self.detours.refresh(
                target.swaps if self._settings().protection else {}, target.detoured
            )
            if self.detours.wants_pass:
                self._next_sweep = self._clock.now + _BETWEEN_SWEEPS
