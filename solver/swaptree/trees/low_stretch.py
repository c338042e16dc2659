"""A low-stretch tree, by local search from several trees. The optimum is NP-hard to find.

The worst stretch alone is too flat to descend, so the search lowers the sum of a power of all
edges' stretches, with a higher power in each stage, and keeps the tree with the least worst
stretch that it meets. One pass over the graph prices every way to bring a given chord in.

Invariant: length[e] is the distance between e's ends in the tree as it stands. Lengths are floats
here, since rounding can only make the search choose another tree.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.forest import NONE, Forest, root_forest
from swaptree.graph import FlatGraph
from swaptree.kernel import Floats, Ints, Kernel
from swaptree.progress import report
from swaptree.trees.exchange import LiveTree, edges_of, exchange, live_tree, lower_node, trace_cycle

_SQUARINGS = (1, 3, 5)  # the powers 2, 8 and 32
_MAX_PASSES = 6  # in a stage
_STEP_BUDGET = 150_000_000  # counted in steps and not in seconds, to stay deterministic
_TRIALS_TO_SET_UP = 20  # what preparing a pass costs
_LEAST_GAIN = 1e-6


class _Scratch(NamedTuple):
    place: Ints  # per node: where its way to the cycle meets it
    position: Floats  # per place: how far along the cycle it is
    change: Floats  # per place: differences between the prices of neighbouring exchanges
    cost: Floats  # per edge


def _lengths(forest: Forest) -> Floats:
    return forest.graph.weights.approximately(forest.tree_lengths)


def _stretches(forest: Forest) -> Floats:
    return _lengths(forest) / forest.graph.weights.nearest


def _rank(forest: Forest) -> tuple[float, float]:
    stretches = _stretches(forest)
    return stretches.max(), stretches.sum()


def low_stretch_tree(graph: FlatGraph, starts: list[Ints], long_shot: Ints) -> Ints:
    """`long_shot` is one more start, which is worth a share of the steps only if it leads."""
    forests = sorted((root_forest(graph, start, 0) for start in starts), key=_rank)
    if _rank(extra := root_forest(graph, long_shot, 0))[0] < _rank(forests[0])[0]:
        forests.insert(0, extra)
    best, count, weight = forests[0], len(graph.nodes), graph.weights.nearest
    scratch = _Scratch(
        np.empty(count, np.int64), np.empty(count), np.empty(count), np.empty(len(weight))
    )
    trial_steps = count + len(weight)
    trials = trials_left = _STEP_BUDGET // trial_steps
    pass_trials = min(len(best.chords), 1 + trials_left // (len(_SQUARINGS) * _MAX_PASSES))
    expected_steps = pass_trials * trial_steps * len(forests) * len(_SQUARINGS) * 2
    best_rank = _rank(best)
    report("improving the tree", lambda: min(1 - trials_left / max(trials, 1), 1))
    for forest in forests:
        for squarings in _SQUARINGS:
            for _ in range(_MAX_PASSES):
                if trials_left <= 0 or best_rank[0] <= 1:
                    return best.tree_edges
                trials_left -= pass_trials + _TRIALS_TO_SET_UP
                stretches = _stretches(forest)
                chords = forest.chords[_largest_first(stretches[forest.chords], pass_trials)]
                tree, lengths = live_tree(forest), _lengths(forest)
                state = tree, lengths, 1 / (weight * stretches.max()), squarings
                if not _improve(*state, chords, scratch, steps=expected_steps):
                    break
                forest = root_forest(graph, edges_of(tree), 0)
                if (rank := _rank(forest)) < best_rank:
                    best, best_rank = forest, rank
    return best.tree_edges


def _largest_first(values: Floats, count: int) -> Ints:
    large = np.flatnonzero(values >= np.partition(values, -count)[-count])
    return large[np.argsort(-values[large], kind="stable")[:count]]


def _power(base: float, squarings: int) -> float:
    for _ in range(squarings):
        base *= base
    return base


@Kernel
def _improve(
    tree: LiveTree, length: Floats, scale: Floats, squarings: int, chords: Ints, scratch: _Scratch
) -> bool:
    """Bring each chord in if that pays. An edge costs (length · scale) ** 2 ** squarings."""
    place, position, change, cost = scratch
    tail, head, parent = tree.tail, tree.head, tree.parent
    total, improved = 0.0, False
    for edge in range(len(tail)):
        cost[edge] = _power(length[edge] * scale[edge], squarings)
        total += cost[edge]
    for chord in chords:
        top, steps = trace_cycle(tree, chord)
        for node in range(len(parent)):
            place[node] = NONE
        place[0], position[0] = top, 0.0  # node 0 stays the root
        for step in range(steps + 1):
            place[tree.cycle[step]], change[step] = step, 0.0
        for step in range(steps):
            edge = tree.parent_edge[lower_node(tree, top, step)]
            position[step + 1] = position[step] + tree.weight[edge]
        for node in range(len(parent)):
            known = node
            while place[known] == NONE:
                known = parent[known]
            while node != known:
                place[node] = place[known]
                node = parent[node]

        # An edge whose path loses a link goes the other way round, whichever link that is:
        # it trades its part p of the cycle for around − p. So its rise counts in the price of
        # dropping any link from its first place to its last, which `change` notes at both ends.
        around = position[steps] + tree.weight[chord]
        for edge in range(len(tail)):
            first, last = place[tail[edge]], place[head[edge]]
            if first != last:
                first, last = min(first, last), max(first, last)
                detour = length[edge] + around - 2 * (position[last] - position[first])
                # The cap keeps a hopeless exchange from swamping the others' prices.
                rise = min(_power(detour * scale[edge], squarings), 2 * total) - cost[edge]
                change[first] += rise
                change[last] -= rise
        best, best_price, price = NONE, -_LEAST_GAIN * total, 0.0
        for step in range(steps):
            price += change[step]
            if price < best_price:
                best, best_price = step, price
        if best == NONE:
            continue

        exchange(tree, chord, top, best)
        total, improved = 0.0, True
        for edge in range(len(tail)):
            first, last = place[tail[edge]], place[head[edge]]
            if (first <= best) != (last <= best):
                length[edge] += around - 2 * abs(position[last] - position[first])
                cost[edge] = _power(length[edge] * scale[edge], squarings)
            total += cost[edge]
    return improved
