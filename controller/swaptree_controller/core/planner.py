"""One pass from the state of the network to the next safe step for every switch."""

from __future__ import annotations

import logging
import math

from swaptree_controller.core.detours import Detours
from swaptree_controller.core.discovery import Discovery
from swaptree_controller.core.failovers import Failovers
from swaptree_controller.core.fleet import Fleet
from swaptree_controller.core.flooding import Flooder
from swaptree_controller.core.gates import Gates
from swaptree_controller.core.hosts import Hosts
from swaptree_controller.core.labels import Labels
from swaptree_controller.core.links import Link
from swaptree_controller.core.routing import Router
from swaptree_controller.core.switch import Switch
from swaptree_controller.core.table import SwapTable
from swaptree_controller.core.throttle import Throttle
from swaptree_controller.core.topology import Topology
from swaptree_controller.core.trees import Trees

_LONGEST_DISCOVERY = 20.0
_LONGEST_REUNION = 30.0  # Open vSwitch tries to connect at least every 8 s


class Planner:
    """Every pass looks at the state alone, never at how it came about."""

    def __init__(
        self, fleet: Fleet, topology: Topology, discovery: Discovery, first_slot: int
    ) -> None:
        self._fleet = fleet
        self._topology = topology
        self._discovery = discovery
        self.labels = Labels()
        self.throttle = Throttle(fleet)
        self.hosts = Hosts(fleet, topology, self.labels, self.throttle, first_slot)
        self.detours = Detours(fleet, topology)
        self.trees = Trees(fleet, topology, self.detours)
        self.table = SwapTable(fleet, topology, self.trees)
        self.router = Router(fleet, topology, self.labels)
        self.flooder = Flooder(fleet, topology)
        self.gates = Gates(fleet, topology, self.trees, self.labels, self.router)
        self.failovers = Failovers(fleet, topology)
        self._waiting_since = math.inf
        self._unadopted: list[Switch] = []
        self._was_idle = False  # the last pass ran to its end, and put nothing off

    @property
    def is_waiting(self) -> bool:
        """Whether time alone, with no event, may call for another pass."""
        return (
            not self._was_idle
            or len(self._fleet.members) < len(self._fleet.switches)
            or len(self._topology.in_service) < len(self._topology.links)
            or self.table.review_is_near
            or not self.table.is_current
        )

    def plan(self) -> None:
        """What traffic waits for comes first, and alone. The rest waits for a quiet pass."""
        self._was_idle = False
        self._admit()
        if not self.table.has_tree:
            if self._fleet.members:
                self.table.refresh(may_move=False)
        elif changed := self._steer():
            self._fleet.hurry(changed)
            self.failovers.involve(changed)
        elif self._is_quiet():
            self._improve()

    def _admit(self) -> None:
        """Hand switches to the planners, once it is clear what they are connected to."""
        fleet, topology, now = self._fleet, self._topology, self._fleet.clock.now
        if len(fleet.members) == len(fleet.switches):
            return
        waiting = [switch for dpid, switch in fleet.switches.items() if dpid not in fleet.members]
        self._waiting_since = min(self._waiting_since, now)
        waited = now - self._waiting_since
        missing = {e.dpid for link in topology.in_service for e in link} - fleet.switches.keys()
        if missing and waited < _LONGEST_REUNION:
            return  # changing half of a network that is forwarding would cut it
        has_rules = any(switch.wanted.label is not None for switch in waiting)
        unsettled = now - topology.grown_at < fleet.settings.timers.settle or self._discovery.busy
        if not fleet.members and not has_rules and unsettled and waited < _LONGEST_DISCOVERY:
            return
        if missing:
            names = ", ".join(map(fleet.name, sorted(missing)))
            text = f"carrying on without switches that have not reconnected: {names}"
            fleet.log(logging.WARNING, "switch-missing", text)
            for link in [k for k in topology.in_service if any(e.dpid in missing for e in k)]:
                topology.fail(link, "silent")
        self._waiting_since = math.inf
        fleet.members.update((switch.dpid, switch) for switch in waiting)
        self.trees.adopt([switch.dpid for switch in waiting])
        self.labels.adopt(waiting)
        self.detours.adopt(waiting)
        self._unadopted += waiting
        if has_rules:
            self.table.has_tree = True
            fleet.log(logging.INFO, "adopted", f"adopted the rules of {len(waiting)} switches")
        for switch in waiting:
            links = topology.link_at.get(switch.dpid, {}).values()
            topology.touch(switch.dpid, *(end.dpid for link in links for end in link))

    def _steer(self) -> list[int]:
        """Mend the tree, and step towards it. Returns the changed switches, in sending order."""
        topology, trees, router = self._topology, self.trees, self.router
        was_adopted = any(switch.wanted.label is not None for switch in self._unadopted)
        mends, is_losing = trees.mend(self.table.swaps, self.table.forest is trees.forest)
        self.failovers.start(mends)
        # Haste may lose frames, so a join must not hurry a lossless move along with it.
        has_joined = trees.join(just_split=bool(mends)) or bool(self._unadopted)
        is_moving = not router.done or was_adopted or bool(trees.detoured - trees.forest.links)
        router.urgent |= is_losing or (has_joined and not is_moving)
        self.labels.cover(trees.forest)
        router.suspects |= topology.touched
        self.flooder.suspects |= topology.touched
        router.follow(trees.forest)
        if router.has_stale_transit():
            trees.bypass_unreachable()
            router.follow(trees.forest)
        if self._unadopted:
            self.hosts.adopt(self._unadopted)
            self._unadopted = []
        changed = []
        for dpid in topology.touched.intersection(self._fleet.members):
            self.hosts.prune(dpid)
            switch = self._fleet.members[dpid]
            if switch.reachable and self.detours.revisit(switch, trees.detoured):
                changed.append(dpid)
        changed += self.gates.step() + router.step() + self.flooder.step(trees.forest)
        return self._outward_from([mend.swap for mend in mends if mend.swap], set(changed))

    def _outward_from(self, swaps: list[Link], changed: set[int]) -> list[int]:
        """If a swap's routes arrive in this order, its detour carries every frame meanwhile."""
        order = list(dict.fromkeys(e.dpid for link in swaps for e in link if e.dpid in changed))
        changed.difference_update(order)
        for dpid in order:
            for link in self.trees.forest.ports[dpid].values():
                neighbour = link.b.dpid if link.a.dpid == dpid else link.a.dpid
                if neighbour in changed:
                    changed.remove(neighbour)
                    order.append(neighbour)
        return order + sorted(changed)

    def _is_quiet(self) -> bool:
        """Whether no route or flood port is changing on any switch in reach."""
        return all(
            state.routes == switch.wanted.routes and state.flood_ports == switch.wanted.flood_ports
            for switch in self._fleet.members.values()
            if switch.reachable and not switch.settled
            for state in switch.possible
        )

    def _is_steady(self) -> bool:
        """Whether the whole tree is in reach and as planned, so that a move loses nothing."""
        fleet, ports = self._fleet, self.trees.forest.ports

        def is_cut_off(dpid: int) -> bool:
            return not any(fleet.reachable(e.dpid) for link in ports[dpid].values() for e in link)

        return (
            self.router.done
            and self.flooder.done
            and self.gates.done
            and all(s.settled if s.reachable else is_cut_off(d) for d, s in fleet.members.items())
        )

    def _improve(self) -> None:
        self.trees.tidy_home()
        is_steady = self._is_steady()
        if is_steady and (self.trees.return_home() or self._renumber()):
            self._fleet.needs_plan = True
            return
        self.table.refresh(may_move=is_steady)
        if self.table.is_current:
            self.detours.refresh(self.table.swaps, self.trees.detoured)

    def _renumber(self) -> bool:
        fleet, labels = self._fleet, self.labels
        if self.trees.forest.links != self.trees.home or not all(
            switch.reachable and fleet.is_confirmed(switch) and switch.certain
            for switch in fleet.members.values()
        ):
            return False
        self._was_idle = True
        version = labels.version
        if readdressed := labels.advance(self.trees.forest, self.router.subtrees):
            self.hosts.rewrite()
            self._topology.touch(*readdressed)
        return bool(readdressed) or labels.version != version

    def forget_lost_switches(self) -> None:
        """Forget switches that have long been away, unless the tree still leads to them."""
        fleet, topology, forest = self._fleet, self._topology, self.trees.forest
        lost = [
            d for d, switch in fleet.members.items() if not switch.connected and fleet.is_lost(d)
        ]
        if not lost:
            return
        live_roots = {root for dpid, root in forest.root.items() if not fleet.is_lost(dpid)}
        for dpid in [dpid for dpid in lost if forest.root.get(dpid) not in live_roots]:
            links = topology.link_at.get(dpid, {})
            for link in topology.in_service.intersection(links.values()):
                topology.forget(link, "both its switches have long been away")
            if not links and not forest.ports.get(dpid):
                topology.host_ports.pop(dpid, None)
                self.hosts.prune(dpid)
                self.hosts.make_room(dpid)
                fleet.forget(dpid)
                text = f"switch {fleet.name(dpid)} is forgotten"
                fleet.log(logging.INFO, "switch-forgotten", text)
