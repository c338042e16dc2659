"""Find out what is plugged into each port, by sending hellos from it."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from itertools import islice

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.bystanders import Bystanders
from swaptree_controller.core.sensing.deadlines import Agenda
from swaptree_controller.core.sensing.patrol import HELLO_SHARE
from swaptree_controller.core.sensing.ports import Ports
from swaptree_controller.core.sensing.segments import Segments
from swaptree_controller.core.sensing.self_tests import NO_PACKET_INS, SelfTests
from swaptree_controller.core.sensing.sightings import Sightings
from swaptree_controller.core.sensing.throttle import Throttle
from swaptree_controller.core.sensing.topology import Medium, Topology
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.values.entries import Report
from swaptree_controller.core.values.timing import TICK, Clock
from swaptree_controller.core.values.views import SwitchViews, in_reach

_HELLOS = 6
_SPACING = 0.06
_LISTENING = 0.9  # for the last hello to cross a link of 500 ms
# A port that was up before we came may face an STP switch that is about to forward. Only its next
# BPDU shows that, within 2 s. This is in `settle` times, whose default is 1 s.
_FIRST_LISTENING = 2.1
_CHECK = 0.02
_RETRY = 1.0
_HELLOS_A_POLL = 64
_SHORTEST_ROUND = 1.0
_MOST_UNHEARD = 4


@dataclass
class _Greeting:
    """A burst of hellos. A port that none of them finds a switch on is a host port."""

    serial: int
    left: int = _HELLOS
    listening: float = _LISTENING
    ends: float = math.inf
    found_switch: bool = False
    is_retry: bool = False


class Discovery:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, log: Journal, switches: SwitchViews,
        ports: Ports, topology: Topology, segments: Segments, bystanders: Bystanders,
        throttle: Throttle, signer: probes.Signer,
    ) -> None:  # fmt: skip
        self._settings, self._clock, self._log, self._switches = settings, clock, log, switches
        self._ports, self._topology, self._segments = ports, topology, segments
        self._bystanders, self._throttle, self._signer = bystanders, throttle, signer
        self._sightings = Sightings(clock, ports, topology, segments, signer)
        self._greetings: dict[End, _Greeting] = {}
        self._agenda: Agenda[End] = Agenda()
        self._waiting: dict[End, None] = {}
        self._round: deque[End] = deque()
        self._round_started = 0.0
        self._searches: deque[Link] = deque()
        self._self_tests = SelfTests(clock, log, signer)
        self._no_edges: set[End] = set()

    @property
    def busy(self) -> bool:
        return any(not greeting.is_retry for greeting in reversed(self._greetings.values()))

    @property
    def next_time(self) -> float:
        return -math.inf if self._waiting else self._agenda.next

    def is_edge(self, end: End) -> bool:
        return end in self._settings().edge_ports and end not in self._no_edges

    def is_unheard(self, dpid: int) -> bool:
        return self._self_tests.is_failing(dpid)

    def why_unknown(self, end: End) -> str:
        greeting = self._greetings.get(end)
        if self._self_tests.is_failing(end.dpid):
            return NO_PACKET_INS
        if self._throttle.muted_until(end, Report.PROBE) > self._clock.now - 2 * _RETRY:
            return "something on it floods the port with frames that look like probes; stop that"
        if greeting and greeting.is_retry and in_reach(self._switches, end.dpid):
            return "a switch answers here, but is not connected to the controller; connect it"
        return "it is still being probed; mark it `edge: true` in the config to skip the wait"

    def open_edge(self, end: End) -> None:
        if self.is_edge(end) and not self._check_edge(end):
            self._topology.set_host_port(end, True)

    def _check_edge(self, end: End, found_switch: bool = False) -> bool:
        """Has a probe shown a switch behind the port? If it was an edge port, it is no more."""
        has_switch = found_switch or bool(
            self._topology.link(end) or self._segments.is_crowded(end)
        )
        if has_switch and self.is_edge(end):
            self._no_edges.add(end)
            what = f"port {self._log.port(end)} is marked as an edge, but has a switch behind it"
            self._log.warn("edge", end, f"{what}; it is no edge port until the config changes")
            if found_switch:
                self._topology.set_host_port(end, False)
        return has_switch

    def trust_edges(self) -> None:
        for end in self._no_edges:
            self._log.withdraw("edge", end)
        self._no_edges.clear()

    def unplug(self, end: End) -> None:
        self._topology.set_host_port(end, self.is_edge(end))
        self._greetings.pop(end, None)
        self._segments.leave(end)
        self._bystanders.unplug(end)

    def hear_self_test(self, probe: probes.Probe) -> None:
        if self._self_tests.hear(probe):
            # Packet-ins were lost until now, and with them whatever the hellos found.
            for end in [end for end in self._greetings if end.dpid == probe.origin.dpid]:
                self.greet(end)

    def hear(self, probe: probes.Probe, arrival: End) -> None:
        """A hello has arrived: at the far end, or back at its own."""
        link = self._topology.link(arrival)
        if arrival == probe.origin:
            greeting = self._greetings.get(arrival)
            if link and link not in self._topology.in_service:
                if self._segments.trusts_reflection(link, arrival):
                    self._topology.hear_reflection(link, arrival, probe.serial)
            elif not link and greeting and probe.serial > greeting.serial:
                greeting.found_switch = True
            return
        for end in self._sightings.hear(probe, arrival, self._switches[arrival.dpid].listens):
            self.greet(end)
        for end in (probe.origin, arrival):
            self._check_edge(end)

    def greet(self, end: End, delay: float = 0.0) -> None:
        self._greetings[end] = _Greeting(self._signer.serial, is_retry=delay > 0)
        self._agenda.set(end, self._clock.now + delay)
        self._waiting.pop(end, None)

    def greet_in_turn(self, end: End, was_up: bool = False) -> None:
        """Greetings that have begun come first, or among thousands none would end in time."""
        listening = max(
            _LISTENING, was_up * _FIRST_LISTENING * min(self._settings().timers.settle, 1)
        )
        self._greetings[end] = _Greeting(self._signer.serial, listening=listening)
        self._agenda.discard(end)
        self._waiting[end] = None

    def run_timers(self, probing: probes.Probing) -> None:
        if self._waiting and self._agenda.next > self._clock.now - _CHECK:
            for end in list(islice(self._waiting, _HELLOS_A_POLL // _HELLOS)):
                del self._waiting[end]
                self._agenda.set(end, self._clock.now)
        for end in self._agenda.due(self._clock.now, _HELLOS_A_POLL):
            if greeting := self._greetings.get(end):
                self._continue(end, greeting, probing)

    def _continue(self, end: End, greeting: _Greeting, probing: probes.Probing) -> None:
        topology, now = self._topology, self._clock.now
        switch = self._switches.get(end.dpid)
        if not switch or switch.away_since is not None or not self._ports.has_carrier(end):
            del self._greetings[end]
        elif not switch.reachable:
            self.greet(end, _RETRY if greeting.is_retry else TICK)
        elif self._is_confirmed_link(end, greeting):
            del self._greetings[end]
        elif not switch.listens:
            self._agenda.set(end, now + _CHECK)
        elif greeting.left:
            greeting.left -= 1
            greeting.ends = min(greeting.ends, now + greeting.listening)
            self._send_hello(end, probing)
            self._agenda.set(end, now + _SPACING)
        elif (
            topology.link(end)
            or self._segments.get(end)
            or (topology.is_host_port(end) and not (greeting.found_switch and self.is_edge(end)))
        ):
            del self._greetings[end]
        elif now < greeting.ends:
            self._agenda.set(end, greeting.ends)
        elif greeting.found_switch:
            self._check_edge(end, found_switch=True)
            self.greet(end, _RETRY)
        elif self._throttle.muted_until(end, Report.PROBE) > greeting.ends - greeting.listening:
            self.greet(end, _RETRY)  # the answers may have been dropped
        elif not self._self_tests.has_passed(end.dpid, greeting.ends):
            self._self_tests.run(end.dpid, greeting.ends, probing)
            greeting.is_retry |= self._self_tests.is_failing(end.dpid)
            self._agenda.set(end, now + (TICK if greeting.is_retry else _CHECK))
        else:
            del self._greetings[end]
            topology.set_host_port(end, True)

    def _is_confirmed_link(self, end: End, greeting: _Greeting) -> bool:
        link = self._topology.link(end)
        if link is None or link not in self._topology.in_service:
            return False
        state = self._topology.links[link]
        return state.hello_serial > greeting.serial and state.medium is not Medium.UNKNOWN

    def _send_hello(self, end: End, probing: probes.Probing) -> None:
        link, now = self._topology.link(end), self._clock.now
        is_cable = link and self._topology.links[link].medium is Medium.CABLE
        if (link and not is_cable) or self._sightings.involves(end):
            probing.send(end, self._signer.build(probes.NEAR, end, now))
        probing.send(end, self._signer.build(probes.HELLO, end, now))
        if not link:
            self._bystanders.note_hello(end)

    def keep_house(self, probing: probes.Probing) -> None:
        topology, now = self._topology, self._clock.now
        self._sightings.keep_house()
        budget = max(1, int(HELLO_SHARE * self._settings().limits.probes_per_second * TICK))
        # A link that is down must show, by hellos, that it still joins the same two ports.
        if not self._searches:
            down = topology.links.keys() - topology.in_service
            self._searches += sorted(k for k in down if topology.links[k].status != "hold-down")
        for _ in range(min(len(self._searches), budget)):
            for end in self._searches.popleft():
                self._try_hello(end, probing)
        # A loop can appear behind a host port at any time. And echoes do not show who reflects
        # them, so a link can be repatched, or mimicked, with no loss of carrier.
        if not self._round and now - self._round_started >= _SHORTEST_ROUND:
            self._round_started = now
            ends = [End(dpid, p) for dpid, ports in topology.host_ports.items() for p in ports]
            ends += (end for segment in self._segments.all() for end in sorted(segment.members))
            self._round += dict.fromkeys([*ends, *(end for k in topology.in_service for end in k)])
        for _ in range(min(len(self._round), budget)):
            self._recheck(self._round.popleft(), probing)

    def _recheck(self, end: End, probing: probes.Probing) -> None:
        topology, link = self._topology, self._topology.link(end)
        if link and link in topology.in_service and self._should_pass_hellos(link):
            # A hello counts as unheard only while both switches answer barriers.
            if all(self._switches[d].answered == self._switches[d].asked for d, _ in link):
                topology.miss_hello(link)
            if topology.links[link].unheard_hellos > _MOST_UNHEARD:
                topology.fail(link, "silent")
            elif topology.links[link].unheard_hellos > 1:
                for dpid, _ in link:
                    probing.fence(dpid)
        self._try_hello(end, probing)

    def _should_pass_hellos(self, link: Link) -> bool:
        is_even = self._topology.links[link].gauge.is_even(self._clock.now)
        return is_even and all(in_reach(self._switches, dpid) for dpid, _ in link)

    def _try_hello(self, end: End, probing: probes.Probing) -> None:
        if in_reach(self._switches, end.dpid) and self._ports.has_carrier(end):
            self._send_hello(end, probing)
