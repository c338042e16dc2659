"""An evaluation as text, CSV and JSON."""

from __future__ import annotations

import csv
import io
import json
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from swaptree_cli.columns import aligned, inert
from swaptree_controller.views.wording import counted, link_names
from swaptree_lab.planning import Outcome, Traffic
from swaptree_lab.planning.evaluation import rounded
from swaptree_lab.planning.summary import Comparison, Spread
from swaptree_lab.planning.tables import Table, tables

_COLUMNS = tuple(field for field in Outcome._fields if field != "loads")
_CASE_COLUMNS = ("topology", "tree", "criterion", "paths", "kind", "failure")
_LOAD_COLUMNS = ("link", "source", "target", "load", "capacity", "utilization")
_TEXT_WIDTH = 90


def write_text(comparison: Comparison, output: TextIO) -> None:
    topologies = list(comparison.topologies.values())
    name = topologies[0].name if len(topologies) == 1 else f"{len(topologies):,} topologies"
    switches = counted(sum(len(each.switches) for each in topologies), "switch", "switches")
    links = counted(sum(len(each.links) for each in topologies), "link", "links")
    headline = f"{name}: {switches}, {links}\nLinks are weighed by {comparison.weighed_by}."
    write_tables(headline, tables(comparison), output)


def write_tables(headline: str, shown: Iterable[Table], output: TextIO) -> None:
    if isinstance(output, io.TextIOWrapper):
        output.reconfigure(errors="backslashreplace")
    print(headline, file=output)
    for title, lines, text_columns, explanation in shown:
        explained = textwrap.wrap(explanation, _TEXT_WIDTH, break_on_hyphens=False)
        print("", title, *aligned(lines, text_columns), *explained, sep="\n", file=output)


def write_csv(comparison: Comparison, failures: Sequence[str], output: TextIO) -> None:
    if isinstance(output, io.TextIOWrapper):
        output.reconfigure(encoding="utf-8")  # whatever the locale, so that no name is lost
    names = {name: link_names(each, "-") for name, each in comparison.topologies.items()}
    writer = csv.DictWriter(output, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    for outcome in _asked_for(comparison, failures):
        row, named = _fields(outcome), names[outcome.topology]
        row["links"] = " ".join(map(str, outcome.links))
        for column in "swaps", "overloaded":
            row[column] = "; ".join(named[link] for link in row[column])
        if outcome.busiest_link is not None:
            row["busiest_link"] = named[outcome.busiest_link]
        writer.writerow({key: inert(v) if isinstance(v, str) else v for key, v in row.items()})


def write_json(
    comparison: Comparison,
    traffic: Traffic,
    notes: Sequence[str],
    failures: Sequence[str],
    output: TextIO,
) -> None:
    topologies = [
        {
            "name": name,
            "weighed_by": topology.weighed_by,
            "diameter": comparison.diameters[name],
            "nodes": topology.switches,
            "links": [
                {"id": index, **link._asdict(), "capacity": capacity}
                for index, (link, capacity) in enumerate(
                    zip(topology.links, traffic.capacities(topology))
                )
            ],
        }
        for name, topology in comparison.topologies.items()
    ]
    document = {
        "topologies": topologies,
        "summary": [
            {key: v._asdict() if isinstance(v, Spread) else v for key, v in each._asdict().items()}
            for each in comparison.summaries
        ],
        "at_rest": [_fields(each) for each in comparison.outcomes if each.kind == "none"],
        "rows": list(map(_fields, _asked_for(comparison, failures))),
        "notes": notes,
    }
    print(json.dumps(document, allow_nan=False), file=output)


def write_loads(comparison: Comparison, traffic: Traffic, output: TextIO) -> None:
    """A row for each direction of each link, at rest and after each failure."""
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(_CASE_COLUMNS + _LOAD_COLUMNS)
    for outcome in comparison.outcomes:
        if outcome.loads is None:
            continue
        topology = comparison.topologies[outcome.topology]
        case = [inert(getattr(outcome, column)) for column in _CASE_COLUMNS]
        links = zip(topology.links, traffic.capacities(topology), outcome.loads.tolist())
        for index, ((a, b, _), capacity, (forth, back)) in enumerate(links):
            for source, target, load in (a, b, forth), (b, a, back):
                share = rounded(load / capacity) if capacity else None
                writer.writerow([*case, index, inert(source), inert(target), load, capacity, share])


def _asked_for(comparison: Comparison, failures: Sequence[str]) -> list[Outcome]:
    return [each for each in comparison.outcomes if each.kind != "none" or "none" in failures]


def _fields(outcome: Outcome) -> dict[str, Any]:
    return {column: getattr(outcome, column) for column in _COLUMNS}
