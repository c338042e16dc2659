"""Decide how long to wait for switches that are not there, and when to forget them."""

from __future__ import annotations

import logging
import math

from swaptree_controller.core.context import Context
from swaptree_controller.core.sensing.links.expiry import is_long_away
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.values.forest import Forest, extend_acyclic

_LONGEST_WAIT = 30.0  # Open vSwitch tries to connect at least every 8 s
_REPLACED = 1.5


class AwaySwitches:
    def __init__(self, context: Context, topology: Topology) -> None:
        self._context, self._switches, self._topology = context, context.switches, topology
        self._awaited: dict[int, float] = {}  # switches that others' rules speak of, and since when
        self._newcomer_at = -math.inf

    @property
    def are_awaited(self) -> bool:
        """Whether switches' rules speak of neighbours that have yet to reconnect."""
        links = map(self._topology.links_of, self._awaited)
        return not all(map(self._topology.in_service.isdisjoint, links))

    def expect(self, dpid: int) -> None:
        self._awaited.setdefault(dpid, self._context.now)

    def note_newcomer(self, dpid: int) -> None:
        """A switch has connected that is new, or has been built anew."""
        self._awaited.pop(dpid, None)
        self._newcomer_at = self._context.now

    def expire(self) -> list[int]:
        """Returns the switches to forget, whose links are forgotten already."""
        if not self.are_awaited:
            self._awaited = {}
        elif self._context.now - min(self._awaited.values()) > _LONGEST_WAIT:
            self._stop_waiting()
        away = {d: s.away_since for d, s in self._switches.items() if s.away_since is not None}
        if not away or self._awaited:
            return []
        replaced = self._replaced(away)
        return sorted([*replaced, *self._lost(away.keys() - replaced)])

    def _stop_waiting(self) -> None:
        log = self._context.log
        names = ", ".join(map(log.name, sorted(self._awaited)))
        text = f"carrying on without switches that have not reconnected: {names}"
        log.write(logging.WARNING, "switch-missing", text, min(self._awaited))
        for link in sorted(self._topology.in_service):
            if link.a.dpid in self._awaited or link.b.dpid in self._awaited:
                self._topology.fail(link, "silent")
        self._awaited = {}

    def _replaced(self, away: dict[int, float]) -> set[int]:
        """Switches that no known link joins to one that is there, if others have come since."""
        topology, latest = self._topology, min(self._newcomer_at, self._context.now - _REPLACED)
        ghosts = {dpid for dpid, since in away.items() if since <= latest}
        while linked := {
            dpid
            for dpid in ghosts
            for link in topology.links_of(dpid)
            if any(end.dpid in self._switches and end.dpid not in ghosts for end in link)
        }:
            ghosts -= linked
        for link in sorted({link for dpid in ghosts for link in topology.links_of(dpid)}):
            topology.forget(link, "its switches have given way to others")
        return ghosts

    def _lost(self, away: set[int]) -> list[int]:
        """Switches that have long been away, unless a working link leads to them."""
        topology = self._topology
        lost = [dpid for dpid in away if is_long_away(self._context, dpid)]
        if not lost:
            return []
        root = Forest(self._switches, extend_acyclic((), topology.in_service)).root
        live_roots = {root[dpid] for dpid in root.keys() - lost}
        gone = [d for d in lost if root[d] not in live_roots and not topology.link_at.get(d)]
        for link in [k for k in topology.in_service if root[k.a.dpid] not in live_roots]:
            topology.forget(link, "both its switches have long been away")
        return gone
