"""Rules that carry the overlay's frames from switch to switch, under its tag."""

from __future__ import annotations

from collections.abc import Iterator

from swaptree_controller.core.openflow import VLAN_PRESENT, Flow
from swaptree_controller.core.rules.fields import (
    FROM,
    OVERLAY,
    PLANE,
    POP,
    TO,
    TREE,
    PortIndices,
    done,
    in_port,
    matched,
    matched_tag,
    metadata,
    output,
    push,
    tag,
    together,
)
from swaptree_controller.core.rules.kinds import Found, Kind, derived, note_of
from swaptree_controller.core.rules.tables import DETOUR, OUTPUT, ROUTE
from swaptree_controller.core.values.forwarding import Overlay, Routes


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
    def render(self, laid_overlay: Overlay | None, index: PortIndices) -> Iterator[Flow]:
        if laid_overlay:
            for port in laid_overlay.tagged_ports:
                match = in_port(port), tag(laid_overlay.tag)
                write = together(FROM(index[port]), PLANE(OVERLAY))
                yield self.flow(1, *match, do=(POP,), write=write, goto=ROUTE)

    def read(self, flows: list[Flow], found: Found) -> None:
        for flow in flows:
            found.overlay["tag"] = matched_tag(flow)
            found.add_to_overlay(tagged_ports=[matched(flow, "in_port")])


class OverlayOutputs(Kind, number=61, table=OUTPUT):
    """The note is the port. The overlay's other ports send as they do for the tree."""

    def render(self, laid_overlay: Overlay | None, index: PortIndices) -> Iterator[Flow]:
        if laid_overlay is None:
            return
        for port in laid_overlay.flood_ports:
            turning_back = metadata(FROM(index[port]), TO(index[port]), PLANE(OVERLAY))
            yield self.flow(6, turning_back, note=port)
        for port in laid_overlay.tagged_ports:
            to_port, tagging = metadata(TO(index[port]), PLANE(OVERLAY)), push(laid_overlay.tag)
            yield self.flow(4, to_port, do=(*tagging, output(port)), note=port)
            yield self.flow(5, to_port, in_port(port), do=(*tagging, output(port, port)), note=port)

    def read(self, flows: list[Flow], found: Found) -> None:
        for flow in flows:
            found.add_to_overlay(flood_ports=[note_of(flow)])
            if number := done(flow.actions, "vlan_vid"):
                found.overlay["tag"] = number & ~VLAN_PRESENT
                found.add_to_overlay(tagged_ports=[note_of(flow)])
