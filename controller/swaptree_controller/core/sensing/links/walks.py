"""Lay out walks: one probe that crosses many links, steered by a stack of tags."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.values.slices import Sliced

MOST_HOPS = 64
_LINKS_AT_ONCE = 128


class Walk(NamedTuple):
    origin: End  # the port that it leaves its first switch by
    tags: bytes
    links: frozenset[Link]

    @property
    def hops(self) -> int:
        return 1 + len(self.tags) // 4


def can_walk(link: Link) -> bool:
    return link.a.port < probes.TURN_BACK and link.b.port < probes.TURN_BACK


def lay_walks(links: Iterable[Link], hops: int) -> Sliced[tuple[Walk, ...]]:
    """Walks of at most so many hops, which together cross each link once each way.

    A tour that always leaves a switch by the port after the one it came in on goes round a whole
    tree, and round one face of any other graph. The walks are pieces of such tours.
    """
    link_at: dict[End, Link] = {}
    after: dict[End, End] = {}  # a ring of each switch's ports
    newest: dict[int, End] = {}
    for count, link in enumerate(links, 1):
        for end in link:
            before = newest.get(end.dpid, end)
            after[end] = after.get(before, end)
            link_at[end], after[before], newest[end.dpid] = link, end, end
        if count % _LINKS_AT_ONCE == 0:
            yield
    walks = []
    while after:  # each tour uses up the ports that it comes in on
        end = next(reversed(after))
        while end in after:
            exits: list[End] = []
            while end in after and len(exits) < hops:
                exits.append(leaves_by := after.pop(end))
                end = link_at[leaves_by].other(leaves_by)
            walks.append(_walk(exits, link_at))
            yield
    return tuple(walks)


def _walk(exits: list[End], link_at: dict[End, Link]) -> Walk:
    vlans = [
        probes.TURN_BACK if link_at[end] == link_at[previous] else end.port
        for previous, end in zip(exits, exits[1:])
    ]
    return Walk(exits[0], probes.tags(vlans), frozenset(link_at[end] for end in exits))
