"""Move flooding to the tree, break before make.

A link floods only if both its ends do, so either end can break it. A failed link still counts
until that is certain, since its detour floods for it, and then until the last frame that crossed
it has had the time to go round the cycle.
"""

from __future__ import annotations

import math

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing.presumed import unseen_links
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forest import Forest


class Flooder:
    def __init__(self, context: Context, draft: Draft, sensing: Sensing) -> None:
        self._context, self._draft = context, draft
        self._topology, self._segments = sensing.topology, sensing.segments
        self._links: frozenset[Link] = frozenset()
        self.unfinished: set[int] = set()  # any other is certain to flood on the tree alone
        self._closed_at: dict[Link, float] = {}  # of the links that left the tree; inf if not yet
        self.done = True  # every switch in reach has been given its flood ports

    @property
    def is_draining(self) -> bool:
        return any(when < math.inf for when in self._closed_at.values())

    def step(self, forest: Forest, touched: set[int]) -> None:
        """Close what must close, and open what can open now."""
        draft = self._draft
        if forest.links is not self._links:
            self.unfinished.update(dpid for link in forest.links ^ self._links for dpid, _ in link)
            self._links = forest.links
        switches = [draft[d] for d in sorted(self.unfinished | touched) if d in forest.ports]
        wrong = {s.dpid for s in switches if forest.ports[s.dpid].keys() != s.wanted.flood_ports}
        self.unfinished = wrong.union(s.dpid for s in switches if not (s.settled and s.reachable))
        behind = [s for s in switches if s.reachable and s.dpid in wrong]
        blocked = self._blocked(forest)
        self.done = True
        for switch in behind:
            ports = frozenset(
                port
                for port, link in forest.ports[switch.dpid].items()
                if port in switch.wanted.flood_ports
                or (link not in blocked and not self._may_face_hosts(link))
            )
            self.done &= len(ports) == len(forest.ports[switch.dpid])
            draft.change(switch.dpid, flood_ports=ports)

    def _blocked(self, forest: Forest) -> frozenset[Link]:
        """The tree links that could close a cycle with a link that may still flood."""
        extras: set[Link] = set()
        for dpid in self.unfinished:
            unseen = unseen_links(self._draft[dpid]) - forest.links
            extras.update(
                k for k in unseen if k.a.dpid in forest.ports and k.b.dpid in forest.ports
            )
            for port, link in self._topology.link_at.get(dpid, {}).items():
                if link in forest.links or not self._draft[dpid].may_flood(port):
                    continue
                peer = link.other(End(dpid, port))
                if peer.dpid not in forest.ports:
                    return forest.links  # nothing is known of the links beyond it
                if self._draft[peer.dpid].may_flood(peer.port):
                    extras.add(link)
        return frozenset(forest.on_cycles(extras | self._draining(forest, extras)))

    def _draining(self, forest: Forest, extras: set[Link]) -> set[Link]:
        """The links that are closed for certain, but whose last frames may be on their way."""
        now = self._context.now
        for link in self._closed_at.keys() - extras:
            closed_at = self._closed_at[link] = min(self._closed_at[link], now)
            is_known = link.a.dpid in forest.ports and link.b.dpid in forest.ports
            cycle = {link, *forest.on_cycles([link])} if is_known else set()
            drained_at = closed_at + self._topology.time_to_cross(cycle)
            if drained_at <= now or link in forest.links:
                del self._closed_at[link]
            else:
                self._context.plan_again_at(drained_at)
        self._closed_at.update(dict.fromkeys(extras, math.inf))
        return set(self._closed_at)

    def _may_face_hosts(self, link: Link) -> bool:
        if self._topology.ports.is_beside_stp and link not in self._topology.in_service:
            return True  # just recalled: the borders have yet to be held for it
        ends = self._segments.others(link.a).union(self._segments.others(link.b), link)
        # The link may be what makes them close a loop.
        ends.update(end for end in self._topology.ports.looped if self._draft[end.dpid].reachable)
        return any(self._draft[dpid].may_serve(port) for dpid, port in ends)
