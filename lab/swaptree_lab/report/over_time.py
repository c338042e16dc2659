"""A timeline as a plot: a lane for each series, and a line through them for each mark.

Places are percentages and the figures are plain text, so that it fits a page of any width.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from swaptree_lab.timeline import Mark, Series, Timeline

from .markup import Markup, tag

_LANE = 64
_MOST_TICKS = 7
_FLAG_WIDTH = 0.06  # of the plot; a flag that is nearer to the last goes a row higher
_FLAG_ROWS, _FLAG_HEIGHT = 3, 18


class _Span(NamedTuple):
    start: float
    end: float

    def share(self, value: float) -> float:
        return (value - self.start) / (self.end - self.start or 1)

    def x(self, time: float) -> str:
        return f"{self.share(time):.2%}"


def time_plot(timeline: Timeline, clock: str = "s") -> Markup:
    """`clock` is the unit to print after a number of seconds."""
    times = [mark.time for mark in timeline.marks]
    times += [time for series in timeline.series for time in series.times]
    span = _Span(min(times, default=0), max(times, default=1))
    alike: dict[str, list[Mark]] = {}
    for mark in timeline.marks:
        alike.setdefault(mark.what, []).append(mark)
    ticks = list(_ticks(span))
    labels = (tag("text", f"{tick:g}", x=span.x(tick), y=14, class_="tick") for tick in ticks)
    return tag(
        "div",
        _row("", _flags(list(alike.values()), span)),
        *(_lane(series, timeline.marks, span, ticks) for series in timeline.series),
        _row(tag("span", f"time, {clock}", class_="hint"), tag("svg", *labels, height=20)),
        tag("ol", *(_key(marks, clock) for marks in alike.values()), class_="hint"),
        class_="over-time",
    )


def _row(label: str, drawing: Markup) -> Markup:
    return tag("div", tag("span", label, class_="label"), drawing, class_="lane")


def _ticks(span: _Span) -> Iterator[float]:
    step = _round_up((span.end - span.start) / _MOST_TICKS, (1, 2, 5, 10))
    for number in range(math.ceil(span.start / step), math.floor(span.end / step) + 1):
        yield round(number * step, 9)


def _round_up(value: float, steps: Sequence[int] = range(1, 11)) -> float:
    """To one of these times a power of ten."""
    if value < 1e-9:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in steps if step * power >= value)


def _flags(alike: Sequence[Sequence[Mark]], span: _Span) -> Markup:
    """The number of each different mark, over its first time."""
    ends = [-math.inf] * _FLAG_ROWS
    rows = []
    for first, *_ in alike:
        share = span.share(first.time)
        free = (row for row, end in enumerate(ends) if share - end > _FLAG_WIDTH)
        rows.append(next(free, ends.index(min(ends))))
        ends[rows[-1]] = share
    height = (max(rows, default=-1) + 1) * _FLAG_HEIGHT
    parts = []
    for number, ((first, *_), row) in enumerate(zip(alike, rows), 1):
        x, y = span.x(first.time), height - (row + 0.5) * _FLAG_HEIGHT
        disc = tag("circle", tag("title", first.what), cx=x, cy=y, r=8)
        parts.append(
            tag("g", disc, tag("text", str(number), x=x, y=y), class_=f"flag {first.kind}")
        )
    return tag("svg", *parts, height=height)


def _key(marks: Sequence[Mark], clock: str) -> Markup:
    first, last = marks[0], marks[-1]
    when = f"at {first.time:.3f}"
    if marks[1:]:
        when = f"{len(marks)} times, from {first.time:.3f} to {last.time:.3f}"
    return tag("li", tag("span", first.what, class_=first.kind), f" {when} {clock}")


def _lane(series: Series, marks: Sequence[Mark], span: _Span, ticks: Sequence[float]) -> Markup:
    lowest, highest = min(series.values, default=0), max(series.values, default=0)
    top = 100 if series.unit.startswith("%") and highest <= 100 else _round_up(highest)
    scale = _Span(-_round_up(-lowest) if lowest < 0 else 0, top)
    corners = [
        (f"{100 * span.share(time):.3f}", f"{100 - 100 * scale.share(value):.1f}")
        for time, value in zip(series.times, series.values)
    ]
    steps = "".join(f"H{x}V{y}" for x, y in corners)
    x, y = corners[0] if corners else (0, 100)
    curve = tag(
        "svg",
        tag("path", d=f"M{x} 100{steps}V100z", class_="area"),
        tag("path", d=f"M{x} {y}{steps}", class_="curve"),
        viewBox="0 0 100 100",
        preserveAspectRatio="none",
    )

    def line(time: float, kind: str) -> Markup:
        return tag("line", x1=span.x(time), x2=span.x(time), y1=-14, y2=_LANE, class_=kind)

    drawing = tag(
        "svg",
        *(line(tick, "grid") for tick in ticks),
        curve,
        *(line(mark.time, f"mark {mark.kind}") for mark in marks),
        tag("text", f"{scale.end:g}", x=-5, y=6, class_="level"),
        tag("text", f"{scale.start:g}", x=-5, y=_LANE, class_="level"),
        height=_LANE,
    )
    return _row(tag("span", series.name, " ", tag("span", series.unit, class_="hint")), drawing)
