"""Decide which links should forward: mend the tree at once, and improve it in quiet times."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from swaptree_controller.core.changes import (
    Afresh,
    Change,
    LinkChange,
    MoveDue,
    PortAltered,
    Progressed,
    SettingsChanged,
    SolverAnswered,
    SwitchChange,
    SwitchForgotten,
    SwitchRead,
    Tick,
    TreeAltered,
    WaitEnded,
    WeightsChanged,
)
from swaptree_controller.core.context import Context
from swaptree_controller.core.effects import TreeChanged
from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.stage import NetworkChange
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.tree.active_tree import ActiveTree
from swaptree_controller.core.tree.adoption import find_tree
from swaptree_controller.core.tree.drains import Drains
from swaptree_controller.core.tree.failover_timer import FailoverTimer
from swaptree_controller.core.tree.poor_links import PoorLinks
from swaptree_controller.core.tree.swap_table import SwapTable
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.timing import FAILING_OVER
from swaptree_controller.core.values.views import DetourView, Pace, Progress

# The first tree waits so long for discovery. A large network's would else be outdated at once.
_LONGEST_DISCOVERY, _DISCOVERY_A_SWITCH = 20.0, 0.025
_NETWORK_NEWS = (Afresh, LinkChange, PortAltered, SwitchChange)


class Target(NamedTuple):
    """What the switches should come to."""

    forest: Forest
    home: frozenset[Link]
    detoured: frozenset[Link]  # failed, and still in the tree
    swaps: Mapping[Link, Swap] | None  # None while the table is for another tree
    recalled: tuple[Link, ...] = ()  # taken out of hold-down, since nothing else connects


class TreeKeeper:
    def __init__(self, context: Context, topology: Topology, detours: DetourView) -> None:
        self._context, self._log, self._switches = context, context.log, context.switches
        self._topology = topology
        self.active = ActiveTree(context, topology, detours)
        self.table = SwapTable(context, topology, self.active)
        self.failovers = FailoverTimer(context, topology)
        self.drains = Drains(context, topology)
        self.poor = PoorLinks(context, topology, self.table)
        self._inbox = context.changes.subscribe(
            *_NETWORK_NEWS, Progressed, SettingsChanged, SolverAnswered, Tick, WaitEnded,
            WeightsChanged,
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

    def step(self, network: NetworkChange, progress: Progress) -> Target | None:
        """Returns None until there is a first tree, and if nothing has happened."""
        changes = self._inbox.read()
        if not changes:
            return None
        self._context.stop_waiting()
        if progress.is_calm and any(isinstance(change, _NETWORK_NEWS) for change in changes):
            progress = progress._replace(pace=Pace.CHANGING)  # until the moves have seen the news
            self._context.plan_again_at(self._context.now)
        self.drains.review()
        if self.table.has_tree and not (network.is_discovering or network.awaits_switches):
            self.drains.report()
        self.active.avoid(self.drains.links | self.poor.avoided)
        if any(isinstance(change, SwitchForgotten) for change in changes):
            self.active.drop(self.active.forest.ports.keys() - self._switches.keys())
        # New switches' detours are adopted before the next step may mend with them.
        target = self._admit(network, changes)
        if not self.table.has_tree:
            if self.active.forest.ports:
                self.table.refresh(may_move=False)
            return None
        if target is None:
            target = self._mend(progress)
            if self.links == self._announced and progress.is_calm:
                target = self._begin_move(is_steady=progress.pace is Pace.STEADY)
        if self.links != self._announced:
            self._announced = self.links
            self._context.changes.publish(TreeAltered())
            self._context.effects.append(TreeChanged(tuple(map(str, sorted(self._announced)))))
        return target

    def _target(self) -> Target:
        tree, swaps = self.active, self.table.swaps if self.table.is_current else None
        return Target(tree.forest, tree.home, tree.detoured, swaps)

    def _mend(self, progress: Progress) -> Target:
        """Do what cannot wait, since frames are being lost. A link on its detour can."""
        tree, hold_down = self.active, self._context.settings.timers.hold_down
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
        if self._context.now < failed_at + FAILING_OVER:
            self._context.plan_again_at(failed_at + FAILING_OVER)
            return self._target()
        moves = [self._leave_detours, self._leave_avoided, tree.return_home, self.table.take_offer]
        for move in moves if is_steady else ():
            move()
            if tree.forest is not before:
                self._context.changes.publish(MoveDue(before.links - self.links))
                return self._target()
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
            self._log.write(logging.WARNING, "link-detoured", text, link)
        self._stuck = self.active.detoured

    def _leave_avoided(self) -> None:
        self.active.leave_avoided(self._swaps())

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
        if found.overlaid:
            overlaid = self.links.intersection(found.overlaid)
            self._context.changes.publish(MoveDue(frozenset(found.in_use) - self.links, overlaid))
        return self._target()

    def _have_rules(self, dpids: Iterable[int]) -> bool:
        switches = filter(None, map(self._switches.get, dpids))
        return any(switch.wanted.label is not None for switch in switches)
