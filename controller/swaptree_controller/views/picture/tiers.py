"""Rows for a network that is built in tiers, such as a fat tree or leaves and spines.

The lowest tier has the fewest links, and its switches come in twins, which have the same
neighbours. Each other switch's tier is its hop count from there.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from statistics import fmean

import numpy as np

MOST_TIERS = 5
_DEGREES_TRIED = 4
_STRAY_SHARE = 0.2  # of the links may stay within a tier, and of the switches may lack an uplink
_STEP, _NARROWEST_PAGE, _LEAST_ROW_GAP = 58.0, 620.0, 150.0


def find_tiers(count: int, pairs: Sequence[tuple[int, int]]) -> list[list[int]] | None:
    """The tiers from the bottom up, each from left to right. None for any other network."""
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for a, b in pairs:
        if a != b:
            neighbours[a].add(b)
            neighbours[b].add(a)
    degrees = sorted({len(others) for others in neighbours} - {0})
    bottoms = [
        [switch for switch in range(count) if len(neighbours[switch]) <= degree]
        for degree in degrees[:_DEGREES_TRIED]
    ]
    if len(degrees) == 1 and degrees[0] > 2:  # as many leaves as spines
        bottoms.append(sorted(neighbours[0]))
    for bottom in bottoms:
        tiers = _upwards(bottom, neighbours)
        if _are_tiers(tiers, neighbours):
            return _ordered(tiers, neighbours)
    return None


def in_rows(tiers: list[list[int]]) -> np.ndarray:
    width = max(_NARROWEST_PAGE, _STEP * max(map(len, tiers)))
    gap = max(_LEAST_ROW_GAP, 0.4 * width / (len(tiers) - 1))
    points = np.zeros(sum(map(len, tiers)), dtype=complex)
    for height, tier in enumerate(tiers):
        points[tier] = width * (np.arange(len(tier)) + 0.5) / len(tier) - 1j * gap * height
    return points


def _upwards(bottom: list[int], neighbours: list[set[int]]) -> list[list[int]]:
    tiers, seen = [bottom], set(bottom)
    while len(tiers) <= MOST_TIERS:
        above = {other for switch in tiers[-1] for other in neighbours[switch]} - seen
        if not above:
            break
        tiers.append(sorted(above))
        seen |= above
    return tiers


def _are_tiers(tiers: list[list[int]], neighbours: list[set[int]]) -> bool:
    height = {switch: level for level, tier in enumerate(tiers) for switch in tier}
    if not 2 <= len(tiers) <= MOST_TIERS or len(height) < len(neighbours):
        return False
    bottom = [frozenset(neighbours[switch]) for switch in tiers[0]]
    twins = sum(size for others, size in Counter(bottom).items() if size > 1 and len(others) > 1)
    rises = [height[other] - height[switch] for switch in height for other in neighbours[switch]]
    below_top = [switch for tier in tiers[:-1] for switch in tier]
    stranded = sum(all(height[o] <= height[s] for o in neighbours[s]) for s in below_top)
    return (
        2 * twins >= len(bottom) >= len(tiers[-1])
        and rises.count(0) <= _STRAY_SHARE * len(rises)
        and stranded <= _STRAY_SHARE * len(below_top)
    )


def _ordered(tiers: list[list[int]], neighbours: list[set[int]]) -> list[list[int]]:
    """Twins stand together, and each switch over the middle of those below it."""
    rows = [sorted(tiers[0], key=lambda switch: sorted(neighbours[switch]))]
    for tier in tiers[1:]:
        across = {switch: index for index, switch in enumerate(rows[-1])}
        middle = {s: fmean(across[o] for o in neighbours[s] if o in across) for s in tier}
        rows.append(sorted(tier, key=middle.__getitem__))
    return rows
