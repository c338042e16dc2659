"""What a search needs to know of a criterion."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from swaptree.mending.mended import Mended
from swaptree.mending.pieces import Join, Loss, Slot

Score = Any  # a whole number of units or a Fraction, so that nothing is rounded


class Bound(NamedTuple):
    """A lower bound on the score of every set that fills the same slots.

    It is (constant + a cost for each join + distances between joins' ports) / divisor.
    """

    constant: int
    costs: dict[Slot, Callable[[Join], int]]
    crossings: dict[tuple[Slot, Slot], int]  # how often the way between two slots counts
    divisor: int = 1


class Scorer(ABC):
    """Scores the sets of one group."""

    def __init__(self, loss: Loss, origin: int, steps: int) -> None:
        self.loss = loss
        self.origin = origin  # a node that the others should be near
        self.top = loss.piece_of(origin)
        self.steps = steps  # about what one score costs
        self.floor: Score = 0  # a lower score would not lower the row's value

    def mend(self, joins: list[Join]) -> Mended:
        return Mended(self.loss, self.top, joins)

    @abstractmethod
    def score(self, mended: Mended) -> Score: ...

    @abstractmethod
    def bounds(self, mended: Mended, known: int) -> list[Bound]:
        """For this set's slots, less the first `known`. They are tight for each set yet scored."""

    def surely_exceeds(self, mended: Mended, score: Score) -> bool:
        """A quick test, which may miss."""
        return False
