"""The result as a page and as a picture."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from datetime import datetime, timezone
from importlib.metadata import version

from swaptree_cli.solve_result import Result
from swaptree_controller.views.longest_paths import longest_paths
from swaptree_controller.views.overview import (
    Host,
    Link,
    Loss,
    Origin,
    Overview,
    Plan,
    Port,
    Risk,
    Switch,
)
from swaptree_controller.views.report import report_page
from swaptree_controller.views.switch_losses import describe_loss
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
    parents = {row.link: row.parent for row in result.rows}
    links = {}
    for n, link in enumerate(topology.links):
        a, b = Port(link.a, link.a_port or ""), Port(link.b, link.b_port or "")
        if parents.get(n) == link.b:
            a, b = b, a
        links[str(n)] = Link(str(n), names[n], a, b, link.weight, link.risks, plans.get(n))
    tree_file = str(result.tree_file) if result.tree_file else None
    made = f"{datetime.now(timezone.utc):%Y-%m-%d %H:%M} UTC, with swaptree {version('swaptree')}"
    return Overview(
        criterion=result.criterion,
        unit=_unit(topology.weighed_by),
        switches=_switches(result),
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
        losses=_losses(result, names),
        origin=Origin(topology.name, tree_file, topology.weighed_by, topology.notes, made, command),
    )


def _unit(weighed_by: str) -> str:
    named = re.search(r" in ([\w/]+)$", weighed_by)
    return "hops" if weighed_by == BY_HOPS else named[1] if named else ""


def _switches(result: Result) -> dict[str, Switch]:
    hosts, alone = Counter(host.switch for host in result.topology.hosts), set(result.cut_switches)
    cuts_off = {loss.switch: len(loss.cut_off) for loss in result.losses or ()}
    return {
        name: Switch(name, name, hosts[name], name in alone, cuts_off.get(name))
        for name in result.topology.switches
    }


def _losses(result: Result, link_names: list[str]) -> dict[str, Loss]:
    neighbours = defaultdict(list)
    for row in result.rows:
        neighbours[row.parent].append(row.child)
        neighbours[row.child].append(row.parent)
    return {
        loss.switch: describe_loss(
            {str(link): link_names[link] for link in loss.replacements},
            {name: name for name in map(str, loss.cut_off)},
            neighbours[loss.switch],
            loss.value,
            loss.exact,
            loss.shared_risks,
        )
        for loss in result.losses or ()
    }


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
            is_own=row.link in result.own_swaps,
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
