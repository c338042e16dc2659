"""One suite for every published algorithm: the edge and its value, on any graph and any tree."""

import random
from itertools import cycle, islice

import networkx as nx
import pytest

from swaptree import ALGORITHMS, best_swaps
from tests.solver.cases import WEIGHTS, random_case, random_forest
from tests.solver.oracle import check_table

POSITIVE = [kind for kind in WEIGHTS if kind != "zeros"]
STRETCHES = ("stretch", "stretch-original")
FITS = {
    "das-sweep": (STRETCHES, POSITIVE),
    "das-unweighted": (STRETCHES, ["equal"]),
    "centroid": (STRETCHES, POSITIVE),
    "unweighted-quadratic": (STRETCHES, ["equal"]),
    "path-halving": (["diameter"], list(WEIGHTS)),
}
SHAPES = {
    "ring": nx.cycle_graph(21),
    "wheel": nx.wheel_graph(24),
    "complete": nx.complete_graph(13),
    "grid": nx.grid_2d_graph(6, 7),
    "ladder": nx.circular_ladder_graph(20),
    "barbell": nx.barbell_graph(6, 4),
    "leaf-spine": nx.complete_bipartite_graph(3, 20),
    "triangles on one node": nx.windmill_graph(8, 3),
    "doubled path": nx.MultiGraph([(i, i + 1) for i in range(12)] * 2),
    "sparse": nx.gnm_random_graph(70, 140, seed=1),
}

each_fit = pytest.mark.parametrize(
    ("algorithm", "criterion"), [(name, each) for name in FITS for each in FITS[name][0]]
)


def assert_same_as_brute_force(algorithm, criterion, graph, tree, root=None):
    """Nothing is rounded, so even ties must fall the same way."""
    expected = best_swaps(graph, tree, criterion, root, algorithm="brute-force")
    assert dict(best_swaps(graph, tree, criterion, root, algorithm=algorithm)) == dict(expected)


def weights_in_turn(algorithm, count):
    return enumerate(islice(cycle(FITS[algorithm][1]), count))


def test_the_suite_covers_every_published_algorithm():
    assert set(FITS) == set(ALGORITHMS) - {"auto", "brute-force"}


@each_fit
def test_edge_and_value_meet_the_definition(algorithm, criterion):
    for seed, weights in weights_in_turn(algorithm, 24):
        graph, tree, root = random_case(seed, 8, weights, multigraph=seed % 3 > 0)
        table = best_swaps(graph, tree, criterion, root, algorithm=algorithm)
        check_table(table, graph, tree, criterion, root)


@each_fit
def test_random_forests_with_bridges_and_parallel_edges(algorithm, criterion):
    for seed, weights in weights_in_turn(algorithm, 45):
        assert_same_as_brute_force(algorithm, criterion, *random_case(seed, 24, weights))


@each_fit
@pytest.mark.parametrize("shape", SHAPES)
def test_shallow_deep_and_random_trees(algorithm, criterion, shape):
    rng = random.Random(shape)
    graph = SHAPES[shape].copy()
    start = max(graph, key=graph.degree)
    for walk in (nx.bfs_edges(graph, start), nx.dfs_edges(graph, start), ()):
        draw = WEIGHTS[rng.choice(FITS[algorithm][1][:2])]  # those with the most ties
        for *_, data in graph.edges(data=True):
            data["weight"] = draw(rng)
        assert_same_as_brute_force(algorithm, criterion, graph, random_forest(graph, rng, walk))


@each_fit
def test_every_graph_of_up_to_five_nodes(algorithm, criterion):
    rng = random.Random(0)
    for graph in map(nx.graph_atlas, range(53)):  # from the graph with no nodes to K5
        assert_same_as_brute_force(algorithm, criterion, graph, random_forest(graph, rng))


@each_fit
def test_equal_weights_need_not_be_one(algorithm, criterion):
    graph = nx.petersen_graph()
    nx.set_edge_attributes(graph, 0.1, "weight")
    tree = random_forest(graph, random.Random(0))
    check_table(best_swaps(graph, tree, criterion, algorithm=algorithm), graph, tree, criterion)


@pytest.mark.parametrize(
    ("algorithm", "criterion", "value"),
    [
        ("das-sweep", "stretch-original", 1499),
        ("centroid", "stretch", 1),
        ("path-halving", "diameter", 1499),
    ],
)
def test_a_tree_deeper_than_the_call_stack(algorithm, criterion, value):
    table = best_swaps(nx.cycle_graph(1500), nx.path_graph(1500), criterion, algorithm=algorithm)
    assert set(table.values()) == {((0, 1499), value)}


@each_fit
def test_a_long_tail_of_bridges(algorithm, criterion):
    graph = nx.lollipop_graph(3, 1500)
    table = best_swaps(graph, set(graph.edges) - {(0, 1)}, criterion, algorithm=algorithm)
    assert len(table.bridges) == 1500
    value = {"stretch": 1, "stretch-original": 2, "diameter": 1502}[criterion]
    assert table[0, 2] == table[1, 2] == ((0, 1), value)


def test_path_halving_keeps_the_centre_on_the_diameter_beside_a_zero_edge():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("root", "hub", 0), ("hub", "a", 5), ("hub", "b", 5)])
    graph.add_edge("hub", "c", weight=1)
    tree = graph.copy()
    graph.add_edge("root", "c", weight=1)
    table = best_swaps(graph, tree, "diameter", algorithm="path-halving")
    assert table["hub", "c"] == (("root", "c"), 10)


def test_path_halving_when_the_midpoint_lies_just_below_a_node_of_many_children():
    """The binary tree splits that node, so a cluster can hold the midpoint without it."""
    tree = [(2, 7), (2, 3), (3, 9), (5, 13), (2, 13), (2, 6), (4, 10), (8, 0), (8, 11), (8, 12)]
    tree += [(9, 11), (10, 13), (0, 1)]
    graph = nx.empty_graph(14)
    graph.add_edges_from([*tree, (6, 8), (8, 13)])
    assert_same_as_brute_force("path-halving", "diameter", graph, tree)
