"""Rules that flood a frame: to other switches as `link_floods` says, and then to hosts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import dropwhile

from swaptree_controller.core.openflow import MAX_PORT, Action, Flow
from swaptree_controller.core.rules.fields import (
    FROM,
    PLANE,
    POP,
    TREE,
    PortIndices,
    in_port,
    matched,
    metadata,
)
from swaptree_controller.core.rules.kinds import Found, Kind, note_of
from swaptree_controller.core.rules.link_floods import LinkFlood
from swaptree_controller.core.rules.tables import FLOOD, REPARSE


class Floods(Kind, number=80, table=FLOOD):
    """The note is the link port that the frames count as coming from."""

    def render(self, link_floods: Iterable[LinkFlood], index: PortIndices) -> Iterator[Flow]:
        for plane, from_port, came_in_on, to_links in link_floods:
            match = [metadata(FROM(index[from_port]), PLANE(plane))]
            match += [in_port(came_in_on)] if came_in_on else []
            pushed = sum((kind == "push_vlan") - (kind == POP.kind) for kind, _ in to_links)
            yield self.flow(1, *match, do=to_links + (POP,) * pushed, goto=REPARSE, note=from_port)

    def read(self, flows: list[Flow], found: Found) -> None:
        inward: set[int] = set()
        for flow in flows:
            if PLANE.of(matched(flow, "metadata")) == TREE:
                inward.add(note_of(flow))
                note_outputs(flow, found)
            else:
                under_tag = dropwhile(lambda action: action.kind != "push_vlan", flow.actions)
                found.add_to_overlay(tagged_ports=_outputs(under_tag))
        found.parts["flood_ports"] = frozenset(inward - {0})


def note_outputs(flow: Flow, found: Found) -> None:
    """Whatever else the rules say of these ports, frames are flooded out of them."""
    before = found.leftovers.get("flood_ports", ())
    found.leftovers["flood_ports"] = frozenset(_outputs(flow.actions)).union(before)


def _outputs(actions: Iterable[Action]) -> list[int]:
    return [value for kind, value in actions if kind == "output" and value <= MAX_PORT]
