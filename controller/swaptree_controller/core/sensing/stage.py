"""Turn port reports, counters and probes into the topology, and say what changed in it."""

from __future__ import annotations

from collections.abc import Container, Iterable
from typing import NamedTuple

from swaptree_controller.core.changes import LinkChange, PortAltered, SwitchRead, Tick
from swaptree_controller.core.context import Context
from swaptree_controller.core.events import Counted, FrameIn, Port
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import CONTROLLER, TABLE
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.absentees import Absentees
from swaptree_controller.core.sensing.bystanders import Bystanders
from swaptree_controller.core.sensing.discovery import Discovery
from swaptree_controller.core.sensing.liveness import Liveness
from swaptree_controller.core.sensing.meters import Meters
from swaptree_controller.core.sensing.ports import Ports
from swaptree_controller.core.sensing.segments import Segments
from swaptree_controller.core.sensing.throttle import Throttle
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.values.entries import Report


class NetworkChange(NamedTuple):
    is_discovering: bool
    awaits_switches: bool


class Sensing:
    def __init__(self, context: Context, key: bytes) -> None:
        settings, clock, log = lambda: context.settings, context.clock, context.log
        switches = context.switches
        self._context, self._log, self._switches = context, log, switches
        self._inbox = context.changes.subscribe(LinkChange, PortAltered, SwitchRead, Tick)
        self._signer = signer = probes.Signer(key)
        self.ports = ports = Ports()
        self.meters = meters = Meters(clock)
        self.topology = topology = Topology(context, ports, signer)
        self.segments = segments = Segments(settings, clock, log, switches, ports, meters, topology)
        self._bystanders = Bystanders(settings, clock, log, meters, topology, segments)
        self._throttle = Throttle(context)
        self.discovery = Discovery(
            settings, clock, log, switches, ports, topology, segments, self._bystanders,
            self._throttle, signer,
        )  # fmt: skip
        self.liveness = Liveness(settings, clock, switches, meters, topology, signer)
        self._absentees = Absentees(clock, log, switches, topology)
        self._probing, self._due = probes.Probing(), 0.0
        self._in_use: tuple[frozenset[Link], ...] = ()

    @property
    def is_hushed(self) -> bool:
        return self.liveness.is_hushed

    def change_port(self, end: End, port: Port | None) -> None:
        """Each end keeps its own state: a link is down while either says so."""
        if end.dpid not in self._switches:
            return
        topology, link, before = self.topology, self.topology.link(end), self.ports.get(end)
        worked, had_carrier = self.ports.works(end), self.ports.has_carrier(end)
        self.ports.set(end, port)
        if (worked, had_carrier) != (self.ports.works(end), self.ports.has_carrier(end)):
            topology.touch(end)
            if worked and link in topology.in_service:
                self.liveness.hush()
        if not self.ports.has_carrier(end):
            self._unplug(end, link, is_removed=port is None)
            return
        if not had_carrier:
            self.discovery.greet_in_turn(end)
            if link and before:
                topology.replug(link, end)
        if link and worked and not self.ports.works(end):
            topology.fail(link, "liveness")
        elif link:
            topology.recover(link)
        old_speed = before.speed_kbps if before else None
        if link and port and self._context.settings.reference_mbps and old_speed != port.speed_kbps:
            topology.reweigh()

    def _unplug(self, end: End, link: Link | None, is_removed: bool) -> None:
        self.discovery.unplug(end)
        if is_removed:
            self.meters.forget(end)
            self._log.withdraw_all(end)
        self._log.withdraw("stp", end)
        if link:
            self.topology.fail(link, "carrier")
            if link not in self.topology.links:
                self.discovery.greet(link.other(end))
            elif is_removed:
                self.topology.remove_port(link)

    def read_switch(self, dpid: int, ports: tuple[Port, ...], has_reconnected: bool) -> None:
        """Take over a switch's ports. After a new connection, trust what its rules say of them."""
        topology, found = self.topology, self._switches[dpid].wanted
        listed, is_new = {port.number: port for port in ports}, dpid not in topology.host_ports
        if has_reconnected and found.label is None:
            self._forget_replaced_ports(dpid, listed)
        for number in sorted({port.number for port in self.ports.of(dpid)} | listed.keys()):
            self.change_port(End(dpid, number), listed.get(number))
        if is_new:
            self._believe_records(dpid)
        for number, link in list(topology.link_at.get(dpid, {}).items()):
            if link in topology.links and not self.ports.works(End(dpid, number)):
                cause = "liveness" if self.ports.has_carrier(End(dpid, number)) else "carrier"
                topology.fail(link, cause)
        for end in [End(dpid, number) for number in listed] if has_reconnected else ():
            known, has_carrier = topology.link(end), self.ports.has_carrier(end)
            is_free = known is None or topology.is_shared(known)
            topology.set_host_port(end, has_carrier and is_free and end.port in found.host_ports)
            if has_carrier:
                self.discovery.greet_in_turn(end, was_up=True)  # cables may have moved meanwhile
            if is_free and has_carrier and (known or end.port in found.shared_ports):
                self.segments.join(end)
        for end in self._context.settings.edge_ports:
            if end.dpid == dpid:
                self.discovery.open_edge(end)
        self._context.changes.publish(SwitchRead(dpid))

    def _forget_replaced_ports(self, dpid: int, listed: dict[int, Port]) -> None:
        """A switch with no rules and other addresses was built anew, as Mininet builds them."""
        for old in self.ports.of(dpid):
            end, new = End(dpid, old.number), listed.get(old.number)
            if new is None or new.address != old.address:
                if link := self.topology.link(end):
                    self._forget(link, "its switch was built anew")
                self.change_port(end, None)
        for number, link in list(self.topology.link_at.get(dpid, {}).items()):
            if link in self.topology.links and number not in listed:
                self._forget(link, "one of its ports was deleted")
        self._absentees.welcome(dpid)

    def _believe_records(self, dpid: int) -> None:
        """Believe a new switch about its links, unless we know better."""
        topology, found = self.topology, self._switches[dpid].wanted
        topology.meet(dpid)
        self._absentees.welcome(dpid)
        for number, record in found.links.items():
            peer = record.peer
            link = Link.between(End(dpid, number), peer)
            if link.a == link.b or any(map(topology.link, link)) or topology.is_host_port(peer):
                continue
            topology.add(link, self._signer.serial, proven=True)
            if number in found.shared_ports:
                self.segments.join(*link)
            far = self._switches.get(peer.dpid)
            if number in found.open_ports and (far is None or far.may_accept(peer.port)):
                topology.enter_service(link)
            if far is None:
                self._absentees.expect(peer.dpid)
        for number, protection in found.protections.items():
            if protection.forced and (failed := topology.link(End(dpid, number))):
                topology.fail(failed, "silent")

    def count(self, event: Counted) -> None:
        self.meters.read(event)
        for end in self._bystanders.check_senders(event.dpid, event.counts):
            self.discovery.greet(end, delay=0.01)

    def receive(self, event: FrameIn) -> End | None:
        """Take a probe in. For a host's frame, returns the host port to learn it on."""
        at, frame = End(event.dpid, event.port), event.frame
        if event.dpid not in self._switches:
            return None
        is_probe = probes.is_probe(frame)
        if not is_probe and not probes.is_link_local(frame):
            return at if self.topology.has_hosts(at) else None
        is_ours = event.port == CONTROLLER or self.topology.link(at) or self.segments.is_crowded(at)
        if not is_ours and not self._throttle.allows(at, Report.PROBE):
            return None
        if not is_probe:
            self._bystanders.hear(at, frame)
        elif probe := self._signer.read(frame):
            self._hear(probe, at, frame)
        return None

    def _hear(self, probe: probes.Probe, at: End, frame: bytes) -> None:
        if probe.origin.port == TABLE:
            self.discovery.hear_self_test(probe)
            return
        if probe.sent_to in (probes.HELLO, probes.NEAR):
            self.discovery.hear(probe, at)
        elif probes.address(frame) == probes.ECHO and self.topology.link(at):
            # Another application's flow has passed it up, and the switch did not reflect it.
            self._probing.send(at, probes.reflect(frame))
        self.liveness.hear(probe, at)

    def look_for_loop(self, ends: Iterable[End]) -> None:
        for end in ends:
            self.discovery.greet(end, delay=0.001)

    def reconfigure(self, old: Settings) -> None:
        new = self._context.settings
        if old.edge_ports != new.edge_ports:
            self.discovery.trust_edges()
        for end in {*old.edge_ports, *new.edge_ports, *old.bonds, *new.bonds}:
            if end.dpid in self.topology.host_ports:
                self.topology.set_host_port(end, self.topology.has_hosts(end))
                self.discovery.open_edge(end)
                self.topology.touch(end)
                self._log.withdraw("bond", end)

    def reweigh(self) -> None:
        self.topology.reweigh()

    def end_hold_down(self, links: Iterable[Link]) -> None:
        for link in links:
            self.topology.enter_service(link)

    def probe(self, tree: frozenset[Link], suspects: Container[Link]) -> probes.Probing:
        """The probes and questions that are due. The tree's links are probed most often."""
        probing, self._probing = self._probing, probes.Probing()
        self.liveness.run_timers(tree, suspects, probing)
        self.discovery.run_timers(probing)
        due = min(self.discovery.next_time, self.liveness.next_time)
        if due != self._due or not self._context.agenda.has(self._wake):
            self._context.agenda.set(due, self._wake)
        self._due = due
        return probing

    def _wake(self) -> None:
        pass

    def step(self, tree: frozenset[Link], detoured: frozenset[Link]) -> NetworkChange:
        """`detoured` are the links that may be out of service, but whose frames still flow."""
        changes = self._inbox.read()
        if is_tick := Tick() in changes:
            self._keep_house(detoured)
        for link in self.segments.better_links(tree | detoured) if is_tick else ():
            self._relink(link)
        if changes or (tree, detoured) != self._in_use:
            self._in_use = tree, detoured
            self.segments.step(tree | detoured if detoured else tree, self._absentees.are_awaited)
        return NetworkChange(self.discovery.busy, self._absentees.are_awaited)

    def _keep_house(self, detoured: frozenset[Link]) -> None:
        for link, why in self.topology.expired(but=detoured):
            self._forget(link, why)
        if not self.is_hushed:
            self.discovery.keep_house(self._probing)
        gone = self._absentees.keep_house()
        for end in [End(dpid, port.number) for dpid in gone for port in self.ports.of(dpid)]:
            self.segments.leave(end)
            self._bystanders.unplug(end)
            self.meters.forget(end)
            self._log.withdraw_all(end)
        for dpid in gone:
            self.ports.forget(dpid)

    def _relink(self, link: Link) -> None:
        segment = self.segments.get(link.a)
        if old := segment and self.segments.link(segment):
            self.topology.forget(old, "its ordinary switch must join two other ports")
        self.topology.add(link, self._signer.serial, proven=False)
        self.segments.join(*link)

    def _forget(self, link: Link, why: str) -> None:
        self.topology.forget(link, why)
        for end in link:
            self.discovery.greet(end)
