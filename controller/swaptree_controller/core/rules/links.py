"""Rules that take frames in from other switches."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator

from swaptree_controller.core.openflow import Flow
from swaptree_controller.core.rules.fields import (
    FROM,
    OUR_TAGS,
    OVERLAY,
    PLANE,
    TREE,
    Masked,
    PortIndices,
    in_port,
    matched,
    together,
    written,
)
from swaptree_controller.core.rules.kinds import Found, Kind
from swaptree_controller.core.rules.tables import DETOUR, INGRESS, ROUTE


def came_from(port: int, index: PortIndices, diverted_ports: Container[int]) -> Masked:
    return together(FROM(index[port]), PLANE(OVERLAY if port in diverted_ports else TREE))


class Defaults(Kind, number=40, table=INGRESS):
    def render(self) -> Iterator[Flow]:
        yield self.flow(3, *OUR_TAGS, goto=DETOUR)
        yield self.flow(1)


class SharedPorts(Kind, number=41, table=INGRESS, entrance=True):
    """Our tags cross an ordinary switch, although its port may also face hosts."""

    def render(self, shared_ports: Iterable[int]) -> Iterator[Flow]:
        for port in shared_ports:
            yield self.flow(5, in_port(port), *OUR_TAGS, goto=DETOUR)

    def read(self, flows: list[Flow], found: Found) -> None:
        found.parts["shared_ports"] = frozenset(matched(f, "in_port") for f in flows if f.goto)


class OpenPorts(Kind, number=42, table=INGRESS, entrance=True):
    def render(
        self, open_ports: Iterable[int], index: PortIndices, diverted_ports: Container[int]
    ) -> Iterator[Flow]:
        for port in open_ports:
            write = came_from(port, index, diverted_ports)
            yield self.flow(2, in_port(port), write=write, goto=ROUTE)

    def read(self, flows: list[Flow], found: Found) -> None:
        ports = {matched(flow, "in_port"): written(flow, FROM) for flow in flows if flow.goto}
        found.parts["open_ports"] = frozenset(ports)
        found.index.update(one for one in ports.items() if one[1] >= PortIndices.FIRST_GIVEN)
        if any(written(flow, PLANE) == OVERLAY for flow in flows):
            found.overlay["in_use"] = True
