"""Conclude from where hellos arrive which ports are joined, and by what."""

from __future__ import annotations

from typing import NamedTuple

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.ports import Ports
from swaptree_controller.core.sensing.segments import Segments
from swaptree_controller.core.sensing.topology import Medium, Topology
from swaptree_controller.core.values.timing import Clock

_OLDEST_HELLO = 5.0
_SIGHTING_LIFE = 5.0
_RIVALS_CHANCE = 0.18  # for a hello to show that a port's old link is still there
_HIGHEST_LINK_PORT = (1 << 31) - 1  # the pipeline has no room for more, or for LOCAL


class _Sighting(NamedTuple):
    """One hello has arrived somewhere. It may be a replay, so a later one must follow."""

    serial: int
    at: float


class Sightings:
    def __init__(
        self, clock: Clock, ports: Ports, topology: Topology, segments: Segments,
        signer: probes.Signer,
    ) -> None:  # fmt: skip
        self._clock, self._ports, self._topology = clock, ports, topology
        self._segments, self._signer = segments, signer
        self._sightings: dict[tuple[End, End], _Sighting] = {}
        self._involved: set[End] = set()

    def involves(self, end: End) -> bool:
        return end in self._involved

    def keep_house(self) -> None:
        oldest = self._clock.now - _SIGHTING_LIFE
        self._sightings = {ends: one for ends, one in self._sightings.items() if one.at > oldest}
        self._involved = {end for ends in self._sightings for end in ends}

    def hear(self, probe: probes.Probe, arrival: End, takes_near: bool) -> list[End]:
        """Take in a hello from another port. Returns the ports to greet anew."""
        ends, link = (probe.origin, arrival), self._topology.link(arrival)
        if self._clock.now - probe.sent > _OLDEST_HELLO:
            return []
        if link and link.other(arrival) == probe.origin:
            self._hear_link(link, probe, takes_near)
            return []
        if probe.sent_to == probes.NEAR:
            return []  # a switch that still has the first release's rules floods these
        segment = self._segments.get(arrival)
        is_known = segment and probe.origin in segment.members and not self._may_link(ends)
        if is_known or not all(map(self._ports.has_carrier, ends)):
            return []
        sighting = self._sightings.get(ends)
        if sighting is None:
            self._sightings[ends] = _Sighting(self._signer.serial, self._clock.now)
            self._involved.update(ends)
            return list(ends)
        return self._confirm(probe, arrival, sighting) if probe.serial > sighting.serial else []

    def _hear_link(self, link: Link, probe: probes.Probe, takes_near: bool) -> None:
        topology, segments = self._topology, self._segments
        if probe.serial <= topology.links[link].serial:
            return
        members = {end for one in map(segments.get, link) if one for end in one.members}
        if probe.sent_to == probes.NEAR and members.issubset(link):
            for end in link:
                segments.leave(end)
            topology.set_medium(link, Medium.CABLE)
        elif topology.is_shared(link) or (takes_near and topology.count_plain_hello(link)):
            segments.join(*link)
        topology.hear(link, probe.origin, probe.serial)

    def _may_link(self, ends: tuple[End, End]) -> bool:
        """Whether a link between these ports would add something to the segments they are in."""
        crowded = [one for one in map(self._segments.get, ends) if one and len(one.members) > 1]
        return max(end.port for end in ends) <= _HIGHEST_LINK_PORT and not any(
            self._segments.link(segment) or ends[0].dpid == ends[1].dpid for segment in crowded
        )

    def _confirm(self, probe: probes.Probe, arrival: End, sighting: _Sighting) -> list[End]:
        topology, ends = self._topology, (probe.origin, arrival)
        rivals = [link for link in map(topology.link, ends) if link]
        states = [topology.links[link] for link in rivals]
        chance = _RIVALS_CHANCE + max((state.gauge.peak for state in states), default=0)
        if not self._may_link(ends) or any(s.hello_serial > sighting.serial for s in states):
            del self._sightings[ends]
            self._segments.join(*ends)
        elif not rivals or self._clock.now - sighting.at > chance:
            del self._sightings[ends]
            link = Link.between(*ends)
            topology.add(link, sighting.serial, proven=False)
            if any(map(self._segments.is_crowded, ends)):
                self._segments.join(*ends)
            self._hear_link(link, probe, takes_near=False)
            return [end for rival in rivals for end in rival]
        return []
