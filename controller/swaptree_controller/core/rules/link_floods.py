"""The actions that flood a frame to other switches, for each way in which it may have come."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

from swaptree_controller.core.openflow import Action
from swaptree_controller.core.rules.detours import Exits
from swaptree_controller.core.rules.fields import OVERLAY, TREE, output, push
from swaptree_controller.core.rules.kinds import derived
from swaptree_controller.core.values.forwarding import Arrival, Overlay


class LinkFlood(NamedTuple):
    plane: int
    from_port: int  # 0 for a host
    came_in_on: int | None  # None for any port
    actions: tuple[Action, ...]  # these may change the frame, so they come last


@derived
def link_floods(
    flood_ports: Set[int], laid_overlay: Overlay | None, arrivals: Mapping[int, Arrival],
    exits: Exits,
) -> list[LinkFlood]:  # fmt: skip
    def floods(plane: int, ports: Set[int], tagged: Set[int], number: int) -> Iterator[LinkFlood]:
        ways = sorted(way for way in {*zip(ports, ports), *arrivals.values()} if way[1] in ports)
        for came_in_on, from_port in [(None, 0), *ways]:
            actions = [
                exits.send(port, came_in_on) for port in sorted(ports - tagged - {from_port})
            ]
            if under_tag := [output(port, came_in_on) for port in sorted(tagged - {from_port})]:
                actions += (*push(number), *under_tag)
            yield LinkFlood(plane, from_port, came_in_on, tuple(actions))

    found = list(floods(TREE, flood_ports, frozenset(), 0))
    if overlay := laid_overlay:
        found += floods(OVERLAY, overlay.flood_ports, overlay.tagged_ports, overlay.tag)
    return found
