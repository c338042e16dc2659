"""What an ordinary switch with VLANs makes of a frame: the measure for the controller's rules."""

from __future__ import annotations

from collections.abc import Mapping

from swaptree_controller.core.datapath.header import split
from swaptree_controller.core.links import End
from swaptree_controller.core.vlans import PortVlans

_ID, _PRIORITY_7 = 0xFFF, 7 << 13
_OURS = _PRIORITY_7 | 2048
_MOST_TRIED = 4


def switched(frame: bytes, entry: PortVlans | None, way_out: PortVlans | None) -> bytes | None:
    """The frame as it leaves by one port after entering by another, or None if it must not."""
    header, body = split(frame)
    outer, inner = list(header.tags[:1]), header.tags[1:]
    vlan = outer[0] & _ID if outer else 0
    if entry and not vlan and entry.native:
        vlan = entry.native
        outer = [(outer[0] if outer else 0x8100 << 16) | vlan]
    elif entry and not entry.trunk >> vlan & 1:
        return None
    if outer and outer[0] & _OURS == _OURS:
        outer[0] -= 1 << 13  # tags with that priority and those ids are the controller's
    if way_out and vlan and vlan == way_out.native:
        outer = []
    elif way_out and not way_out.trunk >> vlan & 1:
        return None
    return header._replace(tags=(*outer, *inner)).pack() + body


def tags_to_try(vlans: Mapping[End, PortVlans]) -> list[tuple[int, ...]]:
    """No tag, and one for each of the first few VLANs that ports name."""
    named = {one.native for one in vlans.values()}
    named.update((one.tagged & -one.tagged).bit_length() - 1 for one in vlans.values())
    return [(), *((vlan,) for vlan in sorted(named - {0, -1})[:_MOST_TRIED])]
