"""Candidates, chosen swaps, and criteria and weights that are functions."""

import math
import warnings

import networkx as nx
import pytest

from swaptree import (
    CRITERIA,
    AlgorithmError,
    InputError,
    WeightError,
    best_swaps,
    compare_rebuild,
    node_swaps,
    spanning_tree,
    swap_candidates,
    swap_value,
    tree_value,
)
from swaptree.distributed import distributed_swaps
from swaptree.mending import node_rows
from tests.solver.cases import edges_of, random_case, risky_case
from tests.solver.oracle import exact, risks_of, swap_values

SQUARE, PATH = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 0), (1, 3)]), nx.path_graph(4)


def routing_cost(tree, failed, swap):
    lengths = nx.all_pairs_dijkstra_path_length(tree)
    return sum(sum(row.values()) for _, row in lengths) / 2


@pytest.mark.parametrize("criterion", CRITERIA)
def test_every_candidate_is_listed_with_its_value_and_the_best_first(criterion):
    for seed, weights in enumerate(["equal", "small", "real", "huge", "fractions"] * 4):
        graph, tree, root = risky_case(seed, 8, weights)
        table = best_swaps(graph, tree, criterion, root)
        worst = {}
        for failed in edges_of(tree):
            values = swap_values(exact(graph), tree, failed, criterion, root)
            listed = swap_candidates(graph, tree, failed, criterion, root)
            assert dict(listed) == {swap: float(value) for swap, value in values.items()}
            ranks = [(bool(risks_of(graph, failed) & risks_of(graph, e)), v) for e, v in listed]
            assert ranks == sorted(ranks)
            if listed:
                assert listed[0] == table[failed]
                swap, value = worst[failed] = listed[-1]
                assert swap_value(graph, tree, failed, swap, criterion, root) == value
        chosen = {failed: swap.edge for failed, swap in worst.items()}
        own = best_swaps(graph, tree, criterion, root, chosen=chosen)
        assert all(own[edge] == worst.get(edge, (None, None)) for edge in edges_of(tree))


def test_a_bare_pair_is_the_tree_edge_or_the_lightest_beside_it():
    graph = nx.MultiGraph([(0, 1, {"weight": weight}) for weight in (1, 5, 3)])
    assert swap_value(graph, [(0, 1, 0)], (1, 0), (1, 0), "weight") == 3
    assert swap_value(graph, [(0, 1, 0)], (1, 0), (1, 0, 1), "weight") == 5


@pytest.mark.parametrize(
    ("failed", "swap", "message"),
    [
        ((0, 1), (1, 3), r"edge \(1, 3\) cannot replace \(0, 1\)"),
        ((0, 3), (1, 3), r"edge \(0, 3\) is not in the tree"),
        ((0, 1), (1, 2), r"edge \(1, 2\) is in the tree"),
        ((0, 1), (0, 2), r"edge \(0, 2\) is not in the graph"),
        ((0, 1), (0, 3, 0), r"edge \(0, 3, 0\) is not in the graph"),
        (0, (0, 3), "0 is not an edge"),
        ((0, 1), None, "None is not an edge"),
    ],
)
def test_a_swap_that_does_not_fit_is_refused(failed, swap, message):
    with pytest.raises(InputError, match=message):
        swap_value(SQUARE, PATH, failed, swap)
    with pytest.raises(InputError, match=message):
        best_swaps(SQUARE, PATH, chosen={failed: swap})


def test_a_function_gives_the_tables_of_the_criterion_that_it_computes():
    for seed in range(25):
        graph, tree, root = risky_case(seed, 7)
        table = best_swaps(graph, tree, routing_cost, root)
        named = best_swaps(graph, tree, "routing-cost", root)
        assert table == named and table.exposed == named.exposed
        rows, expected = (
            node_swaps(graph, tree, routing_cost),
            node_swaps(graph, tree, "routing-cost"),
        )
        assert [row[1:] for row in rows.values()] == [row[1:] for row in expected.values()]


def test_a_function_sees_the_mended_tree_and_cannot_change_it():
    graph, seen = SQUARE.copy(), []
    graph.nodes[2]["city"] = "Ulm"

    def criterion(tree, failed, swap):
        seen.append((failed, swap, sorted(map(sorted, tree.edges)), tree.nodes[2]["city"]))
        with pytest.raises(nx.NetworkXError):
            tree.add_edge(0, 2)
        return math.inf

    assert swap_candidates(graph, PATH, (1, 0), criterion) == [((0, 3), math.inf)]
    assert node_swaps(graph, PATH, criterion)[1] == ([(0, 3)], math.inf, True)
    assert seen == [
        ((0, 1), (0, 3), [[0, 3], [1, 2], [2, 3]], "Ulm"),
        (1, [(0, 3)], [[0, 3], [2, 3]], "Ulm"),
    ]


def test_a_function_is_tried_on_a_bounded_number_of_sets(monkeypatch):
    monkeypatch.setattr(node_rows, "MOST_SETS", 150)
    calls = []

    def star_at_7(tree, node, edges):
        calls.append(edges)
        return -tree.degree(7)

    row = node_swaps(nx.complete_graph(8), nx.star_graph(7), star_at_7)[0]
    assert len(calls) == 150 and row.value == -6 and not row.exact


def test_what_a_function_cannot_do_is_refused():
    for result in (None, math.nan, "3"):
        with pytest.raises(InputError, match=r"for \(0, 3\) in place of \(0, 1\); it must give"):
            best_swaps(SQUARE, PATH, lambda *_, result=result: result)
    with pytest.raises(AlgorithmError, match="these fit: auto, brute-force"):
        best_swaps(SQUARE, PATH, routing_cost, algorithm="centroid")
    for call in (tree_value, compare_rebuild, lambda graph, _, f: spanning_tree(graph, f)):
        with pytest.raises(InputError, match="not of whole trees"):
            call(SQUARE, PATH, routing_cost)


@pytest.mark.parametrize(
    ("multigraph", "weight"),
    [
        (False, lambda u, v, data: 2 * data["weight"]),
        (True, lambda u, v, data: 2 * data.get("weight", 1)),
        (True, lambda u, v, by_key: 2 * min(data["weight"] for data in by_key.values())),
    ],
)
def test_a_weight_may_be_a_function(multigraph, weight):
    for seed in range(10):
        graph, tree, root = random_case(seed, multigraph=multigraph)
        for *_, data in graph.edges(data=True):
            data["twice"] = 2 * data["weight"]
        for call in (best_swaps, node_swaps, tree_value, distributed_swaps):
            expected = call(graph, tree, "distance", root, "twice")
            assert call(graph, tree, "distance", root, weight) == expected
        trees = (spanning_tree(graph, "diameter", root, each) for each in (weight, "twice"))
        assert nx.utils.graphs_equal(*trees)


def test_a_weight_of_none_hides_an_edge_and_a_failure_names_one():
    table = best_swaps(nx.MultiGraph(SQUARE), PATH, weight=lambda u, v, _: u or v % 3 or None)
    assert table.bridges == [(0, 1, 0)] and table[1, 2].edge == (1, 3, 0)
    with pytest.raises(WeightError, match=r"fails on edge \(0, 1\): KeyError\('km'\)"):
        best_swaps(SQUARE, PATH, weight=lambda u, v, data: data["km"])
    with pytest.raises(WeightError, match=r"edge \(0, 1\) has weight -1"):
        best_swaps(SQUARE, PATH, weight=lambda u, v, data: -1)


def test_a_weight_attribute_that_no_edge_has_is_warned_of():
    graph = nx.Graph([(0, 1, {"length": 2}), (1, 2, {"delay": 1})])
    for call in (spanning_tree, lambda graph, weight: node_swaps(graph, graph, weight=weight)):
        with pytest.warns(UserWarning, match="'lenght'.* have 'length', 'delay'") as caught:
            call(graph, weight="lenght")
        assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for weight in ("length", "weight", None):
            best_swaps(graph, graph, weight=weight)
