"""An evaluation as one self-contained HTML page, in the style of the lab's report."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from importlib import metadata
from typing import NamedTuple

from swaptree_controller.views.wording import listed
from swaptree_lab.report.document import document
from swaptree_lab.report.markup import Markup, tag
from swaptree_lab.report.plot import Axis, Dot, strip_plot

from .distribution_plot import distribution_plot
from .summary import Comparison, Group, rebuild_ratios
from .tables import KINDS, Table, tables

_MOST_OVERLOADS = 40

COMPUTED = "All figures are computed for the network once it has settled. No traffic was sent."
DISTRIBUTIONS = (
    "A curve gives the share of the failures that stay at or below each value, so further left "
    "is better. Stretch and path lengths leave out the failures that cut switches off."
)
WORST = (
    "One dot for each topology: its highest stretch after a failure that cuts nothing off. Point "
    "at a dot for its name. The axis is logarithmic."
)


class Plot(NamedTuple):
    kind: str
    name: str
    title: str
    svg: Markup


def plots(comparison: Comparison) -> Iterator[Plot]:
    def field(name: str, factor: float = 1) -> Callable[[Group], Sequence[float]]:
        return lambda group: [
            value * factor for o in group.outcomes if (value := getattr(o, name)) is not None
        ]

    rebuilt = "the swap's value / the rebuilt tree's"
    figures: list[tuple[str, str, str, Callable[[Group], Sequence[float]]]] = [
        ("stretch", "Stretch", "worst ratio to the shortest path", lambda group: group.stretches),
        ("path", "Longest path", "longest path / intact diameter", comparison.path_ratios),
        ("rebuild", "Swapping against rebuilding", rebuilt, rebuild_ratios),
        ("changes", "What a rebuild changes", "links brought in", field("changed_links")),
        ("load", "Highest load", "busiest link, Mbit/s", field("max_load", 1e-6)),
        ("utilization", "Utilization", "fullest link, % of capacity", field("utilization", 100)),
    ]
    for kind in dict.fromkeys(group.kind for group in comparison.groups if group.kind != "none"):
        for name, title, label, read in figures:
            series = {g.design: read(g) for g in comparison.groups if g.kind == kind}
            if series := {design: values for design, values in series.items() if values}:
                yield Plot(kind, name, title, distribution_plot(series, label))


def render_report(comparison: Comparison, command: str, notes: Sequence[str]) -> str:
    title = f"swaptree evaluate: {listed(list(comparison.topologies))}"
    if len(comparison.topologies) > 3:
        title = f"swaptree evaluate: {len(comparison.topologies):,} topologies"
    by_kind: dict[str, list[Markup]] = {}
    for plot in plots(comparison):
        by_kind.setdefault(plot.kind, []).append(tag("div", tag("h3", plot.title), plot.svg))
    sections = [
        _header(title, comparison, command),
        *map(_table, tables(comparison, _MOST_OVERLOADS)),
    ]
    for kind, figures in by_kind.items():
        heading = tag("h2", f"After losing {KINDS[kind]}")
        about = tag("p", DISTRIBUTIONS, class_="hint")
        sections.append(tag("section", heading, about, tag("div", *figures, class_="figures")))
    sections += _worst_of_each(comparison)
    if notes:
        items = tag("ul", *(tag("li", note) for note in notes), class_="hint")
        sections.append(tag("section", tag("h2", "What was assumed in reading"), items))
    return document(title, *sections)


def _header(title: str, comparison: Comparison, command: str) -> Markup:
    topologies = comparison.topologies.values()
    facts = {
        "Topologies": f"{len(topologies):,}",
        "Switches": f"{sum(len(topology.switches) for topology in topologies):,}",
        "Links": f"{sum(len(topology.links) for topology in topologies):,}",
        "Links weighed by": comparison.weighed_by,
    }
    made = f"Made with swaptree {metadata.version('swaptree')}: "
    return tag(
        "header",
        tag("h1", title),
        tag("dl", *(tag("div", tag("dt", term), tag("dd", text)) for term, text in facts.items())),
        tag("p", f"{COMPUTED} {made}", tag("code", command), class_="hint origin"),
    )


def _table(table: Table) -> Markup:
    heading, *lines = table.lines
    rows = (
        tag("tr", *(tag("td", cell, data_column=name) for name, cell in zip(heading, line)))
        for line in lines
    )
    head = tag("thead", tag("tr", *(tag("th", name) for name in heading)))
    return tag(
        "section",
        tag("h2", table.title),
        tag("p", table.explanation, class_="hint"),
        tag("div", tag("table", head, tag("tbody", *rows), class_="plain"), class_="scroll"),
    )


def _worst_of_each(comparison: Comparison) -> Iterator[Markup]:
    rows: dict[str, list[Dot]] = {}
    for group in comparison.groups:
        worst: dict[str, Dot] = {}
        for outcome in group.survived:
            if outcome.stretch and group.kind != "none":
                dot = Dot(outcome.stretch, f"{outcome.topology}, {outcome.failure}")
                worst[outcome.topology] = max(dot, worst.get(outcome.topology, dot))
        if len(worst) > 1:
            rows[f"{KINDS[group.kind]}, {group.design}"] = list(worst.values())
    if rows:
        axis = Axis.spanning(dot.value for dots in rows.values() for dot in dots)
        title, about = tag("h2", "Each topology's worst stretch"), tag("p", WORST, class_="hint")
        yield tag("section", title, about, strip_plot(rows, axis, ""))
