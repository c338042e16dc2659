"""The state's types. Each field is the key of that name in GET /api/state.

A link goes by its id, such as "1:2-2:2". A new field needs a default, which stands in for it in
the JSON of an older controller.
"""

# No postponed annotations: `as_json` reads these at run time, on Python 3.9 too.
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple, Optional


class PortRow(NamedTuple):
    dpid: int
    port: int
    port_name: Optional[str] = None


class BlockedPort(NamedTuple):
    port: int
    reason: str


class PortVlansRow(NamedTuple):
    port: int
    vlan: Optional[int]  # that of its untagged frames
    vlans: Optional[str]  # those that it takes in tagged, such as "10,20-29"


class SwitchRow(NamedTuple):
    dpid: int
    name: str
    connected: bool
    problem: Optional[str] = None
    flows: int = 0
    groups: int = 0
    host_ports: tuple[int, ...] = ()
    blocked_ports: tuple[int, ...] = ()
    blocked: tuple[BlockedPort, ...] = ()
    port_names: Mapping[str, str] = MappingProxyType({})  # by the port's number
    hosts: int = 0
    cuts_off: Optional[int] = None  # how many others its loss would cut off; 0 if it has a backup
    protected: Optional[bool] = None  # its loss needs no controller; None for a leaf of the tree
    unprotected: Optional[str] = None  # why not
    port_vlans: tuple[PortVlansRow, ...] = ()  # its other host ports carry every VLAN
    border_ports: tuple[int, ...] = ()  # bridges that run STP are known to be behind these


class Load(NamedTuple):
    """One direction of a link, as counted where it arrives."""

    bps: int
    share: Optional[float] = None  # of the link's speed, from 0 to 1


class LinkRow(NamedTuple):
    id: str
    a: PortRow
    b: PortRow
    up: bool
    weight: float
    state: str  # up, down, silent, hold-down or loop
    home: bool = False  # in the tree when nothing has failed
    round_trip_ms: Optional[float] = None
    loss: Optional[float] = None
    load_bps: Optional[int] = None  # in the busier direction
    risks: tuple[str, ...] = ()
    poor: bool = False
    shared: bool = False  # it leads through an ordinary switch
    avoided: bool = False  # drained or poor: it forwards only if nothing else connects
    speed_bps: Optional[int] = None  # the lower of those that its ports report
    a_to_b: Optional[Load] = None
    b_to_a: Optional[Load] = None
    on_paths: bool = False  # a shortest path takes it


class SwapRow(NamedTuple):
    """A tree link, and what happens when it fails."""

    link: str
    swap: Optional[str] = None
    value: Optional[float] = None
    cycle: tuple[str, ...] = ()  # its detour, from its `a` end
    bridge: bool = False  # it has no backup
    shared_risks: tuple[str, ...] = ()
    own: bool = False  # the config chose the swap link
    protected: bool = False
    unprotected: Optional[str] = None  # why not
    survives_second_failure: bool = False  # of any link, unless the two split the network
    second_failure_note: Optional[str] = None  # why not
    waits_for: tuple[int, ...] = ()  # switches out of reach, without which its swap may not work


class RiskRow(NamedTuple):
    name: str
    links: tuple[str, ...]
    splits: bool
    replacements: Optional[tuple[str, ...]] = None  # the links that would mend the tree
    cut_off: tuple[int, ...] = ()


class DrainRow(NamedTuple):
    """Of a switch or of a link. Its JSON has only that one of the two."""

    state: str  # moving, safe or refused
    reason: Optional[str] = None
    switch: Optional[int] = None
    link: Optional[str] = None


class SegmentRow(NamedTuple):
    ports: tuple[PortRow, ...]
    serving: Optional[PortRow]


class HostRow(NamedTuple):
    mac: str
    vlan: Optional[int]
    dpid: int
    port: int
    ips: tuple[str, ...] = ()  # as ARP and neighbour discovery have shown them
    last_seen_seconds: Optional[float] = None  # since its last frame, if this controller knows


class Detection(NamedTuple):
    """How long it takes to notice a link's silent failure."""

    tree_seconds: float = 0.0
    spare_seconds: float = 0.0


class FailoverRow(NamedTuple):
    link: str
    swap: Optional[str]
    value: Optional[float]
    cause: str
    age_seconds: float
    unicast_ms: Optional[float]  # all three are None if it had no backup
    total_ms: Optional[float]
    swap_ms: Optional[float] = None
    messages: int = 0
    switch: Optional[int] = None  # the lost one; the last of its links needs no swap


class WaitingRow(NamedTuple):
    """A failed link that is still in the tree, while its detour carries its frames."""

    link: str
    swap: str  # the spare link that the detour takes
    cause: str
    age_seconds: float
    waits_for: tuple[int, ...]  # the switches on the detour that are out of reach
    next: SwapRow  # what happens if `swap` fails too


class MemberRow(NamedTuple):
    name: str
    url: Optional[str]
    switches: Optional[int] = None  # connected to it


class ClusterRow(NamedTuple):
    name: str
    etcd_reachable: bool
    member: str  # this controller's name
    leader: Optional[MemberRow]
    members: tuple[MemberRow, ...]
    takeover_ready: bool = False  # this standby could take over; on the leader, some standby


class LeftOut(NamedTuple):
    dpid: int
    reason: str


class PathsRow(NamedTuple):
    """What known unicast follows: tree, or shortest."""

    wanted: str = "tree"
    active: str = "tree"
    fallback: Optional[str] = None  # why no switch has shortest paths
    left_out: tuple[LeftOut, ...] = ()  # the switches whose frames follow the tree
    mtu: Optional[int] = None  # that a link needs, to lie on shortest paths


class State(NamedTuple):
    status: str  # discovering, updating, ready or degraded
    split: bool = False
    parts: tuple[tuple[int, ...], ...] = ()  # the switches that links join, the most first
    warnings: tuple[str, ...] = ()
    criterion: str = "stretch"
    root: Optional[int] = None
    switches: tuple[SwitchRow, ...] = ()
    links: tuple[LinkRow, ...] = ()
    tree: tuple[str, ...] = ()
    active_swaps: tuple[str, ...] = ()
    swaps: tuple[SwapRow, ...] = ()
    risks: tuple[RiskRow, ...] = ()
    drains: tuple[DrainRow, ...] = ()
    segments: tuple[SegmentRow, ...] = ()
    hosts: int = 0
    host_table: tuple[HostRow, ...] = ()
    detection: Detection = Detection()
    failovers: tuple[FailoverRow, ...] = ()  # the latest first
    waiting: tuple[WaitingRow, ...] = ()
    paths: PathsRow = PathsRow()
    # The daemon fills in the rest.
    role: str = "leader"
    role_warnings: tuple[str, ...] = ()
    cluster: Optional[ClusterRow] = None
    listen: Optional[str] = None  # where switches connect
    config_error: Optional[str] = None  # why the latest reload was refused
