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
# A tunnel's frames that follow the overlay have OVERLAID added to its tag.
DETOUR_TAGS = range(2048, 3055)
OVERLAID = 1024
OVERLAY_TAGS = range(4080, 4095)
PATH_TAG = 3056  # of the frames on shortest paths

CHOICE_NUMBERS = range(1, 1023)

Routes = Mapping[int, LabelSet]

_NOTHING: Mapping[Any, Any] = MappingProxyType({})


class Hop(NamedTuple):
    """A port of this switch, and the tag under which a tunnel's frames come in or go out by it."""

    port: int
    tag: int


Attempts = tuple[Hop, ...]  # a frame takes the first whose port is live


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


class NextHops(NamedTuple):
    """A choice: the ports that lie on shortest paths to these labels."""

    ports: tuple[int, ...]
    labels: LabelSet


class Paths(NamedTuple):
    """A switch that has this takes in the frames that follow shortest paths."""

    seed: int  # for the order of its buckets
    is_member: bool  # paths may lead to it, so it has to prove that it takes select groups
    choices: Mapping[int, NextHops]  # by number; one with no labels is being laid or cleared

    @property
    def hops(self) -> dict[tuple[int, ...], LabelSet]:
        hops: dict[tuple[int, ...], LabelSet] = {}
        for ports, labels in self.choices.values():
            if labels:
                hops[ports] = hops.get(ports, 0) | labels
        return hops

    @property
    def ports(self) -> set[int]:
        return {port for ports, labels in self.choices.values() if labels for port in ports}


class Transit(NamedTuple):
    """The part of a Forwarding that says how frames go from link to link."""

    open_ports: frozenset[int]
    flood_ports: frozenset[int]
    routes: Routes
    overlay: Overlay | None


class StandIn(NamedTuple):
    """Forwards for another switch once that is taken for lost. Tunnels replace its links."""

    slot: int  # tells it from this switch's other stand-ins
    inlets: Mapping[Hop, int]  # to the lost switch's port
    outlets: Mapping[int, Hop]  # from the lost switch's port
    transit: Transit  # a copy of the lost switch's


class Forwarding(NamedTuple):
    """A field reaches its rules by its name: see the parameters of `render` in `core/rules`."""

    host_ports: frozenset[int] = frozenset()
    links: Mapping[int, LinkRecord] = _NOTHING  # every port that is known to have a link
    open_ports: frozenset[int] = frozenset()  # link ports that take frames in
    flood_ports: frozenset[int] = frozenset()  # link ports that flood, in and out
    routes: Routes = MappingProxyType({DROP: EVERY_LABEL})  # each label exactly once
    protections: Mapping[int, Attempts] = _NOTHING  # where a port's frames go when it is dead
    relays: Mapping[Hop, Attempts] = _NOTHING
    arrivals: Mapping[Hop, int] = _NOTHING  # the port that they count as having come in on
    forced: frozenset[int] = frozenset()  # ports that are dead, although the switch may not know
    stand_ins: Mapping[int, StandIn] = _NOTHING  # by the datapath id that each stands in for
    overlay: Overlay | None = None
    paths: Paths | None = None
    label: int | None = None  # the one that its hosts' locators use
    flood_limits: Mapping[int, int] = _NOTHING  # frames a second, by host port
    shared_ports: frozenset[int] = frozenset()  # to an ordinary switch, which our tags may cross
    bonds: Mapping[int, int] = _NOTHING  # for each host port in a bond, the member that sends
    vlans: Mapping[int, PortVlans] = _NOTHING  # of the host ports that do not carry everything
    reparses: bool = False  # it uses a group to find a frame's VLAN under a tag of ours
    bpdu_ports: frozenset[int] | None = None  # host ports that pass BPDUs; None with no STP near
    lease: int = 0  # with no controller for so many seconds, it floods unicast; 0 for never

    @property
    def transit(self) -> Transit:
        return Transit(self.open_ports, self.flood_ports, self.routes, self.overlay)

    def with_transit(self, transit: Transit) -> Forwarding:
        return self._replace(**transit._asdict())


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
