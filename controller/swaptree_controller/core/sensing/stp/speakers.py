"""Know at which ports STP is spoken, for as long as it is. No link or segment stays there."""

from __future__ import annotations

import logging
import math
from typing import NamedTuple

from swaptree_controller.core.changes import PortAltered
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing.links.topology import Medium, Topology
from swaptree_controller.core.sensing.ports.protocols import STP_CURE
from swaptree_controller.core.sensing.ports.segments import Segments
from swaptree_controller.core.sensing.stp.bpdu import Bpdu

_HELLO_TIMES = 3.25  # a bridge believes a BPDU for three
_MEMORY = 45.0  # longer than STP's bridges can all be silent, after their root has gone
_HANGING_UP = 0.5  # for a switch that has begun to run STP
_DETACHING = 5.0


class Heard(NamedTuple):
    port: End
    bpdu: Bpdu
    at: float
    link: Link | None  # the cable that it came over

    def is_valid(self, now: float) -> bool:
        return now - self.at < _HELLO_TIMES * self.bpdu.hello_time


class Speakers:
    def __init__(self, context: Context, topology: Topology, segments: Segments) -> None:
        self._context, self._log, self._switches = context, context.log, context.switches
        self._topology, self._ports, self._segments = topology, topology.ports, segments
        self.heard: dict[End, Heard] = {}  # the latest at each port
        self._latest = -math.inf
        self._cabled_since: dict[Link, float] = {}
        self._given_back: set[int] = set()
        self._leaving: dict[int, float] = {}  # switches that `detach` has spoken for, and when

    def expect(self) -> None:
        self._latest = self._context.now
        self._set_beside(True)

    def expect_to_leave(self, dpid: int) -> None:
        self._leaving[dpid] = self._context.now

    def hear(self, at: End, bpdu: Bpdu) -> None:
        link = self._topology.link(at)
        if link and self._topology.links[link].medium is not Medium.CABLE:
            self._note_away(link, at)
            link = None
        self.heard[at] = Heard(at, bpdu, self._context.now, link)
        if link is None:
            self.expect()
            self.dissolve(at)

    def dissolve(self, end: End) -> None:
        segment, link = self._segments.get(end), self._topology.link(end)
        ends = [*(segment.members if segment else ())]
        ends += link if link and self._topology.is_shared(link) else ()
        if all(dpid in self._switches and not self._switches[dpid].drops_bpdus for dpid, _ in ends):
            self._segments.dissolve(end, "a bridge that runs STP is in between")

    def review(self) -> None:
        now, cabled = self._context.now, {}
        self._leaving = {d: at for d, at in self._leaving.items() if now - at < _DETACHING}
        for end, at in list(self._ports.bpdu_echoes.items()):
            if now - at > _MEMORY or not self._ports.has_carrier(end):
                del self._ports.bpdu_echoes[end]
        for dpid in list(filter(self._topology.is_away, self._leaving)):
            self._let_go(dpid)
        for end, heard in list(self.heard.items()):
            link = self._topology.link(end)
            is_there = heard.is_valid(now) and self._ports.has_carrier(end)
            if not is_there or link not in (None, heard.link):
                del self.heard[end]
            elif heard.link and (link is None or self._note_away(link, end)):
                if link:
                    self._topology.forget(link, "its far switch runs STP now")
                self.hear(end, heard.bpdu)
            elif link:
                cabled[link] = since = self._cabled_since.get(link, now)
                if now - since > _HANGING_UP:
                    name = self._log.name(link.other(end).dpid)
                    self._log.warn("stp", link, f"switch {name} runs STP; {STP_CURE}")
        for link in self._cabled_since.keys() - cabled.keys():
            self._log.withdraw("stp", link)
        self._cabled_since = cabled
        if self._ports.is_beside_stp and now - self._latest > _MEMORY:
            # One that is out of reach may be hearing BPDUs, and passing them on.
            views = self._switches.values()
            self._set_beside(any(s.wanted.bpdu_ports and not s.reachable for s in views))

    def _let_go(self, dpid: int) -> None:
        text = f"switch {self._log.name(dpid)} is detached"
        self._log.write(logging.INFO, "switch-detached", text, dpid)
        for link in sorted(self._topology.links_of(dpid)):
            self._topology.forget(link, "one of its switches is detached")
        self._given_back.add(dpid)
        del self._leaving[dpid]

    def _note_away(self, link: Link, at: End) -> bool:
        far = link.other(at).dpid
        if is_away := self._topology.is_away(far):
            self._given_back.add(far)
        return is_away

    def take_given_back(self) -> list[int]:
        """Switches that have hung up, and are detached or speak STP where all their links were."""
        topology = self._topology
        self._given_back = set(filter(topology.is_away, self._given_back))
        gone = [dpid for dpid in self._given_back if not topology.links_of(dpid)]
        self._given_back.difference_update(gone)
        return gone

    def _set_beside(self, is_beside: bool) -> None:
        if is_beside == self._ports.is_beside_stp:
            return
        self._ports.is_beside_stp = is_beside
        for dpid in self._ports.host_ports:
            for port in self._ports.of(dpid):
                self._context.changes.publish(PortAltered(End(dpid, port.number)))
        if is_beside:
            text = "bridges that run STP are plugged in; their BPDUs are passed on, as by a hub"
            self._log.write(logging.INFO, "stp-heard", text)
        else:
            self._log.write(logging.INFO, "stp-gone", "no bridge that runs STP is left")
