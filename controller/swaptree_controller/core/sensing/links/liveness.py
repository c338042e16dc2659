"""Find links that fail silently. A missing echo is only a reason to hold an inquiry."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.links.inquiry import SHORTEST_SILENCE, Inquiry, Verdict
from swaptree_controller.core.sensing.links.topology import KnownLink, Medium, Topology
from swaptree_controller.core.sensing.sender import Sender

SLACK, _UNEVEN_SLACK = 0.004, 0.1
QUICKEST_VERDICT = SLACK + 0.015 + SHORTEST_SILENCE  # an inquiry's three questions take 15 ms
_UNEVEN_INTERVAL = 0.04
_REST, _TURN = 0.1, 0.02  # between two inquiries into one link, and while too many are held
_MOST_INQUIRIES = 64
_OLDEST_ECHO = 30.0
# Frames may reach a port and be dropped inside its switch. Then only the probes tell, after this
# long. Under load they may be waiting in the switch, or for longer still in the link's queue.
_DEAF, _DEAF_IF_LOADED, _DEAF_IF_BUSY = 1.5, 6.0, 15.0
_OWN_LOAD = 250_000  # bit/s; more than our probes make


@dataclass
class _Echoes:
    origin: End  # the end that last had an answer
    serial: int = 0  # of the newest probe that came back
    sent_at: float = -math.inf
    rests_until: float = -math.inf
    missing_since: float = math.inf
    unheard: set[End] = field(default_factory=set)  # no probe from these has crossed since


class Liveness:
    def __init__(self, context: Context, topology: Topology, sender: Sender) -> None:
        self._context, self._agenda, self._switches = context, context.agenda, context.switches
        self._topology, self._sender = topology, sender
        self._echoes: dict[Link, _Echoes] = {}
        self._inquiries: dict[Link, Inquiry] = {}

    def follow(self, link: Link) -> None:
        """The link's state has changed."""
        if not self._topology.works(link):
            self._inquiries.pop(link, None)
        if link not in self._topology.links:
            self._echoes.pop(link, None)

    def echo(self, link: Link) -> None:
        if not self._topology.works(link) or link in self._inquiries:
            return
        known, echoes, now = self._topology.links[link], self._of(link), self._context.now
        is_even = known.quality.is_even(now) and known.medium is not Medium.SHARED
        if not is_even and now - echoes.sent_at < _UNEVEN_INTERVAL:
            return
        origin = echoes.origin if self._can_probe(echoes.origin) else link.other(echoes.origin)
        if not self._can_probe(origin):
            known.quality.expect_nothing()
            return
        echoes.sent_at = now
        self._sender.send(probes.ECHO, origin)
        known.quality.expect(self._sender.serial, now)
        if not self._agenda.has(self._miss, link):
            # On a long link, an earlier probe should be back before this one.
            trip = min(1.5 * known.quality.peak, 2 * _UNEVEN_INTERVAL)
            self._agenda.set(now + trip + (SLACK if is_even else _UNEVEN_SLACK), self._miss, link)

    def hear(self, probe: probes.Probe, arrival: End) -> None:
        link, now = self._topology.link(arrival), self._context.now
        if link is None or probe.origin not in link or now - probe.sent > _OLDEST_ECHO:
            return
        known, echoes = self._topology.links[link], self._of(link)
        if probe.serial <= known.serial:
            if known.cause == "silent" and probe.serial > echoes.serial and arrival == probe.origin:
                echoes.serial = probe.serial
                known.quality.held_at = now  # it was declared down with this probe in its queue
        elif arrival == probe.origin:
            # Any port of a segment sends a hello back.
            if probe.sent_to == probes.ECHO or known.medium is not Medium.SHARED:
                self._take_answer(link, known, echoes, probe)
        elif probe.sent >= echoes.missing_since:
            echoes.unheard.discard(probe.origin)
            if not echoes.unheard:
                echoes.missing_since = math.inf

    def hear_barrier(self, dpid: int) -> None:
        for link in self._inquiries:
            if dpid in (link.a.dpid, link.b.dpid):
                self._agenda.set_by(self._context.now, self._inquire, link)

    def _take_answer(
        self, link: Link, known: KnownLink, echoes: _Echoes, probe: probes.Probe
    ) -> None:
        now = self._context.now
        known.quality.count(probe.serial, probe.sent, now)
        if probe.serial > echoes.serial:
            echoes.serial, echoes.origin = probe.serial, probe.origin
            echoes.missing_since = math.inf
            known.quality.time(now - probe.sent, self._switches[probe.origin.dpid].latency, now)
            self._agenda.cancel(self._miss, link)
            self._inquiries.pop(link, None)
            self._topology.note_echo(link)

    def _miss(self, link: Link) -> None:
        if self._sender.is_paused or not self._topology.works(link) or link in self._inquiries:
            return
        echoes, now = self._of(link), self._context.now
        if now < echoes.rests_until or len(self._inquiries) >= _MOST_INQUIRIES:
            self._agenda.set(max(echoes.rests_until, now + _TURN), self._miss, link)
            return
        if echoes.missing_since == math.inf:
            echoes.missing_since, echoes.unheard = now, set(link)
        self._inquiries[link] = Inquiry(self._context, self._topology, self._sender, link)
        self._agenda.set(self._inquiries[link].due, self._inquire, link)

    def _inquire(self, link: Link) -> None:
        inquiry = self._inquiries.get(link)
        if inquiry is None:
            return
        if verdict := None if self._sender.is_paused else inquiry.step():
            del self._inquiries[link]
            if self._topology.works(link):
                self._conclude(link, verdict, is_busy=inquiry.saw_large_frames)
        else:
            self._agenda.set(max(inquiry.due, self._sender.paused_until), self._inquire, link)

    def _conclude(self, link: Link, verdict: Verdict, is_busy: bool) -> None:
        echoes, quality, now = self._of(link), self._topology.links[link].quality, self._context.now
        echoes.rests_until = now + _REST
        if verdict is Verdict.UNHEARD or not all(map(self._can_probe, link)):
            quality.expect_nothing()
        if verdict is Verdict.UNHEARD or any(map(self._lacks_rules, link)):
            echoes.missing_since = math.inf
        elif verdict is Verdict.ALIVE and is_busy:
            quality.held_at = now
        elif verdict is Verdict.ALIVE and quality.is_even(now):
            self._sender.batch.audits.update(d for d, _ in link)  # someone may have deleted rules
        if verdict is Verdict.DEAD or now - echoes.missing_since > self._longest_absence(link):
            echoes.missing_since = math.inf
            self._topology.fail(link, "silent")

    def _longest_absence(self, link: Link) -> float:
        quality = self._topology.links[link].quality
        if quality.is_busy(self._context.now):
            return _DEAF_IF_BUSY + 2 * quality.peak
        is_loaded = (self._topology.ports.counters.load(link) or 0) > _OWN_LOAD
        return (_DEAF_IF_LOADED if is_loaded else _DEAF) + 2 * quality.peak

    def _of(self, link: Link) -> _Echoes:
        return self._echoes.get(link) or self._echoes.setdefault(link, _Echoes(link.a))

    def _can_probe(self, end: End) -> bool:
        switch = self._switches.get(end.dpid)
        return switch is not None and switch.reachable and switch.listens

    def _lacks_rules(self, end: End) -> bool:
        switch = self._switches.get(end.dpid)
        return switch is not None and switch.away_since is None and not switch.listens
