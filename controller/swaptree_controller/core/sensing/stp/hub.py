"""Make each island look like one hub to the bridges round it, so that STP breaks their loops.

The switches pass BPDUs between open ports by themselves. We pass them to and from the ports that
are still shut, and tell the bridges at once what a hub would leave them to find out by timers.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from swaptree_controller.core import changes
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.sender import Sender
from swaptree_controller.core.sensing.stp import bpdu as bpdus
from swaptree_controller.core.sensing.stp.borders import Borders
from swaptree_controller.core.sensing.stp.speakers import Heard, Speakers
from swaptree_controller.core.values.forest import roots
from swaptree_controller.core.values.timing import TICK
from swaptree_controller.core.values.views import in_reach

_LAP = 0.5  # the same frame at another port within this time is a copy
_COPY_MEMORY = 5.0
_HEEDING = 0.1  # for the hub's other bridges to act on a proposal
_OPENING = 0.15  # for a port's new rules to take effect
_BETWEEN_FLUSHES = 0.3


@dataclass
class _Sightings:
    """Of one frame."""

    at: dict[End, float] = field(default_factory=dict)
    originals: dict[End, float] = field(default_factory=dict)


class Hub:
    def __init__(
        self, context: Context, topology: Topology, speakers: Speakers, borders: Borders,
        sender: Sender,
    ) -> None:  # fmt: skip
        self._context, self._agenda, self._switches = context, context.agenda, context.switches
        self._topology, self._ports = topology, topology.ports
        self._speakers, self._borders, self._sender = speakers, borders, sender
        self._island: Mapping[int, int] = {}  # by switch
        self._hub_ports: dict[int, list[End]] = {}  # by island
        self._open_borders: set[End] = set()
        self._told: dict[End, Heard] = {}  # the best offer that each port has passed on
        self._proposals: set[Heard] = set()  # those that we have answered, or soon will
        self._sightings: dict[bytes, _Sightings] = {}
        self._unflushed: set[End] = set()
        self._flushed_at = -math.inf
        context.agenda.every(TICK, self._drop_old_sightings)

    def _drop_old_sightings(self) -> None:
        oldest = self._context.now - _COPY_MEMORY
        sightings = self._sightings.items()
        self._sightings = {frame: one for frame, one in sightings if max(one.at.values()) > oldest}

    def hear(self, at: End, frame: bytes) -> None:
        bpdu, now = bpdus.read(frame), self._context.now
        if bpdu is None or at in self._context.settings.edge_ports:
            return
        seen = self._sightings.setdefault(frame, _Sightings())
        seen.at[at] = now
        # A switch with no STP may bring back what we have passed on, and so may our own cable.
        for end, when in seen.originals.items():
            is_near = self._topology.link(at) or self._island_of(end) == self._island_of(at)
            if end != at and now - when < _LAP and is_near:
                if at not in self._ports.bpdu_echoes:
                    self._context.changes.publish(changes.BordersAltered())
                self._ports.bpdu_echoes[at] = now
                return
        seen.originals[at] = now
        before = self._speakers.heard.get(at)
        if before is None or before.bpdu != bpdu or bpdu.is_proposal:
            self._context.changes.publish(changes.BordersAltered())
        self._speakers.hear(at, bpdu)
        if not self._ports.passes_bpdus(at):
            return
        others = self._others(at)
        for end in others:
            if end not in seen.at and not (self._passes_itself(at) and self._passes_itself(end)):
                self._send(end, frame)
        if bpdu.tells_of_change:
            self._flush(others)

    def _agree(self, offer: Heard) -> None:
        """With no other bridge on the hub, the best offer would wait 3 s for an answer."""
        if self._best_offers().get(self._island_of(offer.port)) == offer:
            self._send(offer.port, offer.bpdu.agreement())

    def take_leave(self, dpid: int) -> None:
        """The switch is about to be a bridge, whose offers are worse than those it passed on."""
        self._speakers.expect_to_leave(dpid)
        for end, offer in self._told.items():
            if end.dpid == dpid:
                self._send(end, offer.bpdu.expired())

    def _island_of(self, end: End) -> int:
        return self._island.get(end.dpid, end.dpid)

    def _others(self, at: End) -> list[End]:
        bonds, ends = self._context.settings.bonds, self._hub_ports.get(self._island_of(at), ())
        port = at.dpid, bonds.get(at, at.port)
        return [end for end in ends if (end.dpid, bonds.get(end, end.port)) != port]

    def _passes_itself(self, end: End) -> bool:
        switch = self._switches.get(end.dpid)
        return switch is not None and all(end.port in (s.bpdu_ports or ()) for s in switch.possible)

    def _send(self, end: End, frame: bytes) -> None:
        if in_reach(self._switches, end.dpid):
            self._sender.batch.send(end, frame)

    def review(self, in_use: frozenset[Link]) -> list[End]:
        """Returns the ports whose bridges know of the best way to the root."""
        ports = self._ports
        self._speakers.review()
        if not (ports.is_beside_stp or self._island):
            return []
        joining = [*self._topology.in_service, *in_use]
        were_held = ports.held
        self._borders.review(joining)
        before, self._island = self._island, roots(ports.host_ports, joining)
        self._hub_ports = {}
        for dpid, island in self._island.items():
            ends = (End(dpid, port.number) for port in ports.of(dpid))
            self._hub_ports.setdefault(island, []).extend(filter(ports.passes_bpdus, ends))
        self._tell_offers()
        open_borders = set(filter(ports.has_hosts, ports.borders | were_held))
        opened = {end for end in open_borders - self._open_borders if not self._passes_itself(end)}
        merged = (d for d, island in self._island.items() if before.get(d, island) != island)
        for dpid in {*merged, *(end.dpid for end in opened)}:
            self._agenda.set_by(self._context.now + _OPENING, self._announce, self._island[dpid])
            self._borders.hurry()
        for end in open_borders - self._open_borders - opened:
            self._flush(self._others(end))  # STP may have moved hosts while nobody listened
        self._open_borders = open_borders
        if not ports.is_beside_stp:
            self._island = {}
        return [*self._told, *(offer.port for offer in self._told.values())]

    def _tell_offers(self) -> None:
        """Tell a port that joins a hub of the best way to the root, and one that loses it so."""
        now, told, best = self._context.now, {}, self._best_offers()
        proposals = {offer for offer in best.values() if offer.bpdu.is_proposal}
        for proposal in sorted(proposals - self._proposals):
            self._agenda.set(now + _HEEDING, self._agree, proposal)
        self._proposals = proposals
        for island, ends in self._hub_ports.items():
            offer = best.get(island)
            listeners = set(self._others(offer.port)) if offer else set()
            for end in filter(self._can_send, ends):
                old = self._told.get(end)
                if old and old.is_valid(now) and self._is_lost(old, island):
                    self._send(end, old.bpdu.expired())
                if offer and end in listeners:
                    told[end] = offer
                    is_current = now - offer.at < offer.bpdu.hello_time + _LAP
                    if is_current and (old is None or old.port != offer.port):
                        self._pass_late(end, offer)
        self._told = told

    def _best_offers(self) -> dict[int, Heard]:
        """By island."""
        offers = (one for one in self._speakers.heard.values() if one.bpdu.is_designated)
        worst_first = sorted(offers, key=lambda one: one.bpdu.vector, reverse=True)
        return {self._island_of(one.port): one for one in worst_first if not one.link}

    def _can_send(self, end: End) -> bool:
        return in_reach(self._switches, end.dpid) and self._switches[end.dpid].listens

    def _is_lost(self, offer: Heard, island: int) -> bool:
        return not self._ports.has_carrier(offer.port) or self._island_of(offer.port) != island

    def _pass_late(self, end: End, offer: Heard) -> None:
        seen = self._sightings.setdefault(offer.bpdu.frame, _Sightings({offer.port: offer.at}))
        if end not in seen.at:
            seen.originals[offer.port] = self._context.now
            self._send(end, offer.bpdu.frame)

    def _announce(self, dpid: int) -> None:
        """Frames take new ways now. No port of a bridge began to forward, so none would say so."""
        ends = self._hub_ports.get(self._island.get(dpid, dpid), [])
        for end in ends:
            heard = self._speakers.heard.get(end)
            self._send(end, bpdus.topology_change(heard is None or heard.bpdu.is_rapid))
        self._flush(ends)

    def _flush(self, ends: list[End]) -> None:
        self._unflushed.update(ends)
        when = max(self._context.now, self._flushed_at + _BETWEEN_FLUSHES)
        self._agenda.set_by(when, self._carry_out_flush)
        self._borders.hurry()

    def _carry_out_flush(self) -> None:
        for end in sorted(self._unflushed):
            self._context.changes.publish(changes.PortFlushed(end))
        self._unflushed, self._flushed_at = set(), self._context.now
