"""One pass from the tree to the next safe step for every switch."""

from __future__ import annotations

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
from swaptree_controller.core.moves.progress import ProgressTracker
from swaptree_controller.core.moves.routing import Router
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.tree.stage import Target
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.views import Progress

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
        self._tracker = ProgressTracker(
            context, draft, self._router, self._flooder, self._mover, self.coverage
        )
        self._admissions = context.changes.subscribe(Admitted)
        self._failures = context.changes.subscribe(LinkDown)
        self._inbox = context.changes.subscribe(
            Adopted, LinkChange, PortAltered, Relabelled, SwitchRead
        )

    def repair(self) -> bool:
        """Force the failed links' detours at their ends. That needs no planning. Were there any?"""
        if not self._failures:
            return False
        self.detours.force(named_switches(self._failures.read()), self._detoured())
        forced = self._draft.mark_urgent()
        self._tracker.expect(forced)
        return bool(forced)

    def step(self, target: Target) -> None:
        before = self.progress
        if (self._admissions or target.forest is not self._target.forest) and self._adopt(target):
            self._context.changes.publish(Progressed())
            return
        self._target = target
        failed = target.detoured | self._mover.leaving - self._topology.in_service
        self.detours.stand_ins.find_acting(failed, self._mover.switches)
        self.detours.stand_ins.show_copies()
        touched = self._touched(target)
        untagged = self._mover.advance(target.forest, touched)
        detoured = self._detoured()
        self.detours.force(touched, detoured)
        self._steer(target, untagged, touched)
        self.progress = self._tracker.measure(self._draft.mark_urgent(), untagged)
        if rerouted := self.paths.step(target, self.progress.is_calm):
            self.detours.force(rerouted, detoured)
        self._protect_moves(target, detoured)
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
            self._context.changes.publish(Adopted(tuple(switch.dpid for switch in new)))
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
        adopted = {d for change in changes if isinstance(change, Adopted) for d in change.dpids}
        for dpid in target.forest.ports if old is _NO_TARGET else adopted:
            touched.add(dpid)
            links.update(link_at.get(dpid, {}).values())
        return (
            touched.union(dpid for link in links for dpid, _ in link) & target.forest.ports.keys()
        )

    def _steer(self, target: Target, untagged: Forest, touched: set[int]) -> None:
        """Take the next step towards the tree that untagged frames are to follow."""
        rerouted = self._router.follow(untagged, touched)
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

    def _protect_moves(self, target: Target, detoured: frozenset[Link]) -> None:
        """The protection that cannot wait for calm, since the tree's changes need it."""
        detours, kept = self.detours, target.detoured | self._mover.leaving
        detours.stand_ins.update_copies(detoured)
        if entering := self._mover.take_unprotected():
            detours.prepare(target, entering, kept)
        if self._mover.laying or detours.cannot_wait:
            detours.install(kept)

    def _detoured(self) -> frozenset[Link]:
        """The failed links whose detours carry frames."""
        in_use = self._target.forest.links | self._mover.leaving
        return frozenset(filter(self.coverage.is_intact, in_use - self._topology.in_service))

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
