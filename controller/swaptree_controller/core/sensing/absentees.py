"""Decide how long to wait for switches that are not there, and when to forget them."""

from __future__ import annotations

import logging
import math

from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.values.forest import Forest, extend_acyclic
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import SwitchViews

_LONGEST_REUNION = 30.0  # Open vSwitch tries to connect at least every 8 s
_REPLACED = 1.5


class Absentees:
    def __init__(
        self, clock: Clock, log: Journal, switches: SwitchViews, topology: Topology
    ) -> None:
        self._clock, self._log, self._switches, self._topology = clock, log, switches, topology
        self._awaited: dict[int, float] = {}  # switches that others' rules speak of, and since when
        self._newcomer_at = -math.inf

    @property
    def are_awaited(self) -> bool:
        """Whether switches' rules speak of neighbours that have yet to reconnect."""
        links = (self._topology.link_at.get(dpid, {}).values() for dpid in self._awaited)
        return not all(map(self._topology.in_service.isdisjoint, links))

    def expect(self, dpid: int) -> None:
        self._awaited.setdefault(dpid, self._clock.now)

    def welcome(self, dpid: int) -> None:
        """A switch has connected that is new, or has been built anew."""
        self._awaited.pop(dpid, None)
        self._newcomer_at = self._clock.now

    def keep_house(self) -> frozenset[int]:
        """Returns the switches that are forgotten."""
        if not self.are_awaited:
            self._awaited = {}
        elif self._clock.now - min(self._awaited.values()) > _LONGEST_REUNION:
            self._stop_waiting()
        away = {d: s.away_since for d, s in self._switches.items() if s.away_since is not None}
        if not away or self._awaited:
            return frozenset()
        return frozenset([*self._forget_replaced(away), *self._forget_lost(list(away))])

    def _stop_waiting(self) -> None:
        names = ", ".join(map(self._log.name, sorted(self._awaited)))
        text = f"carrying on without switches that have not reconnected: {names}"
        self._log.write(logging.WARNING, "switch-missing", text)
        for link in sorted(self._topology.in_service):
            if link.a.dpid in self._awaited or link.b.dpid in self._awaited:
                self._topology.fail(link, "silent")
        self._awaited = {}

    def _forget_replaced(self, away: dict[int, float]) -> list[int]:
        """Forget switches that no known link joins to one that is there, if others came since."""
        topology, latest = self._topology, min(self._newcomer_at, self._clock.now - _REPLACED)
        ghosts = {dpid for dpid, since in away.items() if since <= latest}
        while linked := {
            dpid
            for dpid in ghosts
            for link in topology.link_at.get(dpid, {}).values()
            if any(end.dpid in self._switches and end.dpid not in ghosts for end in link)
        }:
            ghosts -= linked
        for dpid in sorted(ghosts):
            for link in set(topology.link_at.get(dpid, {}).values()):
                topology.forget(link, "its switches have given way to others")
            del away[dpid]
            self._drop(dpid)
        return list(ghosts)

    def _forget_lost(self, away: list[int]) -> list[int]:
        """Forget switches that have long been away, unless a working link leads to them."""
        topology = self._topology
        lost = list(filter(topology.is_lost, away))
        if not lost:
            return []
        root = Forest(self._switches, extend_acyclic((), topology.in_service)).root
        live_roots = {root[dpid] for dpid in root.keys() - lost}
        gone = [d for d in lost if root[d] not in live_roots and not topology.link_at.get(d)]
        for link in [k for k in topology.in_service if root[k.a.dpid] not in live_roots]:
            topology.forget(link, "both its switches have long been away")
        for dpid in gone:
            self._drop(dpid)
        return gone

    def _drop(self, dpid: int) -> None:
        self._topology.drop(dpid)
        self._log.withdraw_all(dpid)
        text = f"switch {self._log.name(dpid)} is forgotten"
        self._log.write(logging.INFO, "switch-forgotten", text)
