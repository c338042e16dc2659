"""The result as a page and as a picture."""

from __future__ import annotations

import re
from collections import Counter
from datetime import datetime, timezone
from importlib.metadata import version

from swaptree_cli.solve_result import Result
from swaptree_controller.views.longest_paths import longest_paths
from swaptree_controller.views.overview import (
    Host,
    Link,
    Origin,
    Overview,
    Plan,
    Port,
    Risk,
    Switch,
)
from swaptree_controller.views.report import report_page
from swaptree_controller.views.topology import draw_topology
from swaptree_controller.views.wording import risk_outcome
from swaptree_topologies.topology import BY_HOPS


def picture(result: Result) -> str:
    swaps = {row.link: (row.swap, row.value) for row in result.rows}
    return draw_topology(result.topology, swaps, result.criterion, result.roots[0])


def page(result: Result, drawn: str, command: str) -> str:
    return report_page(_overview(result, command), drawn)


def _overview(result: Result, command: str) -> Overview:
    """Switches go by their names, and links by their ids, as in the picture."""
    topology, names, plans = result.topology, result.link_names("–"), _plans(result)
    hosts = Counter(host.switch for host in topology.hosts)
    parents = {row.link: row.parent for row in result.rows}
    links = {}
    for n, link in enumerate(topology.links):
        a, b = Port(link.a, link.a_port or ""), Port(link.b, link.b_port or "")
        if parents.get(n) == link.b:
            a, b = b, a
        links[str(n)] = Link(str(n), names[n], a, b, link.weight, link.risks, plans.get(n))
    made = f"{datetime.now(timezone.utc):%Y-%m-%d %H:%M} UTC, with swaptree {version('swaptree')}"
    return Overview(
        criterion=result.criterion,
        unit=_unit(topology.weighed_by),
        switches={name: Switch(name, name, hosts[name]) for name in topology.switches},
        links=links,
        parts=_parts(result) if len(result.roots) > 1 else [],
        hosts=[Host(host.name, Port(host.switch, host.port or "")) for host in topology.hosts],
        host_count=len(topology.hosts),
        risks=[
            Risk(
                str(risk.name),
                list(map(str, risk.links)),
                list(map(str, risk.replacements)),
                list(map(str, risk.cut_off)),
                bool(risk.cut_off),
                risk_outcome([names[link] for link in risk.replacements], risk.cut_off),
            )
            for risk in result.risks
        ],
        origin=Origin(topology.name, topology.weighed_by, topology.notes, made, command),
    )


def _unit(weighed_by: str) -> str:
    named = re.search(r" in ([\w/]+)$", weighed_by)
    return "hops" if weighed_by == BY_HOPS else named[1] if named else ""


def _plans(result: Result) -> dict[int, Plan]:
    links = result.topology.links
    paths = longest_paths(
        result.topology.switches,
        {str(row.link): links[row.link] for row in result.rows},
        {str(row.link): links[row.swap] for row in result.rows if row.swap is not None},
    )
    return {
        row.link: Plan(
            swap=None if row.swap is None else str(row.swap),
            value=row.value,
            no_backup=row.swap is None,
            paths=paths[str(row.link)],
            shared_risks=list(map(str, row.shared_risks)),
        )
        for row in result.rows
    }


def _parts(result: Result) -> list[list[str]]:
    parts = [[root] for root in result.roots]
    part_of = dict(zip(result.roots, parts))
    for row in result.rows:
        part_of[row.child] = part_of[row.parent]
        part_of[row.child].append(row.child)
    return sorted(parts, key=len, reverse=True)
