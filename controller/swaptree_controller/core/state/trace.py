"""A trace's types. Each field is the key of that name in GET /api/trace."""

# No postponed annotations: `as_json` reads these at run time, on Python 3.9 too.
from typing import NamedTuple, Optional


class Question(NamedTuple):
    """Each end is a MAC address, an IP address or a port, as the user wrote it."""

    source: str
    destination: str
    vlan: Optional[int] = None


class Endpoint(NamedTuple):
    name: str  # for people
    mac: Optional[str] = None
    dpid: Optional[int] = None
    port: Optional[int] = None


class Hop(NamedTuple):
    """The frame's way through one switch."""

    step: int  # from 1; the hops of one step are branches of a flood, or equal paths
    dpid: int
    switch: str
    in_port: int
    out_port: Optional[int]  # None where it is dropped, or cannot be followed
    way: str  # tree, detour, new tree, shortest path, host port, dropped or unknown
    link: Optional[str] = None
    to: Optional[str] = None  # the port at the link's far end, for people
    tag: Optional[int] = None  # ours, on that link
    around: tuple[str, ...] = ()  # the links that it would have taken, if they worked
    note: Optional[str] = None


class Stop(NamedTuple):
    """Where a frame ends short of its destination."""

    dpid: int
    place: str  # for people
    reason: str
    link: Optional[str] = None


class Trace(NamedTuple):
    outcome: str  # delivered, flooded, dropped, loops or unknown
    summary: str
    source: Endpoint
    destination: Endpoint
    vlan: Optional[int]
    hops: tuple[Hop, ...]
    flooded: bool = False
    stops: tuple[Stop, ...] = ()
    notes: tuple[str, ...] = ()
