"""Rules that choose the port for a locator. Each plane has a set of its own."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from swaptree_controller.core.openflow import Flow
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
from swaptree_controller.core.rules.tables import FLOOD, OUTPUT, REPARSE, ROUTE
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.forwarding import DROP, EVERY_LABEL, LOCAL, LabelSet, Routes

_PRIORITIES_A_PLANE = 32  # a frame follows the tree wherever its own plane has no route
_CACHED = 1 << 15  # the renderer skips a rule that is the very object it had before


class Unrouted(Kind, number=50, table=ROUTE):
    def render(self) -> Iterator[Flow]:
        yield self.flow(0, goto=FLOOD)


class RouteSet(Kind):
    """The note is the port."""

    plane: int

    def flows(self, routes: Routes, index: PortIndices) -> Iterator[Flow]:
        for port, labels in routes.items():
            for block in [None] if labels < 0 else locators.blocks(labels):
                yield _route(self, port, index[port], block)

    def is_entrance(self, flow: Flow) -> bool:
        return locators.ANY in flow.match  # the default route

    def routes(self, flows: list[Flow]) -> tuple[dict[int, LabelSet], dict[int, LabelSet]]:
        """The routes in force, and those that a deletion could uncover."""
        routes: dict[int, LabelSet] = {}
        hidden, unclaimed = {DROP: EVERY_LABEL}, EVERY_LABEL
        for flow in sorted(flows, key=lambda flow: -flow.priority):
            if not matched(flow, "eth_dst"):
                continue
            port = DROP if flow.goto is None else note_of(flow) or LOCAL
            labels = unclaimed if self.is_entrance(flow) else locators.labels_matched(flow.match[0])
            routes[port] = routes.get(port, 0) | labels & unclaimed
            hidden[port] = hidden.get(port, 0) | labels & ~unclaimed
            unclaimed &= ~labels
        routes[DROP] = routes.get(DROP, 0) | unclaimed
        return {port: labels for port, labels in routes.items() if labels}, hidden


@lru_cache(maxsize=_CACHED)
def _route(kind: RouteSet, port: int, index: int, block: tuple[int, int] | None) -> Flow:
    match = [locators.block_field(*block) if block else locators.ANY]
    match += [] if kind.plane == TREE else [metadata(PLANE(kind.plane))]
    length = locators.LABEL_BITS - block[1] if block else 0
    priority = kind.plane * _PRIORITIES_A_PLANE + 1 + length
    if port in (DROP, LOCAL):
        return kind.flow(priority, *match, goto=None if port == DROP else REPARSE)
    return kind.flow(priority, *match, write=TO(index), goto=OUTPUT, note=port)


class TreeRoutes(RouteSet, number=51, table=ROUTE):
    plane = TREE

    def render(self, routes: Routes, index: PortIndices) -> Iterator[Flow]:
        return self.flows(routes, index)

    def read(self, flows: list[Flow], found: Found) -> None:
        found.parts["routes"], found.leftovers["routes"] = self.routes(flows)


class OverlayRoutes(RouteSet, number=52, table=ROUTE):
    plane = OVERLAY

    def render(self, overlay_routes: Routes, index: PortIndices) -> Iterator[Flow]:
        return self.flows(overlay_routes, index)

    def read(self, flows: list[Flow], found: Found) -> None:
        if flows:
            found.overlay["routes"] = self.routes(flows)[0]
