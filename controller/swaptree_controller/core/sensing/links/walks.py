"""Lay out walks: one probe that crosses many links, steered by a stack of tags."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing import probes

MOST_HOPS = 64


class Walk(NamedTuple):
    origin: End  # the port that it leaves its first switch by
    tags: bytes
    links: frozenset[Link]


def can_walk(link: Link) -> bool:
    return link.a.port < probes.TURN_BACK and link.b.port < probes.TURN_BACK


def lay_walks(links: Iterable[Link], hops: int) -> Iterator[Walk]:
    """Walks of at most so many hops, which together cross each link once each way.

    A tour that always leaves a switch by the port after the one it came in on goes round a whole
    tree, and round one face of any other graph. The walks are pieces of such tours.
    """
    link_at = {end: link for link in links for end in link}
    ports: dict[int, list[End]] = {}
    for end in sorted(link_at):
        ports.setdefault(end.dpid, []).append(end)
    after = {
        end: ends[(n + 1) % len(ends)] for ends in ports.values() for n, end in enumerate(ends)
    }
    left = dict.fromkeys(after)
    for end in after:
        tour = []
        while end in left:
            del left[end]
            tour.append(end)
            end = after[link_at[end].other(end)]
        for start in range(0, len(tour), hops):
            yield _walk(tour[start : start + hops], link_at)


def _walk(exits: list[End], link_at: dict[End, Link]) -> Walk:
    vlans = [
        probes.TURN_BACK if link_at[end] == link_at[previous] else end.port
        for previous, end in zip(exits, exits[1:])
    ]
    return Walk(exits[0], probes.tags(vlans), frozenset(link_at[end] for end in exits))
