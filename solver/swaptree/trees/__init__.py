"""The default tree of each criterion, as sorted edge numbers."""

from __future__ import annotations

import numpy as np

from swaptree.criteria import STRETCH_CRITERIA
from swaptree.forest import root_forest
from swaptree.graph import FlatGraph, group
from swaptree.kernel import Ints
from swaptree.trees.low_routing_cost import low_routing_cost_tree
from swaptree.trees.low_stretch import low_stretch_tree
from swaptree.trees.minimum_diameter import minimum_diameter_tree
from swaptree.trees.minimum_weight import minimum_spanning_forest
from swaptree.trees.shortest_paths import ShortestPaths

_EXTRA_STARTS = 3


def default_forest(graph: FlatGraph, criterion: str, root: int) -> Ints:
    lightest = minimum_spanning_forest(graph)
    if criterion == "weight" or len(lightest) == len(graph.weight):
        return lightest
    forest = root_forest(graph, lightest, root)
    component = np.empty_like(forest.root)
    component[forest.order] = forest.root
    edge_component = component[graph.tail]
    by_component, start = group(edge_component, len(component))
    with_cycles = np.unique(edge_component[forest.chords])
    parts = [lightest[~np.isin(edge_component[lightest], with_cycles)]]
    for top in with_cycles.tolist():
        nodes = np.sort(forest.order[top : forest.end[top]])
        edges = by_component[start[top] : start[top + 1]]
        own_root = int(np.searchsorted(nodes, forest.order[top]))
        parts.append(edges[_default_tree(graph.subgraph(nodes, edges), criterion, own_root)])
    return np.sort(np.concatenate(parts))


def _default_tree(graph: FlatGraph, criterion: str, root: int) -> Ints:
    """`graph` is connected and has a cycle."""
    paths = ShortestPaths(graph)
    if criterion == "diameter":
        return minimum_diameter_tree(graph, paths)
    if criterion.endswith("distance"):
        return paths.tree(root)
    spread = np.arange(1, _EXTRA_STARTS + 1) * len(graph.nodes) // (_EXTRA_STARTS + 1)
    starts = [
        minimum_diameter_tree(graph, paths),
        minimum_spanning_forest(graph),
        *map(paths.tree, [root, *spread.tolist()]),
    ]
    distinct = list({start.tobytes(): start for start in starts}.values())
    search = low_stretch_tree if criterion in STRETCH_CRITERIA else low_routing_cost_tree
    return search(graph, distinct)
