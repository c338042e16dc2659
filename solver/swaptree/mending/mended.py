"""Paths and distances in a group whose pieces a set has joined."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from swaptree.mending.pieces import Join, Loss


class _Hop(NamedTuple):
    """A way up through a mended tree, from one port to another."""

    start: int
    goal: int
    piece: int  # the goal's
    length: int
    steps: int


class Mended:
    """A group's pieces with one set, hung from the piece `top`."""

    def __init__(self, loss: Loss, top: int, joins: list[Join]) -> None:
        self.joins, self.top = joins, top
        self._piece_of, self._along = loss.piece_of, loss.tree.distance
        self.joins_at: dict[int, list[Join]] = {top: []}
        for join in joins:
            for piece in join.slot:
                self.joins_at.setdefault(piece, []).append(join)
        self.upward: dict[int, Join] = {}  # of each piece but the top, parents first
        self._level, pieces = {top: 0}, [top]
        for piece in pieces:
            for join in self.joins_at[piece]:
                lower = join.beyond(piece)
                if lower not in self._level:
                    self.upward[lower], self._level[lower] = join, self._level[piece] + 1
                    pieces.append(lower)

    def path(self, start: int, goal: int) -> list[Join]:
        """From one piece to another."""
        rise: list[Join] = []
        fall: list[Join] = []
        while start != goal:
            if self._level[start] >= self._level[goal]:
                rise.append(self.upward[start])
                start = rise[-1].beyond(start)
            else:
                fall.append(self.upward[goal])
                goal = fall[-1].beyond(goal)
        return rise + fall[::-1]

    def distance(self, u: int, v: int) -> int:
        """In O(log k), for k pieces."""
        level, length = self._level, 0
        here, there = self._piece_of(u), self._piece_of(v)
        while here != there:
            if level[here] < level[there]:
                u, v, here, there = v, u, there, here
            step, jump = self._hops[here]
            if level[here] > level[there]:
                hop = jump if level[jump.piece] >= level[there] else step
            else:
                hop = jump if jump.piece != self._hops[there][1].piece else step
            length += self._along(u, hop.start) + hop.length
            u, here = hop.goal, hop.piece
        return length + self._along(u, v)

    @cached_property
    def _hops(self) -> dict[int, tuple[_Hop, _Hop]]:
        """Per piece: a step to the one above, and a jump over 2^i − 1 steps, in skew binary."""
        hops: dict[int, tuple[_Hop, _Hop]] = {}
        for piece, join in self.upward.items():
            above = join.beyond(piece)
            step = jump = _Hop(join.port(piece), join.port(above), above, join.weight, 1)
            if above in hops and (first := hops[above][1]).piece in hops:
                second = hops[first.piece][1]
                if first.steps == second.steps:
                    length = step.length + first.length + second.length
                    length += self._along(step.goal, first.start)
                    length += self._along(first.goal, second.start)
                    jump = _Hop(step.start, second.goal, second.piece, length, 2 * first.steps + 1)
            hops[piece] = step, jump
        return hops

    def exchanges(self, offers: Iterable[Join]) -> Iterable[list[Join]]:
        """Every set that takes one of the offers in place of one of its joins."""
        for offer in offers:
            for old in self.path(*offer.slot):
                if old != offer and old.barred == offer.barred:
                    yield [offer if join is old else join for join in self.joins]
