"""Keep the swap table up to date, and decide when to look for a fresh tree."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from typing import NamedTuple

from swaptree_controller.core.changes import (
    LinkDown,
    LinkUp,
    SolverAnswered,
    SwitchForgotten,
    WeightsChanged,
)
from swaptree_controller.core.context import Context
from swaptree_controller.core.effects import Solve
from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.solving import Mending, Problem, RiskFailure, Solution, Swap
from swaptree_controller.core.tree.active_tree import ActiveTree
from swaptree_controller.core.tree.own_tree_warnings import warn_of_own_tree
from swaptree_controller.core.values.forest import Forest, extend_acyclic
from swaptree_controller.core.values.own_tree import OwnTree

# A fresh tree replaces the current one if its value is below this share of the current one's.
_ALWAYS, _BETTER, _CLEARLY_BETTER = math.inf, 1 - 1e-9, 0.9
# Switches that connect this soon still count as start-up, so that their order does not matter.
_START_UP = 60.0
_RETRY = 2.0
_SHARED_PENALTY = 1000  # an ordinary switch carries others' frames only as a last resort


class _Basis(NamedTuple):
    """What a table was solved for."""

    avoided: frozenset[Link]
    forest: Forest
    is_outdated: bool = False  # links or weights have changed since


class SwapTable:
    def __init__(self, context: Context, topology: Topology, tree: ActiveTree) -> None:
        self._context, self._log, self._topology, self._tree = context, context.log, topology, tree
        self._inbox = context.changes.subscribe(LinkDown, LinkUp, SwitchForgotten, WeightsChanged)
        self.swaps: Mapping[Link, Swap] = {}
        self.risks: Mapping[str, RiskFailure] = {}
        self.mending = Mending()
        self.has_tree = False
        self.review_is_near = False
        self.is_failing = False
        self._basis: _Basis | None = None
        self._asked: _Basis | None = None
        self._offer: tuple[_Basis, Solution] | None = None
        self._retry_at = -math.inf
        self._started_at = -math.inf
        self._reviewed_links: frozenset[Link] = frozenset()
        self._unreviewed: set[Link] | None = None
        self._reviewed_switches: frozenset[int] = frozenset()
        self._settings_changed = False

    @property
    def is_current(self) -> bool:
        return not self._inbox and self._basis == self._current_basis()

    @property
    def fits_tree(self) -> bool:
        """Whether the swaps are for this tree, though links may have failed since."""
        return self._basis is not None and self._basis.forest is self._tree.forest

    def _current_basis(self) -> _Basis:
        return _Basis(self._tree.avoided, self._tree.forest)

    def _read_changes(self) -> None:
        if self._inbox.read():
            self._basis = self._basis and self._basis._replace(is_outdated=True)
            self._asked = self._asked and self._asked._replace(is_outdated=True)
            self._offer = self._unreviewed = None

    def reconsider(self) -> None:
        self._settings_changed = True

    def take_tree_as_found(self) -> None:
        self.has_tree = True

    def refresh(self, may_move: bool) -> None:
        """Ask the solver, if there is anything to ask."""
        self._read_changes()
        now = self._context.now
        margin = self._margin() if may_move and not self._offer else None
        self.review_is_near = margin is not None
        if now - self._topology.grown_at < self._context.settings.timers.settle:
            margin = None
        if not self.has_tree:
            margin = _ALWAYS
        if self._asked or now < self._retry_at or (self.is_current and margin is None):
            return
        settings, tree, topology = self._context.settings, self._tree, self._topology
        usable = set(filter(tree.usable, topology.in_service))
        links = tree.forest.links | (usable - tree.avoided)
        links = links.union(extend_acyclic(links, sorted(usable & tree.avoided)))
        ordered = sorted(links)
        shared = [k for k in ordered if topology.is_shared(k) and settings.link_weight(k) is None]
        penalties = dict.fromkeys(shared if len(shared) < len(ordered) else (), _SHARED_PENALTY)
        weights = {link: topology.weight(link) * penalties.get(link, 1) for link in ordered}
        wanted = {k: weights[k] for k in ordered if k in usable and k not in tree.avoided}
        problem = Problem(
            settings.criterion,
            settings.root if settings.root in tree.forest.ports else None,
            tuple(sorted(tree.forest.ports)),
            tuple(weights.items()),
            tree.forest.links,
            margin,
            tuple((link, risks) for link in ordered if (risks := settings.link_risks(link))),
            OwnTree.among(wanted, settings),
            failed=tree.detoured if len(tree.detoured) > 1 else frozenset(),
        )
        self._asked = self._current_basis()
        self._context.effects.append(Solve(problem))

    def _margin(self) -> float | None:
        """How good a fresh tree must be, or None if there is no reason to look for one."""
        topology, now = self._topology, self._context.now
        down = self._tree.home - topology.in_service
        lasting = self._context.settings.timers.lasting
        if any(now - topology.links[link].since < lasting for link in down):
            return None  # swaps are for transient failures
        has_new_switches = not self._reviewed_switches.issuperset(self._tree.forest.ports)
        if has_new_switches and now - self._started_at < _START_UP:
            return _ALWAYS
        if self._settings_changed:
            return _BETTER
        if self._tree.home & self._tree.avoided:
            return None  # the tree is to return when the drain ends
        if self._unreviewed is None:
            self._unreviewed = topology.in_service - self._reviewed_links
        has_grown = any(map(self._tree.usable, self._unreviewed - self._tree.avoided))
        return _CLEARLY_BETTER if has_grown or down & self._reviewed_links else None

    def accept(self, solution: Solution) -> None:
        self._read_changes()
        self._context.changes.publish(SolverAnswered())
        asked, self._asked, self.is_failing = self._asked, None, False
        is_current = asked == self._current_basis()
        if not self.has_tree:
            self._take(solution, is_current)
            self.has_tree, self._started_at = True, self._context.now
        elif is_current and solution.tree == self._tree.forest.links:
            self._take(solution, is_current)
        elif is_current:
            self._offer = self._current_basis(), solution

    def take_offer(self) -> None:
        """Go over to the fresh tree that the solver has offered, once a move can do it."""
        self._read_changes()
        if self._offer and self._offer[0] == self._current_basis():
            solution = self._offer[1]
            if self._tree.can_move_to(Forest(self._tree.forest.ports, solution.tree)):
                self._take(solution, is_current=True)
                self._context.changes.publish(SolverAnswered())
                self._offer = None
        else:
            self._offer = None

    def _take(self, solution: Solution, is_current: bool) -> None:
        problem = solution.problem
        if problem.replace_below is not None:
            self._reviewed_links = frozenset(link for link, _ in problem.links)
            self._reviewed_switches, self._unreviewed = frozenset(problem.switches), None
            self._settings_changed &= not is_current
            if solution.tree != self._tree.forest.links or not self.has_tree:
                self._tree.make_home(solution.tree)
                what = "moving to a better" if self.has_tree else "installing the first"
                what += f" {problem.criterion} tree"
                if problem.own.links:
                    what = f"{'moving to' if self.has_tree else 'installing'} the config's tree"
                size = f"{len(problem.switches)} switches, {len(problem.links)} links"
                self._log.write(logging.INFO, "tree", f"{what}: {size}")
        if is_current:
            self.swaps, self.risks, self.mending = solution.swaps, solution.risks, solution.mending
            self._basis = self._current_basis()
            warn_of_own_tree(self._context, self._topology.links, self._tree.home)

    def fail(self, detail: str) -> None:
        self._asked, self._retry_at = None, self._context.now + _RETRY
        self.is_failing = True
        self._context.changes.publish(SolverAnswered())
        if not self.has_tree:  # any tree is better than none
            self.has_tree, self._started_at = True, self._context.now
        text = f"the solver failed ({detail}); until it works, failovers take the lightest link"
        self._log.write(logging.ERROR, "solve-failed", text)
