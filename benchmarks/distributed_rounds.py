"""LINEAR's rounds against the tree's height, and what the protocols cost on a large network.

    python benchmarks/distributed_rounds.py [--plot FILE] [--topology NAME]

Counts are deterministic. Each run on the large network has a process of its own, so that its peak
memory is its own. Exits 1 if one takes 30 s of CPU time or 500 MB.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import resource
import sys
import time
from pathlib import Path

import networkx as nx

import swaptree_topologies
from swaptree import best_swaps, spanning_tree
from swaptree.distributed import CRITERIA, Cost, distributed_swaps

HEIGHTS = (2, 4, 8, 16, 32, 64, 128)
VERSIONS = {"pipelined": True, "unpipelined": False}
MAX_SECONDS, MAX_MEGABYTES = 30, 500


def ring_rounds(height: int, pipelined: bool) -> int:
    ring = nx.cycle_graph(2 * height)
    tree = spanning_tree(ring, "distance")
    return distributed_swaps(ring, tree, "distance", pipelined=pipelined).cost.rounds


def plot(rounds: dict[str, list[int]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for (version, counts), marker in zip(rounds.items(), "os"):
        slope = math.log(counts[-1] / counts[-2], HEIGHTS[-1] / HEIGHTS[-2])
        axes.loglog(HEIGHTS, counts, marker=marker, label=f"{version} (final slope {slope:.2f})")
        axes.annotate(
            f"{counts[-1]:,}", (HEIGHTS[-1], counts[-1]), (7, -3), textcoords="offset points"
        )
    axes.set(
        title="LINEAR for the distance criterion, on rings",
        xlabel="height of the tree, in links",
        ylabel="rounds, preprocessing included",
        xlim=(HEIGHTS[0] / 1.2, HEIGHTS[-1] * 1.7),
    )
    axes.set_xticks(HEIGHTS, map(str, HEIGHTS))
    axes.minorticks_off()
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def measure(name: str, criterion: str, pipelined: bool) -> tuple[Cost, float, float, float]:
    """The cost, then the process's CPU seconds and peak megabytes, then the ratio to the solver."""
    graph = swaptree_topologies.load(name).graph()
    tree = spanning_tree(graph, criterion)
    start = time.process_time()
    table = distributed_swaps(graph, tree, criterion, pipelined=pipelined)
    seconds = time.process_time()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6

    central = best_swaps(graph, tree, criterion)
    for edge, swap in table.items():
        if swap != central[edge]:
            raise AssertionError(f"{criterion}, edge {edge}: {swap}, but {central[edge]} centrally")
    warm = time.process_time()
    best_swaps(graph, tree, criterion)
    return table.cost, seconds, megabytes, (seconds - start) / (time.process_time() - warm)


def report_network(name: str) -> bool:
    """Print a row for each protocol, and return whether all were within the limits."""
    print(f"{name}\n")
    print(
        "| criterion | waves | rounds | messages | largest message | largest state "
        "| CPU s | MB | × central solver |"
    )
    print("|---|---|" + "--:|" * 7)
    within = True
    for criterion in CRITERIA:
        versions = {"": True} if criterion.startswith("stretch") else VERSIONS
        for version, pipelined in versions.items():
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                cost, seconds, megabytes, ratio = pool.apply(measure, (name, criterion, pipelined))
            print(
                f"| `{criterion}` | {version} | {cost.rounds:,} | {cost.messages:,} "
                f"| {cost.largest_message} | {cost.largest_state:,} "
                f"| {seconds:.1f} | {megabytes:.0f} | {ratio:,.0f} |",
                flush=True,
            )
            within &= seconds < MAX_SECONDS and megabytes < MAX_MEGABYTES
    return within


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plot", type=Path, metavar="FILE", help="write the plot to this image")
    parser.add_argument("--topology", default="gabriel/500/0", help="the large network")
    arguments = parser.parse_args()

    # First, since a new process inherits its parent's peak memory.
    within = report_network(arguments.topology)
    rounds = {
        version: [ring_rounds(height, pipelined) for height in HEIGHTS]
        for version, pipelined in VERSIONS.items()
    }
    print("\n| height | pipelined rounds | unpipelined rounds |\n|--:|--:|--:|")
    for row in zip(HEIGHTS, *rounds.values()):
        print("| " + " | ".join(f"{count:,}" for count in row) + " |")
    if arguments.plot:
        plot(rounds, arguments.plot)
    return 0 if within else 1


if __name__ == "__main__":
    sys.exit(main())
