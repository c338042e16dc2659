import json
import os
from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import swaptree
from swaptree import kernel
from swaptree_lab.planning import Traffic, evaluate, workers
from swaptree_lab.planning.failures import each_failure
from swaptree_lab.planning.mending import Protection
from swaptree_lab.planning.network import Network
from swaptree_topologies import Demand, Link, Topology, catalog, load
from tests.planning import oracle

ALL = ["none", "links", "switches", "pairs"]
BOTH = ["tree", "shortest"]


def default_tree(topology, criterion):
    return {key for *_, key in swaptree.spanning_tree(topology.graph(), criterion).edges(keys=True)}


@pytest.mark.parametrize("seed", range(24))
def test_paths_and_loads_agree_with_the_definitions(seed):
    topology, criterion = oracle.random_topology(seed), swaptree.CRITERIA[seed % 8]
    everything, tree = set(range(len(topology.links))), default_tree(topology, criterion)
    parts = list(nx.connected_components(topology.graph()))
    outcomes = evaluate([topology], [criterion], failures=ALL, paths=BOTH, keep_loads=True)
    count = len(everything)
    cases = {
        "none": 1,
        "link": count,
        "switch": len(topology.switches),
        "pair": count * (count - 1) // 2,
    }
    assert Counter(outcome.kind for outcome in outcomes) == Counter(cases) + Counter(cases)
    for outcome in outcomes:
        left = oracle.graph_of(topology, everything - set(outcome.links))
        mended = oracle.graph_of(topology, (tree | set(outcome.swaps)) - set(outcome.links))
        best, used = oracle.distances(left), mended if outcome.paths == "tree" else left
        lengths = oracle.distances(used)
        assert nx.is_forest(mended) and lengths.keys() == best.keys()
        assert outcome.longest_path == approx(max(lengths.values(), default=0))
        assert outcome.mean_path == approx(sum(lengths.values()) / (len(lengths) or 1))
        assert outcome.stretch == approx(max((lengths[p] / best[p] for p in best), default=1))

        pieces = [
            [
                len(piece)
                for piece in nx.connected_components(left.subgraph(part - {outcome.failure}))
            ]
            for part in parts
        ]
        assert outcome.cut_off == sum(sum(sizes) - max(sizes, default=0) for sizes in pieces)

        carried, lost = oracle.loads(used, topology.demands)
        expected = [
            [carried[i, link.a], carried[i, link.b]] for i, link in enumerate(topology.links)
        ]
        assert outcome.loads == approx(np.array(expected, float))
        shares = [max(both) / link.capacity for both, link in zip(expected, topology.links)]
        assert set(outcome.overloaded) == {i for i, share in enumerate(shares) if share > 1}
        assert outcome.utilization == approx(max(shares))
        assert outcome.max_load == approx(max(expected[outcome.busiest_link]))
        assert outcome.max_load == approx(max(carried.values(), default=0))
        assert outcome.lost_traffic == lost


@pytest.mark.parametrize("name", ["sndlib/polska", "sndlib/germany50"])
def test_shortest_path_loads_agree_with_those_that_topohub_ships(name):
    """Its figures are percentages of the highest load, by hops."""
    topology = load(name, "hops")
    (outcome,) = evaluate([topology], failures=["none"], paths=["shortest"], keep_loads=True)
    edges = json.loads(catalog.files()[name].read_text())["edges"]
    theirs = np.array([[edge["ecmp_fwd"]["org"], edge["ecmp_bwd"]["org"]] for edge in edges])
    assert 100 * outcome.loads / outcome.max_load == approx(theirs, abs=0.006)


def test_traffic_splits_at_each_hop_and_over_parallel_links():
    links = [Link(*ends) for ends in ("ab", "ab", "ac", "bd", "cd")]
    topology = Topology("t", tuple("abcd"), tuple(links), demands=(Demand("a", "d", 12),))
    (outcome,) = evaluate([topology], failures=["none"], paths=["shortest"], keep_loads=True)
    assert outcome.loads.tolist() == [[4, 0], [4, 0], [4, 0], [8, 0], [4, 0]]


def test_links_that_weigh_nothing_lose_no_traffic():
    links = Link("a", "b", 0), Link("b", "c", 0), Link("c", "a", 0), Link("c", "d")
    topology = Topology("t", tuple("abcd"), links, demands=(Demand("a", "d", 5),))
    for outcome in evaluate([topology], ["weight"], failures=["none"], paths=BOTH, keep_loads=True):
        assert outcome.loads[3].tolist() == [5, 0]


def test_compiled_routing_gives_the_same_loads(monkeypatch):
    def loads():
        (outcome,) = evaluate(
            [load("ring:6")],
            ["weight"],
            failures=["none"],
            paths=["shortest"],
            traffic=Traffic("uniform", 30),
            keep_loads=True,
        )
        return outcome.loads.tolist()

    assert loads() == [[4.5, 4.5]] * 6
    monkeypatch.setattr(
        kernel.Kernel, "_worth_compiling", lambda self, *_: "route" in self._function.__name__
    )
    assert loads() == [[4.5, 4.5]] * 6


@pytest.mark.parametrize("criterion", swaptree.CRITERIA)
def test_values_are_measured_as_the_solver_measures_them(criterion):
    for seed in range(12):
        topology = oracle.random_topology(seed, most=9)
        network = Network(topology, topology.switches[seed % 3])
        protection = Protection(network, "diameter", criterion)
        for failure in *each_failure(network, "links"), *each_failure(network, "switches"):
            after = protection.mend(failure)
            if failure.links and not protection.cut_off(failure, after):
                assert protection.measure(failure, after) == approx(
                    protection.value(failure, after)
                )


@pytest.mark.parametrize("criterion", swaptree.CRITERIA)
def test_rebuilds_agree_with_the_solver(criterion):
    topology = load("polska")
    graph = topology.graph()
    expected = swaptree.compare_rebuild(graph, swaptree.spanning_tree(graph, criterion), criterion)
    outcomes = evaluate([topology], [criterion], compare_rebuild=True)
    for (*_, link), row in expected.items():
        outcome = outcomes[link]
        assert (outcome.value, outcome.rebuilt_value, outcome.changed_links) == approx(row)


def test_the_second_link_of_a_pair_gets_the_best_swap_that_is_left():
    topology = load("polska")
    tree, everything = default_tree(topology, "diameter"), set(range(len(topology.links)))
    singles = evaluate([topology], ["diameter"])
    pairs = evaluate([topology], ["diameter"], failures=["pairs"])
    assert [outcome.links for outcome in pairs] == list(combinations(sorted(everything), 2))
    for outcome in pairs[::4]:
        kept = (tree | set(singles[outcome.links[0]].swaps)) - set(outcome.links)
        trees = [oracle.graph_of(topology, kept | {i}) for i in everything - set(outcome.links)]
        diameters = [max(oracle.distances(each).values()) for each in trees if nx.is_tree(each)]
        assert outcome.value == (approx(min(diameters)) if diameters else None)


def test_the_tree_is_chosen_apart_from_the_swaps():
    topology = load("polska")
    graph, own = topology.graph(), {"mine": default_tree(topology, "weight")}
    table = swaptree.best_swaps(graph, swaptree.spanning_tree(graph, "weight"), "diameter")
    for name in "weight", "mine":
        outcomes = evaluate([topology], ["diameter"], trees=[name], own_trees=own)
        swaps = {outcome.links[0]: outcome.swaps for outcome in outcomes if outcome.swaps}
        assert swaps == {edge[2]: swap.edge[2:] for edge, swap in table.items()}


def test_workers_give_the_same_outcomes_in_the_same_order(monkeypatch):
    monkeypatch.setattr(workers, "ALONE_SECONDS", 0)
    topologies = [load("polska"), oracle.random_topology(1)]
    alone, shared = (evaluate(topologies, failures=ALL, jobs=jobs) for jobs in (1, 2))
    assert alone == shared


def test_a_worker_that_dies_is_reported(monkeypatch):
    monkeypatch.setattr(workers, "ALONE_SECONDS", 0)
    with pytest.raises(OSError, match="a worker process died"):
        workers.run_all("exiting", os._exit, [1, 1], jobs=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"criteria": ["strech"]}, "did you mean 'stretch'"),
        ({"criteria": "stretch"}, "in a list"),
        ({"root": "s9"}, "the root 's9' is no switch of ring:4"),
        ({"traffic": Traffic([Demand("s1", "x", 1)])}, "needs two switches of ring:4"),
        ({"traffic": Traffic("even")}, "no model of demands is named 'even'"),
        ({"trees": ["mine"], "own_trees": {"mine": [0]}}, "ring:4: the tree does not span"),
        ({"trees": ["mine"], "own_trees": {"mine": [0, 1, 9]}}, "ring:4 has no link 9"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        evaluate([load("ring:4")], **arguments)
