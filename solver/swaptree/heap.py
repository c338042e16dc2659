"""A binary min-heap for kernels, in arrays that the caller owns. The caller keeps its size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.kernel import Floats, Ints


class Heap(NamedTuple):
    key: Floats
    item: Ints


def empty_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity), np.empty(capacity, np.int64))


def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Returns the new size."""
    slot = size
    while slot > 0 and heap.key[(slot - 1) >> 1] > key:
        above = (slot - 1) >> 1
        heap.key[slot], heap.item[slot] = heap.key[above], heap.item[above]
        slot = above
    heap.key[slot], heap.item[slot] = key, item
    return size + 1


def drop_least(heap: Heap, size: int) -> int:
    """Remove slot 0. Returns the new size."""
    last = size - 1
    key, slot, below = heap.key[last], 0, 1
    while below < last:
        below += heap.key[below + 1] < heap.key[below]
        if heap.key[below] >= key:
            break
        heap.key[slot], heap.item[slot] = heap.key[below], heap.item[below]
        slot, below = below, 2 * below + 1
    heap.key[slot], heap.item[slot] = key, heap.item[last]
    return last
