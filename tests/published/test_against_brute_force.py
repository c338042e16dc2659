"""One suite for every published algorithm: the edge and its value, on any graph and any tree."""

import random

import networkx as nx
import pytest

from swaptree import ALGORITHMS, best_swaps
from tests.solver.cases import WEIGHTS, random_case, random_forest
from tests.solver.oracle import check_table

ANY_WEIGHTS = ("equal", "small", "real", "wide")
FITS = {
    "das-sweep": ("stretch-original", ANY_WEIGHTS),
    "das-unweighted": ("stretch-original", ("equal",)),
    "centroid": ("stretch", ANY_WEIGHTS),
    "unweighted-quadratic": ("stretch", ("equal",)),
    "path-halving": ("diameter", (*ANY_WEIGHTS, "zeros")),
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

each_algorithm = pytest.mark.parametrize("algorithm", FITS)
each_fit = pytest.mark.parametrize(
    ("algorithm", "weights"), [(name, kind) for name in FITS for kind in FITS[name][1]]
)


def solve(algorithm, graph, tree, root=None):
    return best_swaps(graph, tree, FITS[algorithm][0], root, algorithm=algorithm)


def assert_same_as_brute_force(algorithm, graph, tree, root=None):
    """Whole-number weights leave no rounding, so even ties must fall the same way."""
    expected = best_swaps(graph, tree, FITS[algorithm][0], root, algorithm="brute-force")
    assert dict(solve(algorithm, graph, tree, root)) == dict(expected)


def whole_weights(algorithm):
    return [kind for kind in FITS[algorithm][1] if kind in ("equal", "small", "zeros")]


def test_the_suite_covers_every_published_algorithm():
    assert set(FITS) == set(ALGORITHMS) - {"auto", "brute-force"}


@each_fit
def test_edge_and_value_meet_the_definition(algorithm, weights):
    for seed in range(20):
        graph, tree, root = random_case(seed, 8, weights, multigraph=seed % 3 > 0)
        check_table(solve(algorithm, graph, tree, root), graph, tree, FITS[algorithm][0], root)


@each_algorithm
def test_random_forests_with_bridges_and_parallel_edges(algorithm):
    kinds = whole_weights(algorithm)
    for seed in range(60):
        assert_same_as_brute_force(algorithm, *random_case(seed, 30, kinds[seed % len(kinds)]))


@each_algorithm
@pytest.mark.parametrize("shape", SHAPES)
def test_shallow_deep_and_random_trees(algorithm, shape):
    rng = random.Random(shape)
    graph = SHAPES[shape].copy()
    start = max(graph, key=graph.degree)
    for walk in (nx.bfs_edges(graph, start), nx.dfs_edges(graph, start), ()):
        draw = WEIGHTS[rng.choice(whole_weights(algorithm))]
        for *_, data in graph.edges(data=True):
            data["weight"] = draw(rng)
        assert_same_as_brute_force(algorithm, graph, random_forest(graph, rng, walk))


@each_algorithm
def test_every_graph_of_up_to_five_nodes(algorithm):
    rng = random.Random(0)
    for graph in map(nx.graph_atlas, range(53)):  # from the graph with no nodes to K5
        assert_same_as_brute_force(algorithm, graph, random_forest(graph, rng))


@each_algorithm
def test_equal_weights_need_not_be_one(algorithm):
    graph = nx.petersen_graph()
    nx.set_edge_attributes(graph, 0.1, "weight")
    tree = random_forest(graph, random.Random(0))
    check_table(solve(algorithm, graph, tree), graph, tree, FITS[algorithm][0])


@pytest.mark.parametrize("algorithm", ["das-sweep", "centroid", "path-halving"])
def test_a_huge_weight_does_not_round_the_small_ones_away(algorithm):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("root", "a", 1e100), ("a", "b", 1e-100), ("b", "c", 1e-100)])
    tree = graph.copy()
    graph.add_weighted_edges_from([("c", "d", 1e-100), ("a", "c", 9e-100), ("b", "d", 1e-100)])
    tree.add_edge("c", "d")
    check_table(solve(algorithm, graph, tree), graph, tree, FITS[algorithm][0])


@pytest.mark.parametrize(
    ("algorithm", "value"), [("das-sweep", 1499), ("centroid", 1), ("path-halving", 1499)]
)
def test_a_tree_deeper_than_the_call_stack(algorithm, value):
    table = solve(algorithm, nx.cycle_graph(1500), nx.path_graph(1500))
    assert set(table.values()) == {((0, 1499), value)}


@each_algorithm
def test_a_long_tail_of_bridges(algorithm):
    graph = nx.lollipop_graph(3, 1500)
    table = solve(algorithm, graph, set(graph.edges) - {(0, 1)})
    assert len(table.bridges) == 1500
    value = {"stretch": 1, "stretch-original": 2, "diameter": 1502}[FITS[algorithm][0]]
    assert table[0, 2] == table[1, 2] == ((0, 1), value)


def test_path_halving_keeps_the_centre_on_the_diameter_beside_a_zero_edge():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("root", "hub", 0), ("hub", "a", 5), ("hub", "b", 5)])
    graph.add_edge("hub", "c", weight=1)
    tree = graph.copy()
    graph.add_edge("root", "c", weight=1)
    assert solve("path-halving", graph, tree)["hub", "c"] == (("root", "c"), 10)


def test_path_halving_when_the_midpoint_lies_just_below_a_node_of_many_children():
    """The binary tree splits that node, so a cluster can hold the midpoint without it."""
    tree = [(2, 7), (2, 3), (3, 9), (5, 13), (2, 13), (2, 6), (4, 10), (8, 0), (8, 11), (8, 12)]
    tree += [(9, 11), (10, 13), (0, 1)]
    graph = nx.empty_graph(14)
    graph.add_edges_from([*tree, (6, 8), (8, 13)])
    assert_same_as_brute_force("path-halving", graph, tree)
