"""Time the default algorithm and the default trees. Run it from the checkout's root.

    python benchmarks/solver_speed.py [speed | scale | trees | cold]

It exits 1 if a target is missed. Times are CPU seconds.
"""

from __future__ import annotations

import argparse
import gc
import multiprocessing
import os
import random
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import networkx as nx

import swaptree_topologies
from swaptree import CRITERIA, best_swaps, spanning_tree

TREE_CRITERIA = ("stretch", "diameter", "weight", "distance", "routing-cost")
Rows = Iterator[
    tuple[str, list[str], bool]
]  # a name, its figures, and whether they meet the target


def weighted(graph: nx.Graph) -> nx.Graph:
    rng = random.Random(1)
    for _, _, data in graph.edges(data=True):
        data["weight"] = rng.uniform(1, 100)
    return graph


def with_chords(graph: nx.Graph, edges: int) -> nx.Graph:
    rng = random.Random(2)
    for _ in range(edges - graph.number_of_edges()):
        u = v = 0
        while u == v or graph.has_edge(u, v):
            u, v = rng.randrange(len(graph)), rng.randrange(len(graph))
        graph.add_edge(u, v)
    return graph


def random_graph(nodes: int, edges: int) -> nx.Graph:
    rng = random.Random(3)
    return with_chords(nx.Graph((rng.randrange(node), node) for node in range(1, nodes)), edges)


def seconds(call: Callable[..., Any], *arguments: Any) -> float:
    gc.collect()
    started = time.process_time()
    call(*arguments)
    return time.process_time() - started


def in_new_process(call: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(call, *arguments).result()


def speed() -> Rows:
    """The whole table, as a fraction of one networkx.minimum_spanning_tree; best of five."""
    yield "graph", ["networkx", *CRITERIA], True
    backbone = swaptree_topologies.load("backbone/world")
    for name, graph in {
        "random 10,000 / 50,000": random_graph(10_000, 50_000),
        "grid 100 × 100": nx.grid_2d_graph(100, 100),
        "complete 600": nx.complete_graph(600),
        "backbone/world": nx.Graph((link.a, link.b) for link in backbone.links),
    }.items():
        tree = spanning_tree(weighted(graph), "distance")
        calls = [partial(nx.minimum_spanning_tree, graph)]
        calls += [partial(best_swaps, graph, tree, criterion) for criterion in CRITERIA]
        peer, *own = map(min, zip(*([seconds(call) for call in calls] for _ in range(5))))
        met = max(own) <= peer
        yield name, [f"{peer * 1000:.0f} ms", *(f"{each / peer:.2f}" for each in own)], met


def _scale_case(nodes: int, path_like: bool, equal: bool) -> tuple[list[float], float]:
    edges = 5 * nodes
    graph = with_chords(nx.path_graph(nodes), edges) if path_like else random_graph(nodes, edges)
    if not equal:
        weighted(graph)
    tree = nx.path_graph(nodes) if path_like else spanning_tree(graph, "distance")
    times = [seconds(best_swaps, graph, tree, criterion) for criterion in CRITERIA]
    return times, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def scale() -> Rows:
    """Seconds with five edges a node, and the peak memory of the whole process."""
    yield "nodes, tree, weights", [*CRITERIA, "memory"], True
    for name, case in {
        "100,000, shortest-path, random": (100_000, False, False),
        "100,000, shortest-path, equal": (100_000, False, True),
        "100,000, path, random": (100_000, True, False),
        "10,000, path, equal": (10_000, True, True),
    }.items():
        times, megabytes = in_new_process(_scale_case, *case)
        figures = [*(f"{each:.1f}" for each in times), f"{megabytes:.0f} MB"]
        _, path_like, _ = case
        yield name, figures, megabytes < 1000 and (path_like or max(times) < 10)


def trees() -> Rows:
    """Seconds for each default tree on 1,000 nodes."""
    yield "graph", list(TREE_CRITERIA), True
    for name, make in {
        "random, 5,000 edges": lambda: weighted(random_graph(1000, 5000)),
        "random, equal weights": lambda: random_graph(1000, 5000),
        "grid": lambda: weighted(nx.grid_2d_graph(25, 40)),
        "torus, equal weights": lambda: nx.grid_2d_graph(25, 40, periodic=True),
        "ring, equal weights": lambda: nx.cycle_graph(1000),
        "half of all pairs, equal weights": lambda: nx.gnp_random_graph(1000, 0.5, seed=4),
        "complete": lambda: weighted(nx.complete_graph(1000)),
    }.items():
        graph = make()
        times = [seconds(spanning_tree, graph, criterion) for criterion in TREE_CRITERIA]
        yield name, [f"{each:.2f}" for each in times], max(times) < 5


def _first_calls(nodes: int, edges: int, criterion: str) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        graph = random_graph(nodes, edges)
        started = time.process_time()
        tree = spanning_tree(graph, criterion)
        return [time.process_time() - started, seconds(best_swaps, graph, tree, criterion)]


def cold() -> Rows:
    """Seconds for a process's first tree + first table, with nothing compiled; equal weights."""
    yield "nodes / edges", list(TREE_CRITERIA), True
    for size in ((50, 100), (500, 1000), (1000, 5000)):
        times = [in_new_process(_first_calls, *size, criterion) for criterion in TREE_CRITERIA]
        figures = [f"{tree:.3f} + {table:.3f}" for tree, table in times]
        yield f"{size[0]:,} / {size[1]:,}", figures, max(tree for tree, _ in times) < 5


def main() -> int:
    parts = {part.__name__: part for part in (speed, scale, trees, cold)}
    parser = argparse.ArgumentParser(description="Time the default algorithm and trees.")
    parser.add_argument("part", nargs="?", choices=list(parts), help="default: all of them")
    chosen = parser.parse_args().part
    all_met = True
    for part in [parts[chosen]] if chosen else parts.values():
        print(f"\n{part.__doc__}\n")
        for name, figures, met in part():
            print("|", " | ".join([name, *figures]), "|" if met else "| MISSED", flush=True)
            all_met &= met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
