"""The default tree of each criterion, as sorted edge numbers.

Each component with a cycle is solved apart. Where the best tree is NP-hard to find, a search starts
from the exact trees of the other criteria. Invariant: it returns none that is worse than a start.
"""

from __future__ import annotations

import numpy as np

from swaptree.criteria import STRETCH_CRITERIA
from swaptree.forest import root_forest
from swaptree.graph import FlatGraph, group
from swaptree.kernel import Ints
from swaptree.progress import report
from swaptree.trees.centre import absolute_centre
from swaptree.trees.low_routing_cost import low_routing_cost_tree
from swaptree.trees.low_stretch import low_stretch_tree
from swaptree.trees.minimum_diameter import minimum_diameter_tree
from swaptree.trees.minimum_weight import minimum_spanning_forest
from swaptree.trees.shortest_paths import ShortestPaths
from swaptree.trees.trunk_first import trunk_first_tree

_EXTRA_STARTS = 3


def default_forest(graph: FlatGraph, criterion: str, root: int) -> Ints:
    report("finding the tree")
    lightest = minimum_spanning_forest(graph)
    if criterion == "weight" or len(lightest) == len(graph.tail):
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
    if criterion.endswith("distance"):
        return paths.tree(root)
    centre = absolute_centre(graph, paths)
    narrowest = minimum_diameter_tree(graph, paths, centre)
    if criterion == "diameter":
        return narrowest
    spread = np.arange(1, _EXTRA_STARTS + 1) * len(graph.nodes) // (_EXTRA_STARTS + 1)
    starts = [narrowest, minimum_spanning_forest(graph), *map(paths.tree, [root, *spread.tolist()])]
    distinct = list({start.tobytes(): start for start in starts}.values())
    if criterion not in STRETCH_CRITERIA:
        return low_routing_cost_tree(graph, distinct)
    middle = int((graph.head if centre.offset else graph.tail)[centre.edge])
    return low_stretch_tree(graph, distinct, trunk_first_tree(paths.adjacency, middle))
