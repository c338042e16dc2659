"""Distances on Earth."""

from __future__ import annotations

import math

_EARTH_RADIUS_KM = 6371.0


def great_circle(a: tuple[float, float], b: tuple[float, float]) -> float:
    """Kilometres between two (longitude, latitude) points."""
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    haversine = (
        math.sin((lat_b - lat_a) / 2) ** 2
        + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    )
    return 2 * _EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))
