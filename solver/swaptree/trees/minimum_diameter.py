"""An exact minimum diameter spanning tree: the shortest-path tree of the absolute 1-centre.

The midpoint of any tree's longest path reaches every node within half the diameter. So no tree's
diameter is below twice the centre's radius, and this tree's is not above it.

Invariant: every node's path to the centre is a shortest one. The search starts at both ends of the
centre's edge, which joins the tree unless one end is reached by way of the other.
"""

from __future__ import annotations

import numpy as np

from swaptree.forest import NONE
from swaptree.graph import FlatGraph
from swaptree.kernel import Ints
from swaptree.trees.centre import Centre
from swaptree.trees.shortest_paths import ShortestPaths


def minimum_diameter_tree(graph: FlatGraph, paths: ShortestPaths, centre: Centre) -> Ints:
    tail, head = int(graph.tail[centre.edge]), int(graph.head[centre.edge])
    (weight,) = paths.weight[[centre.edge]].tolist()
    via = paths.search({tail: centre.offset, head: weight - centre.offset})[1]
    if via[tail] == via[head] == NONE:
        via[tail] = centre.edge
    return np.sort(via)[1:]
