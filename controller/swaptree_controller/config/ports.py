"""The config's `ports` key: edge ports, bonds and flood limits."""

from __future__ import annotations

from typing import Any

from swaptree_controller.config.problems import collecting
from swaptree_controller.config.switches import SwitchNames
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import MAX_PORT
from swaptree_topologies.documents import DocumentError, Value

_KEYS = ("edge", "bond", "flood_limit")


def read_port(value: Value) -> int:
    return value.integer(minimum=1, maximum=MAX_PORT)


def read_flood_limit(value: Value) -> int:
    return value.integer(minimum=1, maximum=10**9)


def read_ports(
    section: Value, switches: SwitchNames, problems: list[DocumentError]
) -> dict[str, Any]:
    lines: dict[End, int] = {}
    edge_ports, bonds, flood_limits = set(), {}, {}
    for value in section.sequence():
        with collecting(problems):
            entries = value.mapping(["switch", "port"], _KEYS)
            end = End(switches.find(entries["switch"]), read_port(entries["port"]))
            if end in lines:
                raise value.error(f"line {lines[end]} already describes this port")
            if entries.keys().isdisjoint(_KEYS):
                raise value.error("say what this port is, with edge: true or bond: NAME")
            lines[end] = value.line
            if "edge" in entries and entries["edge"].flag():
                edge_ports.add(end)
            if "bond" in entries:
                bonds[end] = entries["bond"].text()
            if "flood_limit" in entries:
                flood_limits[end] = read_flood_limit(entries["flood_limit"])
    return {"edge_ports": frozenset(edge_ports), "bonds": bonds, "flood_limits": flood_limits}
