"""Time `node_swaps`, with every row read. Run it from the checkout's root.

    python benchmarks/solver_lost_nodes.py

Each cell has the CPU time of a table of 2,000 nodes, in calls of `networkx.minimum_spanning_tree`,
and the share of its rows that are exact. Rebuilding the tree for each lost node would take 2,000
such calls; the target is 500. The last column is how many times longer `weight` takes for 20,000
nodes; the target is 20. It exits 1 if a target is missed.
"""

from __future__ import annotations

import gc
import math
import random
import sys
import time
from collections.abc import Callable
from typing import Any

import networkx as nx

from swaptree import CRITERIA, node_swaps, spanning_tree

NODES = 2000
MOST_CALLS, MOST_GROWTH = 500, 20

SHAPES: dict[str, Callable[[int], nx.Graph]] = {
    "random, 2.5 edges a node": lambda nodes: nx.gnm_random_graph(nodes, 5 * nodes // 2, seed=1),
    "grid": lambda nodes: nx.grid_2d_graph(math.isqrt(nodes), math.isqrt(nodes)),
    "4 spines": lambda nodes: nx.complete_bipartite_graph(4, nodes - 4),
}


def network(shape: str, nodes: int) -> tuple[nx.Graph, nx.Graph]:
    graph, rng = SHAPES[shape](nodes), random.Random(1)
    nx.set_edge_attributes(graph, {edge: rng.uniform(1, 100) for edge in graph.edges}, "weight")
    return graph, spanning_tree(graph, "distance")


def timed(repeats: int, call: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        gc.collect()
        started = time.process_time()
        result = call(*arguments)
        times.append(time.process_time() - started)
    return min(times), result


def exact_share(graph: nx.Graph, tree: nx.Graph, criterion: str) -> float:
    return sum(row.exact for row in node_swaps(graph, tree, criterion).values()) / len(graph)


def main() -> int:
    all_met = True
    print("| graph |", " | ".join(CRITERIA), "| growth |")
    for shape in SHAPES:
        # The large case goes first, so that both run compiled.
        large, _ = timed(3, exact_share, *network(shape, 10 * NODES), "weight")
        graph, tree = network(shape, NODES)
        peer, _ = timed(5, nx.minimum_spanning_tree, graph)
        cells, times = [], {}
        for criterion in CRITERIA:
            repeats = 5 if criterion == "weight" else 1
            times[criterion], share = timed(repeats, exact_share, graph, tree, criterion)
            calls = times[criterion] / peer
            missed = " MISSED" * (calls > MOST_CALLS)
            cells.append(f"{calls:.0f} ({math.floor(100 * share)}%){missed}")
        growth = large / times["weight"]
        cells.append(f"{growth:.0f} ×{' MISSED' * (growth > MOST_GROWTH)}")
        print(f"| {shape} |", " | ".join(cells), "|", flush=True)
        all_met &= not any("MISSED" in cell for cell in cells)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
