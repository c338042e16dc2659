"""A network, named for people: what the pages and `swaptree status` show.

A controller's state makes one, and so does `swaptree solve`. Switches and links go by ids that
are text, since JavaScript's numbers hold fewer bits than a datapath id.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .longest_paths import Paths


@dataclass(frozen=True)
class Port:
    switch: str
    port: str  # its name; empty if it is not known


@dataclass(frozen=True)
class Plan:
    """What the failure of a tree link would do."""

    swap: str | None  # None with no backup, and until it is solved
    value: float | None
    no_backup: bool
    paths: Paths
    shared_risks: Sequence[str]
    is_own: bool = False  # the user chose the swap link
    protected: bool | None = None
    unprotected: str | None = None
    second_failure_note: str | None = None  # why one more would need the controller
    waits_for: Sequence[str] = ()  # by name: switches without which the swap may not work


@dataclass(frozen=True)
class Load:
    bps: int
    share: float | None  # of the link's speed


@dataclass(frozen=True)
class Link:
    id: str
    name: str
    a: Port
    b: Port
    weight: float
    risks: Sequence[str]
    plan: Plan | None  # for a tree link
    state: str = "up"
    active_swap: bool = False
    avoided: bool = False
    on_paths: bool = False  # a shortest path takes it
    poor: bool = False
    shared: bool = False
    round_trip_ms: float | None = None
    loss: float | None = None
    speed_bps: int | None = None
    a_to_b: Load | None = None
    b_to_a: Load | None = None
    is_old: bool = False  # whether those figures are from before an end went away


@dataclass(frozen=True)
class BlockedPort:
    port: str
    reason: str | None


@dataclass(frozen=True)
class PortVlans:
    """Ports of one switch that have the same VLANs."""

    ports: str
    untagged: str
    tagged: str


@dataclass(frozen=True)
class Switch:
    id: str
    name: str
    hosts: int
    no_backup: bool | None  # None if it is not known
    cuts_off: int | None  # how many others its loss would cut off
    protected: bool | None = None  # its loss needs no controller; None for a leaf of the tree
    unprotected: str | None = None
    connected: bool = True
    trouble: str | None = None
    flows: int | None = None
    groups: int | None = None
    host_ports: Sequence[str] = ()
    blocked: Sequence[BlockedPort] = ()
    vlans: Sequence[PortVlans] = ()
    border_ports: Sequence[str] = ()  # bridges that run STP are behind these


@dataclass(frozen=True)
class Loss:
    """What the loss of a switch would do."""

    outcome: str
    replacements: Sequence[str]
    cut_off_ends: Sequence[str]  # its tree neighbours that are cut off, with all behind them
    value: float | None
    exact: bool
    shared_risks: Sequence[str]


@dataclass(frozen=True)
class Host:
    name: str
    at: Port
    vlan: int | None = None
    ips: Sequence[str] = ()
    last_seen_seconds: float | None = None


@dataclass(frozen=True)
class Risk:
    name: str
    links: Sequence[str]
    replacements: Sequence[str]
    cut_off: Sequence[str]
    splits: bool
    outcome: str


@dataclass(frozen=True)
class Segment:
    ports: Sequence[Port]
    serving: Port | None


@dataclass(frozen=True)
class Drain:
    kind: str  # link or switch
    id: str
    name: str
    state: str
    reason: str | None


@dataclass(frozen=True)
class Failover:
    link: str
    name: str
    swap: str | None
    swap_name: str
    cause: str
    age_seconds: float
    waiting: str | None = None  # why the tree has not moved yet
    way_round_ms: float | None = None
    swap_ms: float | None = None
    messages: int | None = None


@dataclass(frozen=True)
class Cluster:
    name: str
    others: Sequence[str]  # the members but this one
    leader: str | None
    leader_url: str | None


@dataclass(frozen=True)
class Origin:
    """Where a report came from."""

    topology: str
    tree_file: str | None
    weighed_by: str
    notes: Sequence[str]
    made: str
    command: str


@dataclass(frozen=True)
class Overview:
    criterion: str
    unit: str  # of a weight, or empty if it has none
    switches: Mapping[str, Switch]
    links: Mapping[str, Link]
    parts: Sequence[Sequence[str]]  # empty unless it is split; the first is not "cut off"
    hosts: Sequence[Host]
    host_count: int
    risks: Sequence[Risk]
    losses: Mapping[str, Loss] = field(default_factory=dict)  # by switch; empty until worked out
    lost: Sequence[str] = ()  # switches with no connection and no working link; in no part
    origin: Origin | None = None  # None for a running controller, which has the rest
    status: str | None = None
    role: str | None = None
    cluster: Cluster | None = None
    listen: str | None = None
    is_old: bool = False  # no switch is connected, so all is as it was last seen
    config_error: str | None = None
    warnings: Sequence[str] = ()
    segments: Sequence[Segment] = ()
    drains: Sequence[Drain] = ()
    failovers: Sequence[Failover] = ()
    paths: str | None = None  # what unicast follows, if the config asks for shortest paths
