"""Rules that carry the overlay's frames from switch to switch, under its tag."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from swaptree_controller.core.openflow import Flow
from swaptree_controller.core.rules.detours import Exits
from swaptree_controller.core.rules.fields import (
    FROM,
    OVERLAY,
    PLANE,
    POP,
    TO,
    TREE,
    PortIndices,
    in_plane,
    in_port,
    matched,
    matched_tag,
    metadata,
    tag,
    tag_set_by,
    together,
)
from swaptree_controller.core.rules.groups import read_choice
from swaptree_controller.core.rules.kinds import Found, Kind, derived, note_of
from swaptree_controller.core.rules.tables import DETOUR, OUTPUT, ROUTE
from swaptree_controller.core.values.forwarding import DETOUR_TAGS, Hop, Overlay, Routes


@derived
def laid_overlay(overlay: Overlay | None) -> Overlay | None:
    """What stays the same while frames are diverted to it, and return."""
    return overlay and overlay._replace(in_use=False)


@derived
def overlay_routes(laid_overlay: Overlay | None) -> Routes:
    return laid_overlay.routes if laid_overlay else {}


@derived
def host_plane(overlay: Overlay | None) -> int:
    return OVERLAY if overlay and overlay.in_use else TREE


@derived
def diverted_ports(overlay: Overlay | None) -> frozenset[int]:
    """Those by which frames enter the cycles, if they are to follow the overlay."""
    return overlay.flood_ports - overlay.tagged_ports if overlay and overlay.in_use else frozenset()


class OverlayArrivals(Kind, number=60, table=DETOUR, entrance=True):
    """Over a link, or at the end of its detour. The note is the link's port, in the latter case."""

    def render(
        self, laid_overlay: Overlay | None, arrivals: Mapping[Hop, int], index: PortIndices
    ) -> Iterator[Flow]:
        if laid_overlay is None:
            return
        tagged = laid_overlay.tagged_ports
        ways = [(port, laid_overlay.tag, 0) for port in tagged]
        ways += [
            (came_in_on, in_plane(number, OVERLAY), port)
            for (came_in_on, number), port in arrivals.items()
            if port in tagged and number in DETOUR_TAGS
        ]
        for came_in_on, number, port in ways:
            write = together(FROM(index[port or came_in_on]), PLANE(OVERLAY))
            match = in_port(came_in_on), tag(number)
            yield self.flow(2, *match, do=(POP,), write=write, goto=ROUTE, note=port)

    def read(self, flows: list[Flow], found: Found) -> None:
        for flow in flows:
            found.add_to_overlay(tagged_ports=[note_of(flow) or matched(flow, "in_port")])
            if not note_of(flow):
                found.overlay["tag"] = matched_tag(flow)


class OverlayOutputs(Kind, number=61, table=OUTPUT):
    """The note is the port. The overlay's other ports send as they do for the tree."""

    def render(
        self, laid_overlay: Overlay | None, exits: Exits, index: PortIndices
    ) -> Iterator[Flow]:
        if laid_overlay is None:
            return
        for port in laid_overlay.flood_ports:
            turning_back = metadata(FROM(index[port]), TO(index[port]), PLANE(OVERLAY))
            yield self.flow(6, turning_back, note=port)
        for port in laid_overlay.tagged_ports:
            to_port = metadata(TO(index[port]), PLANE(OVERLAY))
            yield self.flow(4, to_port, do=exits.send(port, None, OVERLAY), note=port)
            for one in exits.special_in_ports(port):
                actions = exits.send(port, one, OVERLAY)
                yield self.flow(5, to_port, in_port(one), do=actions, note=port)

    def read(self, flows: list[Flow], found: Found) -> None:
        for flow in flows:
            found.add_to_overlay(flood_ports=[note_of(flow)])
            if flow.actions:
                found.add_to_overlay(tagged_ports=[note_of(flow)])
                buckets = read_choice(flow, found.groups).buckets
                if number := tag_set_by(buckets[0].actions if buckets else flow.actions):
                    found.overlay["tag"] = number
