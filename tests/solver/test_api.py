"""What callers pass in, what they get back, and what is refused."""

import doctest
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from swaptree import (
    CRITERIA,
    AlgorithmError,
    InputError,
    TreeError,
    WeightError,
    api,
    best_swaps,
    compare_rebuild,
    spanning_tree,
    tree_value,
)

PATH = [("a", "b"), ("b", "c")]


def triangle(weight=1, kind=nx.Graph):
    return kind([*PATH, ("a", "c", {"weight": weight})])


def test_docstring_examples():
    result = doctest.testmod(api)
    assert result.attempted and not result.failed


def test_the_table_is_a_mapping_that_takes_either_order():
    graph = nx.MultiGraph([(1, 2, "x", {}), (1, 2, "y", {"weight": 3}), (2, 3, "z", {})])
    table = best_swaps(graph, spanning_tree(graph, "weight"), "weight")
    assert dict(table) == {(1, 2, "x"): ((1, 2, "y"), 3.0), (2, 3, "z"): (None, None)}
    assert table[2, 1, "x"] == table[2, 1] == table[1, 2, "x"]
    assert type(table[1, 2].value) is float
    assert table.bridges == [(2, 3, "z")]
    assert not any(key in table for key in [(1, 2, "y"), (1, 3), 1, (), "12"])
    assert pickle.loads(pickle.dumps(table)) == table


@pytest.mark.parametrize(
    "tree", [PATH, iter(PATH), nx.Graph(PATH), nx.MultiGraph(PATH), nx.DiGraph(PATH).reverse()]
)
def test_a_tree_in_any_form(tree):
    assert best_swaps(triangle(5), tree, "weight") == dict.fromkeys(PATH, (("a", "c"), 5))


def test_a_tree_without_keys_means_the_stated_weight_or_else_the_lightest():
    graph = nx.MultiGraph([(0, 1, {"weight": weight}) for weight in (3, 1, 2)])
    assert list(best_swaps(graph, nx.Graph([(0, 1, {"weight": 2})]))) == [(0, 1, 2)]
    assert list(best_swaps(graph, nx.Graph([(0, 1)]))) == [(0, 1, 1)]


def test_weights_by_name_or_by_hops():
    graph = triangle(5)
    graph.edges["a", "c"]["km"] = 7
    values = [best_swaps(graph, PATH, "weight", weight=w)["a", "b"].value for w in ("km", None)]
    assert values == [7, 1]


@pytest.mark.parametrize("weight", [Fraction(5, 2), Decimal("2.5"), np.float32(2.5)])
def test_any_kind_of_number(weight):
    assert best_swaps(triangle(weight), PATH, "weight")["a", "b"].value == 2.5


def test_views_and_nodes_that_cannot_be_compared():
    nodes = [(0, 0), "a", 7, frozenset([1]), 2.5]
    view = nx.complete_graph(nodes).subgraph(nodes[:4])
    for criterion in CRITERIA:
        table = best_swaps(view, spanning_tree(view, criterion, (0, 0)), criterion, (0, 0))
        assert len(table) == 3 and all(view.has_edge(*swap.edge) for swap in table.values())


def test_the_tree_is_a_copy_with_the_attributes():
    graph = nx.Graph([(0, 1, {"port": 3})], name="net")
    graph.add_node(2, site="Bern")
    tree = spanning_tree(graph)
    assert nx.utils.graphs_equal(tree, graph)
    tree.edges[0, 1]["port"] = 4
    assert graph.edges[0, 1]["port"] == 3


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize(
    "graph", [nx.Graph(), nx.empty_graph(3), nx.MultiGraph([(0, 0, {"weight": -1})])]
)
def test_graphs_without_a_usable_edge(graph, criterion):
    tree = spanning_tree(graph, criterion)
    assert list(tree) == list(graph) and not tree.edges
    assert not best_swaps(graph, tree, criterion) and not compare_rebuild(graph, tree, criterion)
    assert tree_value(graph, tree, criterion) == criterion.startswith("stretch")


@pytest.mark.parametrize("weight", [-1, math.nan, math.inf, None, "3", 1j, 10**400, 1e308])
@pytest.mark.parametrize("criterion", ["stretch", "weight"])
def test_a_bad_weight_is_refused_by_edge(weight, criterion):
    with pytest.raises(WeightError, match=r"edge \('a', 'c'\)"):
        spanning_tree(triangle(weight), criterion)
    with pytest.raises(WeightError, match=r"edge \('a', 'c', 0\)"):
        best_swaps(triangle(weight, nx.MultiGraph), PATH, criterion)


@pytest.mark.parametrize("weight", [0, 1e-320])
@pytest.mark.parametrize("criterion", CRITERIA)
def test_only_stretch_refuses_zero(criterion, weight):
    if criterion.startswith("stretch"):
        with pytest.raises(WeightError, match=r"edge \('a', 'c'\)"):
            best_swaps(triangle(weight), PATH, criterion)
    else:
        assert best_swaps(triangle(weight), PATH, criterion)["a", "b"].edge == ("a", "c")


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        (nx.Graph([*PATH, ("c", "a")]), "cycle through edge"),
        ([*PATH, ("b", "a")], r"cycle through edge \('a', 'b'\)"),
        (nx.Graph([*PATH, ("a", "a")]), r"\('a', 'a'\) is a self-loop"),
        (nx.Graph(PATH), r"no path between the ends of edge \('c', 'd'\)"),
        (nx.Graph([*PATH, ("a", "d")]), r"edge \('a', 'd'\) is not in the graph"),
        (nx.Graph([*PATH, ("c", "z")]), "node 'z' is not in the graph"),
        ([*PATH, ("c", "z")], r"edge \('c', 'z'\) is not in the graph"),
        ([1], "1, which is not an edge"),
        (None, "must be a networkx graph"),
    ],
)
def test_a_bad_tree_is_refused(tree, message):
    graph = triangle()
    graph.add_edge("c", "d")
    with pytest.raises(TreeError, match=message):
        best_swaps(graph, tree)


def test_a_wrong_key_is_refused():
    with pytest.raises(TreeError, match=r"\(0, 1, 5\) is not in the graph"):
        best_swaps(nx.MultiGraph([(0, 1)]), [(0, 1, 5)])


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (triangle(), {"root": "z"}, "root 'z'"),
        (triangle(), {"root": []}, r"root \[\]"),
        (triangle(), {"criterion": "hops"}, "'hops'; choose from: stretch, "),
        (triangle(), {"weight": ["km"]}, "name of an edge attribute"),
        (triangle(), {"weight": ["km"]}, "name of an edge attribute"),
        (triangle(kind=nx.DiGraph), {}, "directed"),
        (PATH, {}, "networkx Graph"),
    ],
)
def test_other_bad_input_is_refused(graph, options, message):
    with pytest.raises(InputError, match=message):
        spanning_tree(graph, **options)
    with pytest.raises(InputError, match=message):
        best_swaps(graph, PATH, **options)


@pytest.mark.parametrize(
    ("algorithm", "weight", "message"),
    [
        ("quick", 1, "unknown .* fit: auto, brute-force, das-sweep, .*, unweighted-quadratic$"),
        ("path-halving", 2, "solves diameter, not stretch; .* brute-force, das-sweep, centroid$"),
        ("unweighted-quadratic", 2, r"equal weights, .*\('a', 'c'\) has 2.* centroid$"),
    ],
)
def test_an_algorithm_that_does_not_fit_is_refused_with_those_that_do(algorithm, weight, message):
    with pytest.raises(AlgorithmError, match=message):
        best_swaps(triangle(weight), PATH, algorithm=algorithm)
