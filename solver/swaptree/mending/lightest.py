"""The lightest set of every node at once, in O(m log m).

Kruskal's algorithm runs for all nodes side by side. A chord joins two lower pieces only at the top
of its cycle. At the cycle's other nodes it joins a lower piece to the upper one, and only the first
chord to do so matters, so each chord skips the pieces that an earlier one has claimed.
"""

from __future__ import annotations

import numpy as np

from swaptree.forest import Forest
from swaptree.graph import group
from swaptree.kernel import Ints, Kernel
from swaptree.metric import common_ancestors
from swaptree.union_find import find


class LightestSets:
    """`chords` are in order of preference."""

    def __init__(self, forest: Forest, chords: Ints) -> None:
        count = len(forest.parent)
        ends = np.column_stack((forest.tail[chords], forest.head[chords]))
        top = common_ancestors(forest.metric, ends[:, 0], ends[:, 1])
        by_parent = np.argsort(forest.parent, kind="stable")
        keys = forest.parent[by_parent] * count + by_parent
        branches = by_parent[np.searchsorted(keys, top[:, None] * count + ends, "right") - 1]
        node, place = np.empty((2, count), np.int64)
        sets = np.arange(count), np.arange(2 * count)
        found = _choose(forest.parent, top, ends.ravel(), branches.ravel(), *sets, node, place)
        order, start = group(node[:found], count)
        self._edges, self._start = chords[place[order]].tolist(), start.tolist()

    def __getitem__(self, node: int) -> list[int]:
        return self._edges[self._start[node] : self._start[node + 1]]


@Kernel
def _choose(
    parent: Ints,
    top: Ints,
    ends: Ints,
    branches: Ints,
    unclaimed: Ints,
    leader: Ints,
    node: Ints,
    place: Ints,
) -> int:
    """Piece x hangs from node x, and piece n + v is above v. A branch is the top's child."""
    found = 0
    for chord in range(len(top)):
        for side in range(2 * chord, 2 * chord + 2):
            if ends[side] == top[chord]:
                continue
            x = find(unclaimed, ends[side])
            while x > branches[side]:
                if _unite(leader, x, len(parent) + parent[x]):
                    node[found], place[found] = parent[x], chord
                    found += 1
                unclaimed[x] = parent[x]
                x = find(unclaimed, x)
        is_across = ends[2 * chord] != top[chord] and ends[2 * chord + 1] != top[chord]
        if is_across and _unite(leader, branches[2 * chord], branches[2 * chord + 1]):
            node[found], place[found] = top[chord], chord
            found += 1
    return found


def _unite(leader: Ints, first: int, second: int) -> bool:
    first, second = find(leader, first), find(leader, second)
    leader[first] = second
    return first != second
