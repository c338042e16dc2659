"""Positions for a network that has none, such that distance on the page follows hop count.

Stress majorization (Gansner, Koren and North, 2004) from a pivot MDS start (Brandes and Pich,
2006). A large network is measured against a few pivots only. There is no chance in it, so one
network always gets one picture.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

ALL_PAIRS_UP_TO = 400
PIVOTS = 50
ROUNDS = 200
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def stress_layout(count: int, pairs: Sequence[tuple[int, int]]) -> np.ndarray:
    """A point x + iy for each switch, with links about 1 long and components in rows."""
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for a, b in pairs:
        neighbours[a].append(b)
        neighbours[b].append(a)
    components = []
    seen: set[int] = set()
    for first in range(count):
        if first not in seen:
            members = sorted(_hops(neighbours, first))
            seen.update(members)
            number = {switch: index for index, switch in enumerate(members)}
            inside = [[number[other] for other in neighbours[switch]] for switch in members]
            components.append((members, _component(inside)))
    return _in_rows(count, components)


def sunflower(turns: np.ndarray) -> np.ndarray:
    """Evenly spaced points around 0, to part switches that would stand in one place."""
    return np.sqrt(turns) * np.exp(1j * GOLDEN_ANGLE * turns)


def _hops(neighbours: Sequence[Sequence[int]], source: int) -> dict[int, int]:
    hops = {source: 0}
    queue = [source]
    for switch in queue:
        for other in neighbours[switch]:
            if other not in hops:
                hops[other] = hops[switch] + 1
                queue.append(other)
    return hops


def _component(neighbours: list[list[int]]) -> np.ndarray:
    count = len(neighbours)
    if count <= 2:
        return np.arange(count, dtype=complex)
    pivots, hops = _pivots(neighbours, count if count <= ALL_PAIRS_UP_TO else PIVOTS)
    points = _scaling(hops) + 0.1 * sunflower(np.arange(count)) / math.sqrt(count)

    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 1)
    tails = np.repeat(np.arange(count), [len(others) for others in neighbours])
    heads = np.concatenate(neighbours)
    totals = weights.sum(axis=1) + np.bincount(tails)
    for _ in range(ROUNDS):
        far = points[pivots]
        pull = (weights * (far + hops * _unit(points[:, None] - far))).sum(axis=1)
        np.add.at(pull, tails, points[heads] + _unit(points[tails] - points[heads]))
        points += 0.9 * (pull / totals - points)  # a full step would swing for ever

    points -= points.mean()
    points *= np.exp(-0.5j * np.angle((points**2).sum()))  # the long axis runs across
    across, down = points.real, points.imag
    return (-across if across[0] > 0 else across) + 1j * (-down if down[0] > 0 else down)


def _pivots(neighbours: list[list[int]], wanted: int) -> tuple[list[int], np.ndarray]:
    """Switches that are far from each other, and every switch's hop count to each."""
    hops = np.empty((len(neighbours), wanted))
    nearest = np.full(len(neighbours), np.inf)
    pivots = []
    for column in range(wanted):
        pivots.append(int(nearest.argmax()))
        found = _hops(neighbours, pivots[-1])
        hops[list(found), column] = list(found.values())
        nearest = np.minimum(nearest, hops[:, column])
    return pivots, hops


def _scaling(hops: np.ndarray) -> np.ndarray:
    """The two main axes of the hop counts, scaled to the network's diameter."""
    centred = hops**2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = axes[:, 0] * math.sqrt(sizes[0]) + 1j * axes[:, 1] * math.sqrt(sizes[1])
    return points * hops.max() / (2 * abs(points).max())


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(abs(vectors), 1e-9)


def _in_rows(count: int, components: list[tuple[list[int], np.ndarray]]) -> np.ndarray:
    points = np.zeros(count, dtype=complex)
    sizes = [(np.ptp(part.real) + 1, np.ptp(part.imag) + 1) for _, part in components]
    row_width = math.sqrt(2 * sum(width * height for width, height in sizes))
    left = top = bottom = 0.0
    for index in sorted(range(len(sizes)), key=lambda index: -len(components[index][0])):
        (members, part), (width, height) = components[index], sizes[index]
        if left >= row_width:
            left, top = 0.0, bottom
        points[members] = part + complex(left - part.real.min(), top - part.imag.min())
        left, bottom = left + width, max(bottom, top + height)
    return points
