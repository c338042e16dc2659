"""Segments: sets of our ports that an ordinary switch joins. One port serves each one's hosts."""

from __future__ import annotations

import logging
import math
from itertools import combinations, filterfalse

from swaptree_controller.core.changes import PortAltered
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import LOCAL_PORT
from swaptree_controller.core.sensing.links.states import LinkEvent
from swaptree_controller.core.sensing.links.topology import Medium, Topology
from swaptree_controller.core.sensing.ports.states import PortEvent
from swaptree_controller.core.sensing.ports.table import Segment
from swaptree_controller.core.values.forest import extend_acyclic
from swaptree_controller.core.values.views import in_reach

_GATHERING = 1.0  # for hellos to show a new segment's other ports, one of which may be serving
_LINKS_CHANCE = 3.0
_SILENT_UPLINK = 2.0  # it has received nothing for this much longer than another port


class Segments:
    def __init__(self, context: Context, topology: Topology) -> None:
        self._context, self._log, self._switches = context, context.log, context.switches
        self._topology, self._ports, self._of = topology, topology.ports, topology.ports.segment_of

    def get(self, end: End) -> Segment | None:
        return self._of.get(end)

    def all(self) -> list[Segment]:
        """Those that still join two ports, or have a link."""
        segments = dict.fromkeys(self._of.values())
        return [one for one in segments if len(one.members) > 1 or self.link(one)]

    def link(self, segment: Segment) -> Link | None:
        """At most one link crosses a segment, so that the tree can never hold two."""
        return next(filter(None, map(self._topology.link, sorted(segment.members))), None)

    def has_vlans(self, segment: Segment) -> bool:
        """Then no link crosses it, since a link would show every VLAN to the segment's hosts."""
        return any(end in self._context.settings.vlans for end in segment.members)

    def possible_cable(self, end: End) -> Link | None:
        """Two ports that VLANs keep from being a link, though a lossy cable may be all there is."""
        segment = self._of.get(end)
        if not segment or len(segment.members) != 2 or not self.has_vlans(segment):
            return None
        return None if self.link(segment) else Link.between(*segment.members)

    def others(self, end: End) -> set[End]:
        """The ports that must be closed for certain before this one may serve hosts."""
        segment = self._of.get(end)
        if segment is None:
            return set()
        gone = set(filterfalse(self._ports.has_hosts, segment.former))
        ends = {*segment.members, *gone, *(self.link(segment) or ())} - {end}
        return {one for one in ends if one.dpid in self._switches and not self._is_cut_off(one)}

    def join(self, *ends: End) -> None:
        topology = self._topology
        links = {link for link in map(topology.link, ends) if link}
        joining = set(filter(self._ports.has_carrier, set(ends).union(*links)))
        found = list(dict.fromkeys(self._of[end] for end in sorted(joining) if end in self._of))
        segment = found[0] if found else Segment(self._context.now)
        for other in found[1:]:
            joining |= other.members
            segment.former |= other.former
            segment.serving_since = max(segment.serving_since, other.serving_since)
        is_news = not joining <= segment.members
        segment.members |= joining
        segment.former -= joining
        self._of.update(dict.fromkeys(joining, segment))
        links.update(filter(None, map(topology.link, segment.members)))
        for rank, link in enumerate(sorted(links, key=lambda k: (k not in topology.in_service, k))):
            if self.has_vlans(segment):
                topology.forget(link, "it crosses an ordinary switch on a port that has VLANs")
            elif rank:
                topology.forget(link, "another link crosses the same ordinary switch")
            else:
                topology.set_medium(link, Medium.SHARED)
                topology.recover(link)
        for end in segment.members if is_news else ():
            self._ports.on(end, PortEvent.JOINED)
            self._context.changes.publish(PortAltered(end))
        if is_news and len(segment.members) > 1:
            names = ", ".join(map(self._log.port, sorted(segment.members)))
            text = f"an ordinary switch joins ports {names}; one of them serves its hosts"
            self._log.write(logging.INFO, "segment", text, min(segment.members))

    def leave(self, end: End) -> None:
        if segment := self._of.pop(end, None):
            segment.members.remove(end)
            segment.former.add(end)

    def dissolve(self, end: End, why: str) -> None:
        """Take back what was concluded from the hellos that crossed this port's segment."""
        segment, link = self._of.get(end), self._topology.link(end)
        members = sorted(segment.members) if segment else []
        for member in members:
            self.leave(member)
        for gone in {link, *map(self._topology.link, members)}:
            if gone:
                self._topology.forget(gone, why)
        for member in members:
            self._ports.on(member, PortEvent.PARTED)

    def choose_servers(self, in_use: frozenset[Link], awaits_switches: bool) -> None:
        """Choose each segment's serving port. One that a tree link crosses needs none."""
        topology, now = self._topology, self._context.now
        for segment in dict.fromkeys(self._of.values()):
            link = self.link(segment)
            is_crossed = link in in_use and link in topology.in_service
            is_young = now - max(topology.grown_at, segment.formed_at) < _GATHERING
            may_have_more = segment.serving_since == -math.inf and (awaits_switches or is_young)
            is_looped = not self._ports.looped.isdisjoint(segment.members)
            serving = None if is_crossed or is_looped else self._choose(segment, may_have_more)
            if serving != segment.serving:
                segment.serving, segment.serving_since = serving, now
                if serving and (len(segment.members) > 1 or segment.former):
                    text = f"port {self._log.port(serving)} serves an ordinary switch's hosts"
                    self._log.write(logging.INFO, "segment-served", text, serving)
            for end in segment.members:
                self._ports.on(end, PortEvent.CHOSEN if end == serving else PortEvent.RELIEVED)

    def _choose(self, segment: Segment, may_have_more: bool) -> End | None:
        fit = sorted(e for e in segment.members if self._ports.works(e) and not self._is_cut_off(e))
        installed = [end for end in fit if end.port in self._switches[end.dpid].wanted.host_ports]
        current = self._ports.oldest_host_port(installed) or self._ports.oldest_host_port(fit)
        in_reach = [end for end in fit if self._switches[end.dpid].reachable]
        if current is None:
            return None if may_have_more else min(in_reach, key=self._is_leaving, default=None)
        if current not in in_reach:
            return current
        if self._is_leaving(current) and (better := list(filterfalse(self._is_leaving, in_reach))):
            return better[0]
        loudest = max(in_reach, key=self._ports.counters.heard_at)
        return loudest if self._is_silent(segment, current, loudest) else current

    def _is_silent(self, segment: Segment, end: End, other: End) -> bool:
        """An uplink that fails silently shows only in that nothing arrives by it."""
        traffic, heard_at = self._ports.counters.get(end), self._ports.counters.heard_at(other)
        if traffic is None or end != segment.serving or traffic.read_at < heard_at:
            return False
        return heard_at > max(traffic.rose_at, segment.serving_since) + _SILENT_UPLINK

    def _is_leaving(self, end: End) -> bool:
        return self._is_alone(end) or end.dpid in self._context.settings.drained_switches

    def _is_alone(self, end: End) -> bool:
        """Whether its switch has links, and has lost them all."""
        proper = [k for k in self._topology.links_of(end.dpid) if k.a.dpid != k.b.dpid]
        return bool(proper) and self._topology.in_service.isdisjoint(proper)

    def _is_cut_off(self, end: End) -> bool:
        """A switch that is away and has no working link can close no loop."""
        switch = self._switches.get(end.dpid)
        if switch is None or switch.away_since is None:
            return switch is None
        links = self._topology.links_of(end.dpid) - {self._topology.link(end)}
        return self._is_alone(end) and not any(map(self._topology.may_flood, links))

    def trusts_reflection(self, link: Link, origin: End) -> bool:
        """Whether a hello that comes back may bring a link to an away switch back into service.

        Not if a third port may have sent it back. Nor if that switch still serves a segment that
        another port has taken over: its links must stay down until it can be told.
        """
        far = self._switches.get(link.other(origin).dpid)
        if far is None or (origin in self._of and not self._of[origin].members.issubset(link)):
            return False
        return not any(
            segment.serving not in (None, end) and far.may_serve(end.port)
            for end, segment in self._of.items()
            if end.dpid == far.dpid
        )

    def mend_splits(self, in_use: frozenset[Link]) -> None:
        """Give a segment another link in place of its own, if that would mend a split network."""
        topology = self._topology
        for segment in dict.fromkeys(self._of.values()):
            link, ends = self.link(segment), sorted(filter(self._ports.works, segment.members))
            is_fresh = link and self._context.now - topology.links[link].since < _LINKS_CHANCE
            if self.has_vlans(segment):
                continue
            if link in in_use or (is_fresh and link not in topology.in_service):
                continue
            ends = [e for e in ends if e.port != LOCAL_PORT and in_reach(self._switches, e.dpid)]
            pairs = [Link(a, b) for a, b in combinations(ends, 2) if a.dpid != b.dpid]
            pairs = [pair for pair in pairs if pair != link]
            for better in extend_acyclic(topology.in_service, pairs)[:1] if pairs else ():
                if link:
                    topology.forget(link, "its ordinary switch must join two other ports")
                topology.add(better, LinkEvent.FOUND)
                self.join(*better)
