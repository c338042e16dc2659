"""Rules for our probes, and for other protocols' frames that the controller wants to hear."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator

from swaptree_controller.core.openflow import IN_PORT, Action, Field, Flow
from swaptree_controller.core.rules.fields import POP, REPORT, in_port, output, tag
from swaptree_controller.core.rules.kinds import Kind
from swaptree_controller.core.rules.tables import INGRESS
from swaptree_controller.core.sensing import probes

PROBE_PRIORITY, PROTOCOL_PRIORITY = 65000, 6
BROADCAST_PROBE = Field("eth_dst", probes.BROADCAST), Field("eth_src", probes.SOURCE)
_REFLECT = (Action("eth_dst", probes.REPLY), output(IN_PORT))
_WALK = Field("eth_dst", probes.WALK)


class Probes(Kind, number=1, table=INGRESS):
    def render(self) -> Iterator[Flow]:
        yield self.flow(PROBE_PRIORITY, Field("eth_dst", probes.HELLO), do=(REPORT, *_REFLECT))
        yield self.flow(PROBE_PRIORITY, Field("eth_dst", probes.ECHO), do=_REFLECT)
        for address in (probes.REPLY, probes.NEAR):
            yield self.flow(PROBE_PRIORITY, Field("eth_dst", address), do=(REPORT,))
        yield self.flow(PROBE_PRIORITY, *BROADCAST_PROBE, do=(REPORT,))
        yield self.flow(PROTOCOL_PRIORITY, Field("eth_dst", probes.LACP), do=(REPORT,))
        yield self.flow(3, _WALK, Field("vlan_vid", 0), do=(REPORT,))
        yield self.flow(3, _WALK, tag(probes.TURN_BACK), do=(POP, output(IN_PORT)))


class WalkSteps(Kind, number=2, table=INGRESS):
    """A walk's outer tag names the port to leave by."""

    def render(self, open_ports: Iterable[int]) -> Iterator[Flow]:
        for port in open_ports:
            if port < probes.TURN_BACK:
                yield self.flow(3, _WALK, tag(port), do=(POP, output(port)))


class UnansweredEchoes(Kind, number=3, table=INGRESS):
    """A segment's other ports must not answer for a dead end of its link."""

    def render(self, shared_ports: Iterable[int], links: Container[int]) -> Iterator[Flow]:
        for port in shared_ports:
            if port not in links:
                yield self.flow(PROBE_PRIORITY + 1, Field("eth_dst", probes.ECHO), in_port(port))
