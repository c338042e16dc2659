"""The dashboard's page for a topology and its swap table, as one file that needs no server."""

from __future__ import annotations

import json
import re
from base64 import b64encode
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

from swaptree_topologies import Topology

from .overview import overview
from .picture.svg import Link, Switch, draw

_STATIC = files("swaptree_controller.views") / "static"
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' data:; style-src 'unsafe-inline'; img-src data:"
)


class Plan(NamedTuple):
    """For a tree link. Links go by their ids in the topology."""

    swap: int | None
    value: float | None
    shared_risks: Sequence[object]


def what_if_page(
    topology: Topology,
    criterion: str,
    root: str,
    plans: Mapping[int, Plan],
    risks: Iterable[tuple[object, list[int], bool]],
) -> str:
    """Each risk has its name, its links, and whether its failure splits the network."""
    dpids = {name: dpid for dpid, name in enumerate(topology.switches)}
    state = {
        "title": topology.name,
        "criterion": criterion,
        **_network(topology, dpids),
        "swaps": [_swap_row(link, plan) for link, plan in plans.items()],
        "risks": [
            {"name": str(name), "links": list(map(str, links)), "splits": splits}
            for name, links, splits in risks
        ],
    }
    picture = draw(
        topology.name,
        [
            Switch(str(n), name, topology.positions.get(name), name == root)
            for name, n in dpids.items()
        ],
        [Link(str(n), str(dpids[a]), str(dpids[b])) for n, (a, b, _) in enumerate(topology.links)],
        ["tree", "spare", "tree bridge"],
    )
    return _one_file({"overview": overview(state), "picture": picture})


def _network(topology: Topology, dpids: Mapping[str, int]) -> dict[str, Any]:
    """As the controller's state would have it."""

    def end(switch: str, port: str | None) -> dict[str, Any]:
        return {"dpid": dpids[switch], "port": None, "port_name": port}

    hosts = Counter(host.switch for host in topology.hosts)
    unknown: dict[str, Any] = {"flows": None, "groups": None, "host_ports": [], "blocked_ports": []}
    return {
        "switches": [
            {"dpid": n, "name": name, "connected": True, "problem": None, "hosts": hosts[name]}
            | unknown
            for name, n in dpids.items()
        ],
        "links": [
            {"id": str(n), "a": end(link.a, link.a_port), "b": end(link.b, link.b_port)}
            | {"up": True, "state": "up", "weight": link.weight, "risks": link.risks}
            for n, link in enumerate(topology.links)
        ],
        "hosts": len(topology.hosts),
        "host_table": [
            {"mac": host.name, "vlan": None, **end(host.switch, host.port)}
            for host in topology.hosts
        ],
        "active_swaps": [],
        "failovers": [],
    }


def _swap_row(link: int, plan: Plan) -> dict[str, Any]:
    return {
        "link": str(link),
        "swap": None if plan.swap is None else str(plan.swap),
        "value": plan.value,
        "bridge": plan.swap is None,
        "protected": None,
        "shared_risks": list(map(str, plan.shared_risks)),
    }


def _one_file(content: object) -> str:
    def read(name: str) -> str:
        return (_STATIC / name).read_text("utf-8")

    # A module that comes from a data URL has no folder, so each imports the others by bare name.
    modules = {
        file.name: _data_url("text/javascript", read(file.name).replace('from "./', 'from "'))
        for file in sorted(_STATIC.iterdir(), key=str)
        if file.name.endswith(".js")
    }
    head = (
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<style>{read('dashboard.css')}</style>\n"
        f'<script type="importmap">{_json({"imports": modules})}</script>\n'
        f'<script type="application/json" id="content">{_json(content)}</script>\n'
        '<script type="module">import "saved.js";</script>\n'
    )
    page = read("index.html").replace(
        "static/icon.svg", _data_url("image/svg+xml", read("icon.svg"))
    )
    return re.sub(r'(?s)<link rel="stylesheet".*(?=</head>)', lambda _: head, page)


def _data_url(kind: str, text: str) -> str:
    return f"data:{kind};charset=utf-8;base64,{b64encode(text.encode()).decode()}"


def _json(value: object) -> str:
    """With no `<`, no name can end the script that holds it."""
    return json.dumps(value).replace("<", "\\u003c")
