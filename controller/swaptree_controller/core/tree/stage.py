"""Decide which links should forward: mend the tree at once, and improve it in quiet times."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from enum import Enum, auto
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
from swaptree_controller.core.tree.failover_timer import FailoverTimer
from swaptree_controller.core.tree.swap_table import SwapTable
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import DetourView, Pace, Progress, SwitchViews

_LONGEST_DISCOVERY = 20.0


class Need(Enum):
    NONE = auto()
    JOIN = auto()  # parts of the network that were apart can now reach each other
    RESCUE = auto()  # frames are being lost


class Target(NamedTuple):
    """What the switches should come to."""

    forest: Forest
    home: frozenset[Link]
    detoured: frozenset[Link]
    swaps: Mapping[Link, Swap] | None  # None while the table is for another tree
    need: Need = Need.NONE
    new_swap_links: tuple[Link, ...] = ()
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
        self._waiting_since = math.inf
        self._announced: frozenset[Link] = frozenset()

    @property
    def links(self) -> frozenset[Link]:
        return self.active.forest.links

    @property
    def detoured(self) -> frozenset[Link]:
        return self.active.detoured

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
        if network.gone:
            self.active.drop(network.gone)
        has_admitted = self._admit(network)
        if not self.table.has_tree:
            if self.active.forest.ports:
                self.table.refresh(may_move=False)
            return None
        # The new switches' detours are adopted before the next step may mend with them.
        target = self._target() if has_admitted else self._mend(progress)
        if target.need is Need.NONE and not has_admitted:
            target = self._improve(progress.pace) or target
        if target.forest.links != self._announced:
            self._announced = target.forest.links
            self._outbox(TreeChanged(tuple(map(str, sorted(self._announced)))))
        return target

    def _target(self) -> Target:
        tree, table = self.active, self.table
        return Target(
            tree.forest, tree.home, tree.detoured, table.swaps if table.is_current else None
        )

    def _mend(self, progress: Progress) -> Target:
        tree = self.active
        mends, is_losing = tree.mend(self.table.swaps, self.table.forest is tree.forest)
        self.failovers.start(mends)
        # A link in hold-down is better than a partition, but a flapping one waits the basic time.
        joins = tree.join(0 if mends else self._settings().timers.hold_down)
        if progress.stale_transit:
            tree.bypass_unreachable()
        return self._target()._replace(
            need=Need.RESCUE if is_losing else Need.JOIN if joins else Need.NONE,
            new_swap_links=tuple(mend.swap for mend in mends if mend.swap),
            recalled=tuple(link for link in joins if link not in self._topology.in_service),
        )

    def _improve(self, pace: Pace) -> Target | None:
        if pace is Pace.CHANGING or not self.active.forest.links <= self._announced:
            return None
        self.active.tidy_home()
        if pace is Pace.STEADY:
            self.active.return_home()
        if self.active.forest.links == self._announced:
            self.table.refresh(may_move=pace is Pace.STEADY)
        return self._target()

    def _admit(self, network: NetworkChange) -> bool:
        """Take new switches into the forest, once it is clear what they are connected to."""
        members, now = self.active.forest.ports, self._clock.now
        if len(members) == len(self._switches):
            return False
        self._waiting_since = min(self._waiting_since, now)
        if network.awaits_switches:
            return False  # changing half of a network that is forwarding would cut it
        waiting = [dpid for dpid in self._switches if dpid not in members]
        has_rules = any(self._switches[dpid].wanted.label is not None for dpid in waiting)
        is_growing = now - self._topology.grown_at < self._settings().timers.settle
        is_early = now - self._waiting_since < _LONGEST_DISCOVERY
        if not members and not has_rules and is_early and (is_growing or network.is_discovering):
            return False
        self._waiting_since = math.inf
        self.active.adopt(waiting)
        if has_rules:
            self.table.take_tree_as_found()
            text = f"adopted the rules of {len(waiting)} switches"
            self._log.write(logging.INFO, "adopted", text)
        return True
