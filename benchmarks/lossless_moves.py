"""The ways in which swaptree changes its tree unforced. None of them may lose a frame."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import networkx as nx

from swaptree_lab.actions import Action, Do, restart, wait
from swaptree_lab.daemon_config import Setup
from swaptree_lab.ovs.testbed import OvsTestbed
from swaptree_lab.results import Measurement
from swaptree_topologies import Topology

_SOLVING = 1.5  # the state does not say when a new tree is being sought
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

    def _prepare(self, do: Do) -> None:
        self._moves.problems += self._testbed.perform([Action(do, self._links), _SETTLE])

    def _measure(self, *actions: Action) -> None:
        testbed, topology = self._testbed, self._testbed.topology
        before = testbed.tree()
        pairs = [topology.links[self._links[0]][:2], (topology.switches[0], topology.switches[-1])]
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
                KINDS[kind](_Mover(testbed, link, moves))
    return moves
