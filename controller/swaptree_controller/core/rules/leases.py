"""Beside STP, a switch trusts what it knows of hosts only while a controller renews its lease.

STP may move any host to another port of ours, and a switch cannot learn by itself. So once the
lease has run out it floods unicast, as the hub would that the bridges take it for.
"""

from __future__ import annotations

from collections.abc import Iterator

from swaptree_controller.core.openflow import GROUP_BIT, Field, Flow, FlowKey
from swaptree_controller.core.rules.kinds import Found, Kind, note_of
from swaptree_controller.core.rules.tables import FLOOD, LEASE, SOURCE

_LEASE_PRIORITY = 2


class Leases(Kind, number=113, table=LEASE):
    """The note is the lease's length. No flood limit applies, or it would hold for all unicast."""

    def render(self, lease: int) -> Iterator[Flow]:
        if lease:
            yield self.flow(_LEASE_PRIORITY, goto=SOURCE)._replace(hard_timeout=lease)
            yield self.flow(1, Field("eth_dst", GROUP_BIT, GROUP_BIT), goto=SOURCE)
            yield self.flow(0, goto=FLOOD, note=lease)

    def read(self, flows: list[Flow], found: Found) -> None:
        found.parts["lease"] = max(map(note_of, flows), default=0) & 0xFFFF


def lease_key(shift: int) -> FlowKey:
    return LEASE + shift, _LEASE_PRIORITY, ()
