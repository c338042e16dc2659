"""A tree of low routing cost, by local search from several trees. The optimum is NP-hard to find.

A tree edge with s nodes on one side costs its weight times s(n − s). An exchange changes that only
on the chord's cycle, and running sums price every exchange of a cycle in one walk round it.

Invariant: size[u] counts u's subtree in the tree as it stands, and every exchange lowers the cost.
"""

from __future__ import annotations

import numpy as np

from swaptree.forest import NONE, root_forest
from swaptree.graph import FlatGraph
from swaptree.kernel import Floats, Ints, Kernel
from swaptree.progress import counted
from swaptree.quality import forest_value
from swaptree.trees.exchange import LiveTree, edges_of, exchange, live_tree, lower_node, trace_cycle

_STEP_BUDGET = 5_000_000  # for each start; in steps and not in seconds, to stay deterministic
_STEPS_TO_FETCH = 4  # a chord, from a large graph
_LEAST_GAIN = 1e-9


def low_routing_cost_tree(graph: FlatGraph, starts: list[Ints]) -> Ints:
    forests = [root_forest(graph, start, 0) for start in starts]
    lightest_first = np.argsort(graph.weights.nearest, kind="stable")
    for forest in counted("improving the tree", forests[:]):
        tree, count = live_tree(forest), len(graph.nodes)
        scratch = np.empty(count, np.int64), np.empty(count)
        expected_steps = 10 * len(starts) * len(forest.chords) * count**0.5
        _improve(tree, forest.size.copy(), lightest_first, *scratch, steps=expected_steps)
        forests.append(root_forest(graph, edges_of(tree), 0))
    return min(forests, key=lambda forest: forest_value(forest, "routing-cost")).tree_edges


def _resize(tree: LiveTree, size: Ints, behind: Ints, top: int, steps: int, dropped: int) -> None:
    """Bring the cycle's subtree sizes up to date for an exchange."""
    moved = size[lower_node(tree, top, dropped)]
    for step in range(steps):
        node = lower_node(tree, top, step)
        if (step < top) != (dropped < top):  # on the side that the moved subtree joins
            size[node] += moved
        elif step > dropped if dropped < top else step < dropped:  # above the dropped edge
            size[node] -= moved
        elif dropped < top:  # the moved subtree turns over, to hang from the chord
            size[node] = moved - (behind[step - 1] if step > 0 else 0)
        else:
            size[node] = moved - (len(size) - behind[step + 1] if step + 1 < steps else 0)


@Kernel
def _improve(tree: LiveTree, size: Ints, edges: Ints, behind: Ints, weight: Floats) -> None:
    count, budget, improved = len(size), _STEP_BUDGET, True
    while improved:
        improved = False
        for chord in edges:
            if budget < 0:
                return
            if chord == tree.parent_edge[tree.tail[chord]]:
                continue
            if chord == tree.parent_edge[tree.head[chord]]:
                continue
            top, steps = trace_cycle(tree, chord)
            budget -= steps + _STEPS_TO_FETCH

            # behind[j] = b nodes hang before the cycle's edge j, of weight w; for the chord b = 0.
            # Without the edge that has h behind it, j has t = |b − h| nodes on one side, so the
            # cost rises by
            #     Σ w (t (n − t) − b (n − b))  =  n Σ w (t − b)  +  h (2 Σ w b − h Σ w)
            # The term t − b is h − 2b for the edges passed so far, and −h for the others. That
            # sum is `sides`, and a moment is a sum of w b.
            all_weight, all_moment = tree.weight[chord], 0.0
            for step in range(steps):
                node = lower_node(tree, top, step)
                behind[step] = size[node] if step < top else count - size[node]
                weight[step] = tree.weight[tree.parent_edge[node]]
                all_weight += weight[step]
                all_moment += weight[step] * behind[step]
            best, best_price = NONE, -_LEAST_GAIN * count * all_moment
            passed_weight, passed_moment = tree.weight[chord], 0.0
            for step in range(steps):
                here = behind[step]
                sides = here * (2 * passed_weight - all_weight) - 2 * passed_moment
                price = count * sides + here * (2 * all_moment - here * all_weight)
                if price < best_price:
                    best, best_price = step, price
                passed_weight += weight[step]
                passed_moment += weight[step] * here
            if best == NONE:
                continue

            improved = True
            _resize(tree, size, behind, top, steps, best)
            exchange(tree, chord, top, best)
