"""The config's `ports` key: edge ports, bonds, VLANs and flood limits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from swaptree_controller.config.problems import collecting
from swaptree_controller.config.switches import SwitchNames
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import LOCAL_PORT, MAX_PORT
from swaptree_controller.core.vlans import PortVlans
from swaptree_topologies.documents import DocumentError, Value
from swaptree_topologies.vlans import VlanSet, read_ranges, read_vlan, read_vlans

LOCAL = "local"
_MOST_PORTS = 4096  # in one entry
# Several entries may describe one port, if each has other topics.
_TOPICS = {
    "edge": "edge",
    "bond": "bond",
    "vlan": "VLANs",
    "vlans": "VLANs",
    "flood_limit": "limit",
}


def read_port(value: Value) -> int:
    return value.integer(minimum=1, maximum=MAX_PORT)


def read_flood_limit(value: Value) -> int:
    return value.integer(minimum=1, maximum=10**9)


def read_ports(
    section: Value, switches: SwitchNames, problems: list[DocumentError]
) -> dict[str, Any]:
    described: dict[tuple[End, str], Value] = {}
    edge_ports: set[End] = set()
    bonds: dict[End, str] = {}
    vlans: dict[End, PortVlans] = {}
    limits: dict[End, int] = {}
    for value in section.sequence():
        with collecting(problems):
            entries = value.mapping(["switch", "port"], _TOPICS)
            dpid = switches.find(entries["switch"])
            ends = [End(dpid, port) for port in _numbers(entries["port"])]
            topics = sorted({_TOPICS[key] for key in entries if key in _TOPICS})
            if not topics:
                keys = "edge: true, bond: NAME, vlan: ID or vlans: [ID, ...]"
                raise value.error(f"say what this port is, with {keys}")
            for end, topic in ((end, topic) for end in ends for topic in topics):
                if (first := described.setdefault((end, topic), value)) is not value:
                    port = f"port {end.port}" if len(ends) > 1 else "this port"
                    raise value.error(f"line {first.line} already describes {port}'s {topic}")
            if "edge" in entries and entries["edge"].flag():
                edge_ports.update(ends)
            if "bond" in entries:
                bonds.update(dict.fromkeys(ends, entries["bond"].text()))
            if "VLANs" in topics:
                vlans.update(dict.fromkeys(ends, _vlans(entries)))
            if "flood_limit" in entries:
                limits.update(dict.fromkeys(ends, read_flood_limit(entries["flood_limit"])))
    if not problems:
        _check_bonds(bonds, vlans, described)
    return {
        "edge_ports": frozenset(edge_ports),
        "bonds": bonds,
        "vlans": vlans,
        "flood_limits": limits,
    }


def _numbers(value: Value) -> list[int]:
    if isinstance(value.content, str):
        if value.content.lower() == LOCAL:
            return [LOCAL_PORT]
        if not any(sign in value.content[1:] for sign in ",-–. "):
            return [read_port(value)]
    ranges = read_ranges(value, "port number", 1, MAX_PORT)
    if sum(map(len, ranges)) > _MOST_PORTS:
        raise value.error(f"one entry may describe at most {_MOST_PORTS} ports")
    return sorted({port for ports in ranges for port in ports})


def _vlans(entries: Mapping[str, Value]) -> PortVlans:
    native = read_vlan(entries["vlan"]) if "vlan" in entries else None
    return PortVlans.of(native, read_vlans(entries["vlans"]) if "vlans" in entries else VlanSet())


def _check_bonds(
    bonds: Mapping[End, str],
    vlans: Mapping[End, PortVlans],
    described: Mapping[tuple[End, str], Value],
) -> None:
    firsts: dict[tuple[int, str], End] = {}
    for end, name in bonds.items():
        first = firsts.setdefault((end.dpid, name), end)
        if vlans.get(end) != vlans.get(first):
            ports = f"ports {first.port} and {end.port} are both in the bond {name!r}"
            raise described[end, "bond"].error(f"{ports}, so give them the same VLANs")
