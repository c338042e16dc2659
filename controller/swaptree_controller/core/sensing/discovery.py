"""Find out what is plugged into each port, by sending hellos from it."""

from __future__ import annotations

import logging
from collections import deque
from dataclasses import dataclass

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.liveness import HELLO_SHARE
from swaptree_controller.core.sensing.ports import Ports
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.values.timing import Agenda, Clock
from swaptree_controller.core.values.views import SwitchViews, in_reach

_HELLOS = 3
_SPACING = 0.12
_FENCE_CHECK = 0.02
_RETRY = 1.0
_HELLOS_A_POLL = 64
_OLDEST_HELLO = 5.0
# Hosts see hellos. To pass for a cable, one has to relay them as promptly as a cable would.
_OLDEST_HELLO_FROM_HOSTS = 0.3
_SIGHTING_LIFE = 5.0
_SHORTEST_ROUND = 1.0
_MOST_UNHEARD = 8


@dataclass
class _Greeting:
    """A burst of hellos. A port that none of them finds a switch on is a host port."""

    serial: int
    left: int = _HELLOS
    fence: int | None = None
    found_switch: bool = False
    is_retry: bool = False


@dataclass(frozen=True)
class _Sighting:
    """One hello has arrived somewhere. It may be a replay, so a later one must follow."""

    serial: int
    at: float


class Discovery:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, log: Journal, switches: SwitchViews,
        ports: Ports, topology: Topology, signer: probes.Signer,
    ) -> None:  # fmt: skip
        self._settings, self._clock, self._log, self._switches = settings, clock, log, switches
        self._ports, self._topology, self._signer = ports, topology, signer
        self._greetings: dict[End, _Greeting] = {}
        self._agenda: Agenda[End] = Agenda()
        self._sightings: dict[tuple[End, End], _Sighting] = {}
        self._shared: set[End] = set()
        self._round: deque[End] = deque()
        self._round_started = 0.0

    @property
    def busy(self) -> bool:
        return any(not greeting.is_retry for greeting in reversed(self._greetings.values()))

    @property
    def next_time(self) -> float:
        return self._agenda.next

    def unplug(self, end: End) -> None:
        self._topology.set_host_port(end, False)
        self._greetings.pop(end, None)
        self._shared.discard(end)

    def hear(self, probe: probes.Probe, arrival: End) -> None:
        age = self._clock.now - probe.sent
        if age > _OLDEST_HELLO:
            return
        link = self._topology.link(arrival)
        if arrival == probe.origin:
            greeting = self._greetings.get(arrival)
            if greeting and probe.serial > greeting.serial:
                greeting.found_switch = True
        elif link and link.other(arrival) == probe.origin:
            self._topology.hear(link, probe.origin, probe.serial)
        elif age <= _OLDEST_HELLO_FROM_HOSTS or not self._topology.is_host_port(arrival):
            self._sight(probe, arrival)

    def _sight(self, probe: probes.Probe, arrival: End) -> None:
        topology, ends = self._topology, (probe.origin, arrival)
        if not all(map(self._ports.has_carrier, ends)) or not self._shared.isdisjoint(ends):
            return
        sighting = self._sightings.get(ends)
        if sighting is None:
            self._sightings[ends] = _Sighting(self._signer.serial, self._clock.now)
            for end in ends:
                self.greet(end)
            return
        if probe.serial <= sighting.serial:
            return
        rivals = [topology.links[link] for link in map(topology.link, ends) if link]
        if any(rival.hello_serial > sighting.serial for rival in rivals):
            for end in ends:
                if not topology.link(end):
                    self._block_shared(end)
        elif not rivals or self._clock.now - sighting.at > 1.5 * _SPACING:
            del self._sightings[ends]
            link = Link.between(*ends)
            freed = [end for old in map(topology.link, ends) if old for end in old]
            topology.add(link, sighting.serial, proven=False)
            topology.hear(link, probe.origin, probe.serial)
            for end in freed:
                self.greet(end)

    def _block_shared(self, end: End) -> None:
        self._shared.add(end)
        self._topology.set_host_port(end, False)
        text = "shares its cable with two other switch ports; it is blocked until it is replugged"
        self._log.write(logging.WARNING, "port-shared", f"port {self._log.port(end)} {text}")

    def greet(self, end: End, delay: float = 0.0) -> None:
        self._greetings[end] = _Greeting(self._signer.serial, is_retry=delay > 0)
        self._agenda.set(end, self._clock.now + delay)

    def run_timers(self, probing: probes.Probing) -> None:
        for end in self._agenda.due(self._clock.now, _HELLOS_A_POLL):
            if greeting := self._greetings.get(end):
                self._continue(end, greeting, probing)

    def _continue(self, end: End, greeting: _Greeting, probing: probes.Probing) -> None:
        topology, now = self._topology, self._clock.now
        switch, link = self._switches.get(end.dpid), topology.link(end)
        confirmed = link and topology.links[link].hello_serial > greeting.serial
        if not switch or switch.away_since is not None or not self._ports.has_carrier(end):
            del self._greetings[end]
        elif not switch.reachable:
            self.greet(end, _RETRY)
        elif confirmed and link in topology.in_service:
            del self._greetings[end]
        elif not switch.listens:
            self._agenda.set(end, now + _FENCE_CHECK)
        elif greeting.left:
            greeting.left -= 1
            self._send_hello(end, probing)
            self._agenda.set(end, now + _SPACING)
        elif link or end in self._shared or topology.is_host_port(end):
            del self._greetings[end]
        elif greeting.fence is None or switch.answered < greeting.fence:
            # An answer may still be queued behind other messages.
            if greeting.fence is None:
                greeting.fence = switch.asked + 1
                probing.fence(end.dpid)
            self._agenda.set(end, now + _FENCE_CHECK)
        elif greeting.found_switch:
            self.greet(end, _RETRY)
        else:
            del self._greetings[end]
            topology.set_host_port(end, True)

    def _send_hello(self, end: End, probing: probes.Probing) -> None:
        probing.send(end, self._signer.build(probes.HELLO, end, self._clock.now))

    def keep_house(self, elapsed: float, probing: probes.Probing) -> None:
        topology, now = self._topology, self._clock.now
        self._sightings = {
            ends: sighting
            for ends, sighting in self._sightings.items()
            if now - sighting.at < _SIGHTING_LIFE
        }
        # A loop can appear behind a host port at any time. And echoes do not show who reflects
        # them, so a link can be repatched, or mimicked, with no loss of carrier.
        if not self._round and now - self._round_started >= _SHORTEST_ROUND:
            self._round_started = now
            for dpid, ports in topology.host_ports.items():
                self._round.extend(End(dpid, port) for port in ports)
            self._round.extend(end for link in topology.in_service for end in link)
        budget = HELLO_SHARE * self._settings().limits.probes_per_second * elapsed
        for _ in range(min(len(self._round), max(1, int(budget)))):
            self._recheck(self._round.popleft(), probing)

    def _recheck(self, end: End, probing: probes.Probing) -> None:
        topology, link = self._topology, self._topology.link(end)
        if (
            link
            and link in topology.in_service
            and all(in_reach(self._switches, d) for d, _ in link)
        ):
            # A hello counts as unheard only while both switches answer barriers.
            if all(self._switches[d].answered == self._switches[d].asked for d, _ in link):
                topology.miss_hello(link)
            if topology.links[link].unheard_hellos > _MOST_UNHEARD:
                topology.fail(link, "silent")
            elif topology.links[link].unheard_hellos > len(link):
                for dpid, _ in link:
                    probing.fence(dpid)
        self._send_hello(end, probing)
