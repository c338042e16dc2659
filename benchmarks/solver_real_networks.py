"""What the best swap gains over other swaps, and loses to a rebuild, on topohub's real networks.

    python benchmarks/solver_real_networks.py [CRITERION]

Every link of each network's default tree fails in turn. Failures with fewer than two possible swap
links leave nothing to choose, so they count only in the comparison with a rebuild.
"""

from __future__ import annotations

import argparse
import random
from collections import defaultdict
from collections.abc import Iterator

import networkx as nx
import numpy as np

from swaptree import compare_rebuild, spanning_tree, tree_value
from swaptree_topologies import catalog, load

WHOLE_TREE_CRITERIA = ("stretch", "diameter", "routing-cost")
REAL_GROUPS = ("topozoo/", "sndlib/")


def ratios(graph: nx.MultiGraph, criterion: str) -> Iterator[tuple[str, float]]:
    rng = random.Random(1)
    tree = spanning_tree(graph, criterion)
    for failed, row in compare_rebuild(graph, tree, criterion).items():
        if row.swap_value is None:
            continue
        yield "best swap / rebuild", row.swap_value / row.rebuilt_value
        yield "links that a rebuild changes", row.changed_edges
        damaged, broken = graph.copy(), tree.copy()
        damaged.remove_edge(*failed)
        broken.remove_edge(*failed)
        side = nx.node_connected_component(broken, failed[0])
        swaps = [edge for edge in damaged.edges if (edge[0] in side) != (edge[1] in side)]
        if len(swaps) > 1:
            cheapest = min(swaps, key=lambda edge: graph.edges[edge]["weight"])
            for name, swap in (("cheapest", cheapest), ("arbitrary", rng.choice(swaps))):
                value = tree_value(damaged, [*broken.edges, swap], criterion)
                yield f"{name} swap / best swap", value / row.swap_value


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare swaps on real networks.")
    parser.add_argument("criterion", nargs="?", choices=WHOLE_TREE_CRITERIA)
    chosen = parser.parse_args().criterion
    graphs = [load(name).graph() for name in catalog.files() if name.startswith(REAL_GROUPS)]
    graphs = list(filter(nx.is_connected, graphs))
    print(f"{len(graphs)} networks\n")
    print("| criterion | figure | failures | above 1 | median | 90th percentile | worst |")
    for criterion in [chosen] if chosen else WHOLE_TREE_CRITERIA:
        samples = defaultdict(list)
        for graph in graphs:
            for name, ratio in ratios(graph, criterion):
                samples[name].append(ratio)
        for name, values in sorted(samples.items()):
            above = np.mean(np.array(values) > 1 + 1e-9)
            spread = " | ".join(f"{each:.2f}" for each in np.percentile(values, [50, 90, 100]))
            print(
                f"| `{criterion}` | {name} | {len(values):,} | {above:.0%} | {spread} |", flush=True
            )


if __name__ == "__main__":
    main()
