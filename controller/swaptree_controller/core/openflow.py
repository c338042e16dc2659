"""The part of OpenFlow 1.3 that swaptree uses, as plain values.

Everything is an integer, MAC addresses included, with OpenFlow's own meaning and names. A
rule read back from a switch must equal the rule that was sent.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Union

MAX_PORT = 0xFFFFFF00
IN_PORT = 0xFFFFFFF8
TABLE = 0xFFFFFFF9
CONTROLLER = 0xFFFFFFFD
LOCAL_PORT = 0xFFFFFFFE
ANY_PORT = 0xFFFFFFFF
VLAN_PRESENT = 0x1000
VLAN_ID = 0xFFF
TAG_TYPES = (0x8100, 0x88A8)
GROUP_BIT = 1 << 40  # of a MAC address
EXACT = -1

# What marks a flow, a group or a meter as ours. Anything else on a switch is left alone.
COOKIE = 0x5357 << 48
COOKIE_MASK = 0xFFFF << 48
GROUP_IDS = METER_IDS = range(0x53570000, 0x53580000)
PATH_GROUP_IDS = GROUP_IDS[0xF000:0xF400]  # for shortest paths; fast-failover groups lie below


class Field(NamedTuple):
    """One condition of a match.

    The name is eth_dst, eth_src, eth_type, icmpv6_type, in_port, ip_proto, metadata, vlan_pcp or
    vlan_vid. A mask that covers the whole field is always written EXACT.
    """

    name: str
    value: int
    mask: int = EXACT


class Action(NamedTuple):
    """One action.

    The kind is output, group, push_vlan (the value is the EtherType), pop_vlan, or the name of
    a field to set: eth_dst, vlan_pcp or vlan_vid (with VLAN_PRESENT).
    """

    kind: str
    value: int = 0


Match = tuple[Field, ...]
FlowKey = tuple[int, int, Match]


class Flow(NamedTuple):
    table: int
    priority: int
    match: Match = ()  # sorted by name
    actions: tuple[Action, ...] = ()  # apply-actions
    metadata: tuple[int, int] | None = None  # write-metadata: value and mask
    goto: int | None = None
    cookie: int = COOKIE
    idle_timeout: int = 0  # a flow that has one asks for a flow-removed message
    meter: int = 0  # it acts before all else
    hard_timeout: int = 0  # adding the flow again starts it anew

    @property
    def key(self) -> FlowKey:
        return self[:3]


class Bucket(NamedTuple):
    watch_port: int
    actions: tuple[Action, ...]


class Group(NamedTuple):
    """A fast-failover group: the first bucket whose watched port is live handles the frame."""

    id: int
    buckets: tuple[Bucket, ...]
    is_select: bool = False  # a hash of the frame chooses instead, among buckets of equal weight


@dataclass(frozen=True)
class AddFlow:
    """Add a flow, or replace the one with the same key."""

    flow: Flow


@dataclass(frozen=True)
class DeleteFlow:
    """Delete strictly by key, and only if the flow has our cookie."""

    flow: Flow


@dataclass(frozen=True)
class AddGroup:
    group: Group


@dataclass(frozen=True)
class ModifyGroup:
    """Replace the buckets of a group that exists. The flows that use it stay."""

    group: Group


@dataclass(frozen=True)
class DeleteGroup:
    """Delete a group and, as OpenFlow has it, every flow that uses it."""

    id: int


@dataclass(frozen=True)
class SetMeter:
    """Add or change a meter, which drops the frames beyond this many a second."""

    id: int
    rate: int


@dataclass(frozen=True)
class DeleteMeter:
    """Delete a meter, and every flow that uses it."""

    id: int


@dataclass(frozen=True)
class Barrier:
    """Finish all earlier messages before any later one. A token asks for a BarrierDone event."""

    token: int | None = None


@dataclass(frozen=True)
class SendFrame:
    """A packet-out straight to one port, or through the flow tables if the port is TABLE."""

    port: int
    frame: bytes


@dataclass(frozen=True)
class ReadBack:
    """After a barrier, read our flows, our groups and then the ports. A Snapshot answers it."""


@dataclass(frozen=True)
class ReadCounters:
    """Ask for one port's counters, or with None for all. A Counted event answers it."""

    port: int | None = None


@dataclass(frozen=True)
class Audit:
    """Read our flows and groups again. An Audited event answers it."""

    even_if_same: bool  # if not, rules that are as at the last audit need not be listed
    with_meters: bool = False


@dataclass(frozen=True)
class ListIngress:
    """List other applications' flows in table 0. An IngressListed event answers it."""


Change = Union[AddFlow, DeleteFlow, AddGroup, ModifyGroup, DeleteGroup, SetMeter, DeleteMeter]
Message = Union[Change, Barrier, SendFrame, ReadBack, ReadCounters, Audit, ListIngress]


def mac_text(mac: int) -> str:
    return mac.to_bytes(6, "big").hex(":")
