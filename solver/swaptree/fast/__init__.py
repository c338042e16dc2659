"""The default algorithm, `auto`: one exact method for each family of criteria.

The notation is the same in all of them. The tree edge from x to its parent fails. A *chord* is an
edge outside the tree. It crosses x's cut if its inner end a is in x's subtree and its outer end b
is not; w is its weight. A chord is *barred* if it shares a risk with the failed edge.
"""

from __future__ import annotations

from swaptree.criteria import STRETCH_CRITERIA
from swaptree.fast import fixed_order, longest_path, stretch, sum_of_paths
from swaptree.fast.risk_groups import grouped_bars
from swaptree.forest import NONE, Forest
from swaptree.progress import report
from swaptree.risks import Bars, no_bars
from swaptree.table import Solution


def solve(forest: Forest, criterion: str) -> Solution:
    solution = _solve(forest, criterion, no_bars(len(forest.weight), forest.chords))
    return avoid_risks(forest, criterion, solution)


def avoid_risks(forest: Forest, criterion: str, solution: Solution) -> Solution:
    """Replace each swap that shares a risk with its tree edge, where some other does not."""
    swap, value = solution
    if risks := forest.graph.risks:
        pairs = zip(forest.parent_edge.tolist(), swap.tolist())
        for bars in grouped_bars(forest, [pair[0] for pair in pairs if risks.shared(*pair)]):
            if len(bars.chords):
                safe_swap, safe_value = _solve(forest, criterion, bars)
                rows = bars.applies[forest.parent_edge] & (safe_swap != NONE)
                swap[rows], value[rows] = safe_swap[rows], safe_value[rows]
    return swap, value


def _solve(forest: Forest, criterion: str, bars: Bars) -> Solution:
    report("finding swaps")
    if criterion in STRETCH_CRITERIA:
        return stretch.solve(forest, bars, against_original=criterion == "stretch-original")
    return {
        "weight": fixed_order.by_weight,
        "distance": fixed_order.by_distance,
        "max-distance": longest_path.by_max_distance,
        "diameter": longest_path.by_diameter,
        "sum-distance": sum_of_paths.by_sum_distance,
        "routing-cost": sum_of_paths.by_routing_cost,
    }[criterion](forest, bars)
