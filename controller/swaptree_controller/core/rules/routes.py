"""Rules that choose the port for a locator. Each plane has a set of its own."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from swaptree_controller.core.openflow import Field, Flow
from swaptree_controller.core.rules.fields import (
    OVERLAY,
    PLANE,
    TO,
    TREE,
    PortIndices,
    matched,
    metadata,
)
from swaptree_controller.core.rules.kinds import Found, Kind, note_of
from swaptree_controller.core.rules.tables import CHOOSE, FLOOD, OUTPUT, REPARSE, ROUTE
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.forwarding import DROP, EVERY_LABEL, LOCAL, LabelSet, Routes

_PRIORITIES_A_PLANE = 32  # a frame follows the tree wherever its own plane has no route
_NO_PORT = 1 << 32  # in a note
_CACHED = 1 << 15  # the renderer skips a rule that is the very object it had before


class Unrouted(Kind, number=50, table=ROUTE):
    def render(self) -> Iterator[Flow]:
        yield self.flow(0, goto=FLOOD)


class RouteSet(Kind):
    """The note is the port."""

    plane: int

    def flows(self, routes: Routes, index: PortIndices, has_choices: bool) -> Iterator[Flow]:
        for port, labels in routes.items():
            for priority, block in route_matches(labels):
                yield _route(self, port, index[port], priority, block, has_choices)

    def is_entrance(self, flow: Flow) -> bool:
        return locators.ANY in flow.match  # the default route


def read_routes(flows: list[Flow]) -> tuple[dict[int, LabelSet], dict[int, LabelSet]]:
    """The routes in force, and those that a deletion could uncover."""
    routes: dict[int, LabelSet] = {}
    hidden, unclaimed = {DROP: EVERY_LABEL}, EVERY_LABEL
    for flow in sorted(flows, key=lambda flow: -flow.priority):
        if not matched(flow, "eth_dst"):
            continue
        port = DROP if flow.goto is None or note_of(flow) == _NO_PORT else note_of(flow) or LOCAL
        labels = unclaimed if locators.ANY in flow.match else locators.labels_matched(flow.match[0])
        routes[port] = routes.get(port, 0) | labels & unclaimed
        hidden[port] = hidden.get(port, 0) | labels & ~unclaimed
        unclaimed &= ~labels
    routes[DROP] = routes.get(DROP, 0) | unclaimed
    return {port: labels for port, labels in routes.items() if labels}, hidden


def route_matches(labels: LabelSet) -> Iterator[tuple[int, Field]]:
    """The priority and the match of each flow that a route takes."""
    if labels < 0:
        yield 1, locators.ANY
    for start, bits in locators.blocks(max(labels, 0)):
        yield 1 + locators.LABEL_BITS - bits, locators.block_field(start, bits)


@lru_cache(maxsize=_CACHED)
def _route(
    kind: RouteSet, port: int, index: int, priority: int, block: Field, has_choices: bool
) -> Flow:
    match = [block] if kind.plane == TREE else [block, metadata(PLANE(kind.plane))]
    priority += kind.plane * _PRIORITIES_A_PLANE
    if port == DROP and has_choices:  # a shortest path may work although the tree does not
        return kind.flow(priority, *match, goto=CHOOSE, note=_NO_PORT)
    if port in (DROP, LOCAL):
        return kind.flow(priority, *match, goto=None if port == DROP else REPARSE)
    goto = CHOOSE if has_choices else OUTPUT
    return kind.flow(priority, *match, write=TO(index), goto=goto, note=port)


class TreeRoutes(RouteSet, number=51, table=ROUTE):
    plane = TREE

    def render(self, routes: Routes, index: PortIndices, has_choices: bool) -> Iterator[Flow]:
        return self.flows(routes, index, has_choices)

    def read(self, flows: list[Flow], found: Found) -> None:
        found.parts["routes"], found.leftovers["routes"] = read_routes(flows)


class OverlayRoutes(RouteSet, number=52, table=ROUTE):
    plane = OVERLAY

    def render(
        self, overlay_routes: Routes, index: PortIndices, has_choices: bool
    ) -> Iterator[Flow]:
        return self.flows(overlay_routes, index, has_choices)

    def read(self, flows: list[Flow], found: Found) -> None:
        if flows:
            found.overlay["routes"] = read_routes(flows)[0]
