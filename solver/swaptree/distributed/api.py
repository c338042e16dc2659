"""Hands each node its own links, runs the protocol, and collects the nodes' results."""

from __future__ import annotations

import operator
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from swaptree.criteria import STRETCH_CRITERIA
from swaptree.distributed.das import DasNode
from swaptree.distributed.linear import DistanceNode, WeightNode
from swaptree.distributed.linear_max import MaxDistanceNode
from swaptree.distributed.network import Cost, run, total_cost
from swaptree.distributed.node import NO_SWAP, Link, Links, Node
from swaptree.errors import AlgorithmError, InputError
from swaptree.forest import NONE, Forest, read_forest
from swaptree.table import SwapTable, make_table

if TYPE_CHECKING:
    import networkx as nx

_LINEAR = {"weight": WeightNode, "distance": DistanceNode, "max-distance": MaxDistanceNode}
CRITERIA = (*_LINEAR, "stretch-original")


class DistributedTable(SwapTable):
    """A swap table, with what it cost the nodes to compute it.

    `protocol` is "linear", "linear-unpipelined" or "das". `phases` holds each phase's cost, in
    running order, and `cost` is their total.
    """

    def __init__(self, table: SwapTable, protocol: str, phases: dict[str, Cost]) -> None:
        super().__init__(dict(table.items()), dict(table.exposed))
        self.protocol = protocol
        self.phases = phases
        self.cost = total_cost(phases.values())


def distributed_swaps(
    graph: nx.Graph,
    tree: Any,
    criterion: str = "stretch-original",
    root: Hashable | None = None,
    weight: Hashable | None = "weight",
    *,
    pipelined: bool = True,
    max_delay: int = 0,
    seed: int = 0,
) -> DistributedTable:
    """The table of `swaptree.best_swaps`, computed by the nodes themselves, and its cost.

    `weight`, `distance` and `max-distance` run LINEAR, by Datta, Larmore, Pagli and Prencipe;
    with `pipelined=False` its waves run one after another. `stretch-original` runs the protocol
    of Das, Gfeller and Widmayer. Each message is held up by a random 0 to `max_delay` rounds,
    drawn from `seed`; that changes the cost, and never the swaps.

    >>> import networkx as nx
    >>> table = distributed_swaps(nx.cycle_graph(4), nx.path_graph(4), "distance")
    >>> table[1, 2]
    Swap(edge=(0, 3), value=2.0)
    >>> list(table.phases)
    ['preprocessing', 'ranking', 'optimisation']
    """
    protocol = _protocol(criterion, pipelined)
    max_delay, seed = _whole_number("max_delay", max_delay), _whole_number("seed", seed)
    forest = read_forest(graph, tree, root, weight, positive=criterion in STRETCH_CRITERIA)
    nodes: list[Node] = [
        DasNode(links, name) if protocol == "das" else _LINEAR[criterion](links, pipelined)
        for name, links in enumerate(_own_links(forest))
    ]
    phases = run(nodes, max_delay, seed)
    return DistributedTable(_collect(forest, nodes), protocol, phases)


def _protocol(criterion: str, pipelined: bool) -> str:
    if criterion not in CRITERIA:
        raise AlgorithmError(
            f"criterion {criterion!r} has no distributed protocol; "
            f"these have one: {', '.join(CRITERIA)}"
        )
    if criterion in _LINEAR:
        return "linear" if pipelined else "linear-unpipelined"
    if not pipelined:
        raise AlgorithmError(
            f"the protocol for {criterion} has no unpipelined version; "
            f"these criteria have one: {', '.join(_LINEAR)}"
        )
    return "das"


def _whole_number(name: str, value: Any) -> int:
    if not hasattr(value, "__index__") or value < 0:
        raise InputError(f"{name} must be a whole number, 0 or more, not {value!r}")
    return operator.index(value)


def _own_links(forest: Forest) -> list[Links]:
    links = [Link(edge, weight) for edge, weight in enumerate(forest.weight.tolist())]
    up: list[list[Link]] = [[] for _ in forest.parent]
    down: list[list[Link]] = [[] for _ in forest.parent]
    cross: list[list[Link]] = [[] for _ in forest.parent]
    for child, (parent, edge) in enumerate(zip(forest.parent, forest.parent_edge)):
        if parent != NONE:
            up[child].append(links[edge])
            down[parent].append(links[edge])
    for edge in forest.chords:
        cross[forest.tail[edge]].append(links[edge])
        cross[forest.head[edge]].append(links[edge])
    return [Links(*map(tuple, roles)) for roles in zip(up, down, cross)]


def _collect(forest: Forest, nodes: list[Node]) -> SwapTable:
    """Read each swap at the upper end of its tree link, which is the last to learn it."""
    choices = [
        NO_SWAP if parent == NONE else nodes[parent].swaps[edge]
        for parent, edge in zip(forest.parent, forest.parent_edge)
    ]
    swap = np.array([NONE if choice == NO_SWAP else choice.link for choice in choices], np.int64)
    return make_table(forest, swap, np.array([choice.cost for choice in choices], np.float64))
