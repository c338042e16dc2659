"""Hold a border port shut for as long as it would close a loop that STP has yet to break.

Probes cross the bridges as hosts' frames do. So they show which of our ports those join *now*,
whatever their wiring is, and we believe no more than the last few rounds have shown.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from swaptree_controller.core.changes import BordersAltered
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.hellos import Hellos
from swaptree_controller.core.sensing.links.topology import Medium, Topology
from swaptree_controller.core.sensing.loops.probing import LoopProbes, Path
from swaptree_controller.core.sensing.ports.states import PortEvent, PortState
from swaptree_controller.core.sensing.sender import Sender
from swaptree_controller.core.sensing.stp.speakers import Speakers
from swaptree_controller.core.values.entries import Report
from swaptree_controller.core.values.forest import extend_acyclic
from swaptree_controller.core.values.views import in_reach

_ROUND, _QUICK_ROUND = 0.5, 0.1
_MOST_PROBES = 50  # a second, since each may arrive at every border port
_UNSETTLED = 3.0  # rounds are quick for so long after a change
_MOST_MISSED = 2
_OLDEST_HELLO = 1.0
# One end of any way through STP's bridges hears a BPDU every hello time. Without one for so
# long, it leads through an ordinary switch.
_DOUBT = 7.0


@dataclass
class _Crossing:
    """Two of our ports between which probes pass."""

    serial: int  # one probe may be a replay, so a later one must follow
    vouched_at: float  # when it was found, or last had STP at an end
    is_confirmed: bool = False
    missed: int = 0
    disguised: tuple[End, probes.Disguise] | None = None  # the only probe that passes


class Borders:
    def __init__(
        self, context: Context, topology: Topology, speakers: Speakers, sender: Sender,
        hellos: Hellos, loop_probes: LoopProbes,
    ) -> None:  # fmt: skip
        self._context, self._log, self._switches = context, context.log, context.switches
        self._topology, self._ports, self._speakers = topology, topology.ports, speakers
        self._sender, self._hellos, self._loop_probes = sender, hellos, loop_probes
        self._crossings: dict[Link, _Crossing] = {}
        self._twins: dict[End, probes.Probe] = {}  # each port's latest hello that only cables pass
        self._barriers: Mapping[int, float] = {}  # that followed the last round
        self._unsettled_until = self._round_at = self._looked_at = -math.inf

    @property
    def crossings(self) -> list[Link]:
        """Those that carry hosts' frames."""
        return [link for link in self._confirmed() if self._ports.held.isdisjoint(link)]

    def _confirmed(self) -> list[Link]:
        return [link for link, one in self._crossings.items() if one.is_confirmed]

    def knows(self, path: Path) -> bool:
        return (
            path.arrival is not None and Link.between(path.origin, path.arrival) in self._crossings
        )

    def hear(self, probe: probes.Probe, at: End) -> bool:
        """Take in a hello from another port. Is it ours, and no evidence of a link or segment?"""
        if probe.sent_to == probes.NEAR:
            self._twins[at] = probe
            return False
        ends = Link.between(probe.origin, at)
        if not self._ports.is_beside_stp or self.is_cabled(probe, at):
            return False
        is_ours, is_new = self._may_cross_stp(ends), ends not in self._crossings
        if self._context.now - probe.sent < _OLDEST_HELLO and (is_ours or not is_new):
            one = self._note(ends)
            one.disguised = None
            if is_new:
                self._hellos.send(probe.origin)
            elif probe.serial > one.serial:
                self._confirm(ends)
        return is_ours

    def hear_loop_probe(self, path: Path, disguise: probes.Disguise, is_in_doubt: bool) -> bool:
        """Trunks with no native VLAN pass no hello. Is the path ours, and not the loop breaker's?

        One that is not in doubt must have STP at an end.
        """
        if not self._ports.is_beside_stp or path.arrival in (None, path.origin):
            return False
        ends = Link.between(path.origin, path.arrival or path.origin)
        is_heard = any(end in self._speakers.heard for end in ends)
        if is_ours := (is_in_doubt or is_heard) and self._may_cross_stp(ends):
            is_new, one = ends not in self._crossings, self._note(ends)
            if is_new or one.disguised:
                one.disguised = path.origin, disguise
            self._confirm(ends)
        elif ends in self._crossings and self._crossings[ends].disguised:
            del self._crossings[ends]
        return is_ours

    def is_cabled(self, probe: probes.Probe, at: End) -> bool:
        twin = self._twins.get(at)
        return bool(twin and twin.origin == probe.origin and probe.sent - twin.sent < _ROUND)

    def _may_cross_stp(self, ends: Link) -> bool:
        topology, one = self._topology, self._crossings.get(ends)
        links = [link for link in map(topology.link, ends) if link]
        if ends in links or any(topology.links[k].medium is Medium.CABLE for k in links):
            return False
        if not all(map(self._ports.has_carrier, ends)):
            return False
        if any(end in self._speakers.heard for end in ends):
            for end in ends:
                self._speakers.dissolve(end)
            return True
        if links or any(map(self._ports.shares_segment, ends)):
            return False
        return one is None or self._context.now - one.vouched_at < _DOUBT

    def _note(self, ends: Link) -> _Crossing:
        one = self._crossings.setdefault(ends, _Crossing(self._sender.serial, self._context.now))
        one.missed = 0
        self._plan_round()
        return one

    def _confirm(self, ends: Link) -> None:
        if not self._crossings[ends].is_confirmed:
            self._crossings[ends].is_confirmed = True
            self._context.changes.publish(BordersAltered())

    def hurry(self) -> None:
        """STP's tree may be changing, and with it what the bridges join."""
        self._unsettled_until = self._context.now + _UNSETTLED
        self._plan_round()

    def _plan_round(self) -> None:
        is_quick = self._ports.held or self._context.now < self._unsettled_until
        pause = max(_QUICK_ROUND if is_quick else _ROUND, len(self._ports.borders) / _MOST_PROBES)
        self._context.agenda.set_by(max(self._round_at + pause, self._context.now), self._run_round)

    def _run_round(self) -> None:
        self._round_at = self._context.now
        for ends, one in list(self._crossings.items()):
            one.missed += all(map(self._has_reported, ends))
            if one.missed > _MOST_MISSED + 1:
                del self._crossings[ends]
                self._context.changes.publish(BordersAltered())
        ends_to_probe = self._ports.borders.union(*self._crossings)
        for end in sorted(ends_to_probe):
            self._hellos.send(end)
        for origin, disguise in {
            one.disguised for one in self._crossings.values() if one.disguised
        }:
            if in_reach(self._switches, origin.dpid):
                self._loop_probes.send(origin, disguise)
        self._look_in_vlans()
        if ends_to_probe:
            in_touch = (end for end in ends_to_probe if in_reach(self._switches, end.dpid))
            self._barriers = self._sender.ask_for_barriers(in_touch)
            self._plan_round()

    def _look_in_vlans(self) -> None:
        """No hello crosses a trunk that has no native VLAN, so try the hosts' VLANs."""
        now = self._context.now
        if self._looked_at + _ROUND <= now < self._unsettled_until:
            self._looked_at = now
            plain = (ends for ends, one in self._crossings.items() if not one.disguised)
            for end in sorted(self._ports.borders.difference(*plain)):
                if in_reach(self._switches, end.dpid):
                    self._loop_probes.send_usual(end)

    def _has_reported(self, end: End) -> bool:
        """Silence counts only where a probe would have shown. An away hub is left to STP."""
        if not in_reach(self._switches, end.dpid):
            return end.dpid not in self._switches or not self._switches[end.dpid].drops_bpdus
        kinds, now = (Report.PROBE, Report.LOOP_PROBE), self._context.now
        is_muted = any(self._ports.throttle.muted_until(end, kind) > now for kind in kinds)
        return not is_muted and self._switches[end.dpid].answered >= self._barriers.get(end.dpid, 0)

    def review(self, joining: Iterable[Link]) -> None:
        """`joining` are our own links that carry frames, or are about to."""
        ports, now = self._ports, self._context.now
        borders = {end for end, heard in self._speakers.heard.items() if not heard.link}
        if any(switch.drops_bpdus for switch in self._switches.values()):
            borders = set()  # a hello that comes back with no crossing to explain it is a warning
        for ends, one in list(self._crossings.items()):
            states = set(map(ports.state, ends))
            if not all(map(ports.has_carrier, ends)) or states <= _JOINED:
                del self._crossings[ends]
            elif any(end in self._speakers.heard for end in ends):
                one.vouched_at = now
        borders.update(*(k for k, one in self._crossings.items() if now - one.vouched_at < _DOUBT))
        ports.borders = borders
        self._hold(self._closing_loops(joining))
        if borders:
            self._plan_round()

    def _closing_loops(self, joining: Iterable[Link]) -> set[End]:
        """Each set of ports that the bridges join counts as one more switch, with links to ours."""
        groups: dict[End, frozenset[End]] = {}
        for link in self._confirmed():
            group = frozenset(link).union(*(groups.get(end, ()) for end in link))
            groups.update(dict.fromkeys(group, group))
        outside = {group: End(-n, 0) for n, group in enumerate(dict.fromkeys(groups.values()), 1)}
        bonds = self._context.settings.bonds
        members: dict[object, list[End]] = {}  # a bond is one port
        for end in sorted(groups, key=self._unfitness):
            members.setdefault((end.dpid, bonds.get(end, end.port)), []).append(end)
        ways = {Link(ends[0], outside[groups[ends[0]]]): ends for ends in members.values()}
        kept = set(extend_acyclic(joining, ways)) if ways else set()
        return {end for way, ends in ways.items() if way not in kept for end in ends}

    def _unfitness(self, end: End) -> tuple[bool, bool, bool, bytes, End]:
        """Leave things as they are. Else hold the port that STP is likeliest to block."""
        switch, heard = self._switches[end.dpid], self._speakers.heard.get(end)
        is_stuck_open = not switch.reachable and switch.may_serve(end.port)
        offer = heard.bpdu.vector if heard and heard.bpdu.is_designated else b""
        return (
            not is_stuck_open,
            end in self._ports.held,
            not self._ports.is_host_port(end),
            offer,
            end,
        )

    def _hold(self, held: set[End]) -> None:
        ports = self._ports
        for end in sorted(ports.held - held - ports.blocked):
            if ports.on(end, PortEvent.LOOP_ENDS):
                ports.on(end, PortEvent.NO_ANSWER)
                text = f"port {self._log.port(end)} opens: it closes no loop any more"
                self._log.write(logging.INFO, "border-opened", text, end)
        for end in sorted(held):
            if ports.on(end, PortEvent.CLOSES_LOOP):
                text = f"port {self._log.port(end)} is held until STP has broken a loop through it"
                self._log.write(logging.INFO, "border-held", text, end)
        ports.held = held


_JOINED = {PortState.LINKED, PortState.SERVING}
