"""The protocols' tables, against brute force and the central solver."""

import os
from pathlib import Path

import networkx as nx
import pytest

import swaptree_topologies
from swaptree import best_swaps
from swaptree.criteria import STRETCH_CRITERIA
from swaptree.distributed import CRITERIA, distributed_swaps
from tests.solver.cases import WEIGHTS, deep_case, random_case, risky_case
from tests.solver.oracle import check_table

CASES = int(os.environ.get("SWAPTREE_DISTRIBUTED_CASES", "300"))  # for each criterion
ZOO = Path(__file__).resolve().parents[3] / "shared" / "zoo"


def case_for(criterion, seed, nodes, make=random_case):
    """Every kind of weight in turn, and shared risks in one case of five."""
    kinds = [kind for kind in WEIGHTS if kind != "zeros" or criterion not in STRETCH_CRITERIA]
    weights = kinds[seed % len(kinds)]
    return risky_case(seed, nodes, weights, make) if seed % 5 == 0 else make(seed, nodes, weights)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_agrees_with_brute_force_with_and_without_delays(criterion):
    for seed in range(CASES):
        graph, tree, root = case_for(criterion, seed, 6)
        expected = best_swaps(graph, tree, criterion, root, algorithm="brute-force")
        variants = [{}, {"max_delay": 1 + seed % 7, "seed": seed}]
        if criterion not in STRETCH_CRITERIA:
            variants.append({"pipelined": False, "max_delay": 3 * (seed % 2), "seed": seed})
        for options in variants:
            table = distributed_swaps(graph, tree, criterion, root, **options)
            assert (table, table.exposed) == (expected, expected.exposed), (seed, options)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_agrees_with_the_definition(criterion):
    for seed in range(18):
        graph, tree, root = case_for(criterion, seed, 8)
        check_table(distributed_swaps(graph, tree, criterion, root), graph, tree, criterion, root)


# Long spines, where both misprints of max-distance show, need more nodes than the cases above.
@pytest.mark.parametrize("criterion", CRITERIA)
def test_agrees_with_brute_force_on_deep_trees(criterion):
    for seed in range(CASES // (5 if criterion in ("max-distance", "diameter") else 30)):
        graph, tree, root = random_case(seed, max_nodes=30, weights="small")
        if seed % 4 == 0:
            graph, tree, root = case_for(criterion, seed // 4, 20, deep_case)
        table = distributed_swaps(graph, tree, criterion, root, max_delay=seed % 3, seed=seed)
        assert table == best_swaps(graph, tree, criterion, root, algorithm="brute-force"), seed


def check_network(name):
    graph = swaptree_topologies.load(name).graph()
    tree = nx.minimum_spanning_tree(graph)
    for criterion in CRITERIA:
        assert distributed_swaps(graph, tree, criterion) == best_swaps(graph, tree, criterion)


@pytest.mark.parametrize("name", ["abilene", "topozoo/Geant2012", "sndlib/germany50", "fat-tree:4"])
def test_agrees_with_the_central_solver_on_real_networks(name):
    check_network(name)


@pytest.mark.parametrize("name", ["Heanet", "KentmanApr2007", "Ntt", "Padi"])
def test_agrees_on_real_networks_with_parallel_links_and_islands(name):
    path = ZOO / f"{name}.gml"
    if not path.exists():
        pytest.skip("the Topology Zoo samples are not beside the checkout")
    check_network(str(path))
