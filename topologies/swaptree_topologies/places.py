"""Where the switches are, and how far apart."""

from __future__ import annotations

import math
from typing import NamedTuple

from .documents.errors import quote
from .documents.numbers import parse_number
from .draft import Attributes, Draft
from .geometry import great_circle

_LONGITUDE, _LATITUDE = ("longitude", "lon", "lng", "long"), ("latitude", "lat")


class Places(NamedTuple):
    points: dict[str, tuple[float, float]]
    on_earth: bool

    def distance(self, a: str, b: str) -> float | None:
        """Kilometres along the great circle, or the straight line. None if an end has no place."""
        if a not in self.points or b not in self.points:
            return None
        if not self.on_earth:
            return math.dist(self.points[a], self.points[b])
        return great_circle(self.points[a], self.points[b])


def find_places(draft: Draft) -> Places:
    """Longitudes and latitudes if any switch has them, and otherwise x and y."""
    on_earth = any(
        _first(switch.attributes, _LONGITUDE) and _first(switch.attributes, _LATITUDE)
        for switch in draft.switches.values()
    )
    axes = (_LONGITUDE, _LATITUDE) if on_earth else (("x",), ("y",))
    points = {}
    faulty = []
    for switch, (attributes, line) in draft.switches.items():
        typed = [_first(attributes, keys) for keys in axes]
        if not all(typed):
            continue
        try:
            # No coordinate has thousands, so either mark is a decimal one.
            x, y = (parse_number(text.replace(",", ".")) for text in typed)
        except ValueError:
            x = y = math.nan
        if math.isnan(x) or (on_earth and (abs(x) > 360 or abs(y) > 90)):
            faulty.append(f"{quote(', '.join(typed))} on line {line}")
        else:
            points[switch] = x, y
    if faulty:
        draft.notes.append(f"ignored coordinates that are no place, such as {faulty[0]}")
    return Places(points, on_earth)


def _first(attributes: Attributes, keys: tuple[str, ...]) -> str:
    return next((attributes[key] for key in keys if key in attributes), "")
