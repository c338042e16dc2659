"""Decide how long to wait for switches that are not there, and when to forget them."""

from __future__ import annotations

import math

from swaptree_controller.core.changes import SwitchPresumed
from swaptree_controller.core.context import Context
from swaptree_controller.core.sensing.links.expiry import is_long_away
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.presumed import presume
from swaptree_controller.core.values.forest import Forest, extend_acyclic
from swaptree_controller.core.values.forwarding import Forwarding

# Once no switch has reconnected for so long, the others are presumed.
_QUIET, _QUIET_AFTER_A_FAILURE = 3.0, 0.3
_REPLACED = 1.5
_UNKNOWN_RULES = (
    "it is taken to forward as its neighbours' rules say, and hosts may be cut off if it does not"
)


class AwaySwitches:
    def __init__(self, context: Context, topology: Topology) -> None:
        self._context, self._switches, self._topology = context, context.switches, topology
        self._awaited: set[int] = set()  # switches that others' rules speak of
        self._presumed: set[int] = set()
        self._is_guess_due, self._quiet = False, _QUIET
        self._newcomer_at = -math.inf

    @property
    def are_awaited(self) -> bool:
        """Whether switches' rules speak of neighbours that have yet to reconnect."""
        links = map(self._topology.links_of, self._awaited)
        return not all(map(self._topology.in_service.isdisjoint, links))

    def is_presumed(self, dpid: int) -> bool:
        return dpid in self._presumed

    def expect(self, dpid: int) -> None:
        self._awaited.add(dpid)

    def note_failure(self) -> None:
        if self.are_awaited:
            self._quiet = _QUIET_AFTER_A_FAILURE
            self._context.agenda.set(self._newcomer_at + self._quiet, self._stop_waiting)

    def _stop_waiting(self) -> None:
        self._is_guess_due |= bool(self._awaited)
        self._quiet = _QUIET

    def take_presumed(self) -> dict[int, Forwarding]:
        """New guesses at the rules of the switches that we no longer wait for, if any are due."""
        if not self._is_guess_due:
            return {}
        log, absent = self._context.log, self._presumed | self._awaited
        absent = {
            dpid for dpid in absent if dpid in self._presumed or self._topology.links_of(dpid)
        }
        presumed = presume(absent, self._switches, self._topology) if absent else {}
        for dpid in sorted(absent):
            self._topology.ports.host_ports.setdefault(dpid, {})
            self._context.changes.publish(SwitchPresumed(dpid))
            what = f"switch {log.name(dpid)} has not reconnected since the controller started"
            text = f"{what}; {_UNKNOWN_RULES}"
            log.warn("switch-missing", dpid, text)
        self._presumed, self._awaited, self._is_guess_due = absent, set(), False
        return presumed

    def note_newcomer(self, dpid: int) -> None:
        """A switch has connected that is new, or has been built anew."""
        self._is_guess_due |= bool(self._presumed)
        self._awaited.discard(dpid)
        self._presumed.discard(dpid)
        self._context.log.withdraw("switch-missing", dpid)
        self._newcomer_at = self._context.now
        self._context.agenda.set(self._newcomer_at + self._quiet, self._stop_waiting)

    def expire(self) -> list[int]:
        """Returns the switches to forget, whose links are forgotten already."""
        away = {d: s.away_since for d, s in self._switches.items() if s.away_since is not None}
        if not away or self.are_awaited:
            return []
        replaced = self._replaced(away)
        gone = sorted([*replaced, *self._lost(away.keys() - replaced)])
        self._presumed.difference_update(gone)
        return gone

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
