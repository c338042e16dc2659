"""The course of each link: apart from its parallel links, and around other switches."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

PARALLEL_GAP = 17.0
BENDS = np.array([0, 8, -8, 16, -16, 24, -24, 32, -32, 42, -42])
MOST_CHECKS = 30_000_000  # switches x links; beyond it links stay straight


class Curve(NamedTuple):
    """Two quadratic Bézier arcs that meet in `middle`, where the link's mark goes."""

    start: complex
    first_control: complex
    middle: complex
    second_control: complex
    end: complex


def bend_links(
    points: np.ndarray, pairs: Sequence[tuple[int, int]], clearance: float
) -> list[Curve]:
    """Each curve runs from the first switch of its pair to the second."""
    bundles: dict[tuple[int, int], list[int]] = {}
    for link, (a, b) in enumerate(pairs):
        bundles.setdefault((min(a, b), max(a, b)), []).append(link)
    avoid = len(points) * len(bundles) <= MOST_CHECKS
    curves = {}
    for (a, b), links in bundles.items():
        start, end = complex(points[a]), complex(points[b])
        if a == b:
            curves.update({link: _loop(start, turn) for turn, link in enumerate(links)})
            continue
        step = min(PARALLEL_GAP, 8 * PARALLEL_GAP / len(links))
        bends = (np.arange(len(links)) - (len(links) - 1) / 2) * step
        if avoid:
            bends += _clearest_bend(points, start, end, bends, clearance)
        curves.update({link: _arc(start, end, bend) for link, bend in zip(links, bends.tolist())})
    return [curves[n] if a <= b else Curve(*reversed(curves[n])) for n, (a, b) in enumerate(pairs)]


def _clearest_bend(
    points: np.ndarray, start: complex, end: complex, bends: np.ndarray, clearance: float
) -> float:
    """A link that ran through a switch would seem to end there."""
    length = abs(end - start)
    relative = (points - start) / (end - start)
    along, aside = relative.real, relative.imag * length
    near = (along > 0.01) & (along < 0.99) & (abs(aside) < BENDS.max() + bends.max() + clearance)
    along, aside = along[near], aside[near]
    heights = (BENDS[:, None] + bends)[:, :, None] * 4 * along * (1 - along)
    overlap = np.maximum(0, clearance - abs(heights - aside)).sum(axis=(1, 2))
    return float(BENDS[np.argmin(overlap + 0.1 * abs(BENDS))])


def _arc(start: complex, end: complex, bend: float) -> Curve:
    span = end - start
    middle = start + span / 2 + 1j * bend * span / abs(span)
    return Curve(start, middle - span / 4, middle, middle + span / 4, end)


def _loop(switch: complex, turn: int) -> Curve:
    outwards = -1j * (1j**turn) * (36 + 12 * (turn // 4))
    middle = switch + outwards
    return Curve(switch, middle + 0.7j * outwards, middle, middle - 0.7j * outwards, switch)
