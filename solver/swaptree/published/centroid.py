"""Stretch: search a centroid decomposition, guided by upper envelopes.

For a failure e and a node v above it, try v's swap edge nearest to a centroid below the cut. Only
an edge that lands towards its critical (most stretched) pair can do better, so O(log n) tries are
enough. For two fixed clusters a pair's stretch is a line in the swap's length, so a critical pair
is the top of one of O(log² n) envelopes.

Source: Bilò, Colella, Gualà, Leucci and Proietti, "An Improved Algorithm for Computing All the Best
Swap Edges of a Tree Spanner". The paper has O(n² log⁴ n). Our envelopes take a factor log n longer
to change than the ones it cites: O(n² log⁴ n + m log⁵ n) time and O(m log² n) space.

As in the paper, a swap is f = (v, u) and a pair g = (x, y), with v and x above the cut, in U_e.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

from swaptree.forest import NONE
from swaptree.progress import report
from swaptree.published.clusters import Cluster
from swaptree.published.envelope import Envelope, Line
from swaptree.published.pieces import Choice, Piece
from swaptree.published.range_min import RangeMin
from swaptree.published.tree import Tree


class _Arc(NamedTuple):
    """A chord, as it crosses the cuts that have `lower` below them and `upper` above."""

    weight: int
    edge: int
    upper: int
    lower: int


def best_swaps(piece: Piece, against_original: bool) -> dict[int, Choice]:
    """Algorithm ABSE-TS."""
    tree = piece.tree.binary()
    arcs = sorted(
        _Arc(weight, edge, upper, lower)
        for edge, a, b, weight in piece.chords
        for upper, lower in ((a, b), (b, a))
        if not tree.is_under(upper, lower)
    )
    decomposition = _Decomposition(tree, piece.stretch)
    leaving = defaultdict(list)
    for arc in arcs:
        leaving[arc.upper].append(arc)
    swaps = {v: _SwapsOfNode(decomposition, own) for v, own in leaving.items()}

    best: dict[int, Choice] = {}
    report("finding swaps", lambda: len(best) / len(piece.tree))
    for failed, envelopes in _envelopes_upward(decomposition, arcs):
        if failed < len(piece.tree):  # not one of the edges that made the tree binary
            find_critical: Callable[[_Arc], tuple[int, _Arc]] = envelopes.find_critical
            if against_original:
                find_critical = partial(envelopes.find_critical_or_failed, failed)
            best[failed] = min(
                _find_best_cut_edge(decomposition, failed, own, find_critical)
                for v, own in swaps.items()
                if not tree.is_under(v, failed) and own.any_below(failed)
            )
    return best


class _Decomposition:
    """Section 2, and what each node needs to know of it.

    A path into a cluster from its siblings passes the parent centroid: b for Ψ, and c for Λ. A
    cluster of one node has that node in this role, which serves paths from anywhere.
    """

    def __init__(self, tree: Tree, stretch: Callable[[int, int], int]) -> None:
        self.tree, self.stretch = tree, stretch
        self.whole = Cluster(tree, tree.preorder, [1] * len(tree), limit=1)
        self.chains = self.whole.chains()
        # Each of the three lists has (cluster, the node's distance to a centroid).
        self.centroids = [
            [(cluster, tree.distance(node, cluster.centroid)) for cluster in chain]
            for node, chain in enumerate(self.chains)
        ]
        self.within: list[list[tuple[Cluster, int]]] = []  # the clusters that hold the node
        self.around: list[list[tuple[Cluster, int]]] = []  # their siblings, and the node alone
        for node, chain in enumerate(self.chains):
            within, around = [], []
            for (parent, distance), own in zip(self.centroids[node], chain[1:]):
                within.append((own, distance if own.parts else 0))
                around += [
                    (part, distance if part.parts else tree.distance(node, part.top))
                    for part in parent.parts
                    if part is not own
                ]
            self.within.append(within)
            self.around.append([*around, within[-1]])


def _find_best_cut_edge(
    decomposition: _Decomposition,
    failed: int,
    swaps: _SwapsOfNode,
    find_critical: Callable[[_Arc], tuple[int, _Arc]],
) -> Choice:
    """Section 3, FindBCE: the best of the swap edges at one node v."""
    find_critical = cache(find_critical)  # neighbouring centroids often pick one swap
    tried = []
    cluster = decomposition.whole
    while True:
        if decomposition.tree.is_under(cluster.centroid, failed):
            swap = swaps.nearest(cluster.centroid, failed)
            stretch, critical = find_critical(swap)
            tried.append(Choice(stretch, swap.edge))
            onward = cluster.nearest_to(critical.lower)  # Lemma 1: the (c, y)-tree
            if onward == cluster.centroid:
                return min(tried)
        else:
            onward = failed
        cluster = next(part for part in cluster.parts if onward in part)


class _SwapsOfNode:
    """Lemma 4, for one node v: its swap edge that is nearest to a node c below the cut.

    In place of a top tree, each cluster lists v's edges into it in preorder, so that those below
    the cut form a range. The way from c to any of them passes the centroid of a cluster that holds
    both. That takes O(log² n), still less than finding a critical edge does.
    """

    def __init__(self, decomposition: _Decomposition, arcs: list[_Arc]) -> None:
        self._decomposition = decomposition
        self._arcs = {arc.edge: arc for arc in arcs}
        enter = decomposition.tree.enter
        self._positions: dict[Cluster, list[int]] = defaultdict(list)
        lengths = defaultdict(list)
        for arc in sorted(arcs, key=lambda arc: enter[arc.lower]):
            for cluster, distance in decomposition.centroids[arc.lower]:
                self._positions[cluster].append(enter[arc.lower])
                lengths[cluster].append((arc.weight + distance, arc.edge))
        self._lengths = {cluster: RangeMin(keys) for cluster, keys in lengths.items()}

    def _below(self, cluster: Cluster, failed: int) -> range:
        tree, positions = self._decomposition.tree, self._positions.get(cluster, [])
        first = bisect_left(positions, tree.enter[failed])
        return range(first, bisect_left(positions, tree.leave[failed], first))

    def any_below(self, failed: int) -> bool:
        return bool(self._below(self._decomposition.whole, failed))

    def nearest(self, node: int, failed: int) -> _Arc:
        found = []
        for cluster, distance in self._decomposition.centroids[node]:
            if span := self._below(cluster, failed):
                length, edge = self._lengths[cluster].least(span[0], span[-1])
                found.append((length + distance, edge))
        return self._arcs[min(found)[1]]


class _Envelopes:
    """Q_e: for each Λ and Ψ, the lines Φ of the pairs that cross the cut from Ψ to Λ."""

    def __init__(self, decomposition: _Decomposition, arcs: list[_Arc], spread: int) -> None:
        self._decomposition, self._arcs, self._spread = decomposition, arcs, spread
        self._table: dict[Cluster, dict[Cluster, Envelope]] = defaultdict(dict)
        self.virtual_size = 0

    def find_critical(self, swap: _Arc) -> tuple[int, _Arc]:
        """Section 4: the swap's most stretched pair, and that stretch.

        FindCritical and FindCriticalCandidate walk down to u and to v, and ask about the clusters
        beside the way. Those lists never change, so the two walks are the two loops here.
        """
        around, ratio = self._decomposition.around, self._decomposition.stretch
        worst, critical = 0, swap
        for lower_cluster, from_u in around[swap.lower]:
            if envelopes := self._table.get(lower_cluster):
                for upper_cluster, from_v in around[swap.upper]:
                    if upper_cluster in envelopes:
                        t = from_v + swap.weight + from_u
                        line = envelopes[upper_cluster].highest(t)
                        pair = self._arcs[line.rank]
                        if (stretch := ratio(line.offset + t, pair.weight)) > worst:
                            worst, critical = stretch, pair
        return worst, critical

    def find_critical_or_failed(self, failed: int, swap: _Arc) -> tuple[int, _Arc]:
        """With the failed edge as one more pair. Lemma 1 holds for any set of pairs."""
        tree = self._decomposition.tree
        pair = _Arc(tree.length[failed], NONE, tree.parent[failed], failed)
        detour = tree.distance(swap.upper, swap.lower) + swap.weight - pair.weight
        own = self._decomposition.stretch(detour, pair.weight), pair
        return max(self.find_critical(swap), own)

    def insert(self, rank: int) -> None:
        arc, within = self._arcs[rank], self._decomposition.within
        divisor = arc.weight * self._spread + rank
        for lower_cluster, from_y in within[arc.lower]:
            envelopes = self._table[lower_cluster]
            for upper_cluster, from_x in within[arc.upper]:
                if upper_cluster not in envelopes:
                    envelopes[upper_cluster] = Envelope()
                envelopes[upper_cluster].add(Line(rank, divisor, from_x + from_y))
                self.virtual_size += 1

    def delete(self, rank: int) -> None:
        arc, within = self._arcs[rank], self._decomposition.within
        for lower_cluster, _ in within[arc.lower]:
            envelopes = self._table[lower_cluster]
            for upper_cluster, _ in within[arc.upper]:
                envelopes[upper_cluster].remove(rank)
                if not envelopes[upper_cluster]:
                    del envelopes[upper_cluster]

    def join(self, smaller: _Envelopes) -> None:
        """Section 5.2.1. This uses `smaller` up."""
        for lower_cluster, theirs in smaller._table.items():
            ours = self._table[lower_cluster]
            for upper_cluster, envelope in theirs.items():
                if upper_cluster in ours:
                    for line in envelope:
                        ours[upper_cluster].add(line)
                else:
                    ours[upper_cluster] = envelope
        self.virtual_size += smaller.virtual_size


def _envelopes_upward(
    decomposition: _Decomposition, arcs: list[_Arc]
) -> Iterator[tuple[int, _Envelopes]]:
    """Section 5: each tree edge e with its Q_e, which is made from those just below it."""
    tree = decomposition.tree
    starting, ending = defaultdict(list), defaultdict(list)
    for rank, arc in enumerate(arcs):
        starting[arc.lower].append(rank)
        ending[tree.common_ancestor(arc.upper, arc.lower)].append(rank)
    # An envelope needs distinct divisors. With weights spread this far apart, adding the rank to
    # each breaks ties between stretches and changes no other comparison.
    spread = (sum(tree.length) + arcs[-1].weight) * len(arcs)

    finished: dict[int, _Envelopes] = {}
    for node in tree.edges_upward():
        below = [finished.pop(child) for child in tree.children[node]]
        below.sort(key=lambda envelopes: envelopes.virtual_size)
        envelopes = below.pop() if below else _Envelopes(decomposition, arcs, spread)
        if below:
            envelopes.join(below.pop())
        for rank in ending[node]:  # the update step
            envelopes.delete(rank)
        for rank in starting[node]:
            envelopes.insert(rank)
        finished[node] = envelopes
        yield node, envelopes
