"""How far the tree reaches on each side of every tree edge. O(n).

A subtree's longest path either lies within one child's subtree, or joins the two deepest branches.

Invariant: nodes join their parents in reverse preorder, so a node's figures are whole when it does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.forest import Forest
from swaptree.kernel import Ints, Kernel
from swaptree.wholes import Wholes


class Extents(NamedTuple):
    """Per node x."""

    deepest: Ints  # a node of x's subtree that is farthest from the root
    diameter: Wholes  # of x's subtree
    depth_outside: Wholes  # the greatest depth in the rest of x's tree


def extents_of(forest: Forest) -> Extents:
    count, depth = len(forest.parent), forest.metric.depth
    extents = Extents(np.arange(count), depth.zeros(count), depth.zeros(count))
    _measure(forest.parent, depth, extents, np.arange(count))
    return extents


@Kernel
def _measure(parent: Ints, depth: Wholes, extents: Extents, runner_up: Ints) -> None:
    """runner_up[u] is the deepest node under u that is not in the branch of deepest[u]."""
    deepest, diameter, depth_outside = extents
    for x in range(len(parent) - 1, -1, -1):
        up = parent[x]
        if up >= 0:
            across = depth[deepest[x]] + depth[deepest[up]] - 2 * depth[up]
            diameter[up] = max(max(diameter[up], diameter[x]), across)
            if depth[deepest[x]] > depth[deepest[up]]:
                deepest[up], runner_up[up] = deepest[x], deepest[up]
            elif depth[deepest[x]] > depth[runner_up[up]]:
                runner_up[up] = deepest[x]
    for x in range(len(parent)):
        up = parent[x]
        if up >= 0:
            beside = runner_up[up] if deepest[up] == deepest[x] else deepest[up]
            depth_outside[x] = max(depth_outside[up], depth[beside])
