"""Where the switches stand. A point is the complex number x + iy, in pixels, with y downwards."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np

from .stress import stress_layout, sunflower
from .tiers import find_tiers, in_rows

GAP = 52.0  # between the centres of two switches
ROOM = 74.0  # the side of the square that each switch adds to the page
MAP_ROOM = 130.0  # a map is mostly sea and fields
SMALL_PAGE = complex(760, 440)
LONGEST_SMALL_STEP = 190.0


class Style(IntEnum):
    """What a layout follows. The higher, the more it tells."""

    HOPS = 0
    TIERS = 1
    MAP = 2


def place_switches(
    count: int, pairs: Sequence[tuple[int, int]], given: Mapping[int, tuple[float, float]]
) -> tuple[np.ndarray, Style]:
    """Follow the given coordinates (y upwards) if most switches have their own."""
    if count < 2:
        return np.zeros(count, dtype=complex), Style.HOPS
    known = {switch: complex(x, -y) for switch, (x, y) in given.items()}
    if 2 * len(known) > count and len(set(known.values())) > max(1, count // 4):
        points = _to_page(_among_neighbours(count, pairs, known), MAP_ROOM)
        return _pushed_apart(points), Style.MAP
    if tiers := find_tiers(count, pairs):
        return in_rows(tiers), Style.TIERS
    return _pushed_apart(_to_page(_screen_shaped(stress_layout(count, pairs)), ROOM)), Style.HOPS


def keep_places(
    fresh: np.ndarray, pairs: Sequence[tuple[int, int]], kept: Mapping[int, complex]
) -> np.ndarray:
    """Leave switches where they were, and fit the others in as the fresh layout has them."""
    old, were = list(kept), np.array(list(kept.values()))
    basis = np.column_stack([fresh.real, fresh.imag, np.ones(len(fresh))])
    fitted = basis @ np.linalg.lstsq(basis[old], were, rcond=None)[0]
    points = fitted.copy()
    points[old] = were
    for switch in sorted(set(range(len(fresh))).difference(kept)):
        beside = [b if a == switch else a for a, b in pairs if switch in (a, b)]
        misfits = [points[other] - fitted[other] for other in beside if other in kept]
        points[switch] = _free_place(fitted[switch] + np.mean(misfits or [0]), points[old])
        old.append(switch)
    return points


def _free_place(wish: complex, taken: np.ndarray) -> complex:
    """The nearest one, and rather to the side than above or below, so that a tier stays a row."""
    steps = (sunflower(np.arange(n, n + 1))[0] * GAP / 3 for n in itertools.count())
    places = (wish + 2 * step.real + 0.5j * step.imag for step in steps)
    return next(place for place in places if abs(taken - place).min() >= GAP)


def _screen_shaped(points: np.ndarray) -> np.ndarray:
    """Widen a large round layout, and fill its corners, so that it needs less shrinking."""
    if len(points) < 40:
        return points
    points = (points + _evenly(points.real) + 1j * _evenly(points.imag)) / 2
    widening = np.clip(1.9 * np.ptp(points.imag) / np.ptp(points.real), 1, 1.7)
    return widening * points.real + 1j * points.imag


def _among_neighbours(
    count: int, pairs: Sequence[tuple[int, int]], known: Mapping[int, complex]
) -> np.ndarray:
    """Put each switch that has no coordinates in the middle of its neighbours."""
    fixed = np.array(list(known.values()))
    fixed /= max(abs(fixed.real).max(), abs(fixed.imag).max())  # huge values must not overflow
    points = np.full(count, fixed.mean())
    points[list(known)] = fixed
    ends = np.array(pairs, dtype=int).reshape(-1, 2)
    tails, heads = ends.ravel(), ends[:, ::-1].ravel()
    shares = np.bincount(tails, minlength=count) + 1
    for _ in range(100 if len(known) < count else 0):
        np.add.at(points, tails, points[heads])
        points /= shares
        points[list(known)] = fixed
    return points


def _to_page(points: np.ndarray, room: float) -> np.ndarray:
    """Scale to a page with room for every switch, and thin out the crowded parts."""
    count = len(points)
    width, height = (max(np.ptp(axis), 1e-12) for axis in (points.real, points.imag))
    close, usual = np.maximum(np.quantile(_nearest(points), [0.25, 0.5]), 1e-12)
    fills_small_page = min(SMALL_PAGE.real / width, SMALL_PAGE.imag / height)
    gives_room = min(room * math.sqrt(count / (width * height)), room * count / max(width, height))
    # Uneven spacing is left to the pushing, but that would crumple a regular ring or row.
    uneven = usual > 1.1 * close
    scale = max(
        min(fills_small_page, LONGEST_SMALL_STEP / usual),
        min(gives_room, 1.1 * ROOM / usual),
        min(GAP / close, gives_room if uneven else math.inf),
    )
    scale = min(scale, max(fills_small_page, GAP * count / max(width, height)))
    points = (points - points.mean()) * scale
    even = _evenly(points.real) + 1j * _evenly(points.imag)
    for share in 0, 0.3, 0.6:
        blend = (1 - share) * points + share * even
        if np.quantile(_nearest(blend), 0.25) > GAP / 2:
            break
    return blend


def _nearest(points: np.ndarray) -> np.ndarray:
    """The distance to the nearest other switch, for a sample of the switches."""
    sample = points[:: 1 + len(points) // 300]
    return np.array([np.partition(abs(points - point), 1)[1] for point in sample])


def _evenly(values: np.ndarray) -> np.ndarray:
    """The values in the same order and range, at equal steps. Equal values stay equal."""
    ordered = np.sort(values)
    ranks = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right")
    return ordered[0] + np.ptp(values) * ranks / (2 * len(values))


def _pushed_apart(points: np.ndarray) -> np.ndarray:
    points = points.copy()
    sharing: dict[complex, list[int]] = {}
    for switch, cell in enumerate(np.round(points / (GAP / 4)).tolist()):
        sharing.setdefault(cell, []).append(switch)
    for switches in sharing.values():
        if len(switches) > 1:
            points[switches] += sunflower(np.arange(len(switches)) + 0.5) * GAP / 2
    for _ in range(min(300, 300_000 // len(points))):
        first, second = _too_close(points)
        if not len(first):
            break
        apart = points[first] - points[second] + 1e-6
        push = apart / abs(apart) * (1.05 * GAP - abs(apart)) * 0.45
        np.add.at(points, first, push)
        np.add.at(points, second, -push)
    return points


def _too_close(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of switches less than GAP apart, by a sweep at a slant that no row follows."""
    along = (points * np.exp(0.4j)).real
    order = np.argsort(along, kind="stable")
    along, ordered = along[order], points[order]
    firsts, seconds = [], []
    for step in range(1, len(points)):
        close = np.flatnonzero(abs(ordered[step:] - ordered[:-step]) < 0.99 * GAP)
        firsts.append(order[close])
        seconds.append(order[close + step])
        if (along[step:] - along[:-step]).min() >= GAP:
            break
    return np.concatenate(firsts), np.concatenate(seconds)
