"""Put each switch's name on the side where it covers least."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence

import numpy as np

from .curves import Curve

HEIGHT = 14.0
OFFSET = 12.0
SIDES = (1, -1, -1j, 1j, 0.7 - 0.7j, -0.7 - 0.7j, 0.7 + 0.7j, -0.7 + 0.7j)
LINK_COST, MARK_COST, TEXT_COST = 1, 3, 20


def text_width(text: str) -> float:
    """An estimate for the picture's font, since the viewer chooses the face."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter in "MWmw@%" or unicodedata.east_asian_width(letter) in "WF":
        return 12
    return 4 if letter in "fijlrtI .,:'" else 8.8 if letter.isupper() else 7.2


def place_labels(points: np.ndarray, names: Sequence[str], curves: Sequence[Curve]) -> np.ndarray:
    """The centre of each name."""
    sizes = [complex(text_width(name), HEIGHT) for name in names]
    page = _Page(points, margin=max(size.real for size in sizes) + 150)
    for curve in curves:
        page.add_curve(curve)
    for point in points:
        page.under(point, complex(9, 9))[:] += TEXT_COST

    centres = points.copy()
    for again in False, True:  # the second round knows where the later names went
        for switch, (point, size) in enumerate(zip(points, sizes)):
            if again:
                page.under(centres[switch], size)[:] -= TEXT_COST
            centres[switch] = min(
                (point + _beside(side, size) for side in SIDES),
                key=lambda centre: int(page.under(centre, size).sum()),
            )
            page.under(centres[switch], size)[:] += TEXT_COST
    return centres


def _beside(side: complex, size: complex) -> complex:
    half = complex(np.sign(side.real) * size.real, np.sign(side.imag) * size.imag) / 2
    return side * OFFSET + half


class _Page:
    """A coarse raster of how much is drawn where."""

    def __init__(self, points: np.ndarray, margin: float) -> None:
        self._corner = complex(points.real.min() - margin, points.imag.min() - margin)
        width, height = np.ptp(points.real) + 2 * margin, np.ptp(points.imag) + 2 * margin
        self._cell = max(3.0, (width * height / 8e6) ** 0.5)
        self._ink = np.zeros((int(width / self._cell) + 1, int(height / self._cell) + 1), np.int32)

    def under(self, centre: complex, size: complex) -> np.ndarray:
        low = (centre - size / 2 - self._corner) / self._cell
        high = low + size / self._cell
        return self._ink[int(low.real) : int(high.real) + 1, int(low.imag) : int(high.imag) + 1]

    def add_curve(self, curve: Curve) -> None:
        span = curve.end - curve.start
        along = np.linspace(0, 1, min(400, 2 + int(abs(span) / self._cell)))
        bulge = curve.middle - curve.start - span / 2
        cells = curve.start - self._corner + along * (span + 4 * (1 - along) * bulge)
        cells /= self._cell
        self._ink[cells.real.astype(int), cells.imag.astype(int)] += LINK_COST
        self.under(curve.middle, complex(12, 12))[:] += MARK_COST
