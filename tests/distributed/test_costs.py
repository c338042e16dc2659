"""The counts, held to the papers' bounds."""

import math

import networkx as nx
import pytest

import swaptree_topologies
from swaptree.distributed import distributed_swaps

LINEAR = ("weight", "distance", "max-distance")


def ring_run(size, criterion, **options):
    graph = swaptree_topologies.load(f"ring:{size}").graph()
    tree = list(nx.bfs_edges(graph, "s1"))
    return distributed_swaps(graph, tree, criterion, "s1", **options)


def shape(tree, chords):
    """A graph of the tree and some random chords."""
    graph = nx.MultiGraph(tree)
    graph.add_edges_from(nx.gnm_random_graph(len(tree), chords, seed=1).edges)
    return graph, [(u, v, 0) for u, v in tree.edges]


def comb(length):
    """Each node of a path has a leaf, whose packages are ready long before the path's."""
    tree = nx.path_graph(length)
    tree.add_edges_from((node, length + node) for node in range(length))
    return tree


TREES = {
    "path": nx.path_graph(30),
    "star": nx.star_graph(40),
    "binary": nx.balanced_tree(2, 5),
    "comb": comb(20),
}


@pytest.mark.parametrize("criterion", ["distance", "max-distance"])  # weight runs as distance does
def test_growth_from_ring_40_to_ring_160(criterion):
    small, large = (ring_run(size, criterion) for size in (40, 160))
    slow_small, slow_large = (ring_run(size, criterion, pipelined=False) for size in (40, 160))
    assert large.cost.rounds <= 5 * small.cost.rounds
    assert slow_large.cost.rounds >= 10 * slow_small.cost.rounds
    for before, after in (small, large), (slow_small, slow_large):
        for name, phase in after.phases.items():
            assert phase.largest_state == before.phases[name].largest_state
            assert phase.largest_message == before.phases[name].largest_message


@pytest.mark.parametrize("name", TREES)
@pytest.mark.parametrize("criterion", LINEAR)
def test_linear_is_within_its_bounds(criterion, name):
    tree, chords = TREES[name], 25
    graph, edges = shape(tree, chords)
    levels = nx.shortest_path_length(tree, 0).values()
    height, closure, links = max(levels), sum(levels), len(edges)
    table = distributed_swaps(graph, edges, criterion, 0)

    assert table.phases["preprocessing"].messages == 3 * links + 2 * chords
    assert table.phases["ranking"].messages == closure + links
    assert table.phases["optimisation"].messages <= 2 * closure + links
    for phase in table.phases.values():
        assert height <= phase.rounds <= 3 * height + 1
    assert table.cost.largest_message <= 6
    assert table.cost.largest_state <= 20 + 10 * max(degree for _, degree in graph.degree)


@pytest.mark.parametrize("name", TREES)
def test_the_diameter_protocol_is_within_its_bounds(name):
    tree, chords = TREES[name], 25
    graph, edges = shape(tree, chords)
    links, diameter = len(edges), nx.diameter(tree)
    closure = max(sum(nx.shortest_path_length(tree, end).values()) for end in nx.periphery(tree))
    table = distributed_swaps(graph, edges, "diameter", 0)

    assert table.cost.messages <= 3 * closure + 10 * links + 4 * chords
    assert all(phase.rounds <= 3 * diameter + 1 for phase in table.phases.values())
    assert table.cost.largest_message <= 8
    degree = max(degree for _, degree in graph.degree)
    assert table.cost.largest_state <= 40 + 10 * degree + 3 * diameter


@pytest.mark.parametrize("max_delay", [0, 5])
def test_packages_do_not_pile_up_beside_a_deep_subtree(max_delay):
    tree = comb(60)
    table = distributed_swaps(tree, tree, "distance", max_delay=max_delay)
    assert table.cost.largest_state <= 20 + 10 * 3


@pytest.mark.parametrize("name", TREES)
@pytest.mark.parametrize("criterion", ["stretch", "stretch-original"])
def test_das_is_within_its_bounds(criterion, name):
    tree, chords = TREES[name], 25
    graph, edges = shape(tree, chords)
    links, diameter = len(edges), nx.diameter(tree)
    stages = int(math.log2(len(tree))) + 1
    # The tree paths of all edges, less the tree's own, are the ways that the candidates travel.
    travel = sum(nx.shortest_path_length(tree, u, v) for u, v in graph.edges()) - links
    table = distributed_swaps(graph, edges, criterion, 0)

    assert table.phases["labelling"].messages <= (3 * stages + 2) * links + 2 * chords
    assert table.phases["candidates"].messages == travel + 2 * links
    assert table.phases["evaluation"].messages == 2 * links
    assert table.phases["labelling"].rounds <= (3 * stages + 1) * diameter
    assert table.phases["candidates"].rounds <= 2 * diameter + chords
    assert table.cost.largest_message <= 3 + 4 * stages


def test_a_triangle_costs_what_a_count_by_hand_gives():
    table = distributed_swaps(nx.cycle_graph(3), nx.path_graph(3), "weight")
    counts = {name: (phase.rounds, phase.messages) for name, phase in table.phases.items()}
    assert counts == {"preprocessing": (6, 8), "ranking": (5, 5), "optimisation": (5, 5)}
    assert (table.cost.rounds, table.cost.messages) == (16, 18)


@pytest.mark.parametrize("criterion", ["max-distance", "stretch-original"])
def test_delays_cost_rounds_but_no_messages_and_follow_the_seed(criterion):
    plain = ring_run(12, criterion).cost
    first, again, other = (ring_run(12, criterion, max_delay=4, seed=s) for s in (1, 1, 2))
    assert first.phases == again.phases != other.phases
    assert plain.rounds < first.cost.rounds <= 5 * plain.rounds
    assert first.cost.messages == plain.messages


def test_the_trees_of_a_forest_run_side_by_side():
    graph, tree = nx.cycle_graph(6), nx.path_graph(6)
    one = distributed_swaps(graph, tree).cost
    two = distributed_swaps(nx.disjoint_union(graph, graph), nx.disjoint_union(tree, tree)).cost
    assert (two.rounds, two.messages) == (one.rounds, 2 * one.messages)
