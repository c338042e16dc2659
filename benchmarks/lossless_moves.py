"""The ways in which swaptree changes its tree unforced. None of them may lose a frame."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import networkx as nx

from swaptree_lab.actions import Action, Do, restart, wait
from swaptree_lab.daemon_config import Setup
from swaptree_lab.faults import FAULTS
from swaptree_lab.ovs.testbed import OvsTestbed
from swaptree_lab.results import Measurement
from swaptree_lab.trials import site_at
from swaptree_topologies import Topology

_SOLVING = 1.5  # the state does not say when a new tree is being sought
_FAILING_OVER = 0.3
_SETTLE = Action(Do.SETTLE)


@dataclass
class Moves:
    measurements: list[Measurement] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    made: int = 0  # the measurements in which the tree changed, or the daemon restarted


class _Mover:
    def __init__(self, testbed: OvsTestbed, link: int, moves: Moves) -> None:
        self._testbed = testbed
        self._links = (link,)
        self._moves = moves

    def repair(self) -> None:
        self._prepare(Do.CUT)
        self._measure(Action(Do.REPAIR, self._links))

    def drain(self) -> None:
        self._measure(Action(Do.DRAIN, self._links))
        self._measure(Action(Do.UNDRAIN, self._links))

    def fresh_tree(self) -> None:
        """A daemon that has only known a long and winding tree gets all the other links."""
        testbed, topology = self._testbed, self._testbed.topology
        winding = nx.dfs_tree(topology.graph(), topology.links[self._links[0]].a).to_undirected()
        others = tuple(n for n, link in enumerate(topology.links) if link[:2] not in winding.edges)
        testbed.perform([Action(Do.KILL), Action(Do.CUT, others)])
        for switch in topology.switches:
            testbed.network.ofctl("del-flows", switch)
            testbed.network.ofctl("del-groups", switch)
        self._moves.problems += testbed.perform([Action(Do.START), _SETTLE])
        testbed.network.announce()
        self._measure(Action(Do.REPAIR, others), _SETTLE, wait(_SOLVING))

    def reload(self) -> None:
        self._measure(Action(Do.MAKE_HEAVY, self._links), wait(_SOLVING))
        self._measure(Action(Do.MAKE_HEAVY), wait(_SOLVING))

    def restart(self) -> None:
        self._prepare(Do.CUT)
        self._measure(*restart())
        self._prepare(Do.REPAIR)

    def lost_switch(self) -> None:
        self._after("switch")

    def with_swap(self) -> None:
        self._after("with-swap")

    def _after(self, fault: str) -> None:
        """The controller is frozen until the attempts carry the frames, so only its moves count."""
        testbed = self._testbed
        home = testbed.tree()
        plan = FAULTS[fault].plan(site_at(testbed, home, self._links[0], 0))
        if plan and not plan.is_leaf:
            testbed.perform([Action(Do.PAUSE), *plan.fault, wait(_FAILING_OVER)])
            self._measure(Action(Do.RESUME), _SETTLE, pairs=plan.pairs, before=home)
            self._measure(*plan.repair, _SETTLE, pairs=plan.pairs)

    def _prepare(self, do: Do) -> None:
        self._moves.problems += self._testbed.perform([Action(do, self._links), _SETTLE])

    def _measure(
        self, *actions: Action, pairs: Sequence[tuple[str, str]] = (), before: Sequence[int] = ()
    ) -> None:
        testbed, topology = self._testbed, self._testbed.topology
        before = before or testbed.tree()
        ends = topology.links[self._links[0]][:2]
        pairs = pairs or [ends, (topology.switches[0], topology.switches[-1])]
        outcome = testbed.measure(actions, pairs)
        self._moves.measurements.append(outcome.measurement)
        self._moves.problems += outcome.problems
        self._moves.made += actions[0].do is Do.KILL or testbed.tree() != before


KINDS: dict[str, Callable[[_Mover], None]] = {
    "repair": _Mover.repair,
    "drain": _Mover.drain,
    "fresh tree": _Mover.fresh_tree,
    "reload": _Mover.reload,
    "restart": _Mover.restart,
}
AFTER_FAILURES: dict[str, Callable[[_Mover], None]] = {
    "the move off a lost switch, and its return": _Mover.lost_switch,
    "the move off a link and its swap link, and their return": _Mover.with_swap,
}


def make_moves(topology: Topology, kind: str, wanted: int) -> Moves:
    """Try tree links in turn until `wanted` moves have been made, or one has gone wrong."""
    moves = Moves()
    with OvsTestbed(topology, Setup()) as testbed:
        links = testbed.tree()
        step = max(1, len(links) // wanted)
        for link in (link for first in range(step) for link in links[first::step]):
            if moves.made >= wanted or moves.problems:
                break
            if link in testbed.tree():
                (KINDS | AFTER_FAILURES)[kind](_Mover(testbed, link, moves))
    return moves
