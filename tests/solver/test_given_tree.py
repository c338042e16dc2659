"""Every way in which networkx gives a tree's edges is read right, or refused as ambiguous."""

import random

import networkx as nx
import numpy as np
import pytest

from swaptree import TreeError, best_swaps
from tests.solver.cases import edges_of, random_forest


def weighted(edges, kind=nx.MultiGraph):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    return graph


CLEAR = {
    "graph": lambda tree: tree,
    "edges": lambda tree: tree.edges,
    "keys": lambda tree: tree.edges(keys=True),
    "data": lambda tree: tree.edges(data=True),
    "listed data": lambda tree: list(tree.edges(data=True)),
    "keys and data": lambda tree: list(tree.edges(keys=True, data=True)),
    "keys and weights": lambda tree: list(tree.edges(keys=True, data="weight")),
    "weights": lambda tree: tree.edges(data="weight"),
    "labels": lambda tree: tree.edges(data="label"),
    "listed labels": lambda tree: list(tree.edges(data="label")),
    "weights of a Graph": lambda tree: nx.Graph(tree).edges(data="weight"),
    "rebuilt from weights": lambda tree: weighted(tree.edges(data="weight")),
    "Graph from weights": lambda tree: weighted(tree.edges(data="weight"), nx.Graph),
    "rebuilt from data": lambda tree: nx.MultiGraph(list(tree.edges(data=True))),
    "spanning edges": lambda tree: nx.minimum_spanning_edges(tree),
    "spanning edges, no keys": lambda tree: nx.minimum_spanning_edges(tree, keys=False),
}
UNCLEAR = {
    "listed keys": lambda tree: list(tree.edges(keys=True)),
    "listed weights": lambda tree: list(tree.edges(data="weight")),
    "weights as keys": lambda tree: nx.MultiGraph(list(tree.edges(data="weight"))),
}


@pytest.mark.parametrize("form", [*CLEAR, *UNCLEAR])
def test_every_form_is_read_right(form):
    refused = 0
    for seed in range(150):
        rng = random.Random(seed)
        graph = nx.MultiGraph()
        for node in range(rng.randint(1, 3)):
            for weight in rng.sample(range(4), rng.randint(1, 3)):  # weights that look like keys
                key = None if seed % 3 else 10 + graph.size()
                graph.add_edge(node, node + 1, key, weight=weight, label=f"cable {graph.size()}")
        tree = random_forest(graph, rng)
        try:
            table = best_swaps(graph, {**CLEAR, **UNCLEAR}[form](tree), "weight")
        except TreeError as error:
            assert form in UNCLEAR and "ambiguous" in str(error), seed
            refused += 1
        else:
            assert list(table) == edges_of(tree), seed
    assert refused < 30


def test_a_number_that_is_one_link_s_key_and_another_s_weight_is_refused():
    graph = weighted([("a", "b", 1), ("a", "b", 5)])
    with pytest.raises(TreeError, match=r"ambiguous.*\('a', 'b', 0\) or \('a', 'b', 1\)"):
        best_swaps(graph, [("a", "b", 1)], "weight")
    assert list(best_swaps(graph, [("a", "b", 1.0)], "weight")) == [("a", "b", 0)]


def test_a_key_holds_when_the_graph_s_weights_have_changed():
    graph = weighted([(0, 1, 1), (0, 1, 5)])
    tree = graph.edge_subgraph([(0, 1, 1)]).copy()
    graph.edges[0, 1, 1]["weight"] = 7
    assert list(best_swaps(graph, tree)) == [(0, 1, 1)]
    graph.edges[0, 1, 0]["weight"] = 5
    with pytest.raises(TreeError, match="ambiguous"):
        best_swaps(graph, tree)


def test_other_attributes_tell_equal_weights_apart():
    graph = nx.MultiGraph([(0, 1, {"route": np.arange(2) + shift}) for shift in (0, 1)])
    assert list(best_swaps(graph, [(0, 1, {"route": np.array([1, 2])})])) == [(0, 1, 1)]
