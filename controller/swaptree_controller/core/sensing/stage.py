"""Turn port reports, counters and probes into the topology, and say what changed in it."""

from __future__ import annotations

import logging
from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from swaptree_controller.core import changes
from swaptree_controller.core.context import Context
from swaptree_controller.core.events import Counted, FrameIn, Port
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import CONTROLLER, TABLE
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.away import AwaySwitches
from swaptree_controller.core.sensing.hellos import Hellos
from swaptree_controller.core.sensing.links.expiry import why_gone
from swaptree_controller.core.sensing.links.liveness import Liveness
from swaptree_controller.core.sensing.links.mtu import Mtus
from swaptree_controller.core.sensing.links.rounds import Rounds
from swaptree_controller.core.sensing.links.states import LinkEvent
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.loops.breaker import LoopBreaker
from swaptree_controller.core.sensing.loops.signs import LoopSigns
from swaptree_controller.core.sensing.ports.bonds import Bonds
from swaptree_controller.core.sensing.ports.discovery import PortDiscovery
from swaptree_controller.core.sensing.ports.segments import Segments
from swaptree_controller.core.sensing.ports.states import PortEvent, PortState
from swaptree_controller.core.sensing.ports.table import Ports
from swaptree_controller.core.sensing.ports.tag_test import TagTests
from swaptree_controller.core.sensing.sender import Sender
from swaptree_controller.core.sensing.stp.borders import Borders
from swaptree_controller.core.sensing.stp.hub import Hub
from swaptree_controller.core.sensing.stp.speakers import Speakers
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.values.entries import Report
from swaptree_controller.core.values.forwarding import Forwarding


class NetworkChange(NamedTuple):
    is_discovering: bool
    awaits_switches: bool
    presumed: Mapping[int, Forwarding]  # new guesses, if any


class Sensing:
    def __init__(self, context: Context, key: bytes) -> None:
        self._context, self._log, self._switches = context, context.log, context.switches
        self._sender = sender = Sender(context, key)
        self.ports = Ports(context)
        self.topology = topology = Topology(context, self.ports, sender)
        self.segments = Segments(context, topology)
        self._hellos = Hellos(context, topology, self.segments, sender)
        self.discovery = PortDiscovery(context, topology, sender, self._hellos)
        loop_probes = self.discovery.loop_probes
        self.speakers = speakers = Speakers(context, topology, self.segments)
        self.borders = Borders(context, topology, speakers, sender, self._hellos, loop_probes)
        self._hub = Hub(context, topology, speakers, self.borders, sender)
        self.loops = LoopBreaker(context, topology, self._hellos, loop_probes, self.borders)
        self.loop_signs = LoopSigns(context, self.ports, self.discovery, self.loops)
        self._bonds = Bonds(context, self.ports, sender)
        self._tag_tests = TagTests(context, sender)
        self.liveness = Liveness(context, topology, sender)
        self.rounds = Rounds(context, topology, sender, self.liveness)
        self.mtus = Mtus(context, topology, sender)
        self._away = AwaySwitches(context, topology)
        self._inbox = context.changes.subscribe(
            changes.LinkChange, changes.PortAltered, changes.Progressed, changes.SwitchRead,
            changes.Tick, changes.TreeAltered, changes.BordersAltered, changes.SwitchAway,
        )  # fmt: skip

    def change_port(self, end: End, port: Port | None) -> None:
        """`port` is None if it was deleted. A switch's reports count once it has been read."""
        if end.dpid not in self.ports.host_ports:
            return
        link, before = self.topology.link(end), self.ports.get(end)
        had_carrier = self.ports.has_carrier(end)
        self.ports.describe(end, port)
        if link and port is None:
            self.topology.links[link].removed_at = self._context.now
        elif link and port and self.ports.has_carrier(end):
            if before and not had_carrier:
                self.topology.replug(link, end)
            is_same_speed = before and before.speed_kbps == port.speed_kbps
            if self._context.settings.reference_mbps and not is_same_speed:
                self.topology.reweigh()
        self._follow_port(end)

    def _follow_port(self, end: End) -> None:
        """Bring a port's state, and its link's, in line with what its switch says of it."""
        ports, link = self.ports, self.topology.link(end)
        if not ports.has_carrier(end):
            self._unplug(end)
        elif ports.on(end, PortEvent.CARRIER_UP):
            self.discovery.probe_in_turn(end)
            if link:
                ports.on(end, PortEvent.JOINED)
        if link and ports.works(end):
            self.topology.recover(link)
        elif link:
            if link in self.topology.in_service:
                self._sender.pause()
            self.topology.fail(link, "liveness" if ports.has_carrier(end) else "carrier")

    def _unplug(self, end: End) -> None:
        self.ports.on(end, PortEvent.CARRIER_LOST)
        self.segments.leave(end)
        self._hellos.protocols.unplug(end)
        self.discovery.stop(end)
        self.discovery.edges.review(end)

    def read_switch(self, dpid: int, ports: tuple[Port, ...], has_reconnected: bool) -> None:
        """Take over a switch's ports. After a new connection, trust what its rules say of them."""
        listed = {port.number: port for port in ports}
        is_new = dpid not in self.ports.host_ports or self._away.is_presumed(dpid)
        self.ports.host_ports.setdefault(dpid, {})
        if has_reconnected and self._switches[dpid].wanted.label is None:
            self._forget_replaced_ports(dpid, listed)
        for number in sorted({port.number for port in self.ports.of(dpid)} | listed.keys()):
            self.change_port(End(dpid, number), listed.get(number))
        if is_new:
            self._believe_links(dpid)
        if self._switches[dpid].wanted.bpdu_ports is not None:
            self.speakers.expect()
        for number in list(self.topology.link_at.get(dpid, {})):
            self._follow_port(End(dpid, number))
        for end in [End(dpid, number) for number in listed] if has_reconnected else ():
            if self.ports.has_carrier(end):
                self._believe_port(end)
        for end in self._context.settings.edge_ports:
            if end.dpid == dpid and not self._was_kept_blocked(end):
                self.discovery.edges.review(end)
        self._context.changes.publish(changes.SwitchRead(dpid))

    def _was_kept_blocked(self, end: End) -> bool:
        """By its switch's rules. Then even an edge port is probed, since it may close a loop."""
        has_rules = self._switches[end.dpid].wanted.label is not None
        return has_rules and self.ports.state(end) is PortState.PROBING

    def _forget_replaced_ports(self, dpid: int, listed: dict[int, Port]) -> None:
        """A switch with no rules and other addresses was built anew, as Mininet builds them."""
        for old in self.ports.of(dpid):
            end, new = End(dpid, old.number), listed.get(old.number)
            if new is None or new.address != old.address:
                if link := self.topology.link(end):
                    self.topology.forget(link, "its switch was built anew")
                self.change_port(end, None)
        for number, link in list(self.topology.link_at.get(dpid, {}).items()):
            if link in self.topology.links and number not in listed:
                self.topology.forget(link, "one of its ports was deleted")
        self._away.note_newcomer(dpid)

    def _believe_links(self, dpid: int) -> None:
        """Believe a new switch about its links, unless we know better."""
        topology, found = self.topology, self._switches[dpid].wanted
        topology.grown_at = self._context.now
        self._away.note_newcomer(dpid)
        for number, (peer, _) in found.links.items():
            link = Link.between(End(dpid, number), peer)
            if link.a == link.b or any(map(topology.link, link)) or self.ports.is_host_port(peer):
                continue
            topology.add(link, LinkEvent.READ_BACK)
            if number in found.shared_ports:
                self.segments.join(*link)
            far = self._switches.get(peer.dpid)
            is_open = number in found.open_ports and (far is None or far.may_accept(peer.port))
            if is_open and link in topology.links:
                topology.on(link, LinkEvent.NEEDED)
            if far is None:
                self._away.expect(peer.dpid)
        for number in found.forced:
            if failed := topology.link(End(dpid, number)):
                topology.fail(failed, "silent")

    def _believe_port(self, end: End) -> None:
        found, link = self._switches[end.dpid].wanted, self.topology.link(end)
        may_have_hosts = link is None or self.topology.is_shared(link)
        if may_have_hosts and (link or end.port in found.shared_ports):
            self.segments.join(end)
        serves = may_have_hosts and end.port in found.host_ports
        if self.ports.state(end) in (PortState.LINKED, PortState.SERVING):
            self.ports.on(end, PortEvent.CHOSEN if serves else PortEvent.RELIEVED)
        else:
            self.ports.on(end, PortEvent.TRUSTED if serves else PortEvent.DOUBTED)
        if link and link in self.topology.links:  # joining a segment may have ended it
            self.topology.links[link].reread_at = self._context.now
        self.discovery.probe_in_turn(end, was_up=True)  # cables may have moved meanwhile

    def count(self, event: Counted) -> None:
        self.ports.counters.read(event)
        self._bonds.review(event.dpid)
        for end in self._hellos.protocols.check_senders(event.dpid, event.counts):
            self.discovery.probe(end, delay=0.01)

    def receive(self, event: FrameIn) -> End | None:
        """Take a probe in. For a host's frame, returns the host port to learn it on."""
        if event.dpid not in self._switches:
            return None
        at, frame, ports = End(event.dpid, event.port), event.frame, self.ports
        if frame == self.liveness.latest_reply and (link := self.topology.link(at)):
            self.liveness.hear_latest(link, at.dpid)
            return None
        if event.port == CONTROLLER and frame == probes.FAREWELL:
            self._hub.take_leave(event.dpid)
            return None
        is_probe = probes.is_probe(frame)
        if not is_probe and not probes.is_link_local(frame):
            self._bonds.note_host_frame(at)
            self.mtus.note_host_frame(frame)
            return at if ports.has_hosts(at) and not self.loop_signs.is_copy(at, frame) else None
        if is_probe and probes.is_disguised(frame):
            if self.mtus.hear(frame):
                return None
            self.loop_signs.hear_probe(at, frame)
        is_ours = event.port == CONTROLLER or self.topology.link(at) or ports.shares_segment(at)
        if probes.address(frame) == probes.BROADCAST:
            ports.throttle.allows(at, Report.LOOP_PROBE)
            return None
        if not is_ours and not ports.throttle.allows(at, Report.PROBE):
            return None
        if probes.address(frame) == probes.BPDU:
            self._hub.hear(at, frame)
        elif not is_probe:
            self._hellos.protocols.hear(at, frame)
        elif probe := self._sender.read(frame):
            self._hear(probe, at, frame)
        return None

    def _hear(self, probe: probes.Probe, at: End, frame: bytes) -> None:
        if probes.is_tagged(frame):
            self.rounds.patch_ports.hear(probe.serial, is_stranded=True)
        elif probe.origin.port == TABLE:
            self.discovery.hear_self_test(probe)
        elif probe.origin.port == CONTROLLER:
            self._tag_tests.hear(probe.origin.dpid)
        elif probe.sent_to == probes.WALK:
            self.rounds.hear(probe)
        else:
            if probe.sent_to != probes.ECHO:
                self._hear_hello(probe, at)
            elif probes.address(frame) == probes.ECHO and self.topology.link(at):
                # Another application's flow has passed it up, and the switch did not reflect it.
                self._sender.batch.send(at, probes.reflect(frame))
            self.liveness.hear(probe, at, is_reply=probes.address(frame) == probes.REPLY)

    def _hear_hello(self, probe: probes.Probe, at: End) -> None:
        if at != probe.origin:
            if self._crosses_vlan_bridge(probe, at) or self.borders.hear(probe, at):
                return
            for end in self._hellos.links.hear(probe, at):
                self.discovery.probe(end)
            self.discovery.edges.review(probe.origin)
            self.discovery.edges.review(at)
        else:
            self.discovery.hear_reflection(probe)
            if link := self.topology.link(at):
                self._hellos.links.hear_reflection(link, probe)

    def _crosses_vlan_bridge(self, probe: probes.Probe, at: End) -> bool:
        """Then loop probes must judge the way, and the hello shows no link or segment."""
        origin, ports, bridges = probe.origin, self.ports, self.loops.vlan_bridges
        has_twin = origin in ports.between_vlans or origin in self._hellos.links.candidate_ports
        if probe.sent_to == probes.NEAR or self.borders.is_cabled(probe, at):
            return False
        if not bridges.splits((origin, at)) or self.speakers.heard.keys() & {origin, at}:
            return False
        if (segment := self.segments.get(at)) and origin in segment.members:
            if not bridges.splits(segment.members):
                return False
            self.segments.dissolve(at, "its ports have no VLAN in common")
        elif not has_twin or self.topology.link(at) == Link.between(origin, at):
            return False  # it may be a cable, and the next hello's twin will tell
        if origin not in ports.between_vlans or at not in ports.between_vlans:
            self.discovery.loop_probes.send(origin, probes.Disguise())
        return True

    def reconfigure(self, old: Settings) -> None:
        new = self._context.settings
        if old.edge_ports != new.edge_ports:
            self.discovery.edges.trust_again()
        for end in {*old.edge_ports, *new.edge_ports, *old.bonds, *new.bonds}:
            if end.dpid in self.ports.host_ports:
                if not self.ports.has_carrier(end):
                    self.ports.on(end, PortEvent.DOUBTED)
                self.discovery.edges.review(end)
                self._context.changes.publish(changes.PortAltered(end))
                self._log.withdraw("bond", end)
        has_new_lease = old.timers.stp_lease != new.timers.stp_lease
        for dpid, ports in self.ports.host_ports.items():
            for end in [End(dpid, port) for port in ports]:
                if has_new_lease or old.flood_limit_of(end) != new.flood_limit_of(end):
                    self._context.changes.publish(changes.PortAltered(end))
        for end in sorted({end for end, _ in old.vlans.items() ^ new.vlans.items()}):
            if end.dpid in self.ports.host_ports:
                self._context.changes.publish(changes.PortAltered(end))
                if segment := self.segments.get(end):
                    self.segments.join(*segment.members)

    def end_hold_down(self, links: Iterable[Link]) -> None:
        for link in links:
            self.topology.on(link, LinkEvent.NEEDED)

    def step(self, tree: frozenset[Link], detoured: frozenset[Link]) -> NetworkChange:
        """`detoured` are the links that may be out of service, but whose frames still flow."""
        if self._inbox:
            news, in_use = self._inbox.read(), tree | detoured if detoured else tree
            if changes.Afresh() in news:
                self._follow_all_ports()
            self._tag_tests.step()
            if changes.Tick() in news:
                self._expire(but=detoured)
                self.segments.mend_splits(in_use)
            for end in self._hub.review(in_use):
                self.discovery.listen_as_usual(end)
            self.loops.review()
            self.segments.choose_servers(in_use, self._away.are_awaited)
            for change in news:
                if isinstance(change, changes.PortAltered):
                    self.discovery.resume(change.end)
                elif isinstance(change, changes.LinkChange):
                    self.liveness.follow(change.link)
                    if isinstance(change, changes.LinkDown):
                        self._away.note_failure()
        self.mtus.step()
        presumed = self._away.take_presumed()
        return NetworkChange(self.discovery.busy, self._away.are_awaited, presumed)

    def probe(
        self, tree: frozenset[Link], on_paths: frozenset[Link], timed_alone: Container[Link]
    ) -> probes.Probing:
        """The probes and questions that are due. Links that carry traffic are probed most often."""
        self.rounds.step(tree, on_paths, timed_alone)
        return self._sender.take()

    def _follow_all_ports(self) -> None:
        self.topology.reweigh()
        for dpid, switch in self._switches.items():
            if switch.away_since is None:
                self.ports.host_ports.setdefault(dpid, {})
                for end in [End(dpid, port.number) for port in self.ports.of(dpid)]:
                    self._follow_port(end)
                    self.discovery.resume(end)

    def _expire(self, but: frozenset[Link]) -> None:
        topology = self.topology
        for link in topology.out_of_service():
            if link not in but and (why := why_gone(self._context, topology, link)):
                topology.forget(link, why)
        for dpid in {*self._away.expire(), *self.speakers.take_given_back()}:
            for port in self.ports.of(dpid):
                self.change_port(End(dpid, port.number), None)
            self.ports.forget_switch(dpid)
            topology.link_at.pop(dpid, None)
            self._log.withdraw_all(dpid)
            self._context.changes.publish(changes.SwitchForgotten(dpid))
            text = f"switch {self._log.name(dpid)} is forgotten"
            self._log.write(logging.INFO, "switch-forgotten", text, dpid)
