"""The tree after a failure: mended by swap links, or rebuilt from scratch."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cached_property
from itertools import combinations
from typing import Any

import networkx

import swaptree

from .failures import Failure
from .network import Network
from .tree_paths import NONE, Forest


class Protection:
    """A tree, with swap links chosen by a criterion."""

    def __init__(self, network: Network, tree: Collection[int] | str, criterion: str) -> None:
        """`tree` is its links, or the criterion whose default tree it is."""
        self.network, self.criterion = network, criterion
        self._graph = network.topology.graph()
        self._root = network.topology.switches[network.root]
        links = self._default_tree(self._graph, tree) if isinstance(tree, str) else frozenset(tree)
        if unknown := links.difference(range(len(network.ends))):
            raise ValueError(f"{network.topology.name} has no link {set(unknown).pop()!r}")
        self._table = self._best_swaps(self._graph, links)  # which also checks the tree
        self.at_rest = Forest(network, links)
        self._after_first: dict[int, dict[int, swaptree.Swap]] = {}

    def mend(self, failure: Failure) -> Forest:
        """The links of a pair fail one after the other, and the swaps are found anew in between."""
        links = frozenset(self.at_rest.links)
        if failure.switch is not None:
            links = links.difference(failure.links) | _ids(self.node_swap(failure.switch).edges)
        elif failure.links:
            first, *later = failure.links
            links = _swapped(links, first, self._table)
            if later and later[0] in links:
                if first not in self._after_first:
                    self._after_first = {first: self._best_swaps(self._without([first]), links)}
                links = _swapped(links, later[0], self._after_first[first])
        return self.at_rest if links == self.at_rest.links else Forest(self.network, links)

    def rebuild(self, failure: Failure) -> Forest:
        return Forest(
            self.network, self._default_tree(self._without(failure.links), self.criterion)
        )

    def cut_off(self, failure: Failure, after: Forest) -> int:
        """How many switches are parted from the largest piece of what they were connected to."""
        if after is self.at_rest:
            return 0
        pieces: dict[int, list[int]] = {}
        for top in set(after.top) - {failure.switch}:
            pieces.setdefault(self.at_rest.top[top], []).append(after.size[top])
        return sum(sum(sizes) - max(sizes) for sizes in pieces.values())

    def value(self, failure: Failure, after: Forest) -> float | None:
        """The solver's value, where it has one. Links that cut switches off have none."""
        if failure.switch is not None:
            return self.node_swap(failure.switch).value
        if failure.kind == "link" and failure.links[0] in self._table:
            return self._table[failure.links[0]].value
        return None if self.cut_off(failure, after) else self.measure(failure, after)

    def measure(self, failure: Failure, after: Forest) -> float:
        """The criterion's value of a tree that keeps connected all that the failure left."""
        network, before, criterion = self.network, self.at_rest, self.criterion
        ends = [network.ends[link][0] for link in failure.links] or range(network.size)
        struck = {before.top[switch] for switch in ends}
        tops = {top for top in set(after.top) if before.top[top] in struck}
        if criterion == "diameter":
            return max(after.diameters[top] for top in tops)
        if criterion == "routing-cost":
            return sum(after.routing_costs[top] for top in tops)
        if criterion == "weight":
            kept = set(before.links).difference(failure.links)
            added, dropped = set(after.links) - kept, kept.difference(after.links)
            return sum(network.weights[i] for i in added) - sum(network.weights[i] for i in dropped)
        if criterion.endswith("distance"):
            return self._distance(failure, after)
        links = {link for link, (a, _) in enumerate(network.ends) if before.top[a] in struck}
        stretch = after.stretch(links.difference(failure.links))
        return (
            max(stretch, self._lost_stretch(failure, after)) if "original" in criterion else stretch
        )

    def _lost_stretch(self, failure: Failure, after: Forest) -> float:
        """The worst ratio to a way that the failure has closed."""
        ends, weights = self.network.ends, self.network.weights
        if failure.switch is None:
            ways = [(*ends[link], weights[link]) for link in failure.links]
        else:
            sides = [(sum(ends[link]) - failure.switch, weights[link]) for link in failure.links]
            ways = [(u, v, near + far) for (u, near), (v, far) in combinations(sides, 2)]
        return max((after.distance(u, v) / length for u, v, length in ways), default=1.0)

    def _distance(self, failure: Failure, after: Forest) -> float:
        before = self.at_rest
        firsts = {u for u in before.order if before.parent_link[u] in failure.links}
        displaced = set(firsts)
        for switch in before.order:
            if before.parent[switch] != NONE and before.parent[switch] in displaced:
                displaced.add(switch)
        judged = (firsts if self.criterion == "distance" else displaced) - {failure.switch}
        depths = [after.depth[switch] for switch in judged]
        return sum(depths) if self.criterion == "sum-distance" else max(depths, default=0.0)

    def node_swap(self, switch: int) -> swaptree.NodeSwap:
        return self._node_table[self.network.topology.switches[switch]]

    @cached_property
    def _node_table(self) -> swaptree.NodeSwapTable:
        edges = self._edges(self.at_rest.links)
        return swaptree.node_swaps(self._graph, edges, self.criterion, self._root)

    def _best_swaps(
        self, graph: networkx.MultiGraph, tree: Iterable[int]
    ) -> dict[int, swaptree.Swap]:
        table = swaptree.best_swaps(graph, self._edges(tree), self.criterion, self._root)
        return {edge[2]: swap for edge, swap in table.items()}

    def _default_tree(self, graph: networkx.MultiGraph, criterion: str) -> frozenset[int]:
        return _ids(swaptree.spanning_tree(graph, criterion, self._root).edges(keys=True))

    def _without(self, links: Iterable[int]) -> networkx.MultiGraph:
        graph = self.network.topology.graph()
        graph.remove_edges_from(self._edges(links).edges(keys=True))
        return graph

    def _edges(self, links: Iterable[int]) -> networkx.MultiGraph:
        """As a graph, since in a list of edges a key could be taken for a weight."""
        graph = networkx.MultiGraph()
        graph.add_nodes_from(self.network.topology.switches)
        for link in links:
            graph.add_edge(*self.network.topology.links[link][:2], link)
        return graph


def _swapped(links: frozenset[int], failed: int, table: dict[int, swaptree.Swap]) -> frozenset[int]:
    edge = table[failed].edge if failed in links else None
    return links - {failed} | _ids([edge] if edge else [])


def _ids(edges: Iterable[Any]) -> frozenset[int]:
    return frozenset(edge[2] for edge in edges)
