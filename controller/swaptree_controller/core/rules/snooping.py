"""Rules that copy ARP and neighbour discovery to the controller. The frames go on regardless."""

from __future__ import annotations

from collections.abc import Iterator

from swaptree_controller.core.datapath.header import ARP, ICMPV6, IPV6
from swaptree_controller.core.hosts.claims import DISCOVERY_TYPES
from swaptree_controller.core.openflow import Field, Flow
from swaptree_controller.core.rules.fields import REPORT, in_port
from swaptree_controller.core.rules.kinds import EntryKind, Kind
from swaptree_controller.core.rules.tables import DESTINATION, SNOOP
from swaptree_controller.core.values import entries


class Unsnooped(Kind, number=130, table=SNOOP):
    def render(self) -> Iterator[Flow]:
        yield self.flow(0, goto=DESTINATION)


class Snoops(Kind, number=131, table=SNOOP):
    def render(self) -> Iterator[Flow]:
        icmpv6 = Field("eth_type", IPV6), Field("ip_proto", ICMPV6)
        discovery = [(*icmpv6, Field("icmpv6_type", one)) for one in DISCOVERY_TYPES]
        for match in [(Field("eth_type", ARP),), *discovery]:
            yield self.flow(1, *match, do=(REPORT,), goto=DESTINATION)


class MutedSnoops(EntryKind, number=132, table=SNOOP):
    entry_type = entries.Mute

    def flows(self, entry: entries.Mute) -> Iterator[Flow]:
        if entry.kind is entries.Report.ADDRESS:
            yield self.flow(2, in_port(entry.port), goto=DESTINATION)
