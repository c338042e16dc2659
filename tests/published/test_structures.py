"""The structures under the published algorithms: their answers, and how much work they do."""

import math
import random
from fractions import Fraction

import networkx as nx
import pytest

from swaptree import best_swaps
from swaptree.forest import read_forest
from swaptree.published import centroid
from swaptree.published.envelope import Envelope, Line
from swaptree.published.pieces import split
from swaptree.published.range_min import RangeMin
from swaptree.published.selection import Selector


@pytest.mark.parametrize("length", [1, 29, 30, 31, 60, 250])
def test_range_min_of_every_range(length):
    keys = random.Random(length).choices(range(length), k=length)
    table = RangeMin(keys)
    for first in range(length):
        for last in range(first, length):
            assert table.least(first, last) == min(keys[first : last + 1])


OFFSETS = {
    "scattered": lambda rng, divisor: rng.randrange(1000),
    "all on the hull": lambda rng, divisor: divisor * (400 - divisor),
    "often in line": lambda rng, divisor: divisor * rng.randrange(3),
}


@pytest.mark.parametrize("offsets", OFFSETS)
def test_envelope_follows_lines_that_come_and_go(offsets):
    rng = random.Random(offsets)
    envelope, present = Envelope(), {}
    for _ in range(600):
        rank = rng.randrange(50)
        if present.pop(rank, None):
            envelope.remove(rank)
        else:
            present[rank] = Line(rank, 3 * rank + 1, OFFSETS[offsets](rng, 3 * rank + 1))
            envelope.add(present[rank])
        assert list(envelope) == sorted(present.values())
        # No t below 0 is ever asked about, but only those reach the far side of the hull.
        t = rng.choice((rng.randrange(50), -(rng.randrange(150) ** 2)))
        heights = {line: Fraction(line.offset + t, line.divisor) for line in present.values()}
        if heights:
            assert heights[envelope.highest(t)] == max(heights.values())


def test_split_leaves_out_bridges_and_heavier_parallel_edges():
    graph = nx.MultiGraph(nx.barbell_graph(3, 2))  # two triangles, and three bridges
    graph.add_edges_from([(0, 1, {"weight": 3}), (0, 1, {"weight": 0.5}), ("x", "y")])
    tree = [(*edge, 0) for edge in [(0, 2), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (5, 7)]]
    forest = read_forest(graph, [*tree, ("x", "y", 0)])

    def described(at_bridges):
        return [
            (
                sorted(forest.nodes[node] for node in piece.nodes),
                [forest.graph.edge_name(chord.edge) for chord in piece.chords],
            )
            for piece in split(forest, at_bridges=at_bridges)
        ]

    assert described(True) == [([0, 1, 2], [(0, 1, 2)]), ([5, 6, 7], [(6, 7, 0)])]
    assert described(False) == [(list(range(8)), [(0, 1, 2), (6, 7, 0)])]


def complete_graph_on_a_path(nodes):
    """The middle cut has nodes² / 4 edges, and each node above it has nodes / 2 of them."""
    rng = random.Random(0)
    graph = nx.complete_graph(nodes)
    nx.set_edge_attributes(graph, {edge: rng.randint(1, 99) for edge in graph.edges}, "weight")
    return graph, list(nx.path_graph(nodes).edges)


def test_path_halving_judges_about_root_m_swaps_for_a_failure(monkeypatch):
    counts, select = [], Selector.select

    def counting(*arguments):
        selected = list(select(*arguments))
        counts.append(len(selected))
        return selected

    monkeypatch.setattr(Selector, "select", counting)
    graph, tree = complete_graph_on_a_path(70)
    best_swaps(graph, tree, "diameter", algorithm="path-halving")
    assert max(counts) <= 8 * math.sqrt(graph.number_of_edges()) < 70**2 / 12


def test_centroid_judges_log_n_swaps_at_a_node(monkeypatch):
    counts, search = [], centroid._find_best_cut_edge
    find_critical = centroid._Envelopes.find_critical

    def searching(*arguments):
        counts.append(0)
        return search(*arguments)

    def counting(*arguments):
        counts[-1] += 1
        return find_critical(*arguments)

    monkeypatch.setattr(centroid, "_find_best_cut_edge", searching)
    monkeypatch.setattr(centroid._Envelopes, "find_critical", counting)
    best_swaps(*complete_graph_on_a_path(32), "stretch", algorithm="centroid")
    assert 1 < max(counts) <= math.log2(32) + 1
