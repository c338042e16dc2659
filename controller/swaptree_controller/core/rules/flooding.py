"""Rules that flood a frame: to this switch's hosts, and then as `link_floods` says."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import dropwhile

from swaptree_controller.core.openflow import MAX_PORT, Action, Flow
from swaptree_controller.core.rules.fields import (
    FROM,
    PLANE,
    TREE,
    PortIndices,
    in_port,
    matched,
    metadata,
    output,
)
from swaptree_controller.core.rules.kinds import Found, Kind, note_of
from swaptree_controller.core.rules.link_floods import LinkFlood
from swaptree_controller.core.rules.tables import FLOOD


class Floods(Kind, number=80, table=FLOOD):
    """The note is the link port that the frames count as coming from."""

    def render(
        self, link_floods: Iterable[LinkFlood], host_ports: Iterable[int], bonds: Mapping[int, int],
        index: PortIndices,
    ) -> Iterator[Flow]:  # fmt: skip
        senders = sorted({bonds.get(port, port) for port in host_ports})

        def to_hosts(but: int | None = None) -> tuple[Action, ...]:
            return tuple(output(port) for port in senders if port != but)

        for plane, from_port, came_in_on, to_links in link_floods:
            match = [metadata(FROM(index[from_port]), PLANE(plane))]
            match += [in_port(came_in_on)] if came_in_on else []
            yield self.flow(1, *match, do=to_hosts() + to_links, note=from_port)
            for member, sender in () if from_port else bonds.items():
                yield self.flow(2, *match, in_port(member), do=to_hosts(but=sender) + to_links)

    def read(self, flows: list[Flow], found: Found) -> None:
        inward: set[int] = set()
        outward: set[int] = set()
        for flow in flows:
            if PLANE.of(matched(flow, "metadata")) == TREE:
                inward.add(note_of(flow))
                outward.update(_outputs(flow.actions))
            else:
                under_tag = dropwhile(lambda action: action.kind != "push_vlan", flow.actions)
                found.add_to_overlay(tagged_ports=_outputs(under_tag))
        found.parts["flood_ports"] = frozenset(inward - {0})
        found.leftovers["flood_ports"] = frozenset(outward)


def _outputs(actions: Iterable[Action]) -> list[int]:
    return [value for kind, value in actions if kind == "output" and value <= MAX_PORT]
