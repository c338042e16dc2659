"""An evaluation's tables in words, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from swaptree_controller.views.wording import figure, link_names, listed

from .evaluation import Outcome
from .summary import Comparison, Spread, Summary, design_name

KINDS = {"none": "none", "link": "one link", "switch": "one switch", "pair": "two links"}
_UNITS = ((1e12, "Tbit/s"), (1e9, "Gbit/s"), (1e6, "Mbit/s"), (1e3, "kbit/s"), (1, "bit/s"))


class Table(NamedTuple):
    title: str
    lines: list[list[str]]  # the headings first
    text_columns: int
    explanation: str


def rate(bits: float) -> str:
    size, unit = next((each for each in _UNITS if bits >= each[0]), _UNITS[-1])
    return f"{figure(bits / size)} {unit}"


def percent(share: float) -> str:
    return f"{share:,.1%}"


def tables(comparison: Comparison, most_overloads: int = 10) -> Iterator[Table]:
    summaries = comparison.summaries
    yield Table(
        "Paths",
        [
            ["failure", "criterion", "cases", "cut off", "stretch", "worst", "longest", "worst"],
            *(
                [
                    *_label(s),
                    f"{s.failures:,}",
                    f"{s.cutting_off:,}",
                    *_cells(s.stretch),
                    *_cells(s.path_ratio),
                ]
                for s in summaries
            ),
        ],
        2,
        "Cut off counts the cases that leave switches unreachable. Over the others, the median and "
        "the worst follow: of the stretch, and of the longest path as a multiple of the intact "
        "network's diameter.",
    )
    if rebuilt := [s for s in summaries if s.rebuilds]:
        yield _rebuilds(rebuilt)
    if loaded := [s for s in summaries if s.max_load]:
        yield _loads(loaded)
    if overloads := [o for group in comparison.groups for o in group.outcomes if o.overloaded]:
        yield _overloads(comparison, overloads, most_overloads)


def _rebuilds(summaries: list[Summary]) -> Table:
    heading = ["failure", "criterion", "cases", "better", "ratio", "worst", "new links", "most"]
    lines = [
        [
            *_label(s),
            f"{s.rebuilds:,}",
            f"{s.rebuilds_better:,}",
            *_cells(s.swap_over_rebuild),
            *_cells(s.changed_links, figure),
        ]
        for s in summaries
    ]
    explanation = (
        "Better counts the cases where a rebuilt tree beats the swap. The ratio is the swap's "
        "value over the rebuilt tree's. New links are those that the rebuild brings in. Both are "
        "medians."
    )
    return Table("Swapping against rebuilding", [heading, *lines], 2, explanation)


def _loads(summaries: list[Summary]) -> Table:
    heading = ["failure", "criterion", "highest load", "worst"]
    lines = [[*_label(s), *_cells(s.max_load, rate)] for s in summaries]
    explanation = "The median and the worst case of the busiest link, in its busier direction."
    if any(s.utilization for s in summaries):
        heading += ["utilization", "worst", "overloading"]
        for line, s in zip(lines, summaries):
            line += [*_cells(s.utilization, percent), f"{s.overloading or 0:,}"]
        explanation += " Overloading counts the cases where some link is over its capacity."
    return Table("Loads", [heading, *lines], 2, explanation)


def _overloads(comparison: Comparison, outcomes: list[Outcome], most: int) -> Table:
    """The worst of each kind of failure, so that pairs do not crowd out the likelier ones."""
    worst = sorted(outcomes, key=lambda outcome: -(outcome.utilization or 0))
    kinds = [cases for kind in KINDS if (cases := [o for o in worst if o.kind == kind])]
    shown = [outcome for cases in kinds for outcome in cases[: max(most // len(kinds), 1)]]
    lines = [["topology", "criterion", "failure", "overloads, fullest first", "utilization"]]
    for outcome in shown:
        names = link_names(comparison.topologies[outcome.topology], "-")
        links = listed([names[link] for link in outcome.overloaded])
        share = percent(outcome.utilization or 0)
        lines.append([outcome.topology, design_name(outcome), outcome.failure, links, share])
    skipped = (len(comparison.topologies) == 1) * 1
    rest = len(outcomes) - len(shown)
    explanation = f"--csv and --json have these and {rest:,} more." * bool(rest)
    return Table("Overloads", [line[skipped:] for line in lines], 4 - skipped, explanation)


def _label(summary: Summary) -> list[str]:
    return [KINDS[summary.kind], design_name(summary)]


def _cells(spread: Spread | None, write: Callable[[float], str] = "{:,.2f}".format) -> list[str]:
    return ["-", "-"] if spread is None else [write(spread.median), write(spread.worst)]
