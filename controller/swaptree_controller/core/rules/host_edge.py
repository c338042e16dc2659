"""Rules that let hosts' frames in, and keep out those that could pass for ours."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from swaptree_controller.core.openflow import GROUP_BIT, Action, Field, Flow
from swaptree_controller.core.rules.fields import (
    ADMITTED,
    OUR_TAGS,
    OVERLAY,
    PLANE,
    PROFILE,
    TAG_PRIORITY,
    TREE,
    in_port,
    matched,
    metadata,
    together,
    written,
)
from swaptree_controller.core.rules.kinds import Found, Kind, note_of
from swaptree_controller.core.rules.tables import (
    APPS,
    CLASSIFY,
    FILTER,
    INGRESS,
    LEASE,
    PASS_ON,
    SOURCE,
)
from swaptree_controller.core.rules.vlans import LINK_LOCAL
from swaptree_controller.core.values import locators
from swaptree_controller.core.vlans import PortVlans

HOST_PORT_PRIORITY = 4


class HostPorts(Kind, number=10, table=INGRESS, entrance=True):
    """The note is the member that sends for the port's bond.

    It is read after `Classifiers`, which says what its profile means.
    """

    def render(
        self, host_ports: Iterable[int], bonds: Mapping[int, int], vlans: Mapping[int, PortVlans],
        profiles: Mapping[PortVlans, int],
    ) -> Iterator[Flow]:  # fmt: skip
        for port in host_ports:
            write = together(ADMITTED(1), PROFILE(profiles[vlans[port]] if port in vlans else 0))
            note = bonds.get(port, 0)
            yield self.flow(HOST_PORT_PRIORITY, in_port(port), write=write, goto=APPS, note=note)

    def read(self, flows: list[Flow], found: Found) -> None:
        by_port = {matched(flow, "in_port"): flow for flow in flows if flow.goto}
        found.parts["host_ports"] = frozenset(by_port)
        found.parts["bonds"] = {port: note_of(one) for port, one in by_port.items() if note_of(one)}
        found.parts["vlans"] = {
            port: found.profiles.setdefault(number, PortVlans())
            for port, flow in by_port.items()
            if (number := written(flow, PROFILE))
        }


class PastApps(Kind, number=17, table=APPS):
    def render(self) -> Iterator[Flow]:
        yield self.flow(1, metadata(ADMITTED(1)), goto=CLASSIFY)


class PassedOn(Kind, number=18, table=PASS_ON):
    """Only a host's frames match, so an application may have the rest of the table for its own."""

    def render(self) -> Iterator[Flow]:
        yield self.flow(0xFFFF, metadata(ADMITTED(1)), goto=CLASSIFY)


class Filters(Kind, number=11, table=FILTER):
    def render(self) -> Iterator[Flow]:
        for barred in (locators.ANY, LINK_LOCAL, Field("eth_src", GROUP_BIT, GROUP_BIT)):
            yield self.flow(2, barred)


class Admissions(Kind, number=12, table=FILTER, entrance=True):
    """A host's frame gets its plane here. A tag that looks like ours gets a lower priority."""

    def render(self, host_plane: int, lease: int) -> Iterator[Flow]:
        write = None if host_plane == TREE else PLANE(host_plane)
        remark, goto = Action("vlan_pcp", TAG_PRIORITY - 1), LEASE if lease else SOURCE
        yield self.flow(1, *OUR_TAGS, do=(remark,), write=write, goto=goto)
        yield self.flow(0, write=write, goto=goto)

    def read(self, flows: list[Flow], found: Found) -> None:
        if any(written(flow, PLANE) == OVERLAY for flow in flows):
            found.overlay["in_use"] = True
