"""Split any input into the graphs that the papers assume: connected, simple and without bridges.

Of several non-tree edges between two nodes only the lightest stays, since it is both the better
swap and the more stretched pair. One that runs beside a tree edge stays too: it can be its swap.
"""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from swaptree.forest import NONE, Forest
from swaptree.published.tree import Tree


class Chord(NamedTuple):
    """A non-tree edge."""

    edge: int  # its number in the forest
    a: int
    b: int
    weight: int


class Piece(NamedTuple):
    """A spanning tree and its chords. Equal weights are all 1."""

    tree: Tree
    chords: list[Chord]  # in the order of their edge numbers
    nodes: list[int]  # each node's number in the forest
    unit: Fraction  # the caller's weight for a weight of 1 here
    scale: int  # a stretch of 1

    def stretch(self, length: int, weight: int) -> int:
        """length / weight, to so many binary places that different ratios stay different."""
        return length * self.scale // weight


class Choice(NamedTuple):
    """A swap edge, and the figure that a paper ranks it by. The least choice is the best."""

    figure: int
    edge: int


def split(forest: Forest, *, at_bridges: bool) -> list[Piece]:
    """The components that have a cycle, or their parts that have no bridge."""
    ends = list(zip(forest.tail.tolist(), forest.head.tolist()))
    weight = forest.weight.tolist()
    lightest: dict[tuple[int, int], int] = {}
    for edge in forest.chords.tolist():
        pair = min(ends[edge]), max(ends[edge])
        if pair not in lightest or weight[edge] < weight[lightest[pair]]:
            lightest.pop(pair, None)  # to keep the edges in order
            lightest[pair] = edge

    top = _tops_between_bridges(forest, list(lightest)) if at_bridges else forest.root.tolist()
    nodes, chords = defaultdict(list), defaultdict(list)
    for node, its_top in enumerate(top):
        nodes[its_top].append(node)
    for (a, _), edge in lightest.items():
        chords[top[a]].append(edge)
    return [_piece(forest, nodes[its_top], edges) for its_top, edges in chords.items()]


def _tops_between_bridges(forest: Forest, chords: list[tuple[int, int]]) -> list[int]:
    """For each node, the highest ancestor that it reaches without crossing a bridge."""
    parent, end = forest.parent.tolist(), forest.end.tolist()
    nodes = range(len(parent))
    first, last = list(nodes), list(nodes)  # the range of nodes that a subtree's chords reach
    for a, b in chords:
        first[b], last[a] = min(first[b], a), max(last[a], b)
    for node in reversed(nodes):
        if (above := parent[node]) != NONE:
            first[above], last[above] = min(first[above], first[node]), max(last[above], last[node])
    top = list(nodes)
    for node in nodes:
        if first[node] < node or last[node] >= end[node]:
            top[node] = top[parent[node]]
    return top


def _piece(forest: Forest, nodes: list[int], edges: list[int]) -> Piece:
    number = {node: index for index, node in enumerate(nodes)}
    lower = nodes[1:]
    weights = forest.parent_weight[lower].tolist() + forest.weight[edges].tolist()
    divisor = math.gcd(*weights) or 1
    weights = [weight // divisor for weight in weights]
    parent = [number[above] for above in forest.parent[lower].tolist()]
    rows = zip(edges, forest.tail[edges].tolist(), forest.head[edges].tolist())
    chords = [
        Chord(edge, number[a], number[b], weight)
        for (edge, a, b), weight in zip(rows, weights[len(lower) :])
    ]
    tree = Tree([NONE, *parent], [0, *weights[: len(lower)]])
    # Ratios differ by at least 1 / heaviest². 64 more places let them round to the right float.
    scale = 1 << 2 * max(weights).bit_length() + 64
    return Piece(tree, chords, nodes, divisor * forest.graph.weights.unit, scale)
