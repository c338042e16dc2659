"""The swap table as JSON and CSV, for other programs to read."""

from __future__ import annotations

import csv
import io
import json
from dataclasses import asdict
from typing import Any, TextIO

from swaptree_cli.columns import inert
from swaptree_cli.solve_result import Result

_CSV_COLUMNS = ("link", "a", "b", "weight", "swap", "swap_a", "swap_b", "swap_weight", "value")
_PORT_COLUMNS = ("a_port", "b_port", "swap_a_port", "swap_b_port")
_REBUILD_FIELDS = ("rebuilt_value", "changed_links")


def write_json(result: Result, output: TextIO) -> None:
    topology, rows = result.topology, sorted(result.rows)
    fields = ("link", "swap", "value", *(_REBUILD_FIELDS if result.compares_rebuild else ()))
    fields += ("shared_risks",) if result.risks else ()
    document: dict[str, Any] = {
        "name": topology.name,
        "criterion": result.criterion,
        "weighed_by": topology.weighed_by,
        "root": result.roots[0],
        "nodes": topology.switches,
        "links": [{"id": index, **link._asdict()} for index, link in enumerate(topology.links)],
        "tree": [row.link for row in rows],
        "tree_value": result.tree_value,
        "swaps": [{field: getattr(row, field) for field in fields} for row in rows],
        "cut_switches": result.cut_switches,
        "notes": topology.notes,
    }
    if result.losses is not None:
        document["switch_losses"] = [loss._asdict() for loss in result.losses]
    if result.paths:
        document["unicast"] = {name: one._asdict() for name, one in result.paths.items()}
    if result.own_swaps:
        document["own_swaps"] = sorted(result.own_swaps)
    if _has_ports(result):
        for entry, link in zip(document["links"], topology.links):
            entry.update(a_port=link.a_port, b_port=link.b_port)
    if topology.hosts:
        document["hosts"] = [host.as_json() for host in topology.hosts]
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
        return [link_id, inert(a), inert(b), weight]

    def port_cells(link_id: int | None) -> list[str]:
        if link_id is None:
            return ["", ""]
        link = result.topology.links[link_id]
        return [inert(link.a_port or ""), inert(link.b_port or "")]

    rebuild_fields = _REBUILD_FIELDS if result.compares_rebuild else ()
    writer = csv.writer(output, lineterminator="\n")
    risk_columns = ("shared_risks",) if result.risks else ()
    port_columns = _PORT_COLUMNS if _has_ports(result) else ()
    writer.writerow(_CSV_COLUMNS + rebuild_fields + risk_columns + port_columns)
    for row in sorted(result.rows):
        extras = [getattr(row, field) for field in rebuild_fields]
        if result.risks:
            extras.append(inert("; ".join(map(str, row.shared_risks))))
        if port_columns:
            extras += [*port_cells(row.link), *port_cells(row.swap)]
        writer.writerow([*link_cells(row.link), *link_cells(row.swap), row.value, *extras])


def _has_ports(result: Result) -> bool:
    return any(link.a_port or link.b_port for link in result.topology.links)
