"""Lost nodes, against brute force over the definition."""

import pickle
import random

import networkx as nx
import pytest

from swaptree import CRITERIA, TreeError, node_swaps, spanning_tree
from swaptree.mending import node_rows, search
from tests.solver.cases import WEIGHTS, deep_case, random_case, risky_case
from tests.solver.node_oracle import LostNode
from tests.solver.oracle import risks_of


def check_rows(graph, tree, root=None):
    """Returns how many rows were not exact, and how many of those beat the lightest set."""
    tables, inexact, improved = {}, 0, 0
    for node in graph:
        lost = LostNode(graph, tree, node, root)
        values = {frozenset(map(unordered, edges)): lost.values(edges) for edges in lost.sets()}
        for criterion in ("weight", *next(iter(values.values()))):
            if criterion not in tables:
                tables[criterion] = node_swaps(graph, tree, criterion, root)
            row, where = tables[criterion][node], f"{criterion}, node {node}"
            value = values[frozenset(map(unordered, row.edges))][criterion]
            lightest = values[frozenset(map(unordered, tables["weight"][node].edges))][criterion]
            assert row.value == float(value) and value <= lightest, where
            if row.exact:
                assert value == min(each[criterion] for each in values.values()), where
            else:
                inexact, improved = inexact + 1, improved + (value < lightest)
            met = set().union(*(risks_of(graph, edge) for edge in row.edges))
            assert set(tables[criterion].shared_risks(node)) == met & lost.risks
        kept = set(lost.left) - set(tables["weight"].cut_off(node))
        assert not lost.parts or (kept in lost.parts and len(kept) == max(map(len, lost.parts)))
    assert set(tables["weight"].cut_nodes) == set(nx.articulation_points(nx.Graph(graph)))
    return inexact, improved


def unordered(edge):
    return frozenset(edge[:2]), *edge[2:]


def hub_case(seed, pieces, nodes, chords, weights="small"):
    """Node 0 has this many tree neighbours."""
    rng = random.Random(seed)
    tree = nx.Graph((u, max(0, u - pieces * rng.randint(1, 2))) for u in range(1, pieces + 1))
    tree.add_edges_from(
        (u, rng.randrange(u % pieces or pieces, u, pieces)) for u in range(pieces + 1, nodes)
    )
    graph = tree.copy()
    graph.add_edges_from(rng.sample(sorted(nx.non_edges(tree)), chords))
    for *_, data in graph.edges(data=True):
        data["weight"] = WEIGHTS[weights](rng)
    return graph, tree, rng.randrange(nodes)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_every_row_of_a_small_network_is_the_best(weights):
    for seed in range(8):
        case = random_case(f"{weights} {seed}", 8, weights, multigraph=seed % 4 > 0)
        assert check_rows(*case) == (0, 0), seed


@pytest.mark.parametrize("rows_per_pass", [1, 100])
def test_as_few_edges_as_can_be_share_a_risk_with_the_lost_ones(rows_per_pass, monkeypatch):
    monkeypatch.setattr(node_rows, "_ROWS_PER_PASS", rows_per_pass)
    for seed in range(20):
        assert check_rows(*risky_case(seed + rows_per_pass, 8)) == (0, 0), seed


@pytest.mark.parametrize("pieces", [3, 4, 5])
def test_a_hub_with_large_pieces(pieces):
    for seed, weights in enumerate(("equal", "small", "real")):
        assert check_rows(*hub_case(seed, pieces, 11, 9, weights)) == (0, 0), seed


def test_exchanges_improve_on_the_lightest_set_and_claim_no_proof(monkeypatch):
    monkeypatch.setattr(search, "_MOST_PIECES", 0)
    monkeypatch.setattr(search.Search, "_nearest_first", lambda self: self.best.joins)
    counts = [check_rows(*hub_case(seed, 4, 10, 8)) for seed in range(3)]
    counts += [check_rows(*risky_case(seed, 8)) for seed in range(8)]
    assert sum(improved for _, improved in counts) > 10


@pytest.mark.parametrize("steps", [0, 200])
def test_a_search_that_runs_out_of_steps_says_so(steps, monkeypatch):
    monkeypatch.setattr(node_rows, "steps_for", lambda loss, group: steps)
    assert sum(check_rows(*hub_case(seed, 5, 10, 9))[0] for seed in range(2)) > 0


@pytest.mark.parametrize("criterion", CRITERIA)
def test_four_tree_neighbours_among_fifty_nodes_are_always_exact(criterion):
    graph, tree, root = hub_case(1, 4, 50, 50 * 49 // 2 - 49, "real")
    row = node_swaps(graph, tree, criterion, root)[0]
    assert row.exact and len(row.edges) == 3


def test_a_long_chain_of_pieces_has_its_true_value():
    rng, graph = random.Random(1), nx.wheel_graph(40)
    graph.add_edges_from((node, node + 40) for node in range(1, 40))
    tree = [(0, node + 40) for node in range(1, 40)] + [(node, node + 40) for node in range(1, 40)]
    graph.add_edges_from(tree + [(node + 40, rng.randint(1, 39)) for node in range(1, 40, 9)])
    for *_, data in graph.edges(data=True):
        data["weight"] = rng.randint(1, 9)
    lost = LostNode(graph, nx.Graph(tree), 0)
    for criterion in CRITERIA:
        row = node_swaps(graph, tree, criterion)[0]
        assert lost.is_mended_by(row.edges)
        assert row.value == float(lost.values(row.edges)[criterion])


def test_the_lightest_sets_of_a_deep_tree_are_kruskal_s():
    for seed in range(6):
        graph, tree, root = deep_case(seed, 40, "small")
        for node, row in node_swaps(graph, tree, "weight", root).items():
            left = graph.copy()
            nx.set_edge_attributes(left, dict.fromkeys(tree.edges, 0), "weight")
            left.remove_node(node)
            assert row.exact and row.value == nx.minimum_spanning_tree(left).size("weight")


@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_spine_s_leaves_go_to_one_other_spine(criterion):
    graph = nx.complete_bipartite_graph(3, 40)
    tree = [(0, leaf) for leaf in range(3, 43)] + [(1, 3), (2, 3)]
    row = node_swaps(graph, tree, criterion, root=1)[0]
    assert sorted(row.edges) == [(1, leaf) for leaf in range(4, 43)]


def test_a_row_does_not_depend_on_which_were_read_before_or_on_later_edits():
    graph = nx.gnm_random_graph(70, 200, seed=1)
    tree = spanning_tree(graph, "distance")
    forward, backward = dict(node_swaps(graph, tree)), node_swaps(graph, tree)
    nx.set_edge_attributes(graph, ["duct"], "risks")
    graph.remove_node(0)
    assert {node: backward[node] for node in reversed(forward)} == forward
    assert pickle.loads(pickle.dumps(backward)) == forward


def test_bad_input_is_refused_at_once():
    with pytest.raises(TreeError, match="cycle"):
        node_swaps(nx.cycle_graph(3), nx.cycle_graph(3))
    with pytest.raises(KeyError):
        node_swaps(nx.path_graph(2), nx.path_graph(2))[2]
    assert node_swaps(nx.Graph(), []) == {}
