"""How the running time of each published algorithm grows, beside how its bound grows.

    python benchmarks/published_growth.py [ALGORITHM ...] [--seconds S]

Each graph family is enlarged by √2 at a time until one solve takes S seconds of CPU time. An
exponent is the slope of log time against log n over the last five sizes. Exits 1 if one is clearly
above its bound's slope over the same sizes.
"""

from __future__ import annotations

import argparse
import random
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from math import log2, sqrt
from typing import NamedTuple

import networkx as nx
import numpy as np

from swaptree import best_swaps

FITTED_SIZES = 5
RUNS = 2
COMMON_SIZE = 64  # where every algorithm is also compared with brute force
NOISE = 0.4  # in an exponent, from caches and from sizes too small to show the trend


class Subject(NamedTuple):
    algorithm: str
    criterion: str
    weighted: bool
    bound: Callable[[int, int], float]


SUBJECTS = (
    Subject("brute-force", "stretch", True, lambda n, m: m**2 * n),
    Subject("brute-force", "diameter", True, lambda n, m: m * n**2),
    Subject("das-sweep", "stretch-original", True, lambda n, m: m**2 * log2(n)),
    Subject("das-unweighted", "stretch-original", False, lambda n, m: n**3),
    Subject("centroid", "stretch", True, lambda n, m: (n**2 + m * log2(n)) * log2(n) ** 4),
    Subject("unweighted-quadratic", "stretch", False, lambda n, m: n**2),
    Subject("path-halving", "diameter", True, lambda n, m: n * sqrt(m)),
)
EDGE_COUNTS = {"sparse": lambda n: 3 * n, "dense": lambda n: n * n // 4}
TREES = {"shallow": nx.bfs_edges, "deep": nx.dfs_edges}
FAMILIES = [(density, depth) for density in EDGE_COUNTS for depth in TREES]

Case = tuple[nx.Graph, list[tuple[int, int]]]


def make_case(nodes: int, density: str, depth: str, weighted: bool) -> Case:
    """A ring with random edges added, so that it has no bridge."""
    rng = random.Random(nodes)
    edges = {(min(pair), max(pair)) for pair in nx.cycle_graph(nodes).edges}
    while len(edges) < EDGE_COUNTS[density](nodes):
        u, v = sorted(rng.sample(range(nodes), 2))
        edges.add((u, v))
    graph = nx.Graph()
    for u, v in rng.sample(sorted(edges), len(edges)):
        graph.add_edge(u, v, weight=rng.uniform(1, 10) if weighted else 1)
    return graph, list(TREES[depth](graph, 0))


def compile_shared_kernels() -> None:
    """A large graph does that, and it must not be timed."""
    graph = nx.lollipop_graph(3, 5000)
    best_swaps(graph, set(graph.edges) - {(0, 1)}, algorithm="centroid")


def cpu_seconds(case: Case, criterion: str, algorithm: str) -> float:
    """timeit pauses the garbage collector, whose own cost is more than linear."""
    solve = partial(best_swaps, *case, criterion, algorithm=algorithm)
    return timeit.timeit(solve, timer=time.process_time, number=1)


def growth(subject: Subject, family: tuple[str, str], limit: float) -> tuple[float, float, int]:
    """The measured exponent, the bound's, and the largest n."""
    measure = partial(cpu_seconds, criterion=subject.criterion, algorithm=subject.algorithm)
    cases: list[Case] = []
    seconds: list[float] = []
    while len(cases) < FITTED_SIZES or seconds[-1] < limit:
        cases.append(make_case(round(16 * sqrt(2) ** len(cases)), *family, subject.weighted))
        seconds.append(measure(cases[-1]))
    cases, seconds = cases[-FITTED_SIZES:], seconds[-FITTED_SIZES:]
    for _ in range(RUNS - 1):  # size after size, so that a busy spell slows them all alike
        seconds = [min(best, measure(case)) for best, case in zip(seconds, cases)]
    sizes = [len(graph) for graph, _ in cases]
    bounds = [subject.bound(len(graph), graph.number_of_edges()) for graph, _ in cases]
    measured, bound = np.polyfit(np.log(sizes), np.log([seconds, bounds]).T, 1)[0]
    return measured, bound, sizes[-1]


def share_of_brute_force(subject: Subject, family: tuple[str, str]) -> float:
    case = make_case(COMMON_SIZE, *family, subject.weighted)
    own = cpu_seconds(case, subject.criterion, subject.algorithm)
    return own / cpu_seconds(case, subject.criterion, "brute-force")


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_heading(title: str) -> None:
    print(f"\n{title}\n")
    print_row("algorithm", *map(", ".join, FAMILIES))
    print("|---|" + "--:|" * len(FAMILIES))


def main() -> int:
    names = list(dict.fromkeys(subject.algorithm for subject in SUBJECTS))
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("algorithms", nargs="*", metavar="ALGORITHM", help=", ".join(names))
    parser.add_argument("--seconds", type=float, default=0.5, help="default: %(default)s")
    arguments = parser.parse_args()
    if unknown := set(arguments.algorithms) - set(names):
        parser.error(f"unknown algorithm {min(unknown)!r}; choose from: {', '.join(names)}")
    subjects = [each for each in SUBJECTS if each.algorithm in (arguments.algorithms or names)]

    compile_shared_kernels()
    within = True
    print_heading("Exponent of n: measured / the bound's (largest n)")
    for subject in subjects:
        results = [growth(subject, family, arguments.seconds) for family in FAMILIES]
        within &= all(measured <= bound + NOISE for measured, bound, _ in results)
        cells = (f"{measured:.1f} / {bound:.1f} ({nodes:,})" for measured, bound, nodes in results)
        print_row(f"`{subject.algorithm}`, {subject.criterion}", *cells)

    print_heading(f"CPU time as a multiple of brute force's, at n = {COMMON_SIZE}")
    for subject in subjects:
        if subject.algorithm != "brute-force":
            shares = (f"{share_of_brute_force(subject, family):.2g}" for family in FAMILIES)
            print_row(f"`{subject.algorithm}`", *shares)
    return 0 if within else 1


if __name__ == "__main__":
    sys.exit(main())
