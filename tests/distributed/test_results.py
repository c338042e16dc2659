"""The protocols' tables, against brute force and the central solver."""

import math
import os
from pathlib import Path

import networkx as nx
import pytest

import swaptree_topologies
from swaptree import best_swaps
from swaptree.distributed import CRITERIA, distributed_swaps
from tests.solver.cases import random_case
from tests.solver.oracle import check_table, swap_values

CASES = int(os.environ.get("SWAPTREE_DISTRIBUTED_CASES", "2000"))
LINEAR = ("weight", "distance", "max-distance")
ZOO = Path(__file__).resolve().parents[3] / "shared" / "zoo"


def weights_for(criterion, seed):
    kinds = ["equal", "small", "real", "wide"]
    if criterion in LINEAR:
        kinds.append("zeros")
    return kinds[seed % len(kinds)]


def assert_same_values(table, expected, where):
    assert list(table) == list(expected), where
    assert table.bridges == expected.bridges, where
    for edge, swap in expected.items():
        if swap.edge is not None:
            assert math.isclose(table[edge].value, swap.value, rel_tol=1e-9), (where, edge)


@pytest.mark.parametrize("criteria", [LINEAR, ("stretch-original",)], ids=["linear", "das"])
def test_agrees_with_brute_force_with_and_without_delays(criteria):
    for seed in range(CASES):
        criterion = criteria[seed % len(criteria)]
        weights = weights_for(criterion, seed)
        graph, tree, root = random_case(seed, max_nodes=6, weights=weights)
        table = distributed_swaps(graph, tree, criterion, root)

        expected = best_swaps(graph, tree, criterion, root, algorithm="brute-force")
        assert_same_values(table, expected, seed)
        for edge, swap in table.items():
            if swap.edge != expected[edge].edge:
                assert weights in ("real", "wide"), (seed, "only rounding may split a tie")
                value = swap_values(graph, tree, edge, criterion, root)[swap.edge]
                assert math.isclose(value, swap.value, rel_tol=1e-9), (seed, edge)

        variants = [{"max_delay": 1 + seed % 7, "seed": seed}]
        if criterion in LINEAR:
            variants.append({"pipelined": False, "max_delay": 3 * (seed % 2), "seed": seed})
        for options in variants:
            assert distributed_swaps(graph, tree, criterion, root, **options) == table, seed


@pytest.mark.parametrize("criterion", CRITERIA)
def test_agrees_with_the_definition(criterion):
    for seed in range(15):
        graph, tree, root = random_case(seed, weights=weights_for(criterion, seed))
        check_table(distributed_swaps(graph, tree, criterion, root), graph, tree, criterion, root)


# Long spines, where both misprints of max-distance show, need more nodes than the cases above.
@pytest.mark.parametrize("criterion", CRITERIA)
def test_agrees_with_brute_force_on_deep_trees(criterion):
    for seed in range(CASES // (30 if criterion == "max-distance" else 200)):
        graph, tree, root = random_case(seed, max_nodes=30, weights="small")
        table = distributed_swaps(graph, tree, criterion, root, max_delay=seed % 3, seed=seed)
        assert table == best_swaps(graph, tree, criterion, root, algorithm="brute-force"), seed


def check_network(name):
    graph = swaptree_topologies.load(name).graph()
    tree = nx.minimum_spanning_tree(graph)
    for criterion in CRITERIA:
        table = distributed_swaps(graph, tree, criterion)
        assert_same_values(table, best_swaps(graph, tree, criterion), criterion)


@pytest.mark.parametrize("name", ["abilene", "topozoo/Geant2012", "sndlib/germany50", "fat-tree:4"])
def test_agrees_with_the_central_solver_on_real_networks(name):
    check_network(name)


@pytest.mark.parametrize("name", ["Heanet", "KentmanApr2007", "Ntt", "Padi"])
def test_agrees_on_real_networks_with_parallel_links_and_islands(name):
    path = ZOO / f"{name}.gml"
    if not path.exists():
        pytest.skip("the Topology Zoo samples are not beside the checkout")
    check_network(str(path))
