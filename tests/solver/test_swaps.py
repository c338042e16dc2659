"""The default algorithm against brute force, and brute force against the definitions."""

import random

import networkx as nx
import numpy as np
import pytest

from swaptree import CRITERIA, best_swaps, brute_force, fast
from swaptree.forest import read_forest
from tests.solver.cases import WEIGHTS, random_case
from tests.solver.oracle import check_table


def criteria_for(weights):
    return [c for c in CRITERIA if not (weights == "zeros" and c.startswith("stretch"))]


def assert_same_as_brute_force(case, weights, seed):
    forest = read_forest(*case)
    for criterion in criteria_for(weights):
        swap, value = fast.solve(forest, criterion)
        true_swap, true_value = brute_force.solve(forest, criterion)
        rows = true_swap >= 0
        assert np.array_equal(swap >= 0, rows), (criterion, seed)
        assert np.all(abs(value - true_value)[rows] <= 1e-11 * true_value[rows]), (criterion, seed)
        if weights not in ("real", "wide"):  # the arithmetic is exact, so ties break alike
            assert np.array_equal(swap, true_swap), (criterion, seed)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_tables_meet_the_definitions(weights):
    for seed in range(12):
        graph, tree, root = random_case(seed, 8, weights, multigraph=seed % 3 > 0)
        for criterion in criteria_for(weights):
            for algorithm in ("auto", "brute-force"):
                table = best_swaps(graph, tree, criterion, root, algorithm=algorithm)
                check_table(table, graph, tree, criterion, root)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_thousands_of_small_multigraphs(weights):
    for number in range(400):
        seed = f"{weights} {number}"
        assert_same_as_brute_force(random_case(seed, 8, weights), weights, seed)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_long_heavy_paths(weights):
    """Where proofs and stale scores are carried over many steps."""
    for seed in range(6):
        rng = random.Random(seed)
        tree = nx.Graph(
            (node, max(0, node - rng.randint(1, 1 + seed % 3))) for node in range(1, 40)
        )
        graph = nx.MultiGraph(tree)
        graph.add_edges_from(rng.sample(range(40), 2) for _ in range(40))
        for _, _, data in graph.edges(data=True):
            data["weight"] = WEIGHTS[weights](rng)
        edges = [(u, v, 0) for u, v in tree.edges]
        assert_same_as_brute_force((graph, edges, rng.randrange(40)), weights, seed)


def test_a_huge_weight_near_the_root_does_not_blur_small_ones():
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from([(0, 1, 1e15), (1, 2, 0.001), (1, 2, 0.003), (1, 2, 0.002)])
    table = best_swaps(graph, [(0, 1), (1, 2, 0)], "stretch-original")
    assert table[1, 2] == ((1, 2, 2), pytest.approx(2))


def test_equal_values_go_to_the_swap_that_serves_the_cut_best():
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from([(0, 1, 100), (0, 2, 100), (0, 3, 1), (0, 3, 9), (0, 3, 2)])
    assert best_swaps(graph, [(0, 1), (0, 2), (0, 3, 0)], "diameter")[0, 3] == ((0, 3, 2), 200)


def test_a_tree_100_000_deep():
    n = 100_000
    forest = read_forest(nx.cycle_graph(n), nx.path_graph(n))
    below = n - np.arange(1, n)
    expected = {
        "stretch": 1,
        "stretch-original": n - 1,
        "diameter": n - 1,
        "weight": 1,
        "distance": below,
        "max-distance": below,
        "sum-distance": below * (below + 1) // 2,
        "routing-cost": (n**3 - n) // 6,
    }
    for criterion in CRITERIA:
        swap, value = fast.solve(forest, criterion)
        assert np.all(swap[1:] == forest.chords[0])
        assert np.all(value[1:] == expected[criterion]), criterion
