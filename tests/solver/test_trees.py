"""The default trees, and the papers' guarantees, against every spanning tree of small graphs."""

import math
import random
from fractions import Fraction
from itertools import combinations

import networkx as nx
import pytest

from swaptree import CRITERIA, best_swaps, compare_rebuild, spanning_tree, tree_value
from swaptree.trees import centre
from tests.solver.cases import WEIGHTS, edges_of, random_case, random_forest, with_edges
from tests.solver.oracle import all_distances, exact


def all_spanning_trees(graph):
    for edges in combinations(edges_of(graph), len(graph) - 1):
        joined = nx.utils.UnionFind()
        if all(joined[u] != joined[v] and not joined.union(u, v) for u, v, *_ in edges):
            yield with_edges(graph, edges)


def diameter(tree):
    return max(max(row.values()) for row in all_distances(tree).values())


def stretch(tree, graph):
    along, direct = all_distances(tree), all_distances(graph)
    return max(
        (along[u][v] / Fraction(d) for u in direct for v, d in direct[u].items() if d), default=1
    )


def routing_cost(tree):
    return Fraction(sum(sum(row.values()) for row in all_distances(tree).values())) / 2


def total_weight(tree):
    return sum(weight for *_, weight in tree.edges(data="weight"))


def small_graph(seed, weights):
    """A ring with chords, so that it has no bridge."""
    rng = random.Random(seed)
    graph = nx.cycle_graph(rng.randint(4, 7))
    graph.add_edges_from(rng.sample(list(graph), 2) for _ in range(3))
    for _, _, data in graph.edges(data=True):
        data["weight"] = rng.choice(weights)
    return graph


def without(graph, edge):
    damaged = graph.copy()
    damaged.remove_edge(*edge)
    return damaged


@pytest.mark.parametrize("weights", ["equal", "real", "wide", "zeros", "huge", "past 2⁵³"])
def test_every_default_tree_spans_and_is_as_good_as_promised(weights):
    for seed in range(20):
        graph, _, root = random_case(f"{weights} {seed}", 14, weights)
        criteria = CRITERIA[2:] if weights == "zeros" else CRITERIA
        trees = {criterion: spanning_tree(graph, criterion, root) for criterion in criteria}
        for tree in trees.values():
            assert nx.is_forest(tree) and list(tree) == list(graph)
            assert nx.number_connected_components(tree) == nx.number_connected_components(graph)
            assert all(tree.edges[edge] == graph.edges[edge] for edge in edges_of(tree))
        lightest = nx.minimum_spanning_tree(exact(graph))
        assert total_weight(exact(trees["weight"])) == total_weight(lightest)
        source = next(iter(graph)) if root is None else root
        assert (
            all_distances(exact(trees["distance"]))[source] == all_distances(exact(graph))[source]
        )
        for criterion in {"stretch", "routing-cost"} & set(criteria):
            values = {name: tree_value(graph, tree, criterion) for name, tree in trees.items()}
            for other in ("weight", "distance", "diameter"):
                assert values[criterion] <= values[other] * (1 + 1e-12), (seed, criterion, other)


def test_tree_value_meets_the_definitions():
    for seed, weights in enumerate(sorted(set(WEIGHTS) - {"zeros"}) * 4):
        given, tree, root = random_case(seed, 10, weights)
        graph, tree = exact(given), exact(tree)
        depths = []
        for part in nx.connected_components(graph):
            top = root if root in part else next(node for node in graph if node in part)
            depths += all_distances(tree)[top].values()
        expected = {
            "stretch": stretch(tree, graph),
            "stretch-original": stretch(tree, graph),
            "diameter": diameter(tree),
            "weight": total_weight(tree),
            "distance": sum(depths),
            "max-distance": max(depths),
            "sum-distance": sum(depths),
            "routing-cost": routing_cost(tree),
        }
        for criterion, value in expected.items():
            assert tree_value(given, tree, criterion, root) == float(value), (seed, criterion)


@pytest.mark.parametrize("weights", [[1], [0, 1, 2], [0.3, 1.7, 2.9, 11.3], [1e34, 1e17, 1, 2]])
def test_the_minimum_diameter_is_exact(weights):
    for seed in range(15):
        graph = small_graph(seed, weights)
        optimum = min(map(diameter, all_spanning_trees(exact(graph))))
        assert diameter(exact(spanning_tree(graph, "diameter"))) == optimum, seed


@pytest.mark.parametrize("long_chain", [2, centre.LONG_CHAIN])
def test_the_minimum_diameter_is_twice_the_absolute_radius(long_chain, monkeypatch):
    monkeypatch.setattr(centre, "LONG_CHAIN", long_chain)
    for seed in range(60):
        rng = random.Random(seed)
        graph = nx.connected_watts_strogatz_graph(24, rng.choice((2, 4)), 0.3, seed=seed)
        if seed % 3:  # a ring with a few chords and tails
            graph = nx.cycle_graph(rng.randint(3, 20))
            graph.add_edges_from((rng.randrange(3), rng.randrange(3, 24)) for _ in range(seed % 4))
        for _, _, data in graph.edges(data=True):
            data["weight"] = rng.randint(1, 1 + seed % 5)
        far = all_distances(graph)
        radius = min(  # with whole weights, the centre is a multiple of 1/2 along its edge
            max(min(far[u][node] + half / 2, far[v][node] + weight - half / 2) for node in graph)
            for u, v, weight in graph.edges(data="weight")
            for half in range(2 * weight + 1)
        )
        assert diameter(spanning_tree(graph, "diameter")) == 2 * radius, seed


def test_no_single_exchange_lowers_the_routing_cost():
    for seed in range(40):
        graph = random_case(seed, 30).graph
        tree = spanning_tree(graph, "routing-cost")
        for (u, *_), swap in best_swaps(graph, tree, "routing-cost").items():
            if swap.edge is not None:
                part = nx.node_connected_component(graph, u)
                cost = tree_value(graph.subgraph(part), tree.subgraph(part), "routing-cost")
                assert swap.value >= cost * (1 - 1e-8), seed


def test_local_search_finds_the_least_stretch_where_the_classic_trees_do_not():
    beaten = 0
    for seed in range(30):
        graph = small_graph(seed, [2, 3, 4, 5, 7])
        optimum = min(stretch(tree, graph) for tree in all_spanning_trees(graph))
        assert stretch(spanning_tree(graph), graph) == pytest.approx(optimum), seed
        classic = (spanning_tree(graph, name) for name in ("weight", "distance", "diameter"))
        beaten += optimum < min(stretch(tree, graph) for tree in classic)
    assert beaten


@pytest.mark.parametrize(("rows", "columns", "shuffled"), [(100, 100, False), (31, 60, True)])
def test_a_grid_s_tree_is_as_good_as_a_middle_line_with_all_that_cross_it(rows, columns, shuffled):
    edges = list(nx.grid_2d_graph(rows, columns).edges)
    if shuffled:
        random.Random(0).shuffle(edges)
    graph = nx.Graph(edges)
    assert tree_value(graph, spanning_tree(graph)) <= 2 * (rows // 2) + 1


def test_a_swap_is_within_twice_the_optimal_unweighted_stretch():
    for seed in range(25):
        graph = small_graph(seed, [1])
        trees = {tree: stretch(tree, graph) for tree in all_spanning_trees(graph)}
        optimal = min(trees, key=trees.get)
        for edge, swap in best_swaps(graph, optimal, "stretch-original").items():
            optimum = min(value for tree, value in trees.items() if not tree.has_edge(*edge))
            assert optimum <= swap.value <= 2 * optimum, seed


def test_a_swap_is_within_five_halves_of_the_optimal_diameter():
    for seed in range(25):
        graph = small_graph(seed, [1, 2, 5, 20])
        trees = {tree: diameter(tree) for tree in all_spanning_trees(graph)}
        rows = compare_rebuild(graph, spanning_tree(graph, "diameter"), "diameter")
        for edge, row in rows.items():
            optimum = min(value for tree, value in trees.items() if not tree.has_edge(*edge))
            assert optimum == row.rebuilt_value <= row.swap_value <= 2.5 * optimum, seed


@pytest.mark.parametrize("criterion", CRITERIA)
def test_compare_rebuild_measures_a_fresh_tree_as_the_table_measures_a_swap(criterion):
    for seed in range(6):
        graph = small_graph(seed, [1, 2, 3, 8])
        graph.add_edges_from([(0, "leaf"), ("far", "away")], weight=1)
        tree = random_forest(graph, random.Random(seed))
        rows, table = (
            compare_rebuild(graph, tree, criterion, 2),
            best_swaps(graph, tree, criterion, 2),
        )
        assert list(rows) == list(table)
        assert rows["leaf", 0] == rows["far", "away"] == (None, None, None)
        graph.remove_nodes_from(["far", "away"])
        tree.remove_nodes_from(["far", "away"])
        for edge in set(table) - set(table.bridges):
            damaged, broken = without(graph, edge), without(tree, edge)
            fresh = spanning_tree(damaged, criterion, 2)
            below = set(graph) - nx.node_connected_component(broken, 2)
            depth = all_distances(fresh)[2]
            expected = {
                "stretch": stretch(fresh, damaged),
                "stretch-original": stretch(fresh, graph),
                "diameter": diameter(fresh),
                "weight": fresh.size("weight") - broken.size("weight"),
                "distance": depth[next(iter(below.intersection(edge)))],
                "max-distance": max(depth[node] for node in below),
                "sum-distance": sum(depth[node] for node in below),
                "routing-cost": routing_cost(fresh),
            }[criterion]
            assert rows[edge].swap_value == table[edge].value
            assert math.isclose(rows[edge].rebuilt_value, expected)
            assert rows[edge].changed_edges == sum(not tree.has_edge(*e) for e in fresh.edges)
