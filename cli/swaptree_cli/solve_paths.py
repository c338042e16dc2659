"""What `paths: shortest` would gain over the tree, when all switches send alike to all others."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from swaptree_topologies import Topology


class PathFigures(NamedTuple):
    links: list[int]
    """Those that carry unicast."""
    longest: float
    mean: float
    busiest_load: float
    """How many pairs' traffic the busiest link carries, one way."""


def compare_paths(topology: Topology, tree: Collection[int]) -> dict[str, PathFigures]:
    import numpy as np

    from swaptree_controller.core.moves.path_choice import MOST_SWITCHES
    from swaptree_lab.planning.network import Network
    from swaptree_lab.planning.shortest_paths import shortest_paths
    from swaptree_lab.planning.tree_paths import Forest, Paths

    def figures(paths: Paths) -> PathFigures:
        loads = np.zeros((0, 2)) if paths.loads is None else paths.loads
        used = np.flatnonzero(loads.sum(axis=1)).tolist()
        return PathFigures(used, paths.longest, paths.mean, float(loads.max(initial=0)))

    size = len(topology.switches)
    if size > MOST_SWITCHES:
        raise ValueError(
            f"--paths shortest: {topology.name} has {size:,} switches, and shortest paths serve "
            f"{MOST_SWITCHES}; beyond that, unicast follows the tree"
        )
    network = Network(topology, demands=1 - np.eye(size))
    return {
        "tree": figures(Forest(network, frozenset(tree)).paths),
        "shortest": figures(shortest_paths(network)),
    }
