"""Hosts, and where each one is."""

from __future__ import annotations

from collections.abc import Iterator

from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.openflow import mac_text
from swaptree_controller.core.state.model import HostRow


def host_rows(stages: Stages) -> Iterator[HostRow]:
    snooper = stages.hosts.snooper
    for host, at in stages.hosts.table.places():
        ips, age = tuple(map(str, snooper.book.of(host))), snooper.sightings.age(host)
        yield HostRow(
            mac_text(host.mac), host.vlan & 0xFFF or None, *at, ips, age and round(age, 1)
        )
