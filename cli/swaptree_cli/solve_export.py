"""The swap table as JSON and CSV, for other programs to read."""

from __future__ import annotations

import csv
import io
import json
from dataclasses import asdict
from typing import Any, TextIO

from swaptree_cli.solve_result import Result

_CSV_COLUMNS = ("link", "a", "b", "weight", "swap", "swap_a", "swap_b", "swap_weight", "value")
_REBUILD_FIELDS = ("rebuilt_value", "changed_links")


def write_json(result: Result, output: TextIO) -> None:
    topology, rows = result.topology, sorted(result.rows)
    fields = ("link", "swap", "value", *(_REBUILD_FIELDS if result.compares_rebuild else ()))
    fields += ("shared_risks",) if result.risks else ()
    document: dict[str, Any] = {
        "name": topology.name,
        "criterion": result.criterion,
        "root": result.roots[0],
        "nodes": topology.switches,
        "links": [{"id": index, **link._asdict()} for index, link in enumerate(topology.links)],
        "tree": [row.link for row in rows],
        "tree_value": result.tree_value,
        "swaps": [{field: getattr(row, field) for field in fields} for row in rows],
        "notes": topology.notes,
    }
    if result.risks:
        for entry, link in zip(document["links"], topology.links):
            entry["risks"] = link.risks
        document["exposed"] = [row.link for row in rows if row.shared_risks]
        document["risks"] = [
            {**risk._asdict(), "splits": bool(risk.cut_off)} for risk in result.risks
        ]
    if (table := result.distributed) is not None:
        phases = [{"name": name, **asdict(cost)} for name, cost in table.phases.items()]
        document.update(protocol=table.protocol, **asdict(table.cost), phases=phases)
    print(json.dumps(document, allow_nan=False), file=output)


def write_csv(result: Result, output: TextIO) -> None:
    if isinstance(output, io.TextIOWrapper):
        output.reconfigure(encoding="utf-8")  # whatever the locale, so that no name is lost

    def link_cells(link_id: int | None) -> list[object]:
        if link_id is None:
            return [None] * 4
        a, b, weight = result.topology.links[link_id]
        return [link_id, _inert(a), _inert(b), weight]

    rebuild_fields = _REBUILD_FIELDS if result.compares_rebuild else ()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(_CSV_COLUMNS + rebuild_fields + (("shared_risks",) if result.risks else ()))
    for row in sorted(result.rows):
        extras = [getattr(row, field) for field in rebuild_fields]
        if result.risks:
            extras.append(_inert("; ".join(map(str, row.shared_risks))))
        writer.writerow([*link_cells(row.link), *link_cells(row.swap), row.value, *extras])


def _inert(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
