"""Send a burst of hellos from a port. If none of them finds a switch, it is a host port."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import islice

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.hellos import Hellos
from swaptree_controller.core.sensing.links.topology import Medium, Topology
from swaptree_controller.core.sensing.loops.probing import LoopProbes
from swaptree_controller.core.sensing.ports.edges import EdgePorts
from swaptree_controller.core.sensing.ports.self_test import NO_PACKET_INS, SelfTests
from swaptree_controller.core.sensing.ports.states import PortEvent, PortState
from swaptree_controller.core.sensing.sender import Sender
from swaptree_controller.core.values.entries import Report
from swaptree_controller.core.values.timing import TICK
from swaptree_controller.core.values.views import in_reach

_HELLOS = 6
_SPACING = 0.06
_LISTENING = 0.9  # for the last hello to cross a link of 500 ms
# A port that was up before we came may face an STP switch that is about to forward. Only its next
# BPDU shows that, within 2 s. This is in `settle` times, whose default is 1 s. A Linux bridge's
# second BPDU can be later than its forwarding, so one more hello ends the wait.
_FIRST_LISTENING = 2.1
_STP_REACTS = 0.3
_CHECK = 0.02
_RETRY = 1.0
_STARTS_A_POLL = 10


@dataclass
class _Burst:
    serial: int  # only later hellos belong to it
    listening: float = _LISTENING
    is_retry: bool = False  # then the first tree does not wait for it
    left: int = _HELLOS
    ends: float = math.inf
    is_closed: bool = False  # a long wait has had its last hello
    was_answered: bool = False
    follows_answer: bool = False  # the burst before it was answered, and found no link
    disguise: probes.Disguise | None = None  # of a host's frame that may have come round a loop


class PortDiscovery:
    def __init__(
        self, context: Context, topology: Topology, sender: Sender, hellos: Hellos
    ) -> None:
        self._context, self._agenda, self._switches = context, context.agenda, context.switches
        self._topology, self._ports = topology, topology.ports
        self._sender, self._hellos = sender, hellos
        self.edges, self.self_tests = EdgePorts(context, topology), SelfTests(context, sender)
        self.loop_probes = LoopProbes(context, sender)
        self._bursts: dict[End, _Burst] = {}
        self._queue: dict[End, None] = {}

    @property
    def busy(self) -> bool:
        return any(not burst.is_retry for burst in reversed(self._bursts.values()))

    @property
    def sees_unconnected_switch(self) -> bool:
        return any(burst.follows_answer for burst in self._bursts.values())

    def resume(self, end: End) -> None:
        """No port is left blocked without being probed."""
        if end not in self._bursts and self._ports.state(end) is PortState.PROBING:
            self.probe(end)

    def probe(self, end: End, delay: float = 0.0) -> None:
        self.stop(end)
        self._bursts[end] = _Burst(self._sender.serial, is_retry=delay > 0)
        self._agenda.set(self._context.now + delay, self._send_next, end)

    def probe_in_turn(self, end: End, was_up: bool = False) -> None:
        """Bursts that have begun come first, or among thousands none would end in time."""
        first = was_up * _FIRST_LISTENING * min(self._context.settings.timers.settle, 1)
        self.stop(end)
        self._bursts[end] = _Burst(self._sender.serial, max(_LISTENING, first))
        self._queue[end] = None
        self._agenda.set_by(self._context.now, self._start_queued)

    def listen_as_usual(self, end: End) -> None:
        """The BPDU that a port which was up before we came has waited for is known."""
        burst = self._bursts.get(end)
        if burst and burst.listening > _LISTENING:
            usual = burst.ends - burst.listening + _LISTENING
            burst.ends = max(usual, self._context.now + _STP_REACTS)
            burst.listening = _LISTENING
            if not burst.left:
                self._agenda.set(self._context.now, self._send_next, end)

    def search(self, end: End, disguise: probes.Disguise) -> None:
        """Look for a loop behind a host port, which goes on forwarding."""
        if end in self._bursts and end not in self._queue:
            self._bursts[end].disguise, self._bursts[end].left = disguise, _HELLOS
            self._agenda.set(self._context.now, self._send_next, end)
        else:
            self.probe(end, delay=0.001)
            self._bursts[end].disguise = disguise

    def send_probes(self, end: End, *disguises: probes.Disguise) -> None:
        """The hello goes first, so that whatever passes both is known by that."""
        self._hellos.send(end)
        for disguise in disguises:
            self.loop_probes.send_in_vlan(end, disguise)

    def stop(self, end: End) -> None:
        self._bursts.pop(end, None)
        self._queue.pop(end, None)
        self._agenda.cancel(self._send_next, end)

    def _start_queued(self) -> None:
        for end in list(islice(self._queue, _STARTS_A_POLL)):
            del self._queue[end]
            self._agenda.set(self._context.now, self._send_next, end)
        if self._queue:
            self._agenda.set(self._context.now, self._start_queued)

    def _send_next(self, end: End) -> None:
        burst, switch, now = self._bursts.get(end), self._switches.get(end.dpid), self._context.now
        if not (burst and switch) or switch.away_since is not None or self._has_link(end, burst):
            self.stop(end)
        elif not switch.reachable:
            self.probe(end, _RETRY if burst.is_retry else TICK)
        elif not switch.listens:
            self._agenda.set(now + _CHECK, self._send_next, end)
        elif burst.left:
            burst.left -= 1
            burst.ends = min(burst.ends, now + burst.listening)
            self._send_hello(end, burst)
            self._agenda.set(now + _SPACING, self._send_next, end)
        else:
            self._conclude(end, burst)

    def _send_hello(self, end: End, burst: _Burst) -> None:
        """Silence is no proof of a host: something in between may drop nothing but hellos."""
        if burst.disguise:
            self.send_probes(end, burst.disguise)
            return
        self._hellos.send(end)
        is_alone = self._ports.state(end) in (PortState.PROBING, PortState.HOST)
        if burst.left == _HELLOS // 2 and is_alone and not burst.was_answered:
            self.loop_probes.send_usual(end)

    def _conclude(self, end: End, burst: _Burst) -> None:
        """All hellos have left. Had one reached another port of ours, this would have JOINED."""
        state, now = self._ports.state(end), self._context.now
        burst.was_answered &= not self._ports.leads_back(end)
        is_false_edge = state is PortState.HOST and burst.was_answered and end in self.edges
        if state is not PortState.PROBING and not is_false_edge:
            self.stop(end)
        elif now < burst.ends:
            self._agenda.set(burst.ends, self._send_next, end)
        elif burst.listening > _LISTENING and not burst.is_closed:
            burst.is_closed, burst.ends = True, now + _SPACING
            self._hellos.send(end)
            self._agenda.set(burst.ends, self._send_next, end)
        elif burst.was_answered or self._was_muted(end, since=burst.ends - burst.listening):
            if is_false_edge:
                self.edges.revoke(end)
            self.probe(end, _RETRY)
            self._bursts[end].follows_answer = burst.was_answered
        elif not self.self_tests.has_passed(end.dpid, burst.ends):
            self.self_tests.run(end.dpid, burst.ends)
            burst.is_retry |= self.self_tests.is_failing(end.dpid)
            self._agenda.set(now + (TICK if burst.is_retry else _CHECK), self._send_next, end)
        else:
            self.stop(end)
            self._ports.on(end, PortEvent.NO_ANSWER)

    def hear_reflection(self, probe: probes.Probe) -> None:
        burst = self._bursts.get(probe.origin)
        if burst and probe.serial > burst.serial:
            burst.was_answered = True

    def hear_self_test(self, probe: probes.Probe) -> None:
        if self.self_tests.hear(probe):
            # Packet-ins were lost until now, and with them whatever the hellos found.
            for end in [end for end in self._bursts if end.dpid == probe.origin.dpid]:
                self.probe(end)

    def why_undecided(self, end: End) -> str:
        burst = self._bursts.get(end)
        if self.self_tests.is_failing(end.dpid):
            return NO_PACKET_INS
        if self._was_muted(end, since=self._context.now - 2 * _RETRY):
            return "something on it floods the port with frames that look like probes; stop that"
        if burst and burst.is_retry and in_reach(self._switches, end.dpid):
            return "a switch answers here, but is not connected to the controller; connect it"
        return "it is still being probed; mark it `edge: true` in the config to skip the wait"

    def _was_muted(self, end: End, since: float) -> bool:
        """If so, answers may have been dropped."""
        return self._ports.throttle.muted_until(end, Report.PROBE) > since

    def _has_link(self, end: End, burst: _Burst) -> bool:
        link = self._topology.link(end)
        if link is None or link not in self._topology.in_service:
            return False
        known = self._topology.links[link]
        return known.hello_serial > burst.serial and known.medium is not Medium.UNKNOWN
