"""Find out what is plugged into each port, by sending hellos from it."""

from __future__ import annotations

import logging
from collections import deque
from dataclasses import dataclass

from swaptree_controller.core import probes
from swaptree_controller.core.events import Port
from swaptree_controller.core.fleet import Fleet
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.liveness import HELLO_SHARE, Liveness
from swaptree_controller.core.switch import Switch
from swaptree_controller.core.timing import Agenda
from swaptree_controller.core.topology import Topology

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
        self, fleet: Fleet, topology: Topology, liveness: Liveness, signer: probes.Signer
    ) -> None:
        self._fleet = fleet
        self._clock = fleet.clock
        self._topology = topology
        self._liveness = liveness
        self._signer = signer
        self._greetings: dict[End, _Greeting] = {}
        self._agenda: Agenda[End] = Agenda()
        self._sightings: dict[tuple[End, End], _Sighting] = {}
        self._shared: set[End] = set()
        self._round: deque[End] = deque()
        self._round_started = 0.0

    @property
    def busy(self) -> bool:
        return any(not greeting.is_retry for greeting in self._greetings.values())

    @property
    def next_time(self) -> float:
        return self._agenda.next

    def read_switch(self, switch: Switch, ports: tuple[Port, ...], is_new: bool) -> None:
        """Take over a switch's ports, trusting what its rules say of them."""
        topology, found = self._topology, switch.wanted
        switch.sets_live = any(port.live for port in ports)
        in_service = topology.in_service.intersection(
            topology.link_at.get(switch.dpid, {}).values()
        )
        for number in switch.ports.keys() - {port.number for port in ports}:
            self.change_port(switch, number, None)
        for port in ports:
            self.change_port(switch, port.number, port)
        for link in in_service - topology.in_service:
            topology.links[link].learnt_late = True
        if is_new:
            self._read_notes(switch)
        for number, known in list(topology.link_at.get(switch.dpid, {}).items()):
            if known in topology.links and not switch.works(number):
                cause = "liveness" if switch.has_carrier(number) else "carrier"
                topology.fail(known, cause, late=True)
        for port in ports:
            end = End(switch.dpid, port.number)
            has_hosts = port.carrier and port.number in found.host_ports
            topology.set_host_port(end, has_hosts and not topology.link(end))
            if port.carrier:
                self._greet(end)  # cables may have moved while nobody was looking
        topology.touch(switch.dpid)

    def _read_notes(self, switch: Switch) -> None:
        """Believe a new switch about its links, unless we know better."""
        topology, found = self._topology, switch.wanted
        topology.grown_at = self._clock.now
        self._shared = {end for end in self._shared if end.dpid != switch.dpid}
        for number, (peer, _) in found.notes.items():
            link = Link.between(End(switch.dpid, number), peer)
            is_member = peer.dpid in self._fleet.members
            if link.a == link.b or any(map(topology.link, link)):
                continue
            if is_member and topology.is_host_port(peer):
                continue
            state = topology.add(link, self._signer.serial, proven=True)
            self._liveness.watch(link)
            if number in found.open_ports and not is_member and state.status != "loop":
                topology.enter_service(link)

    def change_port(self, switch: Switch, number: int, port: Port | None) -> None:
        """Each end keeps its own state: a link is down while either says so."""
        topology, end = self._topology, End(switch.dpid, number)
        worked, before = switch.works(number), switch.ports.pop(number, None)
        if port:
            switch.ports[number] = port
            switch.sets_live |= port.live
        link = topology.link(end)
        if not port or not port.carrier:
            topology.set_host_port(end, False)
            self._greetings.pop(end, None)
            self._shared.discard(end)
            if link:
                self._carrier_lost(link, end)
            return
        if not before or not before.carrier:
            self._greet(end)
            if link and before:
                topology.links[link].replugged[end] = self._clock.now
        if link and worked and not switch.works(number):
            topology.fail(link, "liveness")
        elif link:
            topology.recover(link)
        by_speed = self._fleet.settings.reference_mbps
        if link and by_speed and (not before or before.speed_kbps != port.speed_kbps):
            topology.reweigh()

    def _carrier_lost(self, link: Link, end: End) -> None:
        state = self._topology.links[link]
        if state.cause == "liveness":
            state.cause = "carrier"
        self._topology.fail(link, "carrier")
        if link not in self._topology.links:
            self._greet(link.other(end))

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
        if not all(map(self._has_carrier, ends)) or not self._shared.isdisjoint(ends):
            return
        sighting = self._sightings.get(ends)
        if sighting is None:
            self._sightings[ends] = _Sighting(self._signer.serial, self._clock.now)
            for end in ends:
                self._greet(end)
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
            self._liveness.watch(link)
            for end in freed:
                self._greet(end)

    def _block_shared(self, end: End) -> None:
        self._shared.add(end)
        self._topology.set_host_port(end, False)
        text = "shares its cable with two other switch ports; it is blocked until it is replugged"
        self._fleet.log(logging.WARNING, "port-shared", f"port {self._fleet.port_name(end)} {text}")

    def _has_carrier(self, end: End) -> bool:
        switch = self._fleet.switches.get(end.dpid)
        return switch is not None and switch.has_carrier(end.port)

    def _greet(self, end: End, delay: float = 0.0) -> None:
        self._greetings[end] = _Greeting(self._signer.serial, is_retry=delay > 0)
        self._agenda.set(end, self._clock.now + delay)

    def run_timers(self) -> None:
        for end in self._agenda.due(self._clock.now, _HELLOS_A_POLL):
            if greeting := self._greetings.get(end):
                self._continue(end, greeting)

    def _continue(self, end: End, greeting: _Greeting) -> None:
        fleet, topology, now = self._fleet, self._topology, self._clock.now
        switch, link = fleet.switches.get(end.dpid), topology.link(end)
        confirmed = link and topology.links[link].hello_serial > greeting.serial
        if not switch or not switch.connected or not switch.has_carrier(end.port):
            del self._greetings[end]
        elif not switch.reachable:
            self._greet(end, _RETRY)
        elif confirmed and link in topology.in_service:
            del self._greetings[end]
        elif not switch.listens:
            self._agenda.set(end, now + _FENCE_CHECK)
        elif greeting.left:
            greeting.left -= 1
            self._send_hello(end)
            self._agenda.set(end, now + _SPACING)
        elif link or end in self._shared or topology.is_host_port(end):
            del self._greetings[end]
        elif greeting.fence is None or switch.answered < greeting.fence:
            # An answer may still be queued behind other messages.
            greeting.fence = greeting.fence or fleet.fence(end.dpid)
            self._agenda.set(end, now + _FENCE_CHECK)
        elif greeting.found_switch:
            self._greet(end, _RETRY)
        else:
            del self._greetings[end]
            topology.set_host_port(end, True)

    def _send_hello(self, end: End) -> None:
        self._fleet.send_frame(end, self._signer.build(probes.HELLO, end, self._clock.now))

    def keep_house(self, elapsed: float, detoured: set[Link]) -> None:
        topology, now = self._topology, self._clock.now
        self._sightings = {
            ends: sighting
            for ends, sighting in self._sightings.items()
            if now - sighting.at < _SIGHTING_LIFE
        }
        for link, why in topology.expired(but=detoured):
            topology.forget(link, why)
            for end in link:
                self._greet(end)
        # A loop can appear behind a host port at any time. And echoes do not show who reflects
        # them, so a link can be repatched, or mimicked, with no loss of carrier.
        if not self._round and now - self._round_started >= _SHORTEST_ROUND:
            self._round_started = now
            for dpid, ports in topology.host_ports.items():
                self._round.extend(End(dpid, port) for port in ports)
            self._round.extend(end for link in topology.in_service for end in link)
        budget = HELLO_SHARE * self._fleet.settings.limits.probes_per_second * elapsed
        for _ in range(min(len(self._round), max(1, int(budget)))):
            self._recheck(self._round.popleft())

    def _recheck(self, end: End) -> None:
        fleet, link = self._fleet, self._topology.link(end)
        if link and link in self._topology.in_service and all(fleet.reachable(d) for d, _ in link):
            state = self._topology.links[link]
            # A hello counts as unheard only while both switches answer barriers.
            if all(fleet.switches[dpid].waiting_since is None for dpid, _ in link):
                state.unheard_hellos += 1
            if state.unheard_hellos > _MOST_UNHEARD:
                self._topology.fail(link, "silent")
            elif state.unheard_hellos > len(link):
                for dpid, _ in link:
                    fleet.fence(dpid)
        self._send_hello(end)
