"""A strip plot on a logarithmic axis: one row for each kind of fault, one dot for each trial.

Places are percentages and the figures are plain text, so that it fits a page of any width.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import NamedTuple

from swaptree_lab.summary import quantity

from .markup import Markup, tag

_LEFT, _RIGHT = 2, 94
_ZERO_GAP = 9  # zero has no place on a logarithmic axis, so it stands apart
_ROW = 40


class Dot(NamedTuple):
    value: float
    subject: str
    passed: bool = True
    at_least: bool = False  # the traffic had not recovered


class Axis(NamedTuple):
    """Its ends, as powers of ten."""

    lowest: int
    highest: int

    @staticmethod
    def spanning(values: Iterable[float]) -> Axis:
        powers = [math.log10(value) for value in values if value > 0]
        lowest = math.floor(min(powers, default=0))
        return Axis(lowest, max(lowest + 1, math.ceil(max(powers, default=0))))

    @property
    def ticks(self) -> list[float]:
        return [0, *(10.0**power for power in range(self.lowest, self.highest + 1))]

    def x(self, value: float) -> str:
        if value <= 0:
            return f"{_LEFT}%"
        share = (math.log10(value) - self.lowest) / (self.highest - self.lowest)
        return f"{_LEFT + _ZERO_GAP + share * (_RIGHT - _LEFT - _ZERO_GAP):.2f}%"


def strip_plot(rows: Mapping[str, Sequence[Dot]], axis: Axis, unit: str) -> Markup:
    ticks = [
        tag("text", _tick_label(tick, unit), x=axis.x(tick), y=14, class_="tick")
        for tick in axis.ticks
    ]
    scale = tag("svg", *ticks, height=20)
    head, foot = _row("", "median", "worst", scale, "row hint"), _row("", "", "", scale)
    lines = (_dots_row(label, dots, axis, unit) for label, dots in rows.items())
    return tag("div", head, *lines, foot, class_="plot")


def _tick_label(tick: float, unit: str) -> str:
    return quantity(tick, unit) if tick >= 1 else f"{tick:g} {unit}" if tick else "0"


def _row(label: str, middle: str, worst: str, strip: Markup, kind: str = "row") -> Markup:
    figures = (tag("span", text, class_="figure") for text in (middle, worst))
    return tag("div", tag("span", label, class_="label"), *figures, strip, class_=kind)


def _dots_row(label: str, dots: Sequence[Dot], axis: Axis, unit: str) -> Markup:
    def line(value: float, kind: str, margin: int = 0) -> Markup:
        x = axis.x(value)
        return tag("line", x1=x, x2=x, y1=margin, y2=_ROW - margin, class_=kind)

    middle = median(dot.value for dot in dots)
    parts = [
        *(line(factor * tick, "minor") for tick in axis.ticks[1:-1] for factor in range(2, 10)),
        *(line(tick, "major") for tick in axis.ticks),
        line(middle, "median", 3),
        *(_dot(dot, axis, (turn * 3 + 3) % 7 * 4 + 8, unit) for turn, dot in enumerate(dots)),
    ]
    return _row(
        f"{label} ({len(dots):,})",
        quantity(middle, unit, any(dot.at_least and dot.value <= middle for dot in dots)),
        quantity(max(dots).value, unit, any(dot.at_least for dot in dots)),
        tag("svg", *parts, height=_ROW),
    )


def _dot(dot: Dot, axis: Axis, y: int, unit: str) -> Markup:
    tooltip = tag("title", f"{dot.subject}: {quantity(dot.value, unit, dot.at_least)}")
    if dot.passed and not dot.at_least:
        return tag("circle", tooltip, cx=axis.x(dot.value), cy=y, r=4.5, class_="dot")
    shape = "M-5-6l11 6-11 6z" if dot.at_least else "M-5-5h10v10h-10z"
    return tag("svg", tag("path", tooltip, d=shape, class_="dot failed"), x=axis.x(dot.value), y=y)
