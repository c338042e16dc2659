"""The known links towards a switch, failed ones too, to say what keeps a frame from it."""

from __future__ import annotations

from typing import NamedTuple

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.values.slices import Sliced


class Way(NamedTuple):
    rank: int  # the fewer failed links, and then the fewer hops, the lower
    link: Link | None  # the first
    failed: Link | None  # the first that is out of service


def ways_to(topology: Topology, dpid: int) -> Sliced[dict[int, Way]]:
    ways, queue = {dpid: Way(0, None, None)}, [dpid]
    while queue:
        beyond_failures = []
        for near in queue:
            for port, link in list(topology.link_at.get(near, {}).items()):
                far = link.other(End(near, port)).dpid
                if link not in topology.in_service:
                    beyond_failures.append((far, link))
                elif far not in ways:
                    ways[far] = Way(len(ways), link, ways[near].failed)
                    queue.append(far)
            yield
        queue = []
        for far, link in beyond_failures:
            if far not in ways:
                ways[far] = Way(len(ways), link, link)
                queue.append(far)
    return ways
