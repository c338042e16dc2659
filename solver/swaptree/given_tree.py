"""Find the edges of the caller's tree in the graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from swaptree.errors import TreeError
from swaptree.graph import FlatGraph, read_pairs
from swaptree.kernel import Ints


def find_tree_edges(graph: FlatGraph, tree: Any, weight: Hashable | None) -> Ints:
    """The sorted edge numbers of `tree`, a networkx graph or an iterable of edges."""
    if hasattr(tree, "adjacency"):
        if not all(map(graph.index.__contains__, tree)):
            stranger = next(node for node in tree if node not in graph.index)
            raise TreeError(f"the tree's node {stranger!r} is not in the graph")
        if tree.is_multigraph():
            return _look_up(graph, ((edge, None) for edge in tree.edges(keys=True)))
        if graph.keys is None and not tree.is_directed():
            found = _match_simple(graph, tree)
            if found is not None:
                return found
        edges = tree.edges(data=True)
        return _look_up(graph, (((u, v), data.get(weight)) for u, v, data in edges))
    if not isinstance(tree, Iterable):
        raise TreeError(f"the tree must be a networkx graph or a list of edges, not {type(tree)}")
    return _look_up(graph, ((edge, None) for edge in tree))


def _match_simple(graph: FlatGraph, tree: Any) -> Ints | None:
    """The usual case, in bulk. None if some edge is missing."""
    near, far = read_pairs(dict(tree.adjacency()), graph.index)
    count = len(graph.nodes)
    wanted = np.sort((near * count + far)[near <= far])
    if not len(wanted):
        return wanted
    present = graph.tail * count + graph.head
    found = np.flatnonzero(wanted[np.searchsorted(wanted[:-1], present)] == present)
    return found if len(found) == len(wanted) else None


def _look_up(graph: FlatGraph, edges: Iterable[tuple[Any, Any]]) -> Ints:
    """With no key, take the parallel edge of the stated weight, or else the lightest."""
    parallel: dict[tuple[int, int], list[int]] = {}
    for number, pair in enumerate(zip(graph.tail.tolist(), graph.head.tolist())):
        parallel.setdefault(pair, []).append(number)
    weights = graph.weight.tolist()
    found = []
    for edge, stated_weight in edges:
        try:
            u, v, *key = edge
            first, second = sorted((graph.index.get(u, -1), graph.index.get(v, -1)))
        except (TypeError, ValueError):
            raise TreeError(f"the tree holds {edge!r}, which is not an edge") from None
        if first == second >= 0:
            raise TreeError(f"the tree has a cycle: edge {edge!r} is a self-loop")
        choices = parallel.get((first, second), [])
        if key and graph.keys is not None:
            choices = [choice for choice in choices if graph.keys[choice] == key[0]]
        if not choices:
            raise TreeError(f"the tree's edge {edge!r} is not in the graph")
        if len(choices) > 1:
            choices = [min((weights[c] != stated_weight, weights[c], c) for c in choices)[2]]
        found.append(choices[0])
    return np.sort(np.array(found, np.int64))
