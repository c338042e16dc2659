"""Segments: sets of our ports that an ordinary switch joins. One port serves each one's hosts."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, field
from itertools import combinations, filterfalse

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import LOCAL_PORT
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.meters import Meters
from swaptree_controller.core.sensing.ports import Ports
from swaptree_controller.core.sensing.topology import Medium, Topology
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.values.forest import extend_acyclic
from swaptree_controller.core.values.timing import Clock
from swaptree_controller.core.values.views import SwitchViews, in_reach

_GATHERING = 1.0  # for hellos to show a new segment's other ports, one of which may be serving
_LINKS_CHANCE = 3.0
_MUTE_SERVER = 2.0  # it has received nothing for this much longer than another port


@dataclass(eq=False)
class Segment:
    formed_at: float
    members: set[End] = field(default_factory=set)  # they have had carrier since they joined
    former: set[End] = field(default_factory=set)  # their switches may not have closed them yet
    serving: End | None = None
    serving_since: float = -math.inf


class Segments:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, log: Journal, switches: SwitchViews,
        ports: Ports, meters: Meters, topology: Topology,
    ) -> None:  # fmt: skip
        self._settings, self._clock, self._log, self._switches = settings, clock, log, switches
        self._ports, self._meters, self._topology = ports, meters, topology
        self._of: dict[End, Segment] = {}

    def get(self, end: End) -> Segment | None:
        return self._of.get(end)

    def all(self) -> list[Segment]:
        """Those that still join two ports, or have a link."""
        segments = dict.fromkeys(self._of.values())
        return [one for one in segments if len(one.members) > 1 or self.link(one)]

    def is_crowded(self, end: End) -> bool:
        return end in self._of and len(self._of[end].members) > 1

    def link(self, segment: Segment) -> Link | None:
        """At most one link crosses a segment, so that the tree can never hold two."""
        return next(filter(None, map(self._topology.link, sorted(segment.members))), None)

    def others(self, end: End) -> set[End]:
        """The ports that must be closed for certain before this one may serve hosts."""
        segment = self._of.get(end)
        if segment is None:
            return set()
        gone = {one for one in segment.former if not self._topology.has_hosts(one)}
        ends = {*segment.members, *gone, *(self.link(segment) or ())} - {end}
        return {one for one in ends if one.dpid in self._switches and not self._is_cut_off(one)}

    def join(self, *ends: End) -> None:
        topology = self._topology
        links = {link for link in map(topology.link, ends) if link}
        joining = {*ends, *(end for link in links for end in link)}
        joining = set(filter(self._ports.has_carrier, joining))
        found = list(dict.fromkeys(self._of[end] for end in sorted(joining) if end in self._of))
        segment = found[0] if found else Segment(self._clock.now)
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
            if rank:
                topology.forget(link, "another link crosses the same ordinary switch")
            else:
                topology.set_medium(link, Medium.SHARED)
                topology.recover(link)
        if is_news:
            topology.touch(*segment.members)
        if is_news and len(segment.members) > 1:
            names = ", ".join(map(self._log.port, sorted(segment.members)))
            text = f"an ordinary switch joins ports {names}; one of them serves its hosts"
            self._log.write(logging.INFO, "segment", text)

    def leave(self, end: End) -> None:
        if segment := self._of.pop(end, None):
            segment.members.remove(end)
            segment.former.add(end)

    def step(self, in_use: frozenset[Link], awaits_switches: bool) -> None:
        """Choose each segment's serving port. One that a tree link crosses needs none."""
        topology = self._topology
        for segment in dict.fromkeys(self._of.values()):
            link = self.link(segment)
            is_crossed = link in in_use and link in topology.in_service
            age = self._clock.now - max(topology.grown_at, segment.formed_at)
            is_new = segment.serving_since == -math.inf
            may_have_more = is_new and (awaits_switches or age < _GATHERING)
            serving = None if is_crossed else self._choose(segment, may_have_more)
            if serving != segment.serving:
                segment.serving, segment.serving_since = serving, self._clock.now
                if serving and (len(segment.members) > 1 or segment.former):
                    text = f"port {self._log.port(serving)} serves an ordinary switch's hosts"
                    self._log.write(logging.INFO, "segment-served", text)
            for end in segment.members:
                self._topology.set_host_port(end, end == serving)

    def _choose(self, segment: Segment, may_have_more: bool) -> End | None:
        fit = sorted(e for e in segment.members if self._ports.works(e) and not self._is_cut_off(e))
        installed = [end for end in fit if end.port in self._switches[end.dpid].wanted.host_ports]
        current = self._topology.oldest_host_port(installed) or self._topology.oldest_host_port(fit)
        in_reach = [end for end in fit if self._switches[end.dpid].reachable]
        if current is None:
            return None if may_have_more else min(in_reach, key=self._is_leaving, default=None)
        if current not in in_reach:
            return current
        if self._is_leaving(current) and (better := list(filterfalse(self._is_leaving, in_reach))):
            return better[0]
        loudest = max(in_reach, key=self._heard_at)
        return loudest if self._is_mute(segment, current, self._heard_at(loudest)) else current

    def _is_mute(self, segment: Segment, end: End, others_heard_at: float) -> bool:
        """An uplink that fails silently shows only in that nothing arrives by it."""
        meter = self._meters.get(end)
        if meter is None or end != segment.serving or meter.read_at < others_heard_at:
            return False
        return others_heard_at > max(meter.rose_at, segment.serving_since) + _MUTE_SERVER

    def _heard_at(self, end: End) -> float:
        meter = self._meters.get(end)
        return meter.rose_at if meter else -math.inf

    def _is_leaving(self, end: End) -> bool:
        return self._is_alone(end) or end.dpid in self._settings().drained_switches

    def _is_alone(self, end: End) -> bool:
        """Whether its switch has links, and has lost them all."""
        links = self._topology.link_at.get(end.dpid, {}).values()
        proper = [link for link in links if link.a.dpid != link.b.dpid]
        return bool(proper) and self._topology.in_service.isdisjoint(proper)

    def _is_cut_off(self, end: End) -> bool:
        """A switch that is away and has no working link can close no loop."""
        switch = self._switches.get(end.dpid)
        if switch is None or switch.away_since is None:
            return switch is None
        links = set(self._topology.link_at.get(end.dpid, {}).values()) - {self._topology.link(end)}
        return self._is_alone(end) and not any(map(self._floods_at_both_ends, links))

    def _floods_at_both_ends(self, link: Link) -> bool:
        """A silent link that nothing can replace does, and may heal at any time."""
        return all(d not in self._switches or self._switches[d].may_flood(p) for d, p in link)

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

    def better_links(self, in_use: frozenset[Link]) -> list[Link]:
        """Links to take the place of segments' own, since they would mend a split network."""
        topology, better = self._topology, []
        for segment in dict.fromkeys(self._of.values()):
            link, ends = self.link(segment), sorted(filter(self._ports.works, segment.members))
            ends = [e for e in ends if e.port != LOCAL_PORT and in_reach(self._switches, e.dpid)]
            pairs = [Link(a, b) for a, b in combinations(ends, 2) if a.dpid != b.dpid]
            is_fresh = link and self._clock.now - topology.links[link].since < _LINKS_CHANCE
            is_untried = link not in topology.in_service and is_fresh
            if link not in in_use and not is_untried and (pairs := [k for k in pairs if k != link]):
                better += extend_acyclic(topology.in_service, pairs)[:1]
        return better
