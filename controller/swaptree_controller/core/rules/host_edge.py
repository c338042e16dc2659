"""Rules that let hosts' frames in, and keep out those that could pass for ours."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from swaptree_controller.core.openflow import GROUP_BIT, Action, Field, Flow
from swaptree_controller.core.rules.fields import (
    OUR_TAGS,
    OVERLAY,
    PLANE,
    TAG_PRIORITY,
    TREE,
    in_port,
    matched,
    written,
)
from swaptree_controller.core.rules.kinds import Found, Kind, note_of
from swaptree_controller.core.rules.tables import FILTER, INGRESS, SOURCE
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.values import locators

HOST_PORT_PRIORITY = 4
LINK_LOCAL = Field("eth_dst", probes.BPDU, 0xFFFFFFFFFFF0)


class HostPorts(Kind, number=10, table=INGRESS, entrance=True):
    """The note is the member that sends for the port's bond."""

    def render(self, host_ports: Iterable[int], bonds: Mapping[int, int]) -> Iterator[Flow]:
        for port in host_ports:
            yield self.flow(HOST_PORT_PRIORITY, in_port(port), goto=FILTER, note=bonds.get(port, 0))

    def read(self, flows: list[Flow], found: Found) -> None:
        senders = {matched(flow, "in_port"): note_of(flow) for flow in flows if flow.goto}
        found.parts["host_ports"] = frozenset(senders)
        found.parts["bonds"] = {port: sender for port, sender in senders.items() if sender}


class Filters(Kind, number=11, table=FILTER):
    def render(self) -> Iterator[Flow]:
        for barred in (locators.ANY, LINK_LOCAL, Field("eth_src", GROUP_BIT, GROUP_BIT)):
            yield self.flow(2, barred)


class Admissions(Kind, number=12, table=FILTER, entrance=True):
    """A host's frame gets its plane here. A tag that looks like ours gets a lower priority."""

    def render(self, host_plane: int) -> Iterator[Flow]:
        write = None if host_plane == TREE else PLANE(host_plane)
        remark = Action("vlan_pcp", TAG_PRIORITY - 1)
        yield self.flow(1, *OUR_TAGS, do=(remark,), write=write, goto=SOURCE)
        yield self.flow(0, write=write, goto=SOURCE)

    def read(self, flows: list[Flow], found: Found) -> None:
        if any(written(flow, PLANE) == OVERLAY for flow in flows):
            found.overlay["in_use"] = True
