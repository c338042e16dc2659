"""Time the solver on the shapes that are hard for it. Run it from the checkout's root.

    python benchmarks/solver_shapes.py [--baseline CHECKOUT]

Each cell has the CPU seconds for 10,000 nodes, and how many times longer that is than for 1,000.
Outside stretch, the target is 20 times at most. With a checkout of 5222b97 as the baseline, which
takes a minute more, the cases that were quadratic for stretch must also be five times as fast as
there. It exits 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import gc
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx

from swaptree import CRITERIA, best_swaps, spanning_tree

SMALL, LARGE = 1000, 10_000
MOST_GROWTH, LEAST_SPEED_UP = 20, 5
STRETCHES = ("stretch", "stretch-original")
RING, RING_CRITERIA = "ring, finding the tree", ("stretch", "diameter", "routing-cost")
WERE_QUADRATIC = [
    *((shape, each) for shape in ("path, chords (i, i + n/2)", "wheel") for each in STRETCHES),
    ("path, 2n random chords", "stretch-original"),
    *((RING, each) for each in RING_CRITERIA),
]
Shape = tuple[nx.Graph, Any]  # a graph, and its tree or None for the default


def half_way_chords(nodes: int) -> Shape:
    graph = nx.path_graph(nodes)
    graph.add_edges_from((node, node + nodes // 2) for node in range(nodes // 2))
    return graph, nx.path_graph(nodes)


def random_chords(nodes: int, draw: Callable[[random.Random], float] | None = None) -> Shape:
    graph, rng = nx.path_graph(nodes), random.Random(1)
    graph.add_edges_from(rng.sample(range(nodes), 2) for _ in range(2 * nodes))
    if draw:
        nx.set_edge_attributes(graph, {edge: draw(rng) for edge in graph.edges}, "weight")
    return graph, nx.path_graph(nodes)


def never_use(nodes: int) -> Shape:
    graph, tree = random_chords(nodes, lambda rng: rng.uniform(0.001, 1))
    graph.edges[nodes // 2, nodes // 2 + 1]["weight"] = 65535e6
    return graph, tree


def three_legs(nodes: int) -> Shape:
    tree = nx.Graph((max(node - 3, 0), node) for node in range(1, nodes))
    return nx.compose(tree, nx.gnm_random_graph(nodes, 2 * nodes, seed=1)), tree


def ducts(nodes: int) -> Shape:
    graph, tree = half_way_chords(nodes)
    for u, _, data in graph.edges(data=True):
        data["risks"] = [f"duct {u // 4}"]
    return graph, tree


def one_duct(nodes: int) -> Shape:
    """Nearly every chord is barred from nearly every cut."""
    graph, tree = random_chords(nodes)
    for number, (_, _, data) in enumerate(graph.edges(data=True)):
        data["risks"] = ["duct"] if number % 100 else []
    return graph, tree


def nested_chords(nodes: int) -> Shape:
    graph = nx.path_graph(nodes)
    graph.add_edges_from((node, nodes - 1 - node) for node in range(nodes // 2))
    return graph, nx.path_graph(nodes)


SHAPES: dict[str, Callable[[int], Shape]] = {
    "ladder": lambda nodes: (nx.ladder_graph(nodes // 2), None),
    "path, chords (i, i + n/2)": half_way_chords,
    "the same, in ducts": ducts,
    "path, chords (i, n − i)": nested_chords,
    "wheel": lambda nodes: (nx.wheel_graph(nodes), nx.path_graph(nodes)),
    "path, 2n random chords": random_chords,
    "the same, delays and one 65535e6": never_use,
    "the same, 99% in one duct": one_duct,
    "three legs, 2n random chords": three_legs,
}


def seconds(shape: str, criterion: str, nodes: int, repeats: int) -> float:
    if shape == RING:
        call = partial(spanning_tree, nx.cycle_graph(nodes), criterion)
    else:
        graph, tree = SHAPES[shape](nodes)
        call = partial(best_swaps, graph, tree or spanning_tree(graph, criterion), criterion)
    times = []
    for _ in range(repeats):
        gc.collect()
        started = time.process_time()
        call()
        times.append(time.process_time() - started)
    return min(times)


def print_times() -> None:
    """What the baseline runs. The first round compiles."""
    for nodes in (3 * SMALL, LARGE):
        times = [seconds(*case, nodes, repeats=1) for case in WERE_QUADRATIC]
    print(json.dumps(times))


def baseline_times(checkout: Path) -> list[float]:
    paths = os.pathsep.join(map(str, (checkout / "solver", Path(__file__).resolve().parent)))
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "PYTHONPATH": paths, "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", "import solver_shapes; solver_shapes.print_times()"]
        return json.loads(subprocess.check_output(command, env=environment))


def main() -> int:
    parser = argparse.ArgumentParser(description="Time the solver on hard shapes.")
    parser.add_argument("--baseline", metavar="CHECKOUT", type=Path)
    baseline = parser.parse_args().baseline
    if baseline and not (baseline / "solver" / "swaptree").is_dir():
        parser.error(f"{baseline} is not a checkout of swaptree")
    times, all_met = {}, True
    print("| shape |", " | ".join(CRITERIA), "|")
    for shape in (*SHAPES, RING):
        cells = []
        for criterion in CRITERIA:
            # The large case goes first, so that both run compiled.
            large = times[shape, criterion] = seconds(shape, criterion, LARGE, repeats=3)
            growth = large / seconds(shape, criterion, SMALL, repeats=5)
            met = criterion in STRETCHES or growth <= MOST_GROWTH
            cells.append(f"{large:.2f} ({growth:.0f} ×){'' if met else ' MISSED'}")
            all_met &= met
        print(f"| {shape} |", " | ".join(cells), "|", flush=True)
    for case, before in zip(WERE_QUADRATIC, baseline_times(baseline) if baseline else ()):
        speed_up = before / times[case]
        met = speed_up >= LEAST_SPEED_UP
        print(f"{', '.join(case)}: {before:.2f} s, {speed_up:.1f} ×{'' if met else ' MISSED'}")
        all_met &= met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
