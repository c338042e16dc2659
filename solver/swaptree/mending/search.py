"""Find a group's best set: by branch and bound while the steps last, and then by exchanges.

The exact search tries each *shape*, which is a choice of slots that connects the pieces, and rules
out a slot's joins by the scorer's bounds. Steps are counted, so no result depends on the machine.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from heapq import heappop, heappush
from operator import le

from swaptree.mending.mended import Mended
from swaptree.mending.pieces import Group, Join, Slot
from swaptree.mending.scoring import Bound, Score, Scorer

_MOST_PIECES = 16  # more have too many shapes to try

Choices = dict[Slot, list[tuple[Join, list[int]]]]  # each join with what it adds to each bound


class OutOfSteps(Exception):
    pass


class Search:
    """`best` starts as the lightest set, and gives way only to one with a lower score."""

    def __init__(self, group: Group, scorer: Scorer) -> None:
        self._group, self._scorer = group, scorer
        self._distance = scorer.loss.tree.distance
        self._steps = 0.0
        self.best = scorer.mend(group.lightest)
        self.score = scorer.score(self.best)

    def run(self, steps: float, tie_break: Callable[[], Scorer]) -> bool:
        """Whether `best` is now known to be the best. `tie_break` leads exchanges over ties."""
        if self._is_settled() or len(self._group.joins) == len(self._group.lightest):
            return True
        if len(self._group.pieces) > 2:
            self._try(self._scorer.mend(self._nearest_first()))
        with suppress(OutOfSteps):
            self._steps = steps
            if len(self._group.pieces) <= _MOST_PIECES:
                self._try_every_shape()
                return True
        with suppress(OutOfSteps):
            self._steps = steps
            self._exchange(tie_break())
        return self._is_settled()

    def _is_settled(self) -> bool:
        return bool(self.score <= self._scorer.floor)

    def _spend(self, steps: int) -> None:
        self._steps -= steps
        if self._steps < 0:
            raise OutOfSteps

    def _try(self, mended: Mended) -> Score:
        self._steps -= self._scorer.steps
        score = self._scorer.score(mended)
        if score < self.score:
            self.best, self.score = mended, score
        return score

    def _nearest_first(self) -> list[Join]:
        """Grow a set as Dijkstra's algorithm would, measuring to the top of each piece."""
        joins_at: dict[int, list[Join]] = {piece: [] for piece in self._group.pieces}
        for join in self._group.joins:
            for piece in join.slot:
                joins_at[piece].append(join)
        chosen: list[Join] = []
        waiting: list[tuple[bool, int, Join, int, int]] = []
        piece, entry, length = self._scorer.top, self._scorer.origin, 0
        while len(joins_at) > 1:
            for join in joins_at.pop(piece):
                if (far := join.beyond(piece)) in joins_at:
                    to_port = length + self._distance(entry, join.port(piece)) + join.weight
                    to_top = to_port + self._distance(join.port(far), far)
                    heappush(waiting, (join.barred, to_top, join, far, to_port))
            while piece not in joins_at:
                *_, join, piece, length = heappop(waiting)
            chosen.append(join)
            entry = join.port(piece)
        return chosen

    def _exchange(self, tie_break: Scorer) -> None:
        """Offer the joins in turn, until a whole round has changed nothing."""
        scorer, joins = self._scorer, self._group.joins
        current, rank = self.best, (self.score, tie_break.score(self.best))
        turn = idle = 0
        while idle < len(joins) and not self._is_settled():
            turn, idle = turn + 1, idle + 1
            for trial in map(scorer.mend, current.exchanges([joins[turn % len(joins)]])):
                self._spend(len(trial.joins))
                if not scorer.surely_exceeds(trial, rank[0]) and self._try(trial) <= rank[0]:
                    self._spend(tie_break.steps)
                    if (trial_rank := (self.score, tie_break.score(trial))) < rank:
                        current, rank, idle = trial, trial_rank, 0

    def _try_every_shape(self) -> None:
        by_slot: dict[Slot, list[Join]] = {}
        for join in self._group.joins:
            by_slot.setdefault(join.slot, []).append(join)
        for shape in self._shapes([joins[0] for joins in by_slot.values()]):
            bounds: list[Bound] = []
            choices: Choices = {
                j.slot: [(join, []) for join in by_slot[j.slot]] for j in shape.joins
            }
            while not self._is_settled() and self._add_bounds(shape, bounds, choices):
                found = self._complete(bounds, choices, self._room(bounds))
                if found is None:
                    break
                self._try(self._scorer.mend(found))
            if self._is_settled():
                return

    def _shapes(self, offers: list[Join]) -> Iterator[Mended]:
        """One set of each shape, those most like the best first. `offers` has one join a slot."""
        waiting = deque([self.best.joins])
        seen = {frozenset(join.slot for join in self.best.joins)}
        while waiting:
            shape = self._scorer.mend(waiting.popleft())
            yield shape
            for joins in shape.exchanges(offers):
                self._spend(1)
                if (slots := frozenset(join.slot for join in joins)) not in seen:
                    seen.add(slots)
                    waiting.append(joins)

    def _room(self, bounds: list[Bound]) -> list[int]:
        """The most that joins may add to each bound, in a set that beats the best."""
        return [math.ceil(self.score * bound.divisor) - 1 - bound.constant for bound in bounds]

    def _add_bounds(self, shape: Mended, bounds: list[Bound], choices: Choices) -> bool:
        """Whether any set of this shape is left."""
        for bound in self._scorer.bounds(shape, len(bounds)):
            bounds.append(bound)
            for slot, options in choices.items():
                cost = bound.costs.get(slot)
                self._spend(len(options))
                for join, costs in options:
                    costs.append(cost(join) if cost else 0)
        return self._prune(choices, self._room(bounds))

    def _prune(self, choices: Choices, room: list[int]) -> bool:
        """Drop the joins that are too costly even beside the cheapest. False if a slot has none."""
        least = {
            slot: list(map(min, zip(*(costs for _, costs in options))))
            for slot, options in choices.items()
        }
        spare = [limit - sum(needs) for limit, *needs in zip(room, *least.values())]
        if min(spare) < 0:
            return False
        for slot, options in choices.items():
            self._spend(len(options))
            most = [need + extra for need, extra in zip(least[slot], spare)]
            choices[slot] = [option for option in options if all(map(le, option[1], most))]
        return all(choices.values())

    def _complete(
        self, bounds: list[Bound], choices: Choices, room: list[int]
    ) -> list[Join] | None:
        """One join for each slot, within the room of every bound."""
        if not choices:
            return []
        slot = min(choices, key=lambda slot: len(choices[slot]))
        for join, costs in sorted(choices[slot], key=lambda option: sum(option[1])):
            rest = {
                other: self._beside(join, other, options, bounds)
                for other, options in choices.items()
                if other != slot
            }
            left = [limit - cost for limit, cost in zip(room, costs)]
            if (
                self._prune(rest, left)
                and (found := self._complete(bounds, rest, left)) is not None
            ):
                return [join, *found]
        return None

    def _beside(
        self, join: Join, slot: Slot, options: list[tuple[Join, list[int]]], bounds: list[Bound]
    ) -> list[tuple[Join, list[int]]]:
        """A slot's options, with the way from `join` added to their costs."""
        shared = set(slot).intersection(join.slot)
        if not shared:
            return options
        self._spend(len(options))
        piece, pair = shared.pop(), (slot, join.slot)
        counts = [b.crossings.get(pair) or b.crossings.get((join.slot, slot), 0) for b in bounds]
        ways = (self._distance(join.port(piece), other.port(piece)) for other, _ in options)
        return [
            (other, [cost + count * way for cost, count in zip(costs, counts)])
            for (other, costs), way in zip(options, ways)
        ]
