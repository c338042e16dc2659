"""The longest path in a tree, before and after each link gives way to its swap link.

In a tree, the switch of a set that is farthest from any point is an end of the set's longest
path. So two ends stand for a whole set, and two sets merge by trying their four ends. In preorder
a failed link parts one run of switches from all that come before and after it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate

Ends = tuple[str, str, float]  # two switches, and the weight of the link between them
_Span = tuple[float, int, int]  # a longest path's length and ends


@dataclass(frozen=True)
class Paths:
    longest_before: float
    longest_after: float | None  # None without a swap link
    smaller_side: int  # switches
    smaller_end: str  # the link's own switch on that side


def longest_paths(
    switches: Iterable[str], tree: Mapping[str, Ends], swaps: Mapping[str, Ends]
) -> dict[str, Paths]:
    """For each link of a forest, within its own tree. `swaps` is keyed by tree link too.

    Of two equal sides, the one with the first of the `switches` counts as the larger, as it does
    when the solver says whom a risk cuts off.
    """
    branches = defaultdict(list)
    for link, (a, b, weight) in tree.items():
        branches[a].append((b, link, weight))
        branches[b].append((a, link, weight))
    found: dict[str, Paths] = {}
    for root in (*switches, *branches):
        if root in branches and branches[root][0][1] not in found:
            found.update(_Tree(root, branches).paths(swaps))
    return found


class _Tree:
    """Switches are numbered in preorder."""

    def __init__(self, root: str, branches: Mapping[str, list[tuple[str, str, float]]]) -> None:
        self._number = {root: 0}
        self._link, self._parent, self._depth = [""], [0], [0.0]
        waiting = [(0, *branch) for branch in branches[root]]
        while waiting:
            parent, switch, link, weight = waiting.pop()
            if switch not in self._number:
                number = self._number[switch] = len(self._parent)
                self._link.append(link)
                self._parent.append(parent)
                self._depth.append(self._depth[parent] + weight)
                waiting += [(number, *branch) for branch in branches[switch]]
        # Row k has the first of the parents of 2**k switches in a row.
        self._first = [self._parent]
        while (step := 1 << (len(self._first) - 1)) < len(self._first[-1]):
            self._first.append(list(map(min, self._first[-1], self._first[-1][step:])))

    def paths(self, swaps: Mapping[str, Ends]) -> Iterator[tuple[str, Paths]]:
        count, names = len(self._parent), list(self._number)
        below = [(0.0, switch, switch) for switch in range(count)]
        before = list(accumulate(below, self._merged))
        after = list(accumulate(reversed(below), self._merged))[::-1]
        size = [1] * count
        for switch in range(count - 1, 0, -1):
            link, parent, end = self._link[switch], self._parent[switch], switch + size[switch]
            below[parent] = self._merged(below[parent], below[switch])
            size[parent] += size[switch]
            longest = None
            if link in swaps:
                a, b, weight = swaps[link]
                inner, outer = self._number[a], self._number[b]
                if not switch <= inner < end:
                    inner, outer = outer, inner
                rest = before[switch - 1]
                if end < count:
                    rest = self._merged(rest, after[end])
                across = self._reach(inner, below[switch]) + weight + self._reach(outer, rest)
                longest = max(across, below[switch][0], rest[0])
            side, near = size[switch], switch
            if 2 * side > count:
                side, near = count - side, parent
            yield link, Paths(after[0][0], longest, side, names[near])

    def _merged(self, one: _Span, other: _Span) -> _Span:
        across = [(self._distance(a, b), a, b) for a in set(one[1:]) for b in set(other[1:])]
        return max(one, other, *across)

    def _reach(self, switch: int, span: _Span) -> float:
        return max(self._distance(switch, span[1]), self._distance(switch, span[2]))

    def _distance(self, a: int, b: int) -> float:
        if a == b:
            return 0.0
        # The path's highest switch is the first parent of those after one end, up to the other.
        low, high = (a, b) if a < b else (b, a)
        row = (high - low).bit_length() - 1
        top = min(self._first[row][low + 1], self._first[row][high + 1 - (1 << row)])
        return (self._depth[a] - self._depth[top]) + (self._depth[b] - self._depth[top])
