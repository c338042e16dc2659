"""Conclude from where hellos arrive which ports are joined, and by what."""

from __future__ import annotations

from typing import NamedTuple

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.links.states import LinkEvent, LinkState
from swaptree_controller.core.sensing.links.topology import Medium, Topology
from swaptree_controller.core.sensing.ports.segments import Segments
from swaptree_controller.core.values.timing import TICK

_OLDEST_HELLO = 5.0
_CANDIDATE_LIFE = 5.0
_FOLLOWING_HELLO = 0.5
_RIVALS_CHANCE = 0.18  # for a hello to show that a port's old link is still there
_PLAIN_HELLOS = 8  # so many without their twin for cables show that a link is shared
_HIGHEST_LINK_PORT = (1 << 31) - 1  # the pipeline has no room for more, or for LOCAL


class _Candidate(NamedTuple):
    """One hello has arrived somewhere. It may be a replay, so a later one must follow."""

    serial: int
    at: float


class LinkDiscovery:
    def __init__(
        self, context: Context, topology: Topology, segments: Segments, signer: probes.Signer
    ) -> None:
        self._context, self._topology, self._ports = context, topology, topology.ports
        self._segments, self._signer = segments, signer
        self._candidates: dict[tuple[End, End], _Candidate] = {}
        self.candidate_ports: set[End] = set()
        context.agenda.every(TICK, self._drop_old_candidates)

    def _drop_old_candidates(self) -> None:
        oldest = self._context.now - _CANDIDATE_LIFE
        self._candidates = {ends: one for ends, one in self._candidates.items() if one.at > oldest}
        self.candidate_ports = {end for ends in self._candidates for end in ends}

    def may_soon_join(self, origin: End, arrival: End | None) -> bool:
        """Whether a hello has just taken this way, and the next will make a link or a segment."""
        candidate = self._candidates.get((origin, arrival)) if arrival else None
        return candidate is not None and self._context.now - candidate.at < _FOLLOWING_HELLO

    def hear(self, probe: probes.Probe, arrival: End) -> list[End]:
        """Take in a hello from another port. Returns the ports to probe anew."""
        ends, link = (probe.origin, arrival), self._topology.link(arrival)
        if self._context.now - probe.sent > _OLDEST_HELLO:
            return []
        if link and link.other(arrival) == probe.origin:
            self._hear_link(link, probe, takes_near=self._context.switches[arrival.dpid].listens)
            return []
        if probe.sent_to == probes.NEAR:
            self._take_for_cable(probe, arrival)
            return []  # no more, since a switch with the first release's rules floods these
        segment = self._segments.get(arrival)
        is_known = segment and probe.origin in segment.members and not self._may_link(ends)
        if is_known or not all(map(self._ports.has_carrier, ends)):
            return []
        candidate = self._candidates.get(ends)
        if candidate is None:
            self._candidates[ends] = _Candidate(self._signer.serial, self._context.now)
            self.candidate_ports.update(ends)
            return list(ends)
        if probe.serial > candidate.serial:
            self._confirm(probe, arrival, candidate)
        return []

    def _take_for_cable(self, probe: probes.Probe, arrival: End) -> None:
        link = self._segments.possible_cable(arrival)
        if not link or link.other(arrival) != probe.origin:
            return
        if max(end.port for end in link) <= _HIGHEST_LINK_PORT:
            self._topology.add(link, LinkEvent.FOUND)
            self._topology.links[link].serial = probe.serial - 1  # so that this hello counts
            self._hear_link(link, probe, takes_near=False)

    def hear_reflection(self, link: Link, probe: probes.Probe) -> None:
        """A hello has come back. That must do where the far switch cannot report it."""
        topology, known = self._topology, self._topology.links[link]
        if (
            known.state in (LinkState.DOWN, LinkState.SILENT)
            and probe.serial > known.serial
            and topology.is_away(link.other(probe.origin).dpid)
            and self._segments.trusts_reflection(link, probe.origin)
        ):
            known.heard_from.update(link)
            topology.recover(link)

    def _hear_link(self, link: Link, probe: probes.Probe, takes_near: bool) -> None:
        topology, segments, known = self._topology, self._segments, self._topology.links[link]
        if probe.serial <= known.serial:
            return
        members = {end for one in map(segments.get, link) if one for end in one.members}
        known.plain_hellos += takes_near and known.medium is Medium.UNKNOWN
        if probe.sent_to == probes.NEAR and members.issubset(link):
            for end in link:
                segments.leave(end)
            topology.set_medium(link, Medium.CABLE)
        elif known.medium is Medium.SHARED or known.plain_hellos >= _PLAIN_HELLOS:
            segments.join(*link)
        known.heard_from.add(probe.origin)
        if probe.serial > known.hello_serial:
            known.hello_serial, known.heard_at = probe.serial, self._context.now
            known.unheard_hellos = 0
        if known.state not in (LinkState.UP, LinkState.UNKNOWN):
            topology.recover(link)

    def _may_link(self, ends: tuple[End, End]) -> bool:
        """Whether a link between these ports would add something to the segments they are in."""
        segments = [self._ports.segment_of[end] for end in ends if self._ports.shares_segment(end)]
        return max(end.port for end in ends) <= _HIGHEST_LINK_PORT and not any(
            self._segments.link(one)
            or self._segments.has_vlans(one)
            or ends[0].dpid == ends[1].dpid
            for one in segments
        )

    def _confirm(self, probe: probes.Probe, arrival: End, candidate: _Candidate) -> None:
        topology, ends = self._topology, (probe.origin, arrival)
        rivals = [topology.links[link] for link in map(topology.link, ends) if link]
        chance = _RIVALS_CHANCE + max((rival.quality.peak for rival in rivals), default=0)
        if not self._may_link(ends) or any(one.hello_serial > candidate.serial for one in rivals):
            del self._candidates[ends]
            self._segments.join(*ends)
        elif not rivals or self._context.now - candidate.at > chance:
            del self._candidates[ends]
            topology.add(link := Link.between(*ends), LinkEvent.FOUND)
            topology.links[link].serial = candidate.serial  # so that this hello counts
            if any(map(self._ports.shares_segment, ends)):
                self._segments.join(*ends)
            if link in topology.links:
                self._hear_link(link, probe, takes_near=False)
