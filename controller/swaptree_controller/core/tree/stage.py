"""Decide which links should forward: mend the tree at once, and improve it in quiet times."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import filterfalse
from typing import NamedTuple

from swaptree_controller.core.changes import (
    Admitted,
    Afresh,
    Change,
    LinkChange,
    MoveDue,
    PortAltered,
    Progressed,
    SettingsChanged,
    SolverAnswered,
    SwitchBack,
    SwitchChange,
    SwitchConfirmed,
    SwitchForgotten,
    SwitchRead,
    Tick,
    TreeAltered,
    WaitEnded,
    WeightsChanged,
    named_switches,
)
from swaptree_controller.core.context import Context
from swaptree_controller.core.effects import TreeChanged
from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.presumed import is_unseen
from swaptree_controller.core.sensing.stage import NetworkChange
from swaptree_controller.core.solving import Mending, Swap
from swaptree_controller.core.tree.active_tree import ActiveTree
from swaptree_controller.core.tree.adoption import find_tree
from swaptree_controller.core.tree.drains import Drains
from swaptree_controller.core.tree.failover_timer import FailoverTimer
from swaptree_controller.core.tree.poor_links import PoorLinks
from swaptree_controller.core.tree.swap_table import SwapTable
from swaptree_controller.core.values.forest import Forest, extend_acyclic
from swaptree_controller.core.values.timing import FAILING_OVER
from swaptree_controller.core.values.views import DetourView, Progress

# The first tree waits so long for discovery. A large network's would else be outdated at once.
_LONGEST_DISCOVERY, _DISCOVERY_A_SWITCH = 20.0, 0.025
_LONGEST_SOLVE = 10.0  # after that, failed links get the lightest swaps


class Target(NamedTuple):
    """What the switches should come to."""

    forest: Forest
    home: frozenset[Link]
    detoured: frozenset[Link]  # failed, and still in the tree
    swaps: Mapping[Link, Swap] | None  # None while the table is for another tree
    avoided: frozenset[Link] = frozenset()
    is_partly_unknown: bool = False  # working links lead to switches that we have never read
    recalled: tuple[Link, ...] = ()  # taken out of hold-down, since nothing else connects


class TreeKeeper:
    def __init__(self, context: Context, topology: Topology, detours: DetourView) -> None:
        self._context, self._log, self._switches = context, context.log, context.switches
        self._topology = topology
        self.active = ActiveTree(context, topology, detours)
        self.table = SwapTable(context, topology, self.active)
        self.drains = Drains(context, topology, self.active, detours)
        self.failovers = FailoverTimer(context, topology, detours, self.drains)
        self.poor = PoorLinks(context, topology, self.table)
        self._inbox = context.changes.subscribe(
            LinkChange, PortAltered, Progressed, SettingsChanged, SolverAnswered, SwitchChange,
            Tick, WaitEnded, WeightsChanged,
        )  # fmt: skip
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
    def has_news(self) -> bool:
        return bool(self._inbox)

    @property
    def has_only_routine_news(self) -> bool:
        return self._inbox.has_only(Progressed, SwitchConfirmed, Tick, WaitEnded)

    def step(self, network: NetworkChange, progress: Progress) -> Target | None:
        """Returns None until there is a first tree, and if nothing has happened."""
        changes = self._inbox.read()
        if not changes:
            return None
        self._context.stop_waiting()
        progress = self._discount(progress, changes)
        self.drains.review(is_partial=network.awaits_switches or self.active.is_partly_unknown)
        is_known = self.table.has_tree and not (network.is_discovering or network.awaits_switches)
        if is_known and any(isinstance(change, (SettingsChanged, Tick)) for change in changes):
            self.drains.report()
        self.active.follow(progress)
        self.active.avoid(self.drains.costs + Counter(self.poor.avoided))
        if any(isinstance(change, SwitchForgotten) for change in changes):
            self.active.drop(self.active.forest.ports.keys() - self._switches.keys())
        self._readmit(changes, progress)
        # New switches' detours are adopted before the next step may mend with them.
        target = self._admit(network, changes)
        if not self.table.has_tree:
            if self.active.forest.ports:
                self.table.refresh(may_move=False)
            return None
        if target is None:
            target = self._mend(progress)
            if self.links == self._announced:
                target = self._begin_move(progress)
        if self.links != self._announced:
            self._announced = self.links
            self._context.changes.publish(TreeAltered())
            self._context.effects.append(
                TreeChanged(tuple(map(str, sorted(filterfalse(is_unseen, self.links)))))
            )
        return target

    def _discount(self, progress: Progress, changes: list[Change]) -> Progress:
        """The moves have yet to see these changes, which may give their switches work."""
        news = named_switches(changes).union(c.dpid for c in changes if isinstance(c, SwitchBack))
        if Afresh() in changes:
            news.update(self._switches)
        if not news:
            return progress
        self._context.plan_again_at(self._context.now)
        return progress._replace(busy=progress.busy | news)

    def _target(self) -> Target:
        tree, swaps = self.active, self.table.swaps if self.table.is_current else None
        return Target(
            tree.forest, tree.home, tree.detoured, swaps, tree.avoided, tree.is_partly_unknown
        )

    def _mend(self, progress: Progress) -> Target:
        """Do what cannot wait, since frames are being lost. A link on its detour can."""
        tree, hold_down = self.active, self._context.settings.timers.hold_down
        mends = tree.mend(self._swaps(), hold_down)
        self.failovers.start(tree.detoured, mends)
        # A link in hold-down is better than a partition, but one that flaps waits a while.
        joins = tree.join(0 if mends else hold_down)
        tree.route_round(progress.misrouting)
        recalled = tuple(link for link in joins if link not in self._topology.in_service)
        return self._target()._replace(recalled=recalled)

    def _swaps(self) -> Mapping[Link, Swap]:
        """An old table's swap link may still fit, but its value does not."""
        swaps = self.table.swaps
        if self.table.fits_tree:
            return swaps
        failed = (self.links - self._topology.in_service | self.active.avoided) & swaps.keys()
        return {link: swaps[link]._replace(value=None) for link in failed}

    def _begin_move(self, progress: Progress) -> Target:
        """Begin the most pressing move that is possible. With none, bring the table up to date."""
        tree, before = self.active, self.active.forest
        tree.tidy_home()
        failed_at = max((self._topology.links[k].since for k in tree.detoured), default=-math.inf)
        if self._context.now < failed_at + FAILING_OVER:
            self._context.plan_again_at(failed_at + FAILING_OVER)
            return self._target()
        moves = [self._leave_detours, self._leave_avoided, tree.return_home, self.table.take_offer]
        for move in moves:
            move()
            if tree.forest is not before:
                due = MoveDue(before.links - self.links, self.links - before.links)
                self._context.changes.publish(due)
                return self._target()
        if progress.is_calm:
            self.table.refresh(may_move=progress.busy <= progress.frozen and not tree.failed)
        return self._target()

    def _leave_detours(self) -> None:
        if self._awaits_solver():
            return
        best = self.table.mending if self.table.is_current else Mending()
        mends = self.active.leave_detours(self._swaps(), best)
        self.failovers.start(self.active.detoured, mends)
        stuck = frozenset(
            k for k in self.active.detoured if self.active.must_wait(k, self._swaps())
        )
        for link in sorted(stuck - self._stuck):
            why = "every swap would change a switch that is out of reach"
            text = f"link {self._log.link(link)} stays on its detour: {why}"
            self._log.write(logging.WARNING, "link-detoured", text, link)
        self._stuck = stuck

    def _awaits_solver(self) -> bool:
        """The table has the answer to one failure only. No frame is lost while it finds others."""
        detoured, table = self.active.detoured, self.table
        if not detoured or table.is_current or table.is_failing:
            return False
        swap = table.swaps.get(min(detoured))
        if len(detoured) == 1 and not (swap and swap.link and not self.active.usable(swap.link)):
            return False
        failed_at = min(self._topology.links[link].since for link in detoured)
        return self._context.now < failed_at + _LONGEST_SOLVE

    def _leave_avoided(self) -> None:
        self.active.leave_avoided(self._swaps())

    def _readmit(self, changes: list[Change], progress: Progress) -> None:
        """What was presumed of a switch gives way to its real rules, or to a better guess."""
        read = {change.dpid for change in changes if isinstance(change, SwitchRead)}
        renewed = read & self.active.presumed
        if renewed:
            is_frozen = not renewed.isdisjoint(progress.frozen)
            self.active.drop(renewed | progress.frozen if is_frozen else renewed)

    def _admit(self, network: NetworkChange, changes: list[Change]) -> Target | None:
        """Take new switches into the forest, once it is clear what they are connected to."""
        members, now = self.active.forest.ports, self._context.now
        if len(members) == len(self._switches):
            return None
        self._waiting_since = min(self._waiting_since, now)
        self._has_met_rules |= self._have_rules(
            c.dpid for c in changes if isinstance(c, SwitchRead)
        )
        if network.awaits_switches:
            return None  # changing half of a network that is forwarding would cut it
        is_growing = now - self._topology.grown_at < self._context.settings.timers.settle
        longest_wait = max(_LONGEST_DISCOVERY, _DISCOVERY_A_SWITCH * len(self._switches))
        is_early = now - self._waiting_since < longest_wait
        is_blank = not members and not self._has_met_rules
        if is_blank and is_early and (is_growing or network.is_discovering):
            return None
        self._waiting_since, self._has_met_rules = math.inf, False
        waiting = [dpid for dpid in self._switches if dpid not in members]
        has_rules = self._have_rules(waiting)
        found = find_tree(waiting, self._switches, self._topology)
        self.active.adopt(waiting, found)
        self._context.changes.publish(Admitted(tuple(waiting)))
        if has_rules:
            self.table.take_tree_as_found()
            text = f"adopted the rules of {len(waiting)} switches"
            self._log.write(logging.INFO, "adopted", text)
        if overlaid := self.links.intersection(found.overlaid):
            kept = self.links - overlaid
            old = kept.union(extend_acyclic(kept, [*found.flooding, *sorted(overlaid)]))
            self._context.changes.publish(MoveDue(old - self.links, self.links - old, overlaid))
        return self._target()

    def _have_rules(self, dpids: Iterable[int]) -> bool:
        switches = filter(None, map(self._switches.get, dpids))
        return any(switch.wanted.label is not None for switch in switches)
