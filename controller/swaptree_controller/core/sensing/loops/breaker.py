"""Block one port of each path that closes a loop, for as long as that path lasts."""

from __future__ import annotations

import logging
from collections.abc import Collection, Hashable
from dataclasses import dataclass

from swaptree_controller.core.changes import PortFlushed
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.hellos import Hellos
from swaptree_controller.core.sensing.links.states import LinkState
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.loops.probing import LoopProbes, Path
from swaptree_controller.core.sensing.loops.vlan_bridges import VlanBridges
from swaptree_controller.core.sensing.ports.states import PortEvent
from swaptree_controller.core.sensing.stp.borders import Borders
from swaptree_controller.core.values.entries import Report
from swaptree_controller.core.values.forest import extend_acyclic, roots
from swaptree_controller.core.values.views import in_reach

_RECHECK = 0.5
_MOST_MISSED = 6
_MOST_MISSED_IF_UNPROBED = 600  # no probe can show that such a loop has ended, so try after 5 min
_REPORTS_CHANCE = 0.3  # for the switch that has sent a probe back to say so itself
_FLUSHES = (0.1, 0.6)  # the loop's last frames still teach the switches wrong places
_WHAT_TO_PASS = "untagged frames of EtherType 0x88b5 to 53:57:ff:ff:ff:00/46 and 01:80:c2:00:00:0f"


@dataclass(eq=False)
class _Finding:
    path: Path
    disguise: probes.Disguise
    since: float
    is_probed: bool  # if not, our own address has not crossed it, so it cannot be checked
    is_storm: bool = False  # a host's frame has come round it, so its VLANs need no judging
    missed: int = 0

    @property
    def ends(self) -> tuple[End, ...]:
        return self.path.ends


class LoopBreaker:
    def __init__(
        self, context: Context, topology: Topology, hellos: Hellos, loop_probes: LoopProbes,
        borders: Borders,
    ) -> None:  # fmt: skip
        self._context, self._log, self._switches = context, context.log, context.switches
        self._topology, self._ports = topology, topology.ports
        self._hellos, self._probes, self._borders = hellos, loop_probes, borders
        self.vlan_bridges = VlanBridges(context, self._ports)
        self._findings: dict[Hashable, _Finding] = {}
        self._blocked: dict[End, _Finding] = {}
        self._warned: set[End] = set()

    @property
    def has_faults(self) -> bool:
        return bool(self._warned)

    def why_blocked(self, end: End) -> str | None:
        return self._explain(self._blocked[end]) if end in self._blocked else None

    def note(self, path: Path, disguise: probes.Disguise) -> None:
        """A probe has taken this path."""
        is_probed = not disguise.sender
        is_in_doubt = not self.knows(path) and self.vlan_bridges.keeps_a_vlan(path)
        if is_probed and self._borders.hear_loop_probe(path, disguise, is_in_doubt):
            return
        if not self.knows(path):
            self._add(_Finding(path, disguise._replace(sender=None), self._context.now, is_probed))
        elif is_probed:
            finding = self._findings[path.key]
            finding.missed, finding.is_probed = 0, True

    def note_storm(self, path: Path, disguise: probes.Disguise) -> None:
        if not self.knows(path):
            self._add(_Finding(path, disguise, self._context.now, is_probed=False, is_storm=True))

    def _add(self, finding: _Finding) -> None:
        path = finding.path
        may_be_link = self._hellos.links.may_soon_join(path.origin, path.arrival)
        if not self._is_explained(path) and not (may_be_link and self._is_repeater(finding)):
            self._findings[path.key] = finding
            self._context.agenda.set(finding.since + _REPORTS_CHANCE, self._recheck, path.key)
            self.review()

    def knows(self, path: Path) -> bool:
        return path.key in self._findings

    def involves(self, end: End) -> bool:
        """Whether it is known why frames come back in by this port, in their own VLAN."""
        pairs = (one for one in self._findings.values() if one.path.arrival and end in one.ends)
        is_known = end in self._blocked or any(map(self._is_repeater, pairs))
        return is_known or end in self._ports.borders

    def _is_repeater(self, finding: _Finding) -> bool:
        return finding.is_storm or self.vlan_bridges.repeats(finding.path)

    def islands(self) -> dict[int, int]:
        """For each switch, the lowest one that our links join it to."""
        return roots(self._ports.host_ports, self._joining_links())

    def are_joined(self, one: End, other: End) -> bool:
        """Whether our links join these ports' switches."""
        return not extend_acyclic(self._joining_links(), [Link.between(one, other)])

    def _recheck(self, key: Hashable) -> None:
        if finding := self._findings.get(key):
            self._context.agenda.set(self._context.now + _RECHECK, self._recheck, key)
            if all(map(self._can_report, finding.ends)):
                finding.missed += 1
            if in_reach(self._switches, finding.path.origin.dpid):
                self._hellos.send(finding.path.origin)
                self._probes.send(finding.path.origin, finding.disguise)
            self.review()

    def _can_report(self, end: End) -> bool:
        kinds, now = (Report.PROBE, Report.LOOP_PROBE), self._context.now
        is_muted = any(self._ports.throttle.muted_until(end, kind) > now for kind in kinds)
        return in_reach(self._switches, end.dpid) and not is_muted

    def _is_explained(self, path: Path) -> bool:
        """Whether it is gone, or hellos have found it too, so that it is a link or a segment."""
        ends, segment_of = set(path.ends), self._ports.segment_of
        if any(not self._ports.has_carrier(end) for end in ends):
            return True
        if any(self._topology.link(end) and end not in segment_of for end in ends):
            return True
        if path.arrival is None:
            return self._ports.shares_segment(path.origin) or path.origin in self._ports.borders
        if self._borders.knows(path):
            return True
        segment = segment_of.get(path.origin)
        return len(ends) > 1 and segment is not None and path.arrival in segment.members

    def review(self) -> None:
        if not self._findings and not self._warned:
            return
        findings = self._findings.values()
        paired = {end for one in findings if one.path.arrival for end in one.ends}
        for key, one in list(self._findings.items()):
            most = _MOST_MISSED if one.is_probed else _MOST_MISSED_IF_UNPROBED
            is_echo = not (one.is_probed or one.path.arrival) and one.path.origin in paired
            if one.missed > most or is_echo or self._is_explained(one.path):
                del self._findings[key]
        apart = filter(self.vlan_bridges.splits, (one.ends for one in findings))
        self._ports.between_vlans = set().union(*apart)
        blocked, bridging = self._choose()
        self._block(blocked)
        self._warn(blocked, bridging)

    def _choose(self) -> tuple[dict[End, _Finding], list[_Finding]]:
        """The ports to block, and the paths that alone connect two islands."""
        findings = list(self._findings.values())
        joining = self._joining_links() + self._borders.crossings
        paired = {end for one in findings if one.path.arrival for end in one.ends}
        blocked: dict[End, _Finding] = {}
        bridging = []
        for one in filter(self._is_repeater, findings):
            is_young = self._context.now < one.since + _REPORTS_CHANCE
            if one.path.arrival is None and (is_young or one.path.origin in paired):
                continue
            if not blocked.keys().isdisjoint(one.ends):
                continue
            if len(one.ends) > 1 and (link := extend_acyclic(joining, [Link.between(*one.ends)])):
                joining += link
                bridging.append(one)
            else:
                blocked.update(
                    dict.fromkeys(self._with_mates(min(one.ends, key=self._unfitness)), one)
                )
        # A path that alone connects brings no frame back, whatever it does to some tags.
        alone = [set(one.ends) for one in bridging]
        others = (one for one in findings if one in bridging or set(one.ends) not in alone)
        bridges = [
            one
            for one in others
            if blocked.keys().isdisjoint(one.ends) and self.vlan_bridges.legs(one.path)
        ]
        island = roots(self._ports.host_ports, joining) if bridges else {}
        finding_at = {end: one for one in bridges for end in reversed(one.ends)}
        paths, ends = (one.path for one in bridges), sorted(finding_at, key=self._fitness)
        for end in self.vlan_bridges.closing_loops(paths, island, ends):
            blocked.update(dict.fromkeys(self._with_mates(end), finding_at[end]))
        joins_islands = any(len({island[dpid] for dpid, _ in one.ends}) > 1 for one in bridges)
        self._ports.is_bridged = bool(bridging) or joins_islands
        return blocked, bridging

    def _fitness(self, end: End) -> tuple[bool, ...]:
        """The first to stay open are those that cannot be shut, and then those that are open."""
        is_stuck_open, _, was_never_chosen = self._unfitness(end)
        return not is_stuck_open, not was_never_chosen, not self._ports.is_host_port(end)

    def _with_mates(self, end: End) -> Collection[End]:
        segment = self._ports.segment_of.get(end)
        return segment.members if segment else [end]

    def _unfitness(self, end: End) -> tuple[bool, bool, bool]:
        """Among equals it is the port where frames come back in: the only one that is to blame."""
        switch = self._switches[end.dpid]
        is_served = switch.may_serve(end.port)
        # Only a loop keeps an edge port's rules away, so an earlier controller has chosen it.
        was_chosen = end in self._context.settings.edge_ports and not is_served
        was_chosen |= end in self._ports.looped
        return not switch.reachable and is_served, end in self._ports.segment_of, not was_chosen

    def _joining_links(self) -> list[Link]:
        """Those that carry frames, or soon may."""
        topology = self._topology
        return [
            link
            for link, known in topology.links.items()
            if topology.works(link) or known.state is LinkState.NEW or topology.may_flood(link)
        ]

    def _block(self, blocked: dict[End, _Finding]) -> None:
        for end in self._blocked.keys() - blocked.keys() - self._ports.held:
            self._ports.on(end, PortEvent.LOOP_ENDS)
        for end, finding in blocked.items():
            self._ports.on(end, PortEvent.CLOSES_LOOP)
            for delay in _FLUSHES if end not in self._blocked else ():
                self._context.agenda.set(
                    self._context.now + delay, self._flush, finding.ends, delay
                )
        self._blocked = blocked
        self._ports.blocked = set(blocked)

    def _flush(self, ends: tuple[End, ...], _delay: float) -> None:
        for end in ends:
            self._context.changes.publish(PortFlushed(end))

    def _warn(self, blocked: dict[End, _Finding], bridging: list[_Finding]) -> None:
        texts = {
            end: f"port {self._log.port(end)} is blocked: {self._explain(finding)}"
            for end, finding in blocked.items()
        }
        for one in bridging:
            use = "forwards as a host port, since nothing else connects"
            texts[one.ends[0]] = f"port {self._log.port(one.ends[0])} {use}: {self._explain(one)}"
        for end in self._warned - texts.keys():
            self._log.withdraw("port-loop", end)
            text = f"port {self._log.port(end)} no longer closes a loop"
            self._log.write(logging.INFO, "port-loop-ended", text, end)
        for end, text in texts.items():
            self._log.warn("port-loop", end, text)
        self._warned = set(texts)

    def _explain(self, finding: _Finding) -> str:
        if finding.path.arrival is None:
            return "a switch answers here, but is not connected to the controller; connect it"
        bridges, path = self.vlan_bridges, finding.path
        is_plain_loop = finding.is_storm or bridges.keeps_a_vlan(path)
        if bridges.legs(path) and not is_plain_loop:
            return bridges.explain(path)
        if len(finding.ends) == 1:
            return "it reflects frames; look for a loop behind it, or a device that repeats them"
        one, other = map(self._log.port, sorted(finding.ends))
        what = f"ports {one} and {other} are joined by something that drops our probes"
        return f"{what}; for it to be a link, it must pass {_WHAT_TO_PASS}"
