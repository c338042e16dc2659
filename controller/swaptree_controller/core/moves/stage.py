"""One pass from the tree to the next safe step for every switch."""

from __future__ import annotations

from swaptree_controller.core.changes import (
    Adopted,
    Afresh,
    LinkChange,
    LinkDown,
    PortAltered,
    PortsPlanned,
    Progressed,
    Relabelled,
    SwitchRead,
    named_switches,
)
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import Link
from swaptree_controller.core.moves.detours import Detours
from swaptree_controller.core.moves.flooding import Flooder
from swaptree_controller.core.moves.labels import Labels
from swaptree_controller.core.moves.overlay import Mover
from swaptree_controller.core.moves.port_roles import PortRoles
from swaptree_controller.core.moves.routing import Router
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.tree.stage import Target
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.views import Pace, Progress

_BETWEEN_SWEEPS = 0.005
_NO_TARGET = Target(Forest((), ()), frozenset(), frozenset(), None)


class Planner:
    """Every pass starts from what is possible on the switches. Only the mover keeps a step."""

    def __init__(self, context: Context, sensing: Sensing, draft: Draft) -> None:
        self._context, self._switches, self._draft = context, context.switches, draft
        self._topology = topology = sensing.topology
        self.labels = labels = Labels(context.changes)
        self._router = Router(context, draft, topology, labels)
        self._flooder = Flooder(context, draft, sensing)
        self._roles = PortRoles(context, draft, sensing, self._router)
        self.detours = Detours(context, draft, sensing)
        self._mover = Mover(context, draft, topology, self._router, self.detours)
        self.progress = Progress()
        self._target = self._followed = _NO_TARGET  # the latest, and the latest that was planned
        self._involved: set[int] = set()  # switches that have yet to confirm an urgent change
        self._failures = context.changes.subscribe(LinkDown)
        self._inbox = context.changes.subscribe(LinkChange, PortAltered, Relabelled, SwitchRead)

    def repair(self) -> bool:
        """Force the failed links' detours at their ends. That needs no planning. Were there any?"""
        if not self._failures:
            return False
        detoured = self._detoured()
        for dpid in named_switches(self._failures.read()) & self._switches.keys():
            self.detours.force(dpid, detoured)
        forced = self._draft.hurry()
        self._involved.update(forced)
        return bool(forced)

    def step(self, target: Target) -> None:
        before = self.progress
        if target.forest is not self._target.forest and self._adopt(target):
            self._context.changes.publish(Progressed())
            return
        self._target = target
        self._steer(target, self._touched(target))
        self.progress = self._measure(self._draft.hurry(), target.forest)
        if self.progress.is_calm:
            self._improve(target)
        if self.progress != before:
            self._context.changes.publish(Progressed())

    def _adopt(self, target: Target) -> bool:
        """Take over the labels, the detours and any move that new switches' rules hold."""
        new = [self._switches[d] for d in target.forest.ports if d not in self._target.forest.ports]
        self.labels.adopt(new)
        self.labels.cover(target.forest)
        if new:
            self.detours.adopt(new)
            self._mover.adopt(target.forest, [switch.dpid for switch in new])
            self._context.changes.publish(Adopted())
            self._target, self.progress = target, Progress()
        return bool(new)

    def _touched(self, target: Target) -> set[int]:
        """The switches that the changes name, and those for which the target is new."""
        changes, link_at = self._inbox.read(), self._topology.link_at
        old, self._followed = _NO_TARGET if Afresh() in changes else self._followed, target
        touched, links = named_switches(changes), set[Link]()
        for before, now in [
            (old.forest.links, target.forest.links),
            (old.home, target.home),
            (old.detoured, target.detoured),
        ]:
            if before is not now:
                links |= before ^ now
        if old.forest is not target.forest:
            for dpid in target.forest.ports.keys() - old.forest.ports.keys():
                touched.add(dpid)
                links.update(link_at.get(dpid, {}).values())
        return (
            touched.union(dpid for link in links for dpid, _ in link) & target.forest.ports.keys()
        )

    def _steer(self, target: Target, touched: set[int]) -> None:
        forest, mover, leaving = target.forest, self._mover, self._mover.leaving
        self._router.follow(forest, touched)
        mover.step(forest, touched)
        touched.update(dpid for link in leaving ^ mover.leaving for dpid, _ in link)
        touched &= forest.ports.keys()
        detoured = self._detoured()
        for dpid in touched:
            self.detours.force(dpid, detoured)
            self._context.changes.publish(PortsPlanned(dpid))
        self._roles.step(target, touched, mover.leaving)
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
        return Progress(pace, routes, flooding, self._mover.leaving, is_stale and not is_moving)

    def _pace(self, has_stale_transit: bool) -> Pace:
        if self._mover.is_moving:
            return Pace.STUCK if self._mover.is_stuck else Pace.MOVING
        if self._involved or self._flooder.is_draining:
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
        labels, switches = self.labels, self._switches.values()
        is_home = self.progress.pace is Pace.STEADY and target.forest.links == target.home
        if (
            is_home
            and labels.may_advance
            and not self._draft.has_entries
            and all(s.reachable and s.certain for s in switches)
            and labels.advance(target.forest, self._router.subtrees)
        ):
            self.progress = Progress()
        elif target.swaps is not None:
            self.detours.refresh(
                target.swaps if self._context.settings.protection else {}, target.detoured
            )
            if self.detours.wants_pass:
                self._context.plan_again_at(self._context.now + _BETWEEN_SWEEPS)
