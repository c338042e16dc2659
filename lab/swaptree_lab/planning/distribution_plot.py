"""Cumulative distributions, as an SVG that stands alone, so that it can go into a paper."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, cycle

from swaptree_lab.report.markup import Markup, tag

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 560, 58, 528, 14, 264
_LEGEND_TOP, _LEGEND_ROW = 326, 19
_INK, _GRID = "#17212e", "#dce2ea"
# Colour-blind readers can tell these apart, and the dashes survive grey print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#17212e", "#e69f00", "#56b4e9")
_DASHES = ("none", "7 4", "2 3", "10 3 2 3")
_MOST_TICKS = 7
_WIDE_RANGE = 8  # values that differ by this factor get a logarithmic axis


class _Scale:
    def __init__(self, low: float, high: float, whole: bool) -> None:
        self.is_logarithmic = low > 0 and high > _WIDE_RANGE * low
        if self.is_logarithmic:
            factors = (1, 2, 5) if high < 200 * low else (1,)
            powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            ticks = [factor * 10.0**power for power in powers for factor in factors]
            first, last = max(t for t in ticks if t <= low), min(t for t in ticks if t >= high)
            self.ticks = [tick for tick in ticks if first <= tick <= last]
        else:
            span = max(high - low, high / 100) if high > low else high or 1
            powers_up = count(max(math.floor(math.log10(span)) - 1, 0 if whole else -99))
            steps = (factor * 10.0**power for power in powers_up for factor in (1, 2, 5))
            step = next(step for step in steps if span / step < _MOST_TICKS)
            start = math.floor(low / step + 1e-9)
            stop = max(math.ceil(high / step - 1e-9), start + 1)
            self.ticks = [number * step for number in range(start, stop + 1)]

    def x(self, value: float) -> float:
        points = [self.ticks[0], value, self.ticks[-1]]
        low, here, high = map(math.log, points) if self.is_logarithmic else points
        return round(_LEFT + (here - low) / (high - low) * (_RIGHT - _LEFT), 1)


def distribution_plot(series: Mapping[str, Sequence[float]], label: str) -> Markup:
    """For each value on the x axis, the share of a series' failures that stay at or below it."""
    values = [value for each in series.values() for value in each]
    scale = _Scale(min(values), max(values), all(isinstance(value, int) for value in values))
    parts = list(_axes(scale, label + ", logarithmic" * scale.is_logarithmic))
    styles = zip(cycle(_COLOURS), cycle(_DASHES))
    for row, ((name, each), (colour, dashes)) in enumerate(zip(series.items(), styles)):
        y = _LEGEND_TOP + row * _LEGEND_ROW
        line = f"{_steps(each, scale)}M{_LEFT} {y - 4}h34"
        parts += [
            tag(
                "path", d=line, fill="none", stroke=colour, stroke_width=2, stroke_dasharray=dashes
            ),
            tag("text", f"{name} ({len(each):,})", x=_LEFT + 42, y=y),
        ]
    height = _LEGEND_TOP + len(series) * _LEGEND_ROW - 8
    return tag(
        "svg",
        tag("title", label),
        tag("rect", width=_WIDTH, height=height, fill="#fff"),
        *parts,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {_WIDTH} {height}",
        width=_WIDTH,
        height=height,
        role="img",
        class_="picture",
        fill=_INK,
        font_family="Helvetica, Arial, sans-serif",
        font_size=13,
    )


def _axes(scale: _Scale, label: str) -> Iterator[Markup]:
    for tick in scale.ticks:
        yield tag("path", d=f"M{scale.x(tick)} {_TOP}V{_BOTTOM}", stroke=_GRID)
        yield tag("text", f"{tick:,.10g}", x=scale.x(tick), y=_BOTTOM + 18, text_anchor="middle")
    for share in 0, 0.25, 0.5, 0.75, 1:
        yield tag("path", d=f"M{_LEFT} {_y(share)}H{_RIGHT}", stroke=_GRID)
        yield tag("text", f"{share:.0%}", x=_LEFT - 6, y=_y(share) + 4, text_anchor="end")
    yield tag("text", label, x=(_LEFT + _RIGHT) / 2, y=_BOTTOM + 38, text_anchor="middle")
    turned = f"translate(12 {_y(0.5)}) rotate(-90)"
    yield tag("text", "failures at or below", transform=turned, text_anchor="middle")


def _y(share: float) -> float:
    return round(_BOTTOM - share * (_BOTTOM - _TOP), 1)


def _steps(values: Sequence[float], scale: _Scale) -> str:
    """It ends at the worst value. Values that fall on one spot make one step."""
    heights = {scale.x(v): _y(rank / len(values)) for rank, v in enumerate(sorted(values), 1)}
    return f"M{min(heights)} {_BOTTOM}" + "".join(f"H{x}V{y}" for x, y in heights.items())
