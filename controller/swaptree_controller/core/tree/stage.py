"""Decide which links should forward: mend the tree at once, and improve it in quiet times."""

from __future__ import annotations

import logging
import math
from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from swaptree_controller.core.effects import TreeChanged
from swaptree_controller.core.events import Solved, SolveFailed
from swaptree_controller.core.links import Link
from swaptree_controller.core.outbox import Journal, Outbox
from swaptree_controller.core.sensing.stage import NetworkChange
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.tree.active_tree import ActiveTree
from swaptree_controller.core.tree.adoption import find_tree
from swaptree_controller.core.tree.drains import Drains
from swaptree_controller.core.tree.failover_timer import FailoverTimer
from swaptree_controller.core.tree.poor_links import PoorLinks
from swaptree_controller.core.tree.swap_table import SwapTable
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import DetourView, Pace, Progress, SwitchViews

# The first tree waits so long for discovery. A large network's would else be outdated at once.
_LONGEST_DISCOVERY, _DISCOVERY_A_SWITCH = 20.0, 0.025
# For this long after a failure the switches are busy taking the detour. Messages would slow them.
_FAILING_OVER = 0.1


class Target(NamedTuple):
    """What the switches should come to."""

    forest: Forest
    home: frozenset[Link]
    detoured: frozenset[Link]  # failed, and still in the tree
    swaps: Mapping[Link, Swap] | None  # None while the table is for another tree
    leaving: frozenset[Link] = frozenset()  # just dropped from the tree, but carrying frames
    overlaid: frozenset[Link] = frozenset()  # of a move that an earlier controller began
    recalled: tuple[Link, ...] = ()  # taken out of hold-down, since nothing else connects


class TreeKeeper:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, outbox: Outbox, log: Journal,
        switches: SwitchViews, topology: Topology, detours: DetourView,
    ) -> None:  # fmt: skip
        self._settings, self._clock, self._outbox, self._log = settings, clock, outbox, log
        self._switches, self._topology = switches, topology
        self.active = ActiveTree(log, switches, topology, detours)
        self.table = SwapTable(settings, clock, outbox, log, topology, self.active)
        self.failovers = FailoverTimer(settings, clock, outbox, log, topology)
        self.drains = Drains(settings, log, topology)
        self.poor = PoorLinks(settings, clock, log, topology)
        self.next_time = math.inf  # when a failed link's move may begin
        self._stuck: frozenset[Link] = frozenset()
        self._waiting_since, self._has_met_rules = math.inf, False  # while switches wait to join
        self._announced: frozenset[Link] = frozenset()

    @property
    def links(self) -> frozenset[Link]:
        return self.active.forest.links

    @property
    def detoured(self) -> frozenset[Link]:
        return self.active.detoured

    @property
    def suspects(self) -> Container[Link]:
        return self.poor.suspects

    def take_answer(self, answer: Solved | SolveFailed) -> None:
        if isinstance(answer, Solved):
            self.table.accept(answer.solution)
        else:
            self.table.fail(answer.detail)

    def reconsider(self) -> None:
        self.table.reconsider()

    def time_failovers(self, progress: Progress, messages: int) -> None:
        self.failovers.follow(progress, messages)

    def step(self, network: NetworkChange, progress: Progress) -> Target | None:
        """Returns None until there is a first tree."""
        self.next_time = math.inf
        self.drains.review()
        if self.table.has_tree and not (network.is_discovering or network.awaits_switches):
            self.drains.report()
        self.poor.review(self.table.swaps)
        self.active.avoid(self.drains.links | self.poor.avoided)
        if network.gone:
            self.active.drop(network.gone)
        # New switches' detours are adopted before the next step may mend with them.
        target = self._admit(network)
        if not self.table.has_tree:
            if self.active.forest.ports:
                self.table.refresh(may_move=False)
            return None
        if target is None:
            target = self._mend(progress)
            if self.links == self._announced and progress.pace in (Pace.QUIET, Pace.STEADY):
                target = self._begin_move(is_steady=progress.pace is Pace.STEADY)
        if self.links != self._announced:
            self._announced = self.links
            self._outbox(TreeChanged(tuple(map(str, sorted(self._announced)))))
        return target

    def _target(self) -> Target:
        tree, swaps = self.active, self.table.swaps if self.table.is_current else None
        return Target(tree.forest, tree.home, tree.detoured, swaps)

    def _mend(self, progress: Progress) -> Target:
        """Do what cannot wait, since frames are being lost. A link on its detour can."""
        tree, hold_down = self.active, self._settings().timers.hold_down
        mends = tree.mend(self._swaps(), hold_down)
        self.failovers.start(tree.detoured, mends)
        joins = []
        if mends or progress.pace is not Pace.MOVING:
            # A link in hold-down is better than a partition, but one that flaps waits a while.
            joins = tree.join(0 if mends else hold_down)
        if progress.stale_transit:
            tree.bypass_unreachable()
        recalled = tuple(link for link in joins if link not in self._topology.in_service)
        return self._target()._replace(recalled=recalled)

    def _swaps(self) -> Mapping[Link, Swap]:
        """An old table's swap link may still fit, but its value does not."""
        swaps = self.table.swaps
        if self.table.fits_tree:
            return swaps
        failed = (self.links - self._topology.in_service | self.active.avoided) & swaps.keys()
        return {link: swaps[link]._replace(value=None) for link in failed}

    def _begin_move(self, is_steady: bool) -> Target:
        """Begin the most pressing move that is possible. With none, bring the table up to date."""
        tree, before = self.active, self.active.forest
        tree.tidy_home()
        failed_at = max((self._topology.links[k].since for k in tree.detoured), default=-math.inf)
        if self._clock.now < failed_at + _FAILING_OVER:
            self.next_time = failed_at + _FAILING_OVER
            return self._target()
        moves = [self._leave_detours, self._leave_avoided, tree.return_home, self.table.take_offer]
        for move in moves if is_steady else ():
            move()
            if tree.forest is not before:
                return self._target()._replace(leaving=before.links - self.links)
        all_in_reach = all(
            s.reachable or not before.ports.get(d) for d, s in self._switches.items()
        )
        self.table.refresh(may_move=is_steady and all_in_reach and not tree.failed)
        return self._target()

    def _leave_detours(self) -> None:
        mends = self.active.leave_detours(self._swaps())
        self.failovers.start(self.active.detoured, mends)
        for link in self.active.detoured - self._stuck:
            why = "every swap would change a switch that is out of reach"
            text = f"link {self._log.link(link)} stays on its detour: {why}"
            self._log.write(logging.WARNING, "link-detoured", text)
        self._stuck = self.active.detoured

    def _leave_avoided(self) -> None:
        self.active.leave_avoided(self._swaps())

    def _admit(self, network: NetworkChange) -> Target | None:
        """Take new switches into the forest, once it is clear what they are connected to."""
        members, now = self.active.forest.ports, self._clock.now
        if len(members) == len(self._switches):
            return None
        self._waiting_since = min(self._waiting_since, now)
        self._has_met_rules |= self._have_rules(network.touched)
        if network.awaits_switches:
            return None  # changing half of a network that is forwarding would cut it
        is_growing = now - self._topology.grown_at < self._settings().timers.settle
        patience = max(_LONGEST_DISCOVERY, _DISCOVERY_A_SWITCH * len(self._switches))
        is_early = now - self._waiting_since < patience
        is_blank = not members and not self._has_met_rules
        if is_blank and is_early and (is_growing or network.is_discovering):
            return None
        self._waiting_since, self._has_met_rules = math.inf, False
        waiting = [dpid for dpid in self._switches if dpid not in members]
        has_rules = self._have_rules(waiting)
        found = find_tree(waiting, self._switches, self._topology)
        self.active.adopt(waiting, found)
        if has_rules:
            self.table.take_tree_as_found()
            text = f"adopted the rules of {len(waiting)} switches"
            self._log.write(logging.INFO, "adopted", text)
        leaving = frozenset(found.in_use) - self.links if found.overlaid else frozenset()
        return self._target()._replace(
            leaving=leaving, overlaid=self.links.intersection(found.overlaid)
        )

    def _have_rules(self, dpids: Iterable[int]) -> bool:
        switches = filter(None, map(self._switches.get, dpids))
        return any(switch.wanted.label is not None for switch in switches)
