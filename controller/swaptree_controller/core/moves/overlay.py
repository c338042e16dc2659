"""Change the tree without losing a frame: carry the frames under a tag meanwhile.

The old tree and the new one differ only on some cycles, and a frame enters those at exactly one
switch. That switch decides which tree the frame follows, so none follows a mixture. While every
frame is under the tag, the router and the flooder change the untagged rules, which no frame uses.

They make that change loop-free by itself. So a move can be dropped at any step: that may lose
frames, but it duplicates none.
"""

from __future__ import annotations

import logging
import math
from enum import Enum, auto
from itertools import cycle

from swaptree_controller.core.changes import MoveDue
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import Link
from swaptree_controller.core.moves.routing import Router
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.forwarding import OVERLAY_TAGS, Overlay
from swaptree_controller.core.values.views import DetourView


class Step(Enum):
    LAY = auto()  # add the new tree's rules, for frames with the tag
    DIVERT = auto()  # make the frames that enter the cycles take the tag
    REWIRE = auto()  # change the untagged rules to the new tree
    RETURN = auto()  # stop tagging
    CLEAR = auto()  # remove the tag's rules
    DONE = auto()


# A step ends once it is certain on every switch. After two of them, frames that set out before
# must also have had the time to go round the cycles.
FIRST_STEP = Step.LAY
NEXT_STEP = {
    Step.LAY: Step.DIVERT,
    Step.DIVERT: Step.REWIRE,
    Step.REWIRE: Step.RETURN,
    Step.RETURN: Step.CLEAR,
    Step.CLEAR: Step.DONE,
}
WAITS_FOR_FRAMES = {Step.DIVERT, Step.RETURN}
_OLD_TREE_IN_USE = (Step.LAY, Step.DIVERT)


class Mover:
    def __init__(
        self, context: Context, draft: Draft, topology: Topology, router: Router,
        detours: DetourView,
    ) -> None:  # fmt: skip
        self._context, self._log, self._draft = context, context.log, draft
        self._inbox = context.changes.subscribe(MoveDue)
        self._topology, self._router, self._detours = topology, router, detours
        self._tags = cycle(OVERLAY_TAGS)  # in turn, since a dropped move leaves frames on their way
        self._tag = 0
        self._step = Step.DONE
        self._forest = Forest((), ())
        self._links: frozenset[Link] = frozenset()  # the new tree's, on the cycles
        self._switches: frozenset[int] = frozenset()
        self._strays: set[int] = set()  # switches that may hold an overlay of no move
        self._certain_since = math.inf
        self.leaving: frozenset[Link] = frozenset()
        self._failed: set[Link] = set()  # those of them that were out of service during the move

    @property
    def is_moving(self) -> bool:
        return self._step is not Step.DONE

    @property
    def is_stuck(self) -> bool:
        return not all(self._draft[dpid].reachable for dpid in self._switches)

    @property
    def held(self) -> frozenset[int]:
        """The switches whose untagged rules frames still depend on.

        The router and the flooder leave these alone. So emptying this set is the rewire step.
        """
        return self._switches if self._step in _OLD_TREE_IN_USE else frozenset()

    def adopt(self, forest: Forest, dpids: list[int]) -> None:
        """Finish the move that an earlier controller had diverted frames for, or else undo it."""
        found = {d: overlay for d in dpids if (overlay := self._draft[d].wanted.overlay)}
        self._strays.update(found)
        due = self._take_due()
        if not found or self.is_moving:
            return
        self._forest = forest
        if not any(overlay.in_use for overlay in found.values()):
            self._switches = frozenset(found)
            self._enter(Step.RETURN)
        elif due.overlaid:
            self._tag = next(iter(found.values())).tag
            self._begin(due.overlaid, due.leaving, Step.DIVERT)

    def _take_due(self) -> MoveDue:
        due = [change for change in self._inbox.read() if isinstance(change, MoveDue)]
        return due[-1] if due else MoveDue(frozenset())

    def step(self, forest: Forest, touched: set[int]) -> None:
        if self.is_moving and (forest.links != self._forest.links or self._is_broken()):
            self._end()
        self._forest = forest
        if (leaving := self._take_due().leaving - forest.links) and not self.is_moving:
            self._start(leaving)
        self._failed |= self.leaving - self._topology.in_service
        while self.is_moving and self._take_step():
            self._enter(NEXT_STEP[self._step])
        if self._switches and not self.is_moving:
            self._end()
        self._strays = (self._strays | touched).intersection(forest.ports) - self._switches
        for dpid in [dpid for dpid in self._strays if self._draft[dpid].reachable]:
            self._draft.change(dpid, overlay=None)
            self._strays.remove(dpid)

    def _start(self, leaving: frozenset[Link]) -> None:
        links = frozenset(self._forest.on_cycles(leaving))
        full = sorted(
            {dpid for link in links for dpid, _ in link if not self._draft[dpid].has_room}
        )
        if full:
            text = f"switch {self._log.name(full[0])} has no room for a move's rules"
            text += ", so this one may lose frames"
            self._log.write(logging.WARNING, "move-lossy", text, full[0])
        else:
            self._tag = next(self._tags)
            self._begin(links, leaving, FIRST_STEP)

    def _begin(self, links: frozenset[Link], leaving: frozenset[Link], step: Step) -> None:
        self._links, self.leaving, self._failed = links, leaving, set()
        self._switches = frozenset(dpid for link in links for dpid, _ in link)
        self._enter(step)

    def _enter(self, step: Step) -> None:
        self._step, self._certain_since = step, math.inf

    def _end(self) -> None:
        self._strays |= self._switches
        self._begin(frozenset(), frozenset(), Step.DONE)

    def _is_broken(self) -> bool:
        """Frames under the tag take no detour. So after a failure, only haste helps."""
        in_service = self._topology.in_service
        failed = self.leaving - in_service if self._step in _OLD_TREE_IN_USE else ()
        return (
            not in_service.issuperset(self._links)
            or not all(map(self._detours.is_intact, failed))
            or not all(
                dpid in self._draft and self._draft[dpid].has_room for dpid in self._switches
            )
        )

    def _take_step(self) -> bool:
        """Give the step's rules to the switches that lack them. Is the step over?"""
        is_certain = True
        for dpid in self._switches:
            overlay = self._overlay(dpid)
            if self._draft[dpid].reachable:
                self._draft.change(dpid, overlay=overlay)
            is_certain &= all(state.overlay == overlay for state in self._draft[dpid].possible)
        if not is_certain or (
            self._step is Step.REWIRE and not all(map(self._is_rewired, self._switches))
        ):
            self._enter(self._step)
            return False
        self._certain_since = min(self._certain_since, self._context.now)
        ends = self._certain_since + self._time_round_the_cycles()
        if ends > self._context.now:
            self._context.plan_again_at(ends)
        return ends <= self._context.now

    def _overlay(self, dpid: int) -> Overlay | None:
        if self._step is Step.CLEAR:
            return None
        if self._step is Step.RETURN:
            overlay = self._draft[dpid].wanted.overlay
            return overlay and overlay._replace(in_use=False)
        ports = self._forest.ports[dpid]
        tagged = frozenset(port for port, link in ports.items() if link in self._links)
        routes, in_use = self._router.routes(dpid), self._step is not Step.LAY
        return Overlay(self._tag, tagged, frozenset(ports), routes, in_use)

    def _is_rewired(self, dpid: int) -> bool:
        ports, routes = self._forest.ports[dpid].keys(), self._router.routes(dpid)
        return all(
            state.routes == routes and state.flood_ports == ports and state.open_ports >= ports
            for state in self._draft[dpid].possible
        )

    def _time_round_the_cycles(self) -> float:
        if self._step not in WAITS_FOR_FRAMES:
            return 0.0
        link_at = self._topology.link_at
        ports = ((dpid, self._draft[dpid].wanted.overlay) for dpid in self._switches)
        found = (link_at.get(d, {}).get(p) for d, one in ports if one for p in one.tagged_ports)
        links = set(filter(None, found))
        if self._step is Step.DIVERT:  # those frames follow the old tree, and its detours
            detours = (hop for link in self._failed for hop in self._detours.installed_path(link))
            links = {*filter(self._floods, links), *self.leaving, *detours}
        return self._topology.time_to_cross(links)

    def _floods(self, link: Link) -> bool:
        return any(p in self._draft[d].wanted.flood_ports for d, p in link if d in self._switches)
