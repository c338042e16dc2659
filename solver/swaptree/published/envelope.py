"""The upper envelope of lines t ↦ (offset + t) / divisor, as lines come and go.

It stands in for the dynamic convex hull that Bilò et al. cite. Read as points (divisor, offset),
the highest line at t is where a tangent from (0, −t) touches the points' upper hull. The points
are the leaves of a binary trie, and each branch keeps the hull edge that joins its two halves,
after Overmars and van Leeuwen. A query takes O(log m), and a change O(log² m).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Union


class Line(NamedTuple):
    """No two lines of an envelope share a rank, and a higher rank has a higher divisor."""

    rank: int
    divisor: int
    offset: int


class _Branch:
    """The lines whose ranks agree above `bit`, split by that bit. Never changed once made."""

    __slots__ = ("_joint", "bit", "divisor", "left", "rank", "right")

    def __init__(self, left: _Node, right: _Node) -> None:
        self.left, self.right = left, right
        self.rank: int = left.rank  # both of the first line
        self.divisor: int = left.divisor
        self.bit = (left.rank ^ right.rank).bit_length() - 1
        self._joint: tuple[Line, Line] | None = None

    def joint(self) -> tuple[Line, Line]:
        if self._joint is None:
            self._joint = _common_tangent(self.left, self.right)
        return self._joint


_Node = Union[Line, _Branch]


class Envelope:
    __slots__ = ("_root",)

    def __init__(self) -> None:
        self._root: _Node | None = None

    def __iter__(self) -> Iterator[Line]:
        waiting = [] if self._root is None else [self._root]
        while waiting:
            node = waiting.pop()
            if isinstance(node, Line):
                yield node
            else:
                waiting += node.right, node.left

    def __bool__(self) -> bool:
        return self._root is not None

    def add(self, line: Line) -> None:
        self._root = line if self._root is None else _with(self._root, line)

    def remove(self, rank: int) -> None:
        """The line must be there."""
        self._root = _without(self._root, rank) if isinstance(self._root, _Branch) else None

    def highest(self, t: int) -> Line:
        node = self._root
        assert node is not None
        while isinstance(node, _Branch):
            left, right = node.joint()
            left_wins = (left.offset + t) * right.divisor >= (right.offset + t) * left.divisor
            node = node.left if left_wins else node.right
        return node


def _with(node: _Node, line: Line) -> _Branch:
    if isinstance(node, Line) or (node.rank ^ line.rank) >> node.bit > 1:
        return _Branch(node, line) if node.rank < line.rank else _Branch(line, node)
    if line.rank >> node.bit & 1:
        return _Branch(node.left, _with(node.right, line))
    return _Branch(_with(node.left, line), node.right)


def _without(node: _Branch, rank: int) -> _Node:
    left, right = node.left, node.right
    if rank >> node.bit & 1:
        return left if isinstance(right, Line) else _Branch(left, _without(right, rank))
    return right if isinstance(left, Line) else _Branch(_without(left, rank), right)


def _common_tangent(left: _Node, right: _Node) -> tuple[Line, Line]:
    """The hull edge over both. Every step rules out one half of one side."""
    border = right.divisor
    while True:
        a, b = (left, left) if isinstance(left, Line) else left.joint()
        c, d = (right, right) if isinstance(right, Line) else right.joint()
        if isinstance(left, _Branch) and _is_above(c, a, b):
            left = left.left
        elif isinstance(right, _Branch) and _is_above(b, c, d):
            right = right.right
        elif isinstance(left, _Branch) and (c is d or _passes_higher(a, b, c, d, border)):
            left = left.right
        elif isinstance(right, _Branch):
            right = right.left
        else:
            return b, c


def _height(a: Line, b: Line, divisor: int) -> int:
    """Of the straight line through a and b, times the distance between their divisors."""
    return a.offset * (b.divisor - divisor) + b.offset * (divisor - a.divisor)


def _is_above(point: Line, a: Line, b: Line) -> bool:
    return point.offset * (b.divisor - a.divisor) > _height(a, b, point.divisor)


def _passes_higher(a: Line, b: Line, c: Line, d: Line, divisor: int) -> bool:
    first, second = _height(a, b, divisor), _height(c, d, divisor)
    return first * (d.divisor - c.divisor) > second * (b.divisor - a.divisor)
