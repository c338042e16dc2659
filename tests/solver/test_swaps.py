"""The default algorithm against brute force, and brute force against the definitions."""

import os

import networkx as nx
import numpy as np
import pytest

from swaptree import CRITERIA, best_swaps, brute_force, fast
from swaptree.criteria import STRETCH_CRITERIA
from swaptree.fast import stretch
from swaptree.forest import read_forest
from tests.solver.cases import WEIGHTS, deep_case, random_case, risky_case
from tests.solver.oracle import check_table

CASES = int(os.environ.get("SWAPTREE_SOLVER_CASES", "90"))  # of each kind of weight


def criteria_for(weights):
    return [c for c in CRITERIA if not (weights == "zeros" and c.startswith("stretch"))]


def assert_same_as_brute_force(case, criteria, seed):
    forest = read_forest(*case)
    for criterion in criteria:
        swap, value = fast.solve(forest, criterion)
        true_swap, true_value = brute_force.solve(forest, criterion)
        assert np.array_equal(swap, true_swap), (criterion, seed)
        assert np.array_equal(value[swap >= 0], true_value[swap >= 0]), (criterion, seed)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_tables_meet_the_definitions(weights):
    for seed in range(8):
        graph, tree, root = random_case(f"{weights} {seed}", 7, weights, multigraph=seed % 3 > 0)
        for criterion in criteria_for(weights):
            table = best_swaps(graph, tree, criterion, root)
            check_table(table, graph, tree, criterion, root)
            assert best_swaps(graph, tree, criterion, root, algorithm="brute-force") == table


@pytest.mark.parametrize("weights", WEIGHTS)
def test_many_small_multigraphs(weights):
    for number in range(CASES):
        seed = f"{weights} {number}"
        assert_same_as_brute_force(random_case(seed, 8, weights), criteria_for(weights), seed)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_long_heavy_paths(weights):
    """Where proofs, heaps and tournaments are carried over many steps."""
    for number in range(CASES // 15):
        seed = f"{weights} {number}"
        case = (
            risky_case(seed, 30, weights, deep_case) if number % 2 else deep_case(seed, 30, weights)
        )
        assert_same_as_brute_force(case, criteria_for(weights), seed)


@pytest.mark.parametrize("weights", sorted(set(WEIGHTS) - {"zeros"}))
def test_cuts_that_are_searched_by_boxes(weights, monkeypatch):
    monkeypatch.setattr(stretch, "CUTS_WORTH_BOXES", 0)
    for number in range(CASES // 15):
        monkeypatch.setattr(stretch, "SMALL_CUT", 4 * (number % 3))
        seed = f"boxes {weights} {number}"
        case = (
            risky_case(seed, 30, weights, deep_case) if number % 2 else deep_case(seed, 30, weights)
        )
        assert_same_as_brute_force(case, STRETCH_CRITERIA, seed)


@pytest.mark.parametrize("algorithm", ["auto", "brute-force"])
def test_two_huge_weights_do_not_blur_small_ones(algorithm):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1e34), (1, 2, 1e17), (2, 3, 1), (0, 2, 3), (0, 3, 1)])
    table = best_swaps(graph, nx.path_graph(4), "distance", 0, algorithm=algorithm)
    assert table[1, 2] == ((0, 3), 2)


def test_a_huge_weight_near_the_root_does_not_blur_small_ones():
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from([(0, 1, 1e15), (1, 2, 0.001), (1, 2, 0.003), (1, 2, 0.002)])
    table = best_swaps(graph, [(0, 1), (1, 2, 0)], "stretch-original")
    assert table[1, 2] == ((1, 2, 2), 2)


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
