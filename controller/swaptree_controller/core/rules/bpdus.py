"""Rules that pass BPDUs between ports as a hub does, wherever a broadcast would go.

Between our switches a BPDU has another address. So one with its own address always comes from a
bridge, and a switch of an earlier release floods ours like any multicast.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set

from swaptree_controller.core.openflow import Action, Field, Flow
from swaptree_controller.core.rules.fields import PLANE, REPORT, TREE, in_port, matched, output
from swaptree_controller.core.rules.kinds import Found, Kind
from swaptree_controller.core.rules.probes import PROTOCOL_PRIORITY
from swaptree_controller.core.rules.tables import DELIVER, FILTER, FLOOD, INGRESS
from swaptree_controller.core.sensing import probes

IN_TRANSIT = 0x035357000000
_BPDU, _IN_TRANSIT = Field("eth_dst", probes.BPDU), Field("eth_dst", IN_TRANSIT)
_WRAP, _UNWRAP = Action("eth_dst", IN_TRANSIT), Action("eth_dst", probes.BPDU)
_PRIORITY = 100  # above the rules for hosts' frames


class Bpdus(Kind, number=110, table=INGRESS):
    def render(self, bpdu_ports: Set[int] | None) -> Iterator[Flow]:
        goto = FILTER if bpdu_ports else None
        yield self.flow(PROTOCOL_PRIORITY, _BPDU, do=(REPORT,), goto=goto)

    def is_entrance(self, flow: Flow) -> bool:
        return flow.goto is not None


class BpduPorts(Kind, number=111, table=FILTER, entrance=True):
    def render(self, bpdu_ports: Set[int] | None, host_plane: int) -> Iterator[Flow]:
        write = None if host_plane == TREE else PLANE(host_plane)
        for port in bpdu_ports or ():
            match = in_port(port), _BPDU, Field("vlan_vid", 0)
            yield self.flow(_PRIORITY, *match, do=(_WRAP,), write=write, goto=FLOOD)
        if bpdu_ports is not None:
            yield self.flow(_PRIORITY, _IN_TRANSIT)

    def read(self, flows: list[Flow], found: Found) -> None:
        if flows:
            found.parts["bpdu_ports"] = frozenset(matched(f, "in_port") for f in flows if f.goto)


class BpduDeliveries(Kind, number=112, table=DELIVER):
    def render(self, bpdu_ports: Set[int] | None, bonds: Mapping[int, int]) -> Iterator[Flow]:
        if bpdu_ports is None:
            return
        senders = sorted({bonds.get(port, port) for port in bpdu_ports})

        def to_bridges(but: int | None = None) -> tuple[Action, ...]:
            return _UNWRAP, *(output(port) for port in senders if port != but)

        yield self.flow(_PRIORITY, _IN_TRANSIT, do=to_bridges())
        for member, sender in bonds.items():
            yield self.flow(_PRIORITY + 1, _IN_TRANSIT, in_port(member), do=to_bridges(but=sender))
