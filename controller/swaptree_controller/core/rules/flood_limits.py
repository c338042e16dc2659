"""Rules that bound how many frames a second a host port may have flooded."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from swaptree_controller.core.openflow import METER_IDS, Flow
from swaptree_controller.core.rules.fields import PortIndices, in_port, matched
from swaptree_controller.core.rules.kinds import Found, Kind, note_of
from swaptree_controller.core.rules.tables import FLOOD, LIMIT


class UnlimitedFloods(Kind, number=120, table=LIMIT):
    def render(self) -> Iterator[Flow]:
        yield self.flow(0, goto=FLOOD)


class FloodLimits(Kind, number=121, table=LIMIT):
    """The note is the meter's rate, so only an audit lists meters."""

    def render(self, flood_limits: Mapping[int, int], index: PortIndices) -> Iterator[Flow]:
        for port, rate in flood_limits.items():
            flow = self.flow(1, in_port(port), goto=FLOOD, note=rate)
            yield flow._replace(meter=METER_IDS[index[port]])

    def read(self, flows: list[Flow], found: Found) -> None:
        found.parts["flood_limits"] = {matched(flow, "in_port"): note_of(flow) for flow in flows}


def meter_of(flow: Flow) -> tuple[int, int]:
    """Its id and its rate."""
    return flow.meter, note_of(flow)
