"""Arrays of whole numbers of any size, so that no sum of weights is ever rounded.

An array is held in one of two forms, and changes to the one that a kernel needs. Interpreted
kernels see Python's own integers. Compiled ones see integers of a fixed width (see wide.py), which
is chosen once for a graph, so that nothing derived from its weights can overflow.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

WIDTHS = (128, 256, 512)  # in bits; anything wider is interpreted
UNBOUNDED = 0
_WORD = 64
_WORD_MASK = (1 << _WORD) - 1


def width_for(largest: int) -> int:
    return next((bits for bits in WIDTHS if largest.bit_length() < bits), UNBOUNDED)


class Wholes:
    """Indexing takes an array of places. Only kernels read and write single numbers."""

    def __init__(self, array: NDArray[Any], bits: int) -> None:
        self._array = array  # objects, or else a row of words for each number, lowest first
        self.bits = bits

    @classmethod
    def of(cls, numbers: Any, bits: int) -> Wholes:
        """From Python's integers."""
        return cls(np.array(numbers, object), bits)

    @classmethod
    def of_floats(cls, numbers: NDArray[np.float64], bits: int) -> Wholes:
        """From floats that are whole, and not negative."""
        words = np.empty((len(numbers), bits // _WORD), np.uint64)
        for place in range(bits // _WORD):
            higher = np.floor(numbers * 2.0**-_WORD)
            words[:, place], numbers = numbers - higher * 2.0**_WORD, higher
        return cls(words, bits)

    def zeros(self, count: int) -> Wholes:
        """A new array of the same width."""
        if self.bits == UNBOUNDED:
            return Wholes(np.zeros(count, object), self.bits)
        return Wholes(np.zeros((count, self.bits // _WORD), np.uint64), self.bits)

    def objects(self) -> NDArray[np.object_]:
        """As Python's integers. Writes to the result hold until the form next changes."""
        if self._array.ndim == 2:
            words = self._array
            if not words.any():
                self._array = np.zeros(len(words), object)
                return self._array
            numbers = words[:, -1].view(np.int64).astype(object)  # the top word has the sign
            for place in range(words.shape[1] - 2, -1, -1):
                numbers = numbers << _WORD | words[:, place].astype(object)
            self._array = numbers
        return self._array

    def words(self) -> NDArray[np.uint64]:
        """In two's complement, with the same rule for writes."""
        if self._array.ndim == 1:
            numbers = self._array
            self._array = np.empty((len(numbers), self.bits // _WORD), np.uint64)
            for place in range(self.bits // _WORD):
                self._array[:, place] = numbers >> place * _WORD & _WORD_MASK
        return self._array

    def tolist(self) -> list[int]:
        return Wholes(self._array, self.bits).objects().tolist()

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, places: Any) -> Any:
        return Wholes(self._array.take(places, axis=0), self.bits)

    def __setitem__(self, place: Any, number: int) -> None:
        if self._array.ndim == 1:
            self._array[place] = number
        else:
            self._array[place] = Wholes.of([number], self.bits).words()[0]

    def __add__(self, other: Wholes) -> Wholes:
        if self._array.ndim == other._array.ndim == 1:
            return Wholes(self._array + other._array, self.bits)
        return self._plus(other.words(), carry=False)

    def __sub__(self, other: Wholes) -> Wholes:
        if self._array.ndim == other._array.ndim == 1:
            return Wholes(self._array - other._array, self.bits)
        return self._plus(~other.words(), carry=True)  # −y = ~y + 1

    def _plus(self, words: NDArray[np.uint64], carry: Any) -> Wholes:
        total = self.words() + words
        overflowed = total < words
        for place in range(total.shape[1]):
            total[:, place] += carry
            carry = overflowed[:, place] | (carry & (total[:, place] == 0))
        return Wholes(total, self.bits)

    def ranking(self) -> NDArray[np.int64]:
        """A stable argsort, of numbers that are not negative."""
        if self._array.ndim == 1:
            return np.argsort(self._array, kind="stable")
        columns = [column for column in self._array.T if column.any()]
        return np.lexsort(columns) if columns else np.arange(len(self))

    def approximately(self) -> NDArray[np.float64]:
        """Of numbers that are bounded and not negative. It is the same in either form."""
        columns = enumerate(self.words().T)
        return np.sum([column * 2.0 ** (place * _WORD) for place, column in columns], axis=0)
