"""Shared risks, against their definitions."""

import pickle
import random

import networkx as nx
import pytest

from swaptree import CRITERIA, InputError, best_swaps, detours, risk_failures
from swaptree.fast import risk_groups
from tests.solver.cases import deep_case, edges_of, random_case, risky_case, with_edges
from tests.solver.oracle import check_table, risks_of


def surviving(graph, risks):
    return with_edges(graph, [e for e in edges_of(graph) if not risks_of(graph, e) & set(risks)])


@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_swap_is_the_best_that_shares_no_risk(criterion):
    published = {"stretch": "centroid", "stretch-original": "das-sweep", "diameter": "path-halving"}
    for seed in range(15):
        graph, tree, root = risky_case(seed, 7)
        table = best_swaps(graph, tree, criterion, root)
        check_table(table, graph, tree, criterion, root)
        for algorithm in ("brute-force", published.get(criterion, "auto")):
            other = best_swaps(graph, tree, criterion, root, algorithm=algorithm)
            assert other == table and other.exposed == table.exposed


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("pass_steps", [0, 1])
def test_large_risks_that_are_solved_in_groups(criterion, pass_steps, monkeypatch):
    monkeypatch.setattr(risk_groups, "PASS_STEPS", pass_steps)
    for seed in range(10):
        graph, tree, root = risky_case(seed, 20, make=deep_case if seed % 2 else random_case)
        expected = best_swaps(graph, tree, criterion, root, algorithm="brute-force")
        assert best_swaps(graph, tree, criterion, root) == expected, seed


def test_each_risk_s_failure():
    for seed in range(200):
        graph, tree, _ = risky_case(seed, 10)
        table = best_swaps(graph, tree, "weight")
        failures = risk_failures(graph, table)
        named = {risk for e in edges_of(graph) if e[0] != e[1] for risk in risks_of(graph, e)}
        assert set(failures) == named
        for risk, failure in failures.items():
            lost = [e for e in edges_of(graph) if risk in risks_of(graph, e) and e[0] != e[1]]
            assert failure.edges == lost
            assert failure.tree_edges == [edge for edge in lost if edge in table]
            left = surviving(graph, [risk])
            parts = list(nx.connected_components(left))
            mended = with_edges(left, [*set(table) - set(lost), *failure.replacements])
            assert nx.is_forest(mended) and list(nx.connected_components(mended)) == parts
            for component in nx.connected_components(graph):
                own = [part for part in parts if part <= component]
                kept = component - set(failure.cut_off)
                assert kept in own and len(kept) == max(map(len, own))
            if len(failure.tree_edges) == 1 and failure.tree_edges[0] not in table.exposed:
                swap = table[failure.tree_edges[0]].edge
                assert failure.replacements == ([swap] if swap else [])


def test_a_detour_avoids_every_risk_that_it_can():
    off_the_cycle = 0
    for seed in range(200):
        graph, tree, _ = risky_case(seed, 10)
        table = best_swaps(graph, tree, "weight")
        routes = detours(graph, table)
        assert list(routes) == [e for e in table if table[e].edge and risks_of(graph, e)]
        for edge, (way, shared) in routes.items():
            nodes = [edge[0], *(step[1] for step in way)]
            assert [step[0] for step in way] == nodes[:-1] and nodes[-1] == edge[1]
            assert len(set(nodes)) == len(nodes) and way != [edge]
            own = risks_of(graph, edge)
            assert set(shared) == own & set().union(*(risks_of(graph, step) for step in way))
            for risk in shared:
                assert not nx.has_path(surviving(graph, own - set(shared) | {risk}), *edge[:2])
            swapped = with_edges(graph, [*set(table) - {edge}, table[edge].edge])
            if nx.has_path(surviving(swapped, own), *edge[:2]):
                assert all(swapped.has_edge(*step) for step in way)
            elif not shared:
                off_the_cycle += 1
                shortest = nx.dijkstra_path_length(surviving(graph, own), *edge[:2])
                assert sum(graph.edges[step]["weight"] for step in way) == pytest.approx(shortest)
    assert off_the_cycle > 10


@pytest.mark.parametrize("risks", [["duct"], ("duct", "duct"), {"duct"}, "duct"])
def test_risks_in_any_form(risks):
    graph = nx.MultiGraph([(0, 1, {"risks": risks}), (0, 1, {"risks": ["pole", "duct"]})])
    table = pickle.loads(pickle.dumps(best_swaps(graph, [(0, 1, 0)])))
    assert table.exposed[1, 0] == ("duct",)


@pytest.mark.parametrize("risks", [1.5, {"duct": 1}, [["duct"]], random])
def test_risks_that_are_no_names_are_refused_by_edge(risks):
    with pytest.raises(InputError, match=r"edge \(0, 1\) has risks .* list of names"):
        best_swaps(nx.Graph([(0, 1, {"risks": risks})]), [(0, 1)])


def test_a_table_of_another_graph_is_refused():
    graph = nx.Graph([(0, 1, {"risks": ["duct"]})])
    with pytest.raises(InputError, match=r"edge \(1, 2\) is not in the graph"):
        risk_failures(graph, best_swaps(nx.path_graph(3), nx.path_graph(3)))
    with pytest.raises(InputError, match="one that best_swaps returned"):
        detours(graph, graph)
