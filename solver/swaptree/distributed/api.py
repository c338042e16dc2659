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
from swaptree.distributed.priced import DiameterNode, PricedNode
from swaptree.errors import AlgorithmError, InputError
from swaptree.forest import NONE, Forest, read_forest
from swaptree.given_weights import Weight
from swaptree.progress import report
from swaptree.table import SwapTable, make_table

if TYPE_CHECKING:
    import networkx as nx

_LINEAR = {"weight": WeightNode, "distance": DistanceNode, "max-distance": MaxDistanceNode}
_WAVES = (*_LINEAR, "diameter")
CRITERIA = (*_LINEAR, "stretch-original", "stretch", "diameter")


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
    weight: Weight = "weight",
    *,
    pipelined: bool = True,
    max_delay: int = 0,
    seed: int = 0,
) -> DistributedTable:
    """The table of `swaptree.best_swaps`, computed by the nodes themselves, and its cost.

    `weight`, `distance`, `max-distance` and `diameter` run LINEAR, by Datta, Larmore, Pagli and
    Prencipe; with `pipelined=False` its waves run one after another. The stretch criteria run the
    protocol of Das, Gfeller and Widmayer. Each message is held up by a random 0 to `max_delay`
    rounds, drawn from `seed`; that changes the cost, and never the swaps.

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
    has_risks = bool(forest.graph.risks)
    nodes = [
        _node(criterion, name, links, pipelined, has_risks)
        for name, links in enumerate(_own_links(forest))
    ]
    report("passing messages")
    phases = run(nodes, max_delay, seed)
    return DistributedTable(_collect(forest, nodes, criterion), protocol, phases)


def _node(criterion: str, name: int, links: Links, pipelined: bool, has_risks: bool) -> Node:
    if criterion in STRETCH_CRITERIA:
        return DasNode(links, name, against_original=criterion == "stretch-original")
    if criterion == "diameter":
        return DiameterNode(links, pipelined)
    if has_risks:
        return PricedNode(links, pipelined, criterion)
    return _LINEAR[criterion](links, pipelined)


def _protocol(criterion: str, pipelined: bool) -> str:
    if criterion not in CRITERIA:
        raise AlgorithmError(
            f"criterion {criterion!r} has no distributed protocol; "
            f"these have one: {', '.join(CRITERIA)}"
        )
    if criterion in _WAVES:
        return "linear" if pipelined else "linear-unpipelined"
    if not pipelined:
        raise AlgorithmError(
            f"the protocol for {criterion} has no unpipelined version; "
            f"these criteria have one: {', '.join(_WAVES)}"
        )
    return "das"


def _whole_number(name: str, value: Any) -> int:
    if not hasattr(value, "__index__") or value < 0:
        raise InputError(f"{name} must be a whole number, 0 or more, not {value!r}")
    return operator.index(value)


def _own_links(forest: Forest) -> list[Links]:
    risks = forest.graph.risks.numbers
    weights = enumerate(forest.weight.tolist())
    links = [Link(edge, weight, risks.get(edge, ())) for edge, weight in weights]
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


def _collect(forest: Forest, nodes: list[Node], criterion: str) -> SwapTable:
    """Read each swap at the upper end of its tree link; both ends know it."""
    choices = [
        NO_SWAP if parent == NONE else nodes[parent].swaps[edge]
        for parent, edge in zip(forest.parent, forest.parent_edge)
    ]
    swap = np.array([NONE if choice == NO_SWAP else choice.link for choice in choices], np.int64)
    unit = 1 if criterion in STRETCH_CRITERIA else forest.graph.weights.unit
    return make_table(
        forest,
        swap,
        np.array(
            [float(choice.cost * unit) if choice != NO_SWAP else 0 for choice in choices],
            np.float64,
        ),
    )
