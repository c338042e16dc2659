"""Seeded random graphs, each with an arbitrary spanning forest."""

import random
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import networkx as nx

WEIGHTS = {
    "equal": lambda rng: 1,
    "small": lambda rng: rng.randint(1, 4),  # many ties
    "real": lambda rng: rng.uniform(0.1, 10),
    "zeros": lambda rng: rng.randint(0, 2),  # not for the stretch criteria
    "wide": lambda rng: rng.uniform(1, 10) * 10.0 ** rng.choice((-6, 0, 0, 9)),
    "huge": lambda rng: rng.choice((1e34, 1e17, 1.0, 1.0, 2.0, 3.0)),
    "past 2⁵³": lambda rng: 2**60 * rng.randint(1, 2) + rng.randint(0, 3),
    "fractions": lambda rng: rng.choice((Fraction(1, 3), Fraction(2, 3), Decimal("0.1"), 0.1, 1)),
    "extreme": lambda rng: rng.randint(1, 3) * rng.choice((1e-120, 1.0, 1e120)),
}


class Case(NamedTuple):
    graph: nx.Graph
    tree: nx.Graph
    root: object


def random_case(seed, max_nodes=9, weights=None, multigraph=True):
    """Has bridges, and often several components, parallel edges and self-loops."""
    rng = random.Random(seed)
    draw = WEIGHTS[weights or rng.choice(("equal", "small", "real"))]
    nodes = list(range(rng.randint(1, max_nodes)))
    rng.shuffle(nodes)
    graph = nx.MultiGraph() if multigraph else nx.Graph()
    graph.add_nodes_from(rng.sample(nodes, len(nodes)))
    reach = rng.choice((1, 2, len(nodes)))  # from a path to a bush
    backbone = [
        (nodes[i], nodes[rng.randrange(max(0, i - reach), i)])
        for i in range(1, len(nodes))
        if rng.random() > 0.5 / len(nodes)
    ]
    extra_count = int(len(nodes) * rng.choice((0.2, 0.5, 1, 2.5)))
    edges = backbone + [(rng.choice(nodes), rng.choice(nodes)) for _ in range(extra_count)]
    for u, v in rng.sample(edges, len(edges)):
        graph.add_edge(u, v, weight=draw(rng))
    preferred = backbone if rng.random() < 0.5 else ()
    return Case(graph, random_forest(graph, rng, preferred), rng.choice([None, *nodes]))


def deep_case(seed, nodes, weights):
    """A path, a spider or a thin tree, with chords that are short, long or parallel."""
    rng = random.Random(seed)
    legs, reach = rng.choice(((1, 1), (1, 2), (1, 3), (3, 3)))
    tree = nx.MultiGraph((u, max(0, u - rng.randint(legs, reach))) for u in range(1, nodes))
    graph, span = tree.copy(), rng.choice((4, nodes, nodes, 0))
    for _ in range(int(nodes * rng.choice((0.5, 1, 2)))):
        u = rng.randrange(nodes)
        graph.add_edge(u, (u + (rng.randint(1, span) if span else nodes // 2)) % nodes)
    for _, _, data in graph.edges(data=True):
        data["weight"] = WEIGHTS[weights](rng)
    return Case(graph, with_edges(graph, edges_of(tree)), rng.randrange(nodes))


def risky_case(seed, max_nodes=9, weights="small", make=random_case):
    case, rng = make(seed, max_nodes, weights), random.Random(seed)
    for _, _, data in case.graph.edges(data=True):
        data["risks"] = rng.sample(["duct", "pole", "card"], rng.choice((0, 1, 1, 2)))
    return case


def random_forest(graph, rng, preferred=()):
    edges = edges_of(graph)
    rng.shuffle(edges)
    first = set(map(frozenset, preferred))
    edges.sort(key=lambda edge: frozenset(edge[:2]) not in first)
    joined = nx.utils.UnionFind()
    chosen = []
    for edge in edges:
        if joined[edge[0]] != joined[edge[1]]:
            joined.union(*edge[:2])
            chosen.append(edge)
    return with_edges(graph, chosen)


def edges_of(graph):
    return list(graph.edges(keys=True) if graph.is_multigraph() else graph.edges)


def with_edges(graph, edges):
    """All of the graph's nodes, and only these of its edges."""
    result = type(graph)()
    result.add_nodes_from(graph)
    result.add_edges_from((*edge, graph.edges[edge]) for edge in edges)
    return result
