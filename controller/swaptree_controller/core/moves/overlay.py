"""Change the tree without losing a frame: carry the frames under a tag meanwhile.

The old tree and the new one differ only on some cycles, and a frame enters those at exactly one
switch. That switch decides which tree the frame follows, so none follows a mixture. While every
frame is under the tag, the router and the flooder change the untagged rules, which no frame uses.

From outside, the cycles' switches look the same under both trees. So the rest of the network can
change meanwhile, and moves that share no switch run side by side. A move that waits for an away
switch is *frozen*: it loses nothing in any step, and holds up only its own switches.

The router and the flooder loop no frame by themselves. So a move can be dropped at any step: that
may lose frames, but it duplicates none.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Set
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import cycle, filterfalse

from swaptree_controller.core.changes import MoveDue
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import Link
from swaptree_controller.core.moves.detours import Detours
from swaptree_controller.core.moves.routing import Router
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.presumed import is_unseen
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forest import Forest, components, switches_of
from swaptree_controller.core.values.forwarding import OVERLAY_TAGS, Overlay, Routes
from swaptree_controller.core.values.switch_states import SwitchState
from swaptree_controller.core.values.views import Exchange, SwitchView


class Step(Enum):
    LAY = auto()  # add the new tree's rules, for frames with the tag, and protect its new links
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
_TAGGING = (Step.DIVERT, Step.REWIRE)


@dataclass(eq=False)
class Move:
    """One without links only undoes what an earlier controller had begun."""

    tag: int
    step: Step
    cycles: Forest  # the new tree's links on them
    leaving: frozenset[Link] = frozenset()
    entering: frozenset[Link] = frozenset()
    is_presumed: bool = False  # one of its switches is, so it stays as it was found
    certain_since: float = math.inf
    not_before: float = -math.inf  # rules that were read back need their guard time too
    failed: set[Link] = field(default_factory=set)  # its links that have been out of service
    routes: dict[int, Routes] = field(default_factory=dict)  # for the frames with the tag

    @property
    def switches(self) -> Set[int]:
        return self.cycles.ports.keys()


class Mover:
    def __init__(
        self, context: Context, draft: Draft, topology: Topology, router: Router,
        detours: Detours,
    ) -> None:  # fmt: skip
        self._context, self._draft = context, draft
        self._topology, self._router, self._detours = topology, router, detours
        self._coverage = detours.coverage
        self._unprotected: set[Link] = set()
        self._inbox = context.changes.subscribe(MoveDue)
        self._tags = cycle(OVERLAY_TAGS)  # in turn, since a dropped move leaves frames on their way
        self.moves: list[Move] = []
        self._strays: set[int] = set()  # switches that may hold an overlay of no move
        self._untagged = Forest((), ())

    @property
    def leaving(self) -> frozenset[Link]:
        return frozenset(link for move in self.moves for link in move.leaving)

    @property
    def switches(self) -> frozenset[int]:
        return frozenset(dpid for move in self.moves for dpid in move.switches)

    @property
    def frozen(self) -> frozenset[int]:
        """The switches of the moves that wait for one that is out of reach."""
        return frozenset(d for move in self.moves if self._is_frozen(move) for d in move.switches)

    @property
    def unfrozen_ends(self) -> set[int]:
        """The switches at the links of the moves that go on, whether they take part or not."""
        running = (move for move in self.moves if not self._is_frozen(move))
        return switches_of(link for move in running for link in move.leaving | move.cycles.links)

    @property
    def laying(self) -> tuple[Exchange, ...]:
        return tuple(Exchange(m.leaving, m.entering) for m in self.moves if m.step is Step.LAY)

    def take_unprotected(self) -> set[Link]:
        """The links that enter the tree by the moves that have just begun."""
        links, self._unprotected = self._unprotected, set()
        return links

    def _is_frozen(self, move: Move) -> bool:
        return not all(self._draft[dpid].reachable for dpid in move.switches)

    def adopt(self, dpids: list[int]) -> None:
        """Finish the moves that an earlier controller had diverted frames for; undo the others."""
        found = {d: overlay for d in dpids if (overlay := self._draft[d].wanted.overlay)}
        self.moves = [move for move in self.moves if not set(dpids) >= set(move.switches)]
        for due in self._take_due():
            for links in components(due.overlaid):
                if switches_of(links) <= found.keys() - self.switches:
                    self._begin(found[min(links).a.dpid].tag, Step.DIVERT, links, due)
        others = found.keys() - self.switches
        self._strays |= others
        if others and not any(found[dpid].in_use for dpid in others):
            self.moves.append(Move(0, Step.RETURN, Forest(others, ())))
        for move in self.moves:
            if not found.keys().isdisjoint(move.switches):
                move.not_before = self._context.now + self._context.settings.timers.guard

    def _take_due(self) -> list[MoveDue]:
        return [change for change in self._inbox.read() if isinstance(change, MoveDue)]

    def advance(self, forest: Forest, touched: set[int]) -> Forest:
        """Drop, begin and advance moves. Returns the tree that untagged frames are to follow.

        Adds to `touched` the switches of the moves that begin or end.
        """
        for move in [move for move in self.moves if self._is_broken(move, forest)]:
            move.step = Step.DONE
        for due in self._take_due():
            self._start(forest, due)
        for move in self.moves:
            move.failed |= (move.leaving | move.cycles.links) - self._topology.in_service
            while move.step is not Step.DONE and self._is_step_over(move):
                move.step, move.certain_since = NEXT_STEP[move.step], math.inf
            if move.step is Step.DONE or not move.routes:
                touched.update(dpid for dpid in move.switches if dpid in forest.ports)
        self.moves = [move for move in self.moves if move.step is not Step.DONE]
        self._strays = (self._strays | touched).intersection(forest.ports) - self.switches
        return self._untagged_tree(forest)

    def _start(self, forest: Forest, due: MoveDue) -> None:
        """Each group of cycles that share switches is a move of its own."""
        if not (forest.links.isdisjoint(due.leaving) and forest.links >= due.entering):
            return  # it was due before an exception, and the tree has changed since
        for links in components(forest.in_place_of(due.leaving)):
            dpids = switches_of(links)
            if full := sorted(dpid for dpid in dpids if not self._draft[dpid].has_room):
                text = f"switch {self._context.log.name(full[0])} has no room for a move's rules"
                text += ", so this one may lose frames"
                self._context.log.write(logging.WARNING, "move-lossy", text, full[0])
            elif dpids.isdisjoint(self.switches):
                self._begin(next(self._tags), FIRST_STEP, links, due)

    def _begin(self, tag: int, step: Step, links: frozenset[Link], due: MoveDue) -> None:
        cycles = Forest(switches_of(links), links)
        lost = set(filter(self._coverage.is_lost, switches_of(due.leaving)))
        leaving = frozenset(
            k for k in due.leaving if switches_of([k]) - lost <= cycles.ports.keys()
        )
        if len(leaving) == len(due.entering & links) + len(lost & switches_of(leaving)):
            is_presumed = any(self._draft[dpid].is_presumed for dpid in cycles.ports)
            self.moves.append(Move(tag, step, cycles, leaving, due.entering & links, is_presumed))
            self._unprotected |= due.entering & links if step is Step.LAY else set()

    def _untagged_tree(self, forest: Forest) -> Forest:
        """Going over from the old tree to the new one here is the rewire step."""
        links = forest.links
        for move in self.moves:
            if move.step in _OLD_TREE_IN_USE:
                links = links - move.entering | move.leaving
        if links is forest.links:
            self._untagged = forest
        elif links != self._untagged.links or forest.ports.keys() != self._untagged.ports.keys():
            self._untagged = Forest(forest.ports, links)
        return self._untagged

    def _is_broken(self, move: Move, forest: Forest) -> bool:
        """It goes on while detours carry its failed links' frames, and stand-ins its switches'."""
        links = move.cycles.links
        in_use = links | move.leaving if move.step in _OLD_TREE_IN_USE else links
        lost = switches_of(in_use) - move.cycles.ports.keys()
        failed = filterfalse(is_unseen, in_use - self._topology.in_service)
        return (
            not links <= forest.links
            or any(forest.ports.get(dpid) != {} for dpid in lost)  # the old tree would have a cycle
            or not all(self._coverage.carries(k) or self._is_dead_end(move, k) for k in failed)
            or (
                bool(links)
                and any(map(self._coverage.is_lost, move.switches - self._draft.proxied))
            )
            or not all(d in forest.ports and self._draft[d].has_room for d in move.switches)
            or self._misroutes(move)
        )

    def _is_dead_end(self, move: Move, link: Link) -> bool:
        """Whether it leads to a lost leaf of the old tree, so that no frame needs it."""
        ends = filter(self._coverage.may_be_lost, switches_of([link]))
        return link in move.leaving and any(len(self._untagged.ports.get(d, ())) == 1 for d in ends)

    def _misroutes(self, move: Move) -> bool:
        """Whether the network has changed round an away switch that others' frames go through."""
        for dpid, routes in move.routes.items():
            if (switch := self._draft[dpid]).state in (SwitchState.READY, SwitchState.READING):
                continue
            if move.step is not Step.REWIRE and self._router.misroutes_transit(dpid):
                return True
            is_transit = sum(port >= 0 for port in routes) > 1
            overlays = (state.overlay for state in switch.possible if state.overlay and is_transit)
            if any(self._router.misrouted(dpid, one.routes, routes) for one in overlays):
                return move.step is not Step.CLEAR
        return False

    def _is_step_over(self, move: Move) -> bool:
        is_taken = all(self._has_taken_step(move, dpid) for dpid in move.switches)
        if move.is_presumed or not is_taken or self._awaits_detours(move):
            move.certain_since = math.inf
            return False
        move.certain_since = min(move.certain_since, self._context.now)
        ends = max(move.certain_since, move.not_before) + self._time_round_the_cycles(move)
        if ends > self._context.now:
            self._context.plan_again_at(ends)
        return ends <= self._context.now

    def _awaits_detours(self, move: Move) -> bool:
        if move.step is not Step.LAY:
            return False
        return any(self._detours.is_installing(d, self.leaving) for d in switches_of(move.entering))

    def _has_taken_step(self, move: Move, dpid: int) -> bool:
        switch = self._draft.acting(dpid)
        overlays = [state.overlay for state in switch.possible]
        if move.step is Step.CLEAR:
            return not switch.reachable or not any(overlays)
        if move.step is Step.RETURN:
            return not any(overlay and overlay.in_use for overlay in overlays)
        wanted = self._draft[dpid].wanted.overlay
        if not (wanted and move.routes and overlays.count(wanted) == len(overlays)):
            return False
        if move.step is Step.REWIRE:
            return self._is_rewired(move, switch)
        return wanted.in_use == (move.step is Step.DIVERT)

    def _is_rewired(self, move: Move, switch: SwitchView) -> bool:
        return (
            self._untagged.links >= move.entering
            and self._router.is_certain(switch)
            and switch.is_certain_to_flood(self._untagged.ports[switch.dpid].keys())
        )

    def lay(self, rerouted: set[int]) -> None:
        """Give each switch its step's overlay, beside the untagged rules that are now planned."""
        for move in self.moves:
            if not move.routes or not rerouted.isdisjoint(move.switches):
                move.routes = self._router.routes_over(move.cycles, move.leaving)
            is_live = move.cycles.links and move.step is not Step.CLEAR
            routes = self._router.step_overlay(move.routes) if is_live else {}
            for dpid in move.switches:
                if self._draft[dpid].reachable:
                    self._draft.change(dpid, overlay=self._overlay(move, dpid, routes.get(dpid)))
        for dpid in [dpid for dpid in self._strays if self._draft[dpid].reachable]:
            self._draft.change(dpid, overlay=None)
            self._strays.remove(dpid)

    def _overlay(self, move: Move, dpid: int, routes: Routes | None) -> Overlay | None:
        state = self._draft[dpid].wanted
        if move.step is Step.CLEAR:
            return None
        if routes is None:
            return state.overlay and state.overlay._replace(in_use=False)
        tagged = frozenset(move.cycles.ports[dpid])
        leaving = {end.port for link in move.leaving for end in link if end.dpid == dpid}
        flood_ports = state.flood_ports - leaving | tagged
        in_use = move.step in _TAGGING
        if move.is_presumed:  # that switch may not have laid its part
            in_use = bool(state.overlay and state.overlay.in_use)
        return Overlay(move.tag, tagged, flood_ports, routes, in_use)

    def _time_round_the_cycles(self, move: Move) -> float:
        if move.step not in WAITS_FOR_FRAMES:
            return 0.0
        detours = {hop for link in move.failed for hop in self._coverage.installed_path(link)}
        if move.step is Step.DIVERT:  # those frames follow the old tree
            old_tree = move.cycles.links - move.entering | move.leaving
            return self._topology.time_to_cross(old_tree.union(detours))
        link_at = self._topology.link_at
        ports = ((dpid, self._draft[dpid].wanted.overlay) for dpid in move.switches)
        found = (link_at.get(d, {}).get(p) for d, one in ports if one for p in one.tagged_ports)
        return self._topology.time_to_cross(detours.union(filter(None, found)))
