"""A strip plot on a logarithmic axis: one row for each kind of fault, one dot for each trial."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

from .markup import Markup, tag

WIDTH, LEFT, RIGHT, TOP, ROW = 1040, 250, 840, 30, 44
ZERO_GAP = 44  # zero has no place on a logarithmic axis, so it stands apart


class Dot(NamedTuple):
    value: float
    subject: str
    passed: bool = True
    at_least: bool = False  # the traffic had not recovered


def quantity(value: float, unit: str, at_least: bool = False) -> str:
    if unit == "ms" and value >= 1000:
        value, unit = value / 1000, "s"
    digits = f"{value:,.0f}" if value >= 100 else f"{round(value, 1):g}"
    return f"{'≥ ' * at_least}{digits} {unit}".strip()


def strip_plot(title: str, rows: Mapping[str, Sequence[Dot]], unit: str) -> Markup:
    values = [dot.value for dots in rows.values() for dot in dots if dot.value > 0]
    lowest = math.floor(math.log10(min(values, default=1)))
    highest = max(lowest + 1, math.ceil(math.log10(max(values, default=1))))
    bottom = TOP + ROW * len(rows)

    def x_of(value: float) -> float:
        if value <= 0:
            return LEFT
        share = (math.log10(value) - lowest) / (highest - lowest)
        return round(LEFT + ZERO_GAP + share * (RIGHT - LEFT - ZERO_GAP), 1)

    parts = [tag("title", title)]
    for power in range(lowest, highest):
        for factor in range(2, 10):
            path = f"M{x_of(factor * 10**power)} {TOP}V{bottom}"
            parts.append(tag("path", d=path, class_="minor"))
    for tick in 0, *(10**power for power in range(lowest, highest + 1)):
        label = f"{tick:g} {unit}" if tick < 1 else quantity(tick, unit)
        parts.append(tag("path", d=f"M{x_of(tick)} {TOP}V{bottom}", class_="major"))
        parts.append(tag("text", label if tick else "0", x=x_of(tick), y=TOP - 9, class_="tick"))
    columns = WIDTH - 95, WIDTH - 4
    for x, heading in zip(columns, ("median", "worst")):
        parts.append(tag("text", heading, x=x, y=TOP - 9, class_="tick figure"))

    for index, (label, dots) in enumerate(rows.items()):
        y = TOP + ROW * index + ROW // 2
        middle, worst = median(dot.value for dot in dots), max(dots)
        open_ended = any(dot.at_least and dot.value <= middle for dot in dots)
        figures = (
            quantity(middle, unit, open_ended),
            quantity(worst.value, unit, any(dot.at_least for dot in dots)),
        )
        parts.append(tag("path", d=f"M0 {y - ROW // 2}H{WIDTH}", class_="major"))
        parts.append(tag("text", f"{label} ({len(dots):,})", x=0, y=y + 5))
        parts += [
            tag("text", text, x=x, y=y + 5, class_="figure") for x, text in zip(columns, figures)
        ]
        parts.append(tag("path", d=f"M{x_of(middle)} {y - 18}v36", class_="median"))
        for turn, dot in enumerate(dots):
            parts.append(_dot(dot, x_of(dot.value), y + (turn * 3 + 3) % 7 * 4 - 12, unit))
    return tag("svg", *parts, viewBox=f"0 0 {WIDTH} {bottom + 2}", role="img", class_="plot")


def _dot(dot: Dot, x: float, y: float, unit: str) -> Markup:
    tooltip = tag("title", f"{dot.subject}: {quantity(dot.value, unit, dot.at_least)}")
    if dot.at_least:
        return tag("path", tooltip, d=f"M{x - 5} {y - 6}l11 6-11 6z", class_="dot failed")
    if not dot.passed:
        return tag("path", tooltip, d=f"M{x - 5} {y - 5}h10v10h-10z", class_="dot failed")
    return tag("circle", tooltip, cx=x, cy=y, r=4.5, class_="dot")
