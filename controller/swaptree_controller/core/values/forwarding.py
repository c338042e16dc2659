"""How one switch forwards, as a value. `core/rules` turns it into rules, and back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from swaptree_controller.core.links import End
from swaptree_controller.core.values.forest import Forest
from swaptree_controller.core.vlans import PortVlans

# A set of switch labels, one bit each. A negative number holds every label from some point up,
# so `~labels` is the complement, unassigned labels included.
LabelSet = int
EVERY_LABEL = -1

# Where a route may lead, besides a port.
DROP = -1
LOCAL = -2

# The VLAN ids that frames may carry between switches.
DETOUR_TAGS = range(2048, 4080)
OVERLAY_TAGS = range(4080, 4095)

Routes = Mapping[int, LabelSet]

_NOTHING: Mapping[Any, Any] = MappingProxyType({})


class Protection(NamedTuple):
    """Where a tree port's frames go when it is dead."""

    tag: int
    exit_port: int
    forced: bool = False  # the link is down, although the switch may not know


class Arrival(NamedTuple):
    """The end of a detour: its frames count as having come in on the protected port."""

    in_port: int
    protected_port: int


class LinkRecord(NamedTuple):
    """What a restarted controller needs to know about a port's link."""

    peer: End
    home: bool


class Overlay(NamedTuple):
    """A second tree, which carries the frames under a tag while the first one is changed."""

    tag: int
    tagged_ports: frozenset[int]  # of the links on which the two trees' cycles lie
    flood_ports: frozenset[int]  # all of the second tree's
    routes: Routes
    in_use: bool = False  # frames that reach the cycles here take the tag


class Forwarding(NamedTuple):
    host_ports: frozenset[int] = frozenset()
    links: Mapping[int, LinkRecord] = _NOTHING  # every port that is known to have a link
    open_ports: frozenset[int] = frozenset()  # link ports that take frames in
    flood_ports: frozenset[int] = frozenset()  # link ports that flood, in and out
    routes: Routes = MappingProxyType({DROP: EVERY_LABEL})  # each label exactly once
    protections: Mapping[int, Protection] = _NOTHING  # by port
    relays: Mapping[int, tuple[int, int]] = _NOTHING  # by tag: two ports, the lower first
    arrivals: Mapping[int, Arrival] = _NOTHING  # by tag
    overlay: Overlay | None = None
    label: int | None = None  # the one that its hosts' locators use
    flood_limits: Mapping[int, int] = _NOTHING  # frames a second, by host port
    shared_ports: frozenset[int] = frozenset()  # to an ordinary switch, which our tags may cross
    bonds: Mapping[int, int] = _NOTHING  # for each host port in a bond, the member that sends
    vlans: Mapping[int, PortVlans] = _NOTHING  # of the host ports that do not carry everything
    reparses: bool = False  # it uses a group to find a frame's VLAN under a tag of ours


def routes_along(
    forest: Forest, own: Mapping[int, Routes], subtrees: dict[int, LabelSet]
) -> Iterator[tuple[int, Routes]]:
    """Add to these switches' own routes those over the forest, and update their subtrees."""
    for dpid in sorted(own, key=forest.depth.__getitem__, reverse=True):
        port_up = forest.up[dpid][1] if dpid in forest.up else DROP
        routes = dict(own[dpid])
        for port, link in forest.ports[dpid].items():
            if port != port_up:
                routes[port] = subtrees[link.other(End(dpid, port)).dpid]
        subtrees[dpid] = sum(routes.values())
        routes[port_up] = routes.get(port_up, 0) | ~subtrees[dpid]
        yield dpid, {port: labels for port, labels in routes.items() if labels}
