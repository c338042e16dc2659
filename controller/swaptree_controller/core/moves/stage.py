"""One pass from the tree to the next safe step for every switch."""

from __future__ import annotations

import math

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.detours import Detours
from swaptree_controller.core.moves.draft import Draft, Plan
from swaptree_controller.core.moves.flooding import Flooder
from swaptree_controller.core.moves.hosts import Hosts
from swaptree_controller.core.moves.labels import Labels
from swaptree_controller.core.moves.port_roles import PortRoles
from swaptree_controller.core.moves.routing import Router
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.stage import NetworkChange
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.tree.stage import Need, Target
from swaptree_controller.core.values.entries import Source
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import Pace, Progress, SwitchViews, in_reach


class Planner:
    """Every pass looks at the state alone, never at how it came about."""

    def __init__(
        self, settings: CurrentSettings, clock: Clock, log: Journal, switches: SwitchViews,
        topology: Topology, first_slot: int,
    ) -> None:  # fmt: skip
        self._settings, self._switches, self._topology = settings, switches, topology
        self._draft = draft = Draft(switches)
        self._labels = labels = Labels()
        self._router = Router(draft, topology, labels)
        self._flooder = Flooder(draft, topology)
        self._roles = PortRoles(draft, topology, labels, self._router)
        self.detours = Detours(draft, switches, topology)
        self.hosts = Hosts(settings, clock, log, draft, topology, labels, first_slot)
        self.progress = Progress()
        self._target = Target(Forest((), ()), frozenset(), frozenset(), None)
        self._touched: set[int] = set()
        self._involved: set[int] = set()  # switches that have yet to confirm an urgent change
        self._is_fresh = False  # new switches have no rules of ours, and so nothing to lose

    @property
    def next_time(self) -> float:
        return -math.inf if self._draft.has_entries else self.hosts.next_time

    def confirm(self, dpid: int) -> None:
        if not self._draft.has_entries:
            self.hosts.confirm(dpid)

    def expire(self, dpid: int, source: Source) -> None:
        self.hosts.expire(dpid, source)

    def make_room(self, dpid: int) -> None:
        self.hosts.make_room(dpid)

    def rewrite_hosts(self) -> None:
        self.hosts.rewrite()

    def learn(self, at: End, frame: bytes) -> str | None:
        if at.dpid in self._labels.current and in_reach(self._switches, at.dpid):
            return self.hosts.see(at, frame)
        return None

    def step(self, network: NetworkChange, target: Target | None, is_tick: bool) -> Plan:
        """Without a target, only hosts' and ports' entries are planned."""
        for dpid, mute, is_wanted in network.mutes:
            if not is_wanted:
                self._draft.remove(dpid, mute)
            elif dpid in self._switches and self._switches[dpid].has_room:
                self._draft.put(dpid, mute)
        for dpid in network.gone:
            self.hosts.prune(dpid)
            self.hosts.make_room(dpid)
        if is_tick and not self._draft.has_entries:
            self.hosts.keep_house()
        self.hosts.run_timers()
        self._touched |= network.touched
        if target is None or self._follow(target):
            return self._draft.finish()
        self._steer(target)
        urgent = _outward_from(target.new_swap_links, self._draft.changed, target.forest)
        self.progress = self._measure(urgent, target.forest)
        if self.progress.pace is not Pace.CHANGING:
            self._improve(target)
        return self._draft.finish(urgent)

    def _follow(self, target: Target) -> bool:
        """Note what is new in the target. Were there new switches, to be adopted first?"""
        old, self._target = self._target, target
        for before, now in ((old.home, target.home), (old.detoured, target.detoured)):
            if before is not now:
                self._touched.update(dpid for link in before ^ now for dpid, _ in link)
        if old.forest is target.forest:
            return False
        new = [self._switches[d] for d in target.forest.ports if d not in old.forest.ports]
        self._labels.adopt(new)
        self._labels.cover(target.forest)
        if new:
            self.detours.adopt(new)
            self.hosts.adopt(new)
            self.progress = Progress()
            self._is_fresh = all(switch.wanted.label is None for switch in new)
        for switch in new:
            links = self._topology.link_at.get(switch.dpid, {}).values()
            self._touched.update([switch.dpid], (dpid for link in links for dpid, _ in link))
        return bool(new)

    def _steer(self, target: Target) -> None:
        touched, self._touched = self._touched & target.forest.ports.keys(), set()
        # Haste may lose frames, so a join must not hurry a lossless move along with it.
        is_moving = not self._router.done or bool(target.detoured - target.forest.links)
        joins = target.need is Need.JOIN or self._is_fresh
        self._is_fresh = False
        self._router.follow(target.forest, touched)
        for dpid in touched:
            self.hosts.prune(dpid)
            if self._draft[dpid].reachable:
                self.detours.revisit(self._draft[dpid], target.detoured)
        self._roles.step(target, touched)
        self._router.step(hurry=target.need is Need.RESCUE or (joins and not is_moving))
        self._flooder.step(target.forest, touched)

    def _measure(self, urgent: list[int], forest: Forest) -> Progress:
        switches = map(self._draft.__getitem__, self._involved.union(urgent) & forest.ports.keys())
        self._involved = {s.dpid for s in switches if s.reachable and not s.confirmed}
        routes = self._router.done and not self._involved
        pace = Pace.CHANGING if urgent or self._involved else self._pace(forest)
        flooding = routes and self._flooder.done
        return Progress(pace, routes, flooding, self._router.has_stale_transit(), began=True)

    def _pace(self, forest: Forest) -> Pace:
        is_steady = self._router.done and self._flooder.done and self._roles.done
        for dpid, ports in forest.ports.items():
            switch = self._switches[dpid]
            if not switch.reachable:
                ends = (end for link in ports.values() for end in link)
                is_steady &= not any(self._switches[end.dpid].reachable for end in ends)
            elif not switch.settled:
                is_steady, wanted = False, switch.wanted
                for state in switch.possible:
                    if state.routes != wanted.routes or state.flood_ports != wanted.flood_ports:
                        return Pace.CHANGING
        return Pace.STEADY if is_steady else Pace.QUIET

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


def _outward_from(swaps: tuple[Link, ...], changed: set[int], forest: Forest) -> list[int]:
    """If a swap's routes arrive in this order, its detour carries every frame meanwhile."""
    order = list(dict.fromkeys(e.dpid for link in swaps for e in link if e.dpid in changed))
    changed.difference_update(order)
    for dpid in order:
        for link in forest.ports[dpid].values():
            neighbour = link.b.dpid if link.a.dpid == dpid else link.a.dpid
            if neighbour in changed:
                changed.remove(neighbour)
                order.append(neighbour)
    return order + sorted(changed)
