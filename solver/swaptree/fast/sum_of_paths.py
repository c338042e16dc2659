"""`sum-distance` and `routing-cost`: a chord's score is a polynomial in the size of the subtree.

Let x's subtree have s of the tree's N nodes. Let load(v) be the sum, over the edges from the root
to v, of an edge's weight times the number of nodes below it. A step down such an edge nears those
nodes and leaves all others. So if B is the sum of distances from x to its subtree, that from a is

    inside(a) = B + s (depth(a) − depth(x)) − 2 (load(a) − load(x))

Each criterion below splits its value into a polynomial in s, whose coefficients depend only on the
chord, and a rest that depends only on x. envelope.py finds the lowest polynomial of every cut.
Invariant: no coefficient depends on x, so a chord keeps its polynomial all the way up a path.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from swaptree.fast.cuts import Arcs, arcs_of
from swaptree.fast.envelope import Polynomials, lowest_across
from swaptree.forest import Forest
from swaptree.kernel import Ints, Kernel
from swaptree.metric import Metric, distance, root_sums
from swaptree.risks import Bars
from swaptree.table import Solution
from swaptree.wholes import Wholes


def by_sum_distance(forest: Forest, bars: Bars) -> Solution:
    """The value is s (depth(b) + w) + inside(a).

    B is the sum of the subtree's depths less s depth(x), so the value is

        −2 load(a) + (depth(a) + depth(b) + w) s
        + Σ depth + 2 (load(x) − s depth(x))
    """
    swap, score, twice_own = _solve(forest, bars, all_pairs=False)
    depths_before = np.cumsum(np.append(0, forest.metric.depth.objects()))
    rest = depths_before[forest.end] - depths_before[:-1] + twice_own
    return swap, forest.graph.weights.rounded(score + rest)


def by_routing_cost(forest: Forest, bars: Bars) -> Solution:
    """The pairs across the cut cost (N − s) inside(a) + s (N − s) w + s outside(b).

    Let S(v) be the sum of distances from v to the whole tree; by the same steps as for `inside`,
    S(v) = S(root) + N depth(v) − 2 load(v). Every path from b into the subtree passes x, so

        outside(b) = S(b) − B − s d(b, x),   where d(b, x) = d(a, b) − depth(a) + depth(x)

    Before the failure the same pairs cost (N − s) B + s (S(x) − B). Take that from the tree's
    routing cost W and add the new cost. B and S(root) cancel, which leaves

        −2 N load(a) + (N (depth(a) + depth(b) + w) + 2 (load(a) − load(b))) s − (d(a, b) + w) s²
        + W + 2 N (load(x) − s depth(x))
    """
    swap, score, twice_own = _solve(forest, bars, all_pairs=True)
    costs_before = np.cumsum(np.append(0, routing_costs(forest)))
    tree_cost = costs_before[forest.end[forest.root]] - costs_before[forest.root]
    rest = tree_cost + forest.size[forest.root] * twice_own
    return swap, forest.graph.weights.rounded(score + rest)


def routing_costs(forest: Forest) -> Any:
    """Per node: its parent edge's weight times the number of pairs whose path uses it."""
    return forest.parent_weight.objects() * (forest.size * (forest.size[forest.root] - forest.size))


def _solve(forest: Forest, bars: Bars, all_pairs: bool) -> tuple[Ints, Any, Any]:
    """Per node x: its swap, that one's polynomial at s, and 2 (load(x) − s depth(x))."""
    arcs, weight = arcs_of(forest, bars.chords), forest.parent_weight
    load = root_sums(forest.parent, Wholes.of(weight.objects() * forest.size, weight.bits))
    polynomials = Polynomials(*(weight.zeros(len(arcs.edge)) for _ in Polynomials._fields))
    _fill(forest.metric, load, forest.size[forest.root], arcs, all_pairs, polynomials)
    swap, score = lowest_across(forest, arcs, polynomials, bars)
    own = load.objects() - forest.metric.depth.objects() * forest.size
    return swap, score.objects(), 2 * own


@Kernel
def _fill(
    metric: Metric, load: Wholes, tree_size: Ints, arcs: Arcs, all_pairs: bool, into: Polynomials
) -> None:
    for arc in range(len(arcs.edge)):
        a, b, weight = arcs.inner[arc], arcs.outer[arc], arcs.weight[arc]
        constant, linear = -2 * load[a], metric.depth[a] + metric.depth[b] + weight
        if all_pairs:
            constant = tree_size[a] * constant
            linear = tree_size[a] * linear + 2 * (load[a] - load[b])
            into.quadratic[arc] = 0 - distance(metric, a, b) - weight
        into.constant[arc], into.linear[arc] = constant, linear
