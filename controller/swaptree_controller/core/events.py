"""What the topology bus tells the core. One switch's events arrive in the order it sent them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Union

from swaptree_controller.core.openflow import Flow, FlowKey, Group
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.solving import Solution


@dataclass(frozen=True)
class Port:
    """A physical port. Reserved ones, such as LOCAL, are never reported."""

    number: int
    carrier: bool = True  # neither OFPPS_LINK_DOWN nor OFPPC_PORT_DOWN
    live: bool = True  # OFPPS_LIVE
    speed_kbps: int = 0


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
    groups: tuple[Group, ...] = ()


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
    """A packet-in from one of our flows. The first 64 bytes of the frame are enough."""

    dpid: int
    port: int
    frame: bytes


@dataclass(frozen=True)
class FlowExpired:
    """One of our flows reached its idle timeout."""

    dpid: int
    key: FlowKey


@dataclass(frozen=True)
class BarrierDone:
    dpid: int
    token: int


@dataclass(frozen=True)
class Refused:
    """The switch answered one of our flow or group changes with an error."""

    dpid: int
    cause: Literal["group", "table-full", "other"]  # "group": it refused to add a group
    detail: str


@dataclass(frozen=True)
class Solved:
    solution: Solution


@dataclass(frozen=True)
class SolveFailed:
    detail: str


@dataclass(frozen=True)
class Reconfigured:
    settings: Settings


Event = Union[
    Connected,
    Disconnected,
    Snapshot,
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
