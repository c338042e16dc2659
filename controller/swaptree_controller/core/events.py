"""What the topology bus tells the core. One switch's events arrive in the order it sent them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, Union

from swaptree_controller.core.openflow import Flow, FlowKey, Group
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.shortest_paths import PathProblem, PathSolution
from swaptree_controller.core.solving import Problem, Solution


@dataclass(frozen=True)
class Port:
    """A physical port, or LOCAL."""

    number: int
    carrier: bool = True  # neither OFPPS_LINK_DOWN nor OFPPC_PORT_DOWN
    live: bool = True  # OFPPS_LIVE
    speed_kbps: int = 0
    enabled: bool = True  # none of OFPPC_NO_FWD, NO_RECV, NO_PACKET_IN and OFPPS_BLOCKED
    address: int = 0
    name: str = ""
    is_virtual: bool = False  # it names no medium and no speed, as a tunnel or a patch port


@dataclass(frozen=True)
class Connected:
    dpid: int


@dataclass(frozen=True)
class Disconnected:
    """No event of that connection follows."""

    dpid: int


@dataclass(frozen=True)
class Snapshot:
    """The answer to ReadBack, with our own flows and groups only."""

    dpid: int
    ports: tuple[Port, ...]
    flows: tuple[Flow, ...] = ()
    groups: tuple[Group, ...] | None = ()  # None if the switch will not list them
    foreign: frozenset[FlowKey] = frozenset()  # of other applications' flows
    tables: int = 254
    foreign_tables: frozenset[int] = frozenset()  # those that their flows are in, or go to


@dataclass(frozen=True)
class Audited:
    """The answer to Audit. Each list is None if it is as before, or cannot be had."""

    dpid: int
    flows: tuple[Flow, ...] | None
    groups: tuple[Group, ...] | None
    foreign_tables: frozenset[int] = frozenset()  # those that hold other applications' flows
    foreign_ingress: int | None = None  # how many of those are in table 0
    used: tuple[FlowKey, ...] = ()  # flows with a timeout that frames have matched since the last
    meters: Mapping[int, int | None] | None = None  # frames a second; None for any other kind


@dataclass(frozen=True)
class IngressListed:
    """The answer to ListIngress."""

    dpid: int
    flows: tuple[Flow, ...]


class Count(NamedTuple):
    received: int  # frames
    received_bytes: int
    sent: int


@dataclass(frozen=True)
class Counted:
    """The answer to ReadCounters. It leaves out the ports that count nothing."""

    dpid: int
    counts: dict[int, Count]


@dataclass(frozen=True)
class PortChanged:
    dpid: int
    port: Port


@dataclass(frozen=True)
class PortRemoved:
    dpid: int
    number: int


@dataclass(frozen=True)
class FrameIn:
    """A packet-in from one of our flows. The first 64 bytes of the frame are enough.

    The port is CONTROLLER for a frame that was sent to TABLE.
    """

    dpid: int
    port: int
    frame: bytes
    is_snooped: bool = False  # it is a copy of ARP or neighbour discovery, and needs 128 bytes


@dataclass(frozen=True)
class FlowExpired:
    """One of our flows reached its idle timeout."""

    dpid: int
    key: FlowKey


@dataclass(frozen=True)
class BarrierDone:
    dpid: int
    token: int


RefusalCause = Literal[
    "group",  # it will not add a fast-failover group
    "select-group",
    "path-group",  # it will not add one of PATH_GROUP_IDS
    "group-exists",
    "meter",
    "table-full",
    "no-such-table",
    "listing",  # it will not list its flows or its ports
    "group-listing",
    "counters",
    "other",
]


@dataclass(frozen=True)
class Refused:
    """The switch answered one of our changes or questions with an error."""

    dpid: int
    cause: RefusalCause
    detail: str
    group: int | None = None  # the one that exists


@dataclass(frozen=True)
class Solved:
    solution: Solution | PathSolution


@dataclass(frozen=True)
class SolveFailed:
    detail: str
    problem: Problem | PathProblem | None = None


@dataclass(frozen=True)
class Reconfigured:
    settings: Settings


Event = Union[
    Connected,
    Disconnected,
    Snapshot,
    Audited,
    IngressListed,
    Counted,
    PortChanged,
    PortRemoved,
    FrameIn,
    FlowExpired,
    BarrierDone,
    Refused,
    Solved,
    SolveFailed,
    Reconfigured,
]
