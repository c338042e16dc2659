"""What a switch is told about single hosts and ports. No entry says anything of the tree.

A `vlan` is OpenFlow's vlan_vid: the id with VLAN_PRESENT. It is 0 for no tag, and for one that
holds only a priority. It is None in the rules of release 5222b97, which held for every VLAN.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple, Union

from swaptree_controller.core.openflow import VLAN_ID, VLAN_PRESENT
from swaptree_controller.core.vlans import Egress


def vlan_of(tag: int) -> int:
    return VLAN_PRESENT | tag & VLAN_ID if tag & VLAN_ID else 0


class Source(NamedTuple):
    """This address is known on this port, until it has been silent for `age` seconds."""

    port: int
    mac: int
    vlan: int | None
    age: int


class Destination(NamedTuple):
    mac: int
    vlan: int | None
    locator: int


class Delivery(NamedTuple):
    port: int
    mac: int
    vlan: int | None
    slot: int
    egress: Egress = Egress.AS_IT_IS


class NoReturn(NamedTuple):
    """Deliver nothing from this member of a bond to a host on the same bond."""

    port: int
    slot: int


class MuteExemption(NamedTuple):
    """Report this address even from a muted port, since its host may move there."""

    mac: int
    vlan: int


class Report(Enum):
    """The kinds of packet-in."""

    PROBE = auto()
    LOOP_PROBE = auto()  # a broadcast one; it must get through while hellos circle
    NEW_SOURCE = auto()
    UNKNOWN_DESTINATION = auto()
    ADDRESS = auto()  # ARP or neighbour discovery


class Mute(NamedTuple):
    """Stop a port's packet-ins of one kind. Its host traffic is still forwarded."""

    port: int
    kind: Report


Entry = Union[Source, Destination, Delivery, NoReturn, MuteExemption, Mute]


class EntryChange(NamedTuple):
    dpid: int
    entry: Entry
    is_wanted: bool
