"""Find links that fail silently. A missing echo is only a reason to hold an inquiry."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.links.inquiry import SHORTEST_SILENCE, Inquiry, Verdict
from swaptree_controller.core.sensing.links.states import WORKS, LinkState
from swaptree_controller.core.sensing.links.topology import Medium, Topology
from swaptree_controller.core.sensing.sender import Sender

SLACK, _UNEVEN_SLACK = 0.004, 0.1
QUICKEST_VERDICT = SLACK + 0.015 + SHORTEST_SILENCE  # an inquiry's three questions take 15 ms
_UNEVEN_INTERVAL = 0.04
_REST, _TURN = 0.1, 0.02  # between two inquiries into one link, and while too many are held
_MOST_INQUIRIES, _MISSES_A_POLL = 64, 32
_OLDEST_ECHO = 30.0
_LONGEST_LEAD = 3
# Frames may reach a port and be dropped inside its switch. Then only the probes tell, after this
# long. Under load they may be waiting in the switch, or for longer still in the link's queue.
_DEAF, _DEAF_IF_LOADED, _DEAF_IF_BUSY = 1.5, 6.0, 15.0
_OWN_LOAD = 250_000  # bit/s; more than our probes make


@dataclass
class _Echoes:
    origin: End  # the end that they leave by
    lead: int = 0  # how many more races it has won than the other end
    raced_at: float = -math.inf
    serial: int = 0  # of the newest probe that came back
    sent_at: float = -math.inf
    rests_until: float = -math.inf
    missing_since: float = math.inf
    unheard: set[End] = field(default_factory=set)  # no probe from these has crossed since

    def note_race(self, probe: probes.Probe) -> None:
        """Hellos and inquiries probe from both ends at once. Favour the end that hears first.

        One may hear nothing. And where one Open vSwitch serves both ends, it returns one end's
        echo in the same turn of its loop, but needs another whole turn for the other's.
        """
        if probe.sent > self.raced_at:
            self.raced_at = probe.sent
            self.lead = min(self.lead + (1 if probe.origin == self.origin else -1), _LONGEST_LEAD)
            if self.lead < 0:
                self.origin, self.lead = probe.origin, 0


class Liveness:
    def __init__(self, context: Context, topology: Topology, sender: Sender) -> None:
        self._context, self._agenda, self._switches = context, context.agenda, context.switches
        self._topology, self._sender = topology, sender
        self._echoes: dict[Link, _Echoes] = {}
        self._deadlines: dict[Link, float] = {}  # of the links that owe an answer
        self._inquiries: dict[Link, Inquiry] = {}
        self._latest = probes.Probe(probes.ECHO, probes.MANY_PORTS, 0, -math.inf)
        self.latest_reply: bytes | None = None  # what that will look like when it is back

    def follow(self, link: Link) -> None:
        """The link's state has changed."""
        if not self._topology.works(link):
            self._inquiries.pop(link, None)
        if link not in self._topology.links:
            self._echoes.pop(link, None)

    def echo(self, links: Iterable[Link]) -> None:
        """One frame serves them all, but for those on which hosts could see it."""
        sender, now, soonest = self._sender, self._context.now, math.inf
        frame = sender.build(probes.ECHO, probes.MANY_PORTS, now)
        self._latest = probes.Probe(probes.ECHO, probes.MANY_PORTS, sender.serial, now)
        self.latest_reply = probes.reflect(frame)
        for link in links:
            known = self._topology.links.get(link)
            if known is None or known.state not in WORKS or link in self._inquiries:
                continue
            echoes, quality = self._of(link), known.quality
            is_even = quality.is_even(now) and known.medium is not Medium.SHARED
            if not is_even and now - echoes.sent_at < _UNEVEN_INTERVAL:
                continue
            origin = echoes.origin
            if not (self._can_probe(origin) or self._can_probe(origin := link.other(origin))):
                quality.expect_nothing()
                continue
            echoes.sent_at = now
            if known.medium is Medium.CABLE:
                sender.batch.send(origin, frame)
                quality.expect(self._latest.serial, now)
            else:
                sender.send(probes.ECHO, origin)
                quality.expect(sender.serial, now)
            # On a long link, an earlier probe should be back before this one.
            trip = min(1.5 * quality.peak, 2 * _UNEVEN_INTERVAL)
            deadline = now + trip + (SLACK if is_even else _UNEVEN_SLACK)
            soonest = min(soonest, self._deadlines.setdefault(link, deadline))
        self._agenda.set_by(soonest, self._find_missing)

    def hear_latest(self, link: Link, dpid: int) -> None:
        """`latest_reply` has come back to this switch, and needs no reading or checking."""
        self._take_answer(link, self._latest, dpid)

    def hear(self, probe: probes.Probe, arrival: End, is_reply: bool) -> None:
        link = self._topology.link(arrival)
        if link is None:
            return
        if probe.origin == probes.MANY_PORTS:
            origin = arrival if is_reply else link.other(arrival)
        elif (origin := probe.origin) not in link:
            return
        if origin != arrival:
            self._note_crossing(link, probe, origin)
        # Any port of a segment sends a hello back.
        elif probe.sent_to == probes.ECHO or not self._topology.is_shared(link):
            self._take_answer(link, probe, origin.dpid)

    def hear_barrier(self, dpid: int) -> None:
        for link in self._inquiries:
            if dpid in (link.a.dpid, link.b.dpid):
                self._agenda.set_by(self._context.now, self._inquire, link)

    def _note_crossing(self, link: Link, probe: probes.Probe, origin: End) -> None:
        echoes, oldest = self._of(link), self._context.now - _OLDEST_ECHO
        is_new = probe.serial > self._topology.links[link].serial
        if is_new and probe.sent >= max(echoes.missing_since, oldest):
            echoes.unheard.discard(origin)
            if not echoes.unheard:
                echoes.missing_since = math.inf

    def _take_answer(self, link: Link, probe: probes.Probe, dpid: int) -> None:
        known, echoes, now = self._topology.links[link], self._of(link), self._context.now
        _, origin, serial, sent = probe
        if now - sent > _OLDEST_ECHO:
            return
        if serial <= known.serial:
            if known.cause == "silent" and serial > echoes.serial:
                echoes.serial = serial
                known.quality.held_at = now  # it was declared down with this probe in its queue
            return
        known.quality.count(serial, sent, now)
        if serial > echoes.serial:
            echoes.serial, echoes.missing_since = serial, math.inf
            if origin != probes.MANY_PORTS:
                echoes.note_race(probe)
            known.quality.time(now - sent, self._switches[dpid].latency, now)
            if self._deadlines.pop(link, None) is not None and not self._deadlines:
                self._agenda.cancel(self._find_missing)
            self._inquiries.pop(link, None)
            if known.state is LinkState.HOLD_DOWN:
                self._topology.note_echo(link)

    def _find_missing(self) -> None:
        now = self._context.now
        late = (link for link, deadline in self._deadlines.items() if deadline <= now)
        for link in list(islice(late, _MISSES_A_POLL)):
            del self._deadlines[link]
            self._miss(link)
        self._agenda.set_by(min(self._deadlines.values(), default=math.inf), self._find_missing)

    def _miss(self, link: Link) -> None:
        if self._sender.is_paused or not self._topology.works(link) or link in self._inquiries:
            return
        echoes, now = self._of(link), self._context.now
        if now < echoes.rests_until or len(self._inquiries) >= _MOST_INQUIRIES:
            self._deadlines[link] = max(echoes.rests_until, now + _TURN)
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
