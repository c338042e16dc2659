"""The lab's hosts and their VLANs.

Each switch has a host of the same name, and the topology's hosts stand beside those. One of the
topology's that has its switch's name is no further host: it gives the switch's own one its VLANs.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from swaptree_controller.core.vlans import PortVlans, egress
from swaptree_topologies import Host, Topology


def further_hosts(topology: Topology) -> list[Host]:
    return [host for host in topology.hosts if host.name != host.switch]


def with_hosts(topology: Topology, hosts: Iterable[Host]) -> Topology:
    """Each takes the place of any host that has its name."""
    by_name = {host.name: host for host in (*topology.hosts, *hosts)}
    return replace(topology, hosts=tuple(by_name.values()))


class HostVlans:
    """A host sends untagged if its port takes that, and otherwise in its lowest VLAN."""

    def __init__(self, topology: Topology) -> None:
        self._named = {host.name: host for host in topology.hosts if host.vlan or host.vlans}
        self._ports = {name: PortVlans.of(h.vlan, h.vlans) for name, h in self._named.items()}

    def __bool__(self) -> bool:
        return bool(self._named)

    def tags(self, name: str) -> tuple[int, ...]:
        host = self._named.get(name)
        return () if host is None or host.vlan else (next(iter(host.vlans)),)

    def may_reach(self, source: str, receiver: str) -> bool:
        if receiver not in self._ports:
            return True
        host = self._named.get(source)
        vlan = (host.vlan or self.tags(source)[0]) if host else 0
        return egress(self._ports[receiver], vlan) is not None

    def keys(self, name: str) -> dict[str, object]:
        """For its port's entry in swaptree's config."""
        host = self._named.get(name)
        keys = {"vlan": host.vlan, "vlans": str(host.vlans)} if host else {}
        return {key: value for key, value in keys.items() if value}

    def columns(self, name: str) -> list[str]:
        """The same for Open vSwitch's own switching."""
        host = self._named.get(name)
        if host is None:
            return []
        columns = [f"tag={host.vlan}"] * bool(host.vlan)
        columns += [f"trunks={host.vlans}"] * bool(host.vlans)
        return columns + ["vlan_mode=native-untagged"] * (len(columns) == 2)
