"""Read and change this machine's Open vSwitch."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
from collections.abc import Sequence
from typing import Any, NamedTuple

from swaptree_topologies.documents import suggestion

Row = dict[str, Any]
_TABLES = ("Open_vSwitch", "Bridge", "Controller", "Port", "Interface", "Mirror")
_PACKAGES = {"ovs-vsctl": "openvswitch-switch", "ovs-ofctl": "openvswitch-switch", "ip": "iproute2"}


class Machine(NamedTuple):
    """Rows of the database. A map is a dict, and any other value a list of texts."""

    switch: Row
    bridges: dict[str, Row]  # by name
    rows: dict[str, Row]  # of every table, by UUID
    addresses: dict[str, list[str]]  # by interface
    lower: dict[str, str]  # the interface under each macvlan, VLAN or the like

    def follow(self, row: Row, column: str) -> list[Row]:
        return [self.rows[uuid] for uuid in row[column]]

    def interfaces(self, bridge: Row) -> list[Row]:
        return [i for port in self.follow(bridge, "ports") for i in self.follow(port, "interfaces")]

    def bridge(self, name: str) -> Row:
        if name not in self.bridges:
            known = ", ".join(sorted(self.bridges)) or "none"
            hint = suggestion(name, self.bridges) or f"; this machine has {known}"
            raise ValueError(f"there is no bridge {name!r}{hint}")
        return self.bridges[name]


def read_machine() -> Machine:
    lists = [word for table in _TABLES for word in ("--", "list", table)]
    tables = [_rows(json.loads(line)) for line in vsctl(["--format=json", *lists]).splitlines()]
    if not tables[0]:
        raise OSError("Open vSwitch's database is empty: is ovs-vswitchd running?")
    interfaces = json.loads(_run("ip", ["-json", "address"]))
    lower = {one["ifname"]: one["link"] for one in interfaces if one.get("link")}
    addresses = {
        interface["ifname"]: [a["local"] for a in interface["addr_info"] if a["scope"] != "link"]
        for interface in interfaces
    }
    bridges = {row["name"][0]: row for row in tables[1]}
    rows = {row["_uuid"][0]: row for table in tables for row in table}
    return Machine(tables[0][0], bridges, rows, addresses, lower)


def read_flows(bridge: Row) -> list[str]:
    lines = _ofctl("dump-flows", bridge).splitlines()
    return [line.strip() for line in lines if "actions=" in line]


def send_to_controllers(bridge: Row, frame: bytes) -> None:
    _ofctl("packet-out", bridge, f"in_port=controller packet={frame.hex()} actions=controller")


def _ofctl(command: str, bridge: Row, *words: str) -> str:
    versions = ",".join(bridge["protocols"]) or "OpenFlow10,OpenFlow13"
    options = ["--timeout=30", "--no-stats", "-O", versions]
    return _run("ovs-ofctl", [*options, command, "--", bridge["name"][0], *words])


def vsctl(words: Sequence[str]) -> str:
    return _run("ovs-vsctl", ["--timeout=30", *words])


def _run(tool: str, words: Sequence[str]) -> str:
    # Users other than root often lack the sbin directories.
    folders = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])
    path = shutil.which(tool, path=folders)
    if path is None:
        raise OSError(
            f"{tool} not found; on Debian or Ubuntu: sudo apt install {_PACKAGES[tool]}. "
            "For bridges on another machine, use --print"
        )
    done = subprocess.run([path, *words], capture_output=True, errors="replace", check=False)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"{tool} did not answer"
        if "database connection failed" in cause:
            denied = "Permission denied" in cause
            cause += "; run this as root" if denied else "; is Open vSwitch running?"
        raise OSError(cause)
    return done.stdout


def _rows(table: dict[str, Any]) -> list[Row]:
    return [dict(zip(table["headings"], map(_value, row))) for row in table["data"]]


def _value(cell: Any) -> Any:
    kind, content = cell if isinstance(cell, list) else ("atom", cell)
    if kind == "map":
        return {_text(key): _text(value) for key, value in content}
    return list(map(_text, content if kind == "set" else [cell]))


def _text(atom: Any) -> str:
    if isinstance(atom, list):  # ["uuid", text]
        return str(atom[1])
    return atom if isinstance(atom, str) else json.dumps(atom)
