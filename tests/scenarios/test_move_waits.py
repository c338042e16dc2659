"""A move waits for the longest way that a frame can take, and not for every link in turn."""

import random
from dataclasses import replace

import networkx as nx
import pytest

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.settings import LinkWeight
from swaptree_controller.core.values.forest import longest_way
from tests.scenarios.support import running


@pytest.mark.parametrize("seed", range(40))
def test_the_longest_way_is_exact_on_a_forest_and_never_too_short(seed):
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(8, rng.randrange(9), seed=seed)
    for a, b in graph.edges:
        graph[a][b]["length"] = rng.randrange(10)
    lengths = {Link.between(End(a, b), End(b, a)): n for a, b, n in graph.edges(data="length")}
    ways = (way for a in graph for b in range(a) for way in nx.all_simple_paths(graph, a, b))
    longest = max((nx.path_weight(graph, way, "length") for way in ways), default=0)
    if nx.is_forest(graph):
        assert longest_way(lengths) == longest
    else:
        assert longest_way(lengths) >= longest


def test_a_move_to_a_fresh_tree_waits_for_its_depth_and_not_for_its_size():
    delay, network = 0.05, running("complete:12", watch=False)
    for row in network.controller.state()["links"]:
        network.shape(network.link(row["id"]), delay=delay)
    network.run(5)
    old = network.tree
    weights = tuple(LinkWeight(a.dpid, b.dpid, 1000) for a, b in old)
    network.controller.reconfigure(replace(network.controller.settings, weights=weights))
    network.time_until(lambda: network.tree != old)
    moved = len(network.tree - old)
    seconds = network.time_until(lambda: network.controller.state()["status"] == "ready")
    assert moved >= 8
    assert seconds < 2 * moved * 2 * delay
