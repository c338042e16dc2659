"""Hosts, and where each one is."""

from __future__ import annotations

from collections.abc import Iterator

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.openflow import mac_text
from swaptree_controller.core.state.model import HostRow


def host_rows(stages: Stages) -> Iterator[HostRow]:
    for (mac, vlan), (dpid, port) in stages.hosts.table.places():
        yield HostRow(mac_text(mac), vlan & 0xFFF or None, dpid, port)
