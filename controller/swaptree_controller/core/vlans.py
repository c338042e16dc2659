"""Which VLANs a host port carries. A port that has no PortVlans carries every frame as it is."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from swaptree_topologies.vlans import VlanSet


class PortVlans(NamedTuple):
    """An access port has only a native VLAN. A trunk that has one also takes it with a tag."""

    native: int = 0  # that of its untagged frames; 0 if it has none
    trunk: int = 0  # a bit for each VLAN whose tagged frames it takes in

    @staticmethod
    def of(native: int | None, trunk: VlanSet) -> PortVlans:
        return PortVlans(native or 0, trunk.bits and trunk.bits | (1 << native if native else 0))

    @property
    def untagged(self) -> int:
        """A bit for the VLAN whose frames leave with no tag."""
        return 1 << self.native & ~1

    @property
    def tagged(self) -> int:
        return self.trunk & ~self.untagged

    @property
    def trunk_ids(self) -> VlanSet:
        """As the config names them: without the native VLAN, unless that is all."""
        return VlanSet.of_bits(self.tagged or self.trunk)

    def describe(self) -> str:
        parts = [f"VLAN {self.native} untagged"] if self.native else []
        return " and ".join(parts + [f"VLAN {self.trunk_ids} tagged"] * bool(self.trunk))


class Egress(IntEnum):
    """How a port sends one VLAN's frames."""

    AS_IT_IS = 0
    TAGGED = 1
    UNTAGGED = 2


def egress(port: PortVlans | None, vlan: int) -> Egress | None:
    """None if the port does not carry this VLAN. Untagged frames between switches are VLAN 0."""
    if port is None:
        return Egress.AS_IT_IS
    if port.untagged >> vlan & 1:
        return Egress.UNTAGGED
    return Egress.TAGGED if port.trunk >> vlan & 1 else None
