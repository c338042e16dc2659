"""Decide which switches and links the shortest paths may use, and ask the solver for them."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping

from swaptree_controller.core.context import Context
from swaptree_controller.core.effects import Solve
from swaptree_controller.core.links import Link
from swaptree_controller.core.moves.labels import Labels
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.shortest_paths import Hops, PathProblem, PathSolution
from swaptree_controller.core.tree.stage import Target
from swaptree_controller.core.values.views import SwitchView

MOST_SWITCHES = 512  # a switch may need a rule for each of the others
_RETRY = 2.0
_NO_PATHS = PathProblem((), ())
_REFUSES = "it has refused the groups or the rules that they need"


class PathChooser:
    """A switch takes part only while we can tell it things. So no path leads into outdated hops."""

    def __init__(self, context: Context, sensing: Sensing, labels: Labels) -> None:
        self._context, self._log, self._labels = context, context.log, labels
        self._topology, self._mtus = sensing.topology, sensing.mtus
        self._problem = _NO_PATHS
        self._solution = PathSolution(_NO_PATHS, {})
        self._is_asking = False
        self._retry_at = -math.inf
        self.members: frozenset[int] = frozenset()
        self.links: frozenset[Link] = frozenset()
        self.left_out: Mapping[int, str] = {}  # each switch that takes no part, and why
        self.fallback: str | None = None  # why all frames follow the tree, against the config

    @property
    def hops(self) -> Mapping[int, Hops] | None:
        """None while the solver has yet to answer."""
        if not self._problem.links:
            return {}
        return self._solution.hops if self._solution.problem is self._problem else None

    def review(self, target: Target) -> None:
        context, topology = self._context, self._topology
        is_wanted = context.settings.paths == "shortest"
        self._fall_back(self._why_none(len(target.forest.ports)) if is_wanted else None)
        dpids = sorted(target.forest.ports) if is_wanted and not self.fallback else []
        self._leave_out({d: why for d in dpids if (why := _why_not(context.switches[d]))})
        self.members = members = frozenset(dpids).difference(self.left_out)
        self.links = frozenset(
            link
            for link in (topology.in_service - target.avoided - self._mtus.short if members else ())
            if link.a.dpid in members and link.b.dpid in members and not topology.is_shared(link)
        )
        problem = PathProblem(
            tuple((dpid, self._labels.owned.get(dpid, 0)) for dpid in sorted(members)),
            tuple((link, topology.weight(link)) for link in sorted(self.links)),
        )
        if problem != self._problem:
            self._problem = problem

    def ask(self) -> None:
        if self.hops is None and not self._is_asking:
            self._is_asking = True
            # Ahead of the swap table, for which no frame waits.
            self._context.effects.insert(0, Solve(self._problem))

    def accept(self, solution: PathSolution) -> None:
        self._is_asking = False
        if solution.problem == self._problem:
            self._solution = PathSolution(self._problem, solution.hops)
        self._context.plan_again_at(self._context.now)

    def fail(self, detail: str) -> None:
        self._is_asking, self._retry_at = False, self._context.now + _RETRY
        text = f"the solver failed to find the shortest paths ({detail})"
        self._log.write(logging.ERROR, "solve-failed", text)

    def _why_none(self, switches: int) -> str | None:
        if switches > MOST_SWITCHES:
            return f"there are {switches} switches, and shortest paths serve {MOST_SWITCHES}"
        return "the solver has failed" if self._context.now < self._retry_at else None

    def _fall_back(self, why: str | None) -> None:
        self.fallback = why
        if why:
            self._log.warn("paths-off", None, f"unicast follows the tree: {why}")
        else:
            self._log.withdraw("paths-off", None)

    def _leave_out(self, reasons: Mapping[int, str]) -> None:
        for dpid in self.left_out.keys() | reasons.keys():
            if reasons.get(dpid) is _REFUSES:
                text = f"switch {self._log.name(dpid)} is on no shortest path: {_REFUSES}"
                self._log.warn("paths-refused", dpid, f"{text}; its frames follow the tree")
            else:
                self._log.withdraw("paths-refused", dpid)
        self.left_out = reasons


def _why_not(switch: SwitchView) -> str | None:
    if not (switch.takes_paths and switch.has_groups and switch.has_room):
        return _REFUSES
    return None if switch.reachable else "it is out of reach"
