"""The least key in a range of a fixed list: O(n) to build, O(1) to ask.

The list is cut into blocks of one machine word. Inside a block, a bit mask per position marks the
keys that no later key up to there undercuts. A sparse table covers runs of whole blocks.
"""

from __future__ import annotations

from typing import Generic, TypeVar

Key = TypeVar("Key", int, tuple[int, int])
_BLOCK = 30  # the bits in one digit of a Python integer


class RangeMin(Generic[Key]):
    def __init__(self, keys: list[Key]) -> None:
        self._keys: list[Key] = keys
        self._masks: list[int] = []
        starts = range(0, len(keys), _BLOCK)
        for start in starts:
            mask = 0
            for offset, key in enumerate(keys[start : start + _BLOCK]):
                while mask and key < keys[start + mask.bit_length() - 1]:
                    mask ^= 1 << (mask.bit_length() - 1)
                mask |= 1 << offset
                self._masks.append(mask)
        self._runs: list[list[Key]] = [[min(keys[start : start + _BLOCK]) for start in starts]]
        while 1 << len(self._runs) <= len(starts):
            halves, half = self._runs[-1], 1 << (len(self._runs) - 1)
            self._runs.append([min(pair) for pair in zip(halves, halves[half:])])

    def least(self, first: int, last: int) -> Key:
        """Both ends count, and `first <= last`."""
        left, right = first // _BLOCK, last // _BLOCK
        if left == right:
            mask = self._masks[last] >> (first % _BLOCK)
            return self._keys[first + (mask & -mask).bit_length() - 1]
        ends = min(self.least(first, (left + 1) * _BLOCK - 1), self.least(right * _BLOCK, last))
        if right == left + 1:
            return ends
        level = (right - left - 1).bit_length() - 1
        return min(ends, self._runs[level][left + 1], self._runs[level][right - (1 << level)])
