"""Binary min-heaps for kernels, side by side in arrays that the caller owns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree.kernel import Ints
from swaptree.wholes import Wholes


class Heaps(NamedTuple):
    """Heap h holds the size[h] slots from h · room on, with its least key first."""

    key: Wholes
    item: Ints
    size: Ints
    room: int


def empty_heaps(count: int, room: int, keys_like: Wholes) -> Heaps:
    item = np.empty(count * room, np.int64)
    return Heaps(keys_like.zeros(count * room), item, np.zeros(count, np.int64), room)


def push(heaps: Heaps, heap: int, key: int, item: int) -> None:
    base, slot = heap * heaps.room, heaps.size[heap]
    heaps.size[heap] += 1
    while slot > 0 and heaps.key[base + ((slot - 1) >> 1)] > key:
        above = (slot - 1) >> 1
        heaps.key[base + slot] = heaps.key[base + above]
        heaps.item[base + slot] = heaps.item[base + above]
        slot = above
    heaps.key[base + slot], heaps.item[base + slot] = key, item


def drop_least(heaps: Heaps, heap: int) -> None:
    heaps.size[heap] -= 1
    base = heap * heaps.room
    last = base + heaps.size[heap]
    key, slot, below = heaps.key[last], base, base + 1
    while below < last:
        below += heaps.key[below + 1] < heaps.key[below]
        if heaps.key[below] >= key:
            break
        heaps.key[slot], heaps.item[slot] = heaps.key[below], heaps.item[below]
        slot, below = below, 2 * below + 1 - base
    heaps.key[slot], heaps.item[slot] = key, heaps.item[last]
