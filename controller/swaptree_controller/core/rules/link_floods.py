"""The actions that flood a frame to other switches, for each way in which it may have come."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

from swaptree_controller.core.openflow import Action
from swaptree_controller.core.rules.detours import Exits
from swaptree_controller.core.rules.fields import OVERLAY, TREE, output, push
from swaptree_controller.core.rules.kinds import derived
from swaptree_controller.core.values.forwarding import Hop, Overlay


class LinkFlood(NamedTuple):
    plane: int
    from_port: int  # 0 for a host
    came_in_on: int | None  # None for any port
    actions: tuple[Action, ...]  # these may change the frame, so they come last


@derived
def link_floods(
    flood_ports: Set[int], laid_overlay: Overlay | None, arrivals: Mapping[Hop, int], exits: Exits
) -> list[LinkFlood]:
    def floods(plane: int, ports: Set[int], bare: Set[int], number: int) -> Iterator[LinkFlood]:
        """The `bare` ports have no group to put the tag on a copy, so the frame itself takes it."""
        ways = {*zip(ports, ports), *((hop.port, p) for hop, p in arrivals.items() if p in ports)}
        for came_in_on, from_port in [(None, 0), *sorted(ways)]:
            others = sorted(ports - bare - {from_port})
            actions = [one for port in others for one in exits.send(port, came_in_on, plane)]
            if under_tag := [output(port, came_in_on) for port in sorted(bare - {from_port})]:
                actions += (*push(number), *under_tag)
            yield LinkFlood(plane, from_port, came_in_on, tuple(actions))

    found = list(floods(TREE, flood_ports, frozenset(), 0))
    if overlay := laid_overlay:
        bare = overlay.tagged_ports - exits.protections.keys()
        found += floods(OVERLAY, overlay.flood_ports, frozenset(bare), overlay.tag)
    return found
