"""Name the files that are no topology or that we do not read, and say what to do instead."""

from __future__ import annotations

import re

from ..documents.values import Value
from .fields import first_has, items, optional_text

_AS_CSV = "list its links in a CSV file, a row each"
_BY_NETWORKX = "convert it with networkx or Gephi to GraphML"
_SCRIPT = "and swaptree never runs one"

_MININET_SCRIPT = (
    f"a Mininet script, {_SCRIPT}; run it yourself, type `net` at Mininet's prompt, and save "
    "what that prints (see docs/mininet.md)"
)
_TEXTS = (
    (r"^[ \t]*(from|import) +(mininet|mn_wifi|ipmininet)\b[\w.]*( +import |$)", _MININET_SCRIPT),
    (r"\A#! ?/|^from [\w.]+ import \w", f"a script, {_SCRIPT}; {_AS_CSV}"),
    (r"^<\w+(\{.*\})? \S+: .* pid=", "Mininet's `dump`, which has no links; save `net` instead"),
    (
        r"\A(?![\s\S]*(<->|-eth[0-9]+:))[\s\S]*^\*\*\* Adding links:",
        "what Mininet prints as it starts; type `net` at its prompt, and save what that prints",
    ),
    (r"\AHTTP/[0-9.]+ [0-9]{3}", "an HTTP answer with its headers; save it without `curl -i`"),
    (r"^src=\S+, dst=\S+, type=", "what ONOS's console prints; save `links -j` instead"),
    (r"\A%%MatrixMarket", "a Matrix Market file; delete all above its first entry"),
    (r"^\*vertices +[0-9]", f"a Pajek network; {_BY_NETWORKX}"),
    (r"^p (edge|sp|col|max|min) [0-9]+ [0-9]+", f"a DIMACS graph; {_AS_CSV}"),
    (r"\A\s*dl[ ,]+n ?= ?[0-9]", f"a UCINET DL file; {_BY_NETWORKX}"),
    (r"\Anodedef>", f"a GUESS GDF file; {_BY_NETWORKX}"),
    (r"\A\s*(graph|flowchart) (TD|TB|LR|RL|BT);? *\n(?!\s*\{)", f"a Mermaid diagram; {_AS_CSV}"),
    (r"\A\s*@startuml", f"a PlantUML diagram; {_AS_CSV}"),
    (r"^\$ns_? (duplex|simplex)-link ", f"an ns-2 script, {_SCRIPT}; {_AS_CSV}"),
    (
        r"^(Device ID|Local Interface) {2,}(Local Int|Parent Int|Chassis Id)|^LLDP neighbors:",
        "one switch's LLDP or CDP neighbours; gather all switches' in a CSV file with the columns "
        "switch, port, neighbour and neighbour port",
    ),
    (r"^interface \S*Ethernet ?[0-9]+/\S+\n ", f"a switch's config, with no cabling; {_AS_CSV}"),
    (
        r"\A\s*DEMANDS [0-9]+\s+label src",
        "REPETITA's list of demands; give the .graph file beside it",
    ),
)
SUFFIXES = {
    ".py": f"a Python script, {_SCRIPT}; {_AS_CSV}",
    ".gotmpl": "a containerlab template; give the .clab.yml file that it renders to",
    ".tgf": f"in the Trivial Graph Format; {_BY_NETWORKX}",
    ".ned": f"an OMNeT++ network; {_AS_CSV}",
    ".imn": f"a CORE or IMUNES scenario; {_AS_CSV}",
}
XML_ROOTS = {
    "mxfile": f"a draw.io diagram; {_AS_CSV}",
    "mxGraphModel": f"a draw.io diagram; {_AS_CSV}",
    "svg": f"a picture; {_AS_CSV}",
    "lab": f"an EVE-NG lab; {_AS_CSV}",
    "rspec": f"a GENI RSpec; {_AS_CSV}",
    "graph": "XGMML; export it from Cytoscape as GraphML",
    "html": "a web page; download the raw file, not the page that shows it",
    "Workbook": "an Excel 2003 workbook; save it as .xlsx or CSV",
}
_CONFIG_KEYS = (
    *("criterion", "root", "protection", "reference_mbps", "timers", "limits", "listen", "http"),
    *("log", "allowed", "tls", "drain", "cluster", "ports"),
)


def foreign_text(head: str) -> str | None:
    """What a text that starts with `head` is, to follow "this is", if it is known."""
    return next((what for sign, what in _TEXTS if re.search(sign, head, re.M | re.I)), None)


def has_config_keys(document: Value) -> bool:
    """`swaptree solve --json` also gives a criterion, but beside `nodes`."""
    return document.at("nodes").is_empty and any(
        not document.at(key).is_empty for key in _CONFIG_KEYS
    )


def _names_datapaths(document: Value) -> bool:
    """A config's `switches` pair names with datapath ids, where a topology's have places."""
    switches = document.at("switches").content
    return (
        isinstance(switches, dict) and bool(switches) and all(map(optional_text, switches.values()))
    )


def _lists_neighbours(document: Value) -> bool:
    entries = document.content if isinstance(document.content, dict) else {}
    first = next(iter(entries.values()), document).content
    names = map(optional_text, first) if isinstance(first, list) else first
    return isinstance(first, (list, dict)) and any(name in entries for name in names)


def foreign_document(document: Value) -> str | None:
    """The same for YAML and JSON."""

    def has(*path: str) -> bool:
        return not document.at(*path).is_empty

    links = items(document, "links")
    lacks_links = not (has("links") or has("edges") or isinstance(document.content, list))
    if _names_datapaths(document) or (
        lacks_links and not has("steps") and has_config_keys(document)
    ):
        return (
            "a controller config, not a topology; give it to `swaptree check` or "
            "`swaptree run --config`"
        )
    if first_has(links, "dpid") or first_has(links, "port", "dpid"):
        return "Ryu's list of switches or hosts; save its answer to /v1.0/topology/links"
    if first_has(links, "n1") and has("lab"):
        return f"a Cisco Modeling Labs file; {_AS_CSV}"
    if not lacks_links:
        return None
    if has("steps"):
        return "a lab scenario, not a topology; give it to `swaptree lab TOPOLOGY --scenario`"
    if first_has(items(document, "devices"), "id") or first_has(items(document, "hosts"), "mac"):
        return "ONOS's list of devices or hosts; save its answer to /onos/v1/links"
    if has("results") and has("count"):
        return "a NetBox list, but not of cables; save its answer to /api/dcim/cables/?limit=0"
    if has("network-topology") or has("network-topology:network-topology"):
        return f"OpenDaylight's topology; {_AS_CSV}"
    if has("elements"):
        return "Cytoscape's JSON; export it as GraphML"
    if has("adjacency"):
        return "networkx's adjacency data; save it with networkx.node_link_data"
    if _lists_neighbours(document):
        return (
            "a mapping from switches to neighbours; write `links:` and then `- [s1, s2]` for each"
        )
    if has("services"):
        return f"a Docker Compose file, with no cabling; {_AS_CSV}"
    if has("vlans") or has("faucet_configs"):
        return "a part of Faucet's or Gauge's config; give the file that has the `dps`"
    return None
