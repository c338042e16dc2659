"""Small awkward networks, and their paths and loads from the definitions, with no planning code."""

import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations

import networkx as nx

from swaptree_topologies import Demand, Link, Topology


def random_topology(seed, most=7):
    """With ties, parallel links, bridges and sometimes several parts."""
    rng = random.Random(seed)
    names = [f"s{number}" for number in range(rng.randint(3, most))]
    weights = rng.choice([[1.0], [1.0, 2.0, 3.0], [0.1, 0.2, 0.3]])
    links = [
        Link(*rng.sample(names, 2), rng.choice(weights), capacity=rng.choice([10, 25]))
        for _ in range(rng.randint(len(names) - 1, len(names) + 4))
    ]
    demands = [Demand(a, b, rng.choice([0, 1, 2, 7])) for a, b in permutations(names, 2)]
    return Topology(f"random{seed}", tuple(names), tuple(links), demands=tuple(demands))


def graph_of(topology, links):
    graph = nx.MultiGraph()
    graph.add_nodes_from(topology.switches)
    for link in links:
        a, b, weight = topology.links[link]
        graph.add_edge(a, b, link, weight=Fraction(str(weight)))
    return graph


def distances(graph):
    lengths = dict(nx.all_pairs_dijkstra_path_length(graph))
    return {(a, b): lengths[a][b] for a, b in combinations(graph, 2) if b in lengths[a]}


def loads(graph, demands):
    """Walk each demand hop by hop. Returns the load by (link, sender), and what is lost."""
    far, carried, lost = dict(nx.all_pairs_dijkstra_path_length(graph)), Counter(), 0

    def send(here, target, rate):
        onward = [
            (there, link)
            for _, there, link, weight in graph.edges(here, keys=True, data="weight")
            if weight + far[there][target] == far[here][target]
        ]
        for there, link in onward:
            carried[link, here] += rate / len(onward)
            send(there, target, rate / len(onward))

    for source, target, rate in demands:
        if target in far[source]:
            send(source, target, Fraction(rate))
        else:
            lost += rate
    return carried, lost
