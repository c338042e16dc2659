"""Locators: the destination addresses that known unicast carries between switches.

A locator is 53:57, the label of the host's switch, and the host's slot there. It has the
group bit, so no host can own one. A frame is either routed or flooded from its first switch
to its last, and only those two switches need a rule for the host.
"""

from __future__ import annotations

from swaptree_controller.core.openflow import Field
from swaptree_controller.core.values.forwarding import LabelSet

PREFIX = 0x5357 << 32
PREFIX_MASK = 0xFFFF << 32
LABEL_BITS = 16
SLOTS = 1 << 16
ANY = Field("eth_dst", PREFIX, PREFIX_MASK)
_LABEL_SHIFT = 16


def locator(label: int, slot: int) -> int:
    return PREFIX | label << _LABEL_SHIFT | slot


def blocks(labels: LabelSet) -> list[tuple[int, int]]:
    """Cover a finite set exactly, with the fewest (first label, log2 of the size) blocks."""
    found = []
    while labels:
        lowest = labels & -labels
        rest = labels & (labels + lowest)
        start, stop = lowest.bit_length() - 1, (labels ^ rest).bit_length()
        while start < stop:
            bits = (stop - start).bit_length() - 1
            if start:
                bits = min(bits, (start & -start).bit_length() - 1)
            found.append((start, bits))
            start += 1 << bits
        labels = rest
    return found


def block_field(start: int, bits: int) -> Field:
    return Field("eth_dst", locator(start, 0), (1 << 48) - (1 << _LABEL_SHIFT + bits))


def labels_matched(field: Field) -> LabelSet:
    size = (field.mask & -field.mask) >> _LABEL_SHIFT
    return (1 << size) - 1 << ((field.value & ~PREFIX_MASK) >> _LABEL_SHIFT)


def run_count(labels: LabelSet) -> int:
    return bin(labels & ~(labels << 1)).count("1")
