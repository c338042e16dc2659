"""One pass from the tree to the next safe step for every switch."""

from __future__ import annotations

import math

from swaptree_controller.core.changes import (
    Admitted,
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
from swaptree_controller.core.moves.paths import PathMover
from swaptree_controller.core.moves.port_roles import PortRoles
from swaptree_controller.core.moves.routing import Router
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.tree.stage import Target
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.views import Progress, SwitchView

_SETTLING = 1.5  # new detours leave changing switches in peace, unless one step takes this long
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
        self.coverage = self.detours.coverage
        self._mover = Mover(context, draft, topology, self._router, self.detours)
        self.paths = PathMover(context, draft, sensing, labels)
        self.progress = Progress()
        self._target = self._followed = _NO_TARGET  # the latest, and the latest that was planned
        self._involved: set[int] = set()  # switches that have yet to confirm an urgent change
        self._changing_since = math.inf
        self._admissions = context.changes.subscribe(Admitted)
        self._failures = context.changes.subscribe(LinkDown)
        self._inbox = context.changes.subscribe(
            Admitted, LinkChange, PortAltered, Relabelled, SwitchRead
        )

    def repair(self) -> bool:
        """Force the failed links' detours at their ends. That needs no planning. Were there any?"""
        if not self._failures:
            return False
        self.detours.force(named_switches(self._failures.read()), self._detoured())
        forced = self._draft.hurry()
        self._involved.update(forced)
        return bool(forced)

    def step(self, target: Target) -> None:
        before = self.progress
        if (self._admissions or target.forest is not self._target.forest) and self._adopt(target):
            self._context.changes.publish(Progressed())
            return
        self._target = target
        self.detours.stand_ins.show_copies()
        untagged = self._steer(target, self._touched(target))
        self.progress = self._measure(self._draft.hurry(), untagged)
        if rerouted := self.paths.step(target, self.progress.is_calm):
            self.detours.force(rerouted, self._detoured())
        self._protect_moves(target)
        if self.progress.is_calm:
            self._improve(target)
        if self.progress != before:
            self._context.changes.publish(Progressed())

    def _adopt(self, target: Target) -> bool:
        """Take over the labels, the detours and any move that new switches' rules hold."""
        admitted = {d for c in self._admissions.read() if isinstance(c, Admitted) for d in c.dpids}
        new = [self._switches[dpid] for dpid in sorted(admitted & target.forest.ports.keys())]
        self.labels.adopt(new)
        self.labels.cover(target.forest)
        if new:
            self.detours.adopt(new)
            self._mover.adopt([switch.dpid for switch in new])
            self._context.changes.publish(Adopted())
            self._target, self.progress = target, Progress(busy=frozenset(target.forest.ports))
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
        admitted = {d for change in changes if isinstance(change, Admitted) for d in change.dpids}
        for dpid in target.forest.ports if old is _NO_TARGET else admitted:
            touched.add(dpid)
            links.update(link_at.get(dpid, {}).values())
        return (
            touched.union(dpid for link in links for dpid, _ in link) & target.forest.ports.keys()
        )

    def _steer(self, target: Target, touched: set[int]) -> Forest:
        """Returns the tree that untagged frames follow."""
        untagged = self._mover.advance(target.forest, touched)
        rerouted = self._router.follow(untagged, touched)
        self.detours.force(touched, self._detoured())
        for dpid in touched:
            self._context.changes.publish(PortsPlanned(dpid))
        self._roles.step(target, touched, self._mover.leaving)
        self._router.step()
        self._flooder.step(untagged, touched)
        self._mover.lay(rerouted)
        if self.labels.unannounced:
            alone = (
                self.labels.owned.get(d, 0) for d, ports in untagged.ports.items() if not ports
            )
            self.labels.announce(but=self._router.unrouted() | sum(alone))
        return untagged

    def _protect_moves(self, target: Target) -> None:
        """The protection that cannot wait for calm, since the tree's changes need it."""
        detours, kept = self.detours, target.detoured | self._mover.leaving
        detours.stand_ins.update_copies(self._detoured())
        if entering := self._mover.take_unprotected():
            detours.prepare(target, entering, kept)
        if self._mover.is_laying or detours.cannot_wait:
            detours.install(kept)

    def _detoured(self) -> frozenset[Link]:
        """The failed links whose detours carry frames."""
        in_use = self._target.forest.links | self._mover.leaving
        return frozenset(filter(self.coverage.is_intact, in_use - self._topology.in_service))

    def _measure(self, urgent: list[int], forest: Forest) -> Progress:
        draft, router, moving, frozen = (
            self._draft,
            self._router,
            self._mover.switches,
            self._mover.frozen,
        )
        is_lost = self.coverage.is_lost  # it may be off, and no frame waits for it
        switches = map(draft.__getitem__, self._involved.union(urgent) & forest.ports.keys())
        self._involved = {
            s.dpid
            for s in switches
            if s.reachable
            and not s.settled
            and s.acknowledged is not s.wanted
            and not is_lost(s.dpid)
        } - moving
        unfinished = {s.dpid: s for s in router.unfinished}
        unfinished.update((dpid, draft[dpid]) for dpid in self._flooder.unfinished)
        others = [switch for dpid, switch in unfinished.items() if dpid not in moving]
        changing = {s.dpid for s in others if s.reachable and not self._is_steady(s, forest)}
        outdated = {s.dpid for s in others if not s.reachable and not self._is_steady(s, forest)}
        is_waiting = self._flooder.is_draining or any(
            not draft[d].settled and not is_lost(d) for d in changing
        )
        if not (is_waiting or self._involved or moving - frozen):
            self._changing_since = math.inf
        elif urgent or self._changing_since == math.inf:
            self._changing_since = self._context.now
        routes = not self._involved and (router.done or not changing)
        return Progress(
            is_calm=not self._changing_since
            <= self._context.now
            < self._changing_since + _SETTLING,
            busy=moving | changing,
            frozen=frozen,
            outdated=frozenset(outdated),
            misrouting=frozenset(filter(router.misroutes_transit, outdated)),
            leaving=self._mover.leaving,
            routes_confirmed=routes,
            flooding_confirmed=routes and (self._flooder.done or not changing),
        )

    def _is_steady(self, switch: SwitchView, forest: Forest) -> bool:
        return (
            self._router.is_certain(switch.dpid)
            and switch.is_certain_to_flood(forest.ports[switch.dpid].keys())
            and not any(state.overlay for state in switch.possible)
        )

    def _improve(self, target: Target) -> None:
        labels, switches = self.labels, self._switches.values()
        if (
            not self.progress.busy
            and target.forest.links == target.home
            and labels.may_advance
            and not self._draft.has_entries
            and all(s.reachable and s.certain for s in switches)
            and labels.advance(target.forest, self._router.subtrees)
        ):
            self.progress = Progress(busy=frozenset(target.forest.ports))
        elif target.swaps is not None:
            self.detours.refresh(target, target.detoured | self.progress.leaving)
