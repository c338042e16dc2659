"""Turn port reports and probes into the topology, and say what changed in it."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from typing import NamedTuple

from swaptree_controller.core.events import FrameIn, Port
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.outbox import Journal, Outbox
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.discovery import Discovery
from swaptree_controller.core.sensing.liveness import Liveness
from swaptree_controller.core.sensing.ports import Ports
from swaptree_controller.core.sensing.throttle import Throttle
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.values.entries import EntryChange
from swaptree_controller.core.values.forest import Forest, extend_acyclic
from swaptree_controller.core.values.timing import TICK, Clock
from swaptree_controller.core.values.views import SwitchViews

_LONGEST_REUNION = 30.0  # Open vSwitch tries to connect at least every 8 s


class NetworkChange(NamedTuple):
    touched: frozenset[int]  # switches at which a link or a host port came or went
    gone: frozenset[int]  # switches that are forgotten
    mutes: tuple[EntryChange, ...]
    is_discovering: bool
    awaits_switches: bool


class Sensing:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, outbox: Outbox, log: Journal,
        switches: SwitchViews, key: bytes,
    ) -> None:  # fmt: skip
        self._settings, self._clock, self._log, self._switches = settings, clock, log, switches
        self._signer = signer = probes.Signer(key)
        self.ports = ports = Ports()
        self.topology = topology = Topology(settings, clock, outbox, log, switches, ports, signer)
        self._discovery = Discovery(settings, clock, log, switches, ports, topology, signer)
        self._liveness = Liveness(settings, clock, switches, ports, topology, signer)
        self._throttle = Throttle(settings, clock, log)
        self._probing = probes.Probing()
        self._awaited: dict[int, float] = {}  # switches that others' rules speak of, and since when

    @property
    def is_discovering(self) -> bool:
        return self._discovery.busy

    @property
    def next_time(self) -> float:
        if self._probing.frames or self.topology.is_touched:
            return self._clock.now
        return min(self._discovery.next_time, self._liveness.next_time)

    def detection_time(self, for_tree: bool) -> float:
        return self._liveness.detection_time(for_tree)

    def change_port(self, end: End, port: Port | None) -> None:
        """Each end keeps its own state: a link is down while either says so."""
        if end.dpid not in self._switches:
            return
        topology, link = self.topology, self.topology.link(end)
        worked, before = self.ports.works(end), self.ports.get(end)
        self.ports.set(end, port)
        if not port or not port.carrier:
            self._discovery.unplug(end)
            if link:
                topology.fail(link, "carrier")
            if link and link not in topology.links:
                self._discovery.greet(link.other(end))
            return
        if not before or not before.carrier:
            self._discovery.greet(end)
            if link and before:
                topology.replug(link, end)
        if link and worked and not self.ports.works(end):
            topology.fail(link, "liveness")
        elif link:
            topology.recover(link)
            if not worked:
                topology.touch(end.dpid)  # its switch would now leave the detour by itself
        by_speed = self._settings().reference_mbps
        if link and by_speed and (not before or before.speed_kbps != port.speed_kbps):
            topology.reweigh()

    def read_switch(self, dpid: int, ports: tuple[Port, ...]) -> None:
        """Take over a switch's ports, trusting what its rules say of them."""
        topology, found = self.topology, self._switches[dpid].wanted
        listed = {port.number: port for port in ports}
        for number in sorted({port.number for port in self.ports.of(dpid)} | listed.keys()):
            self.change_port(End(dpid, number), listed.get(number))
        if dpid not in topology.host_ports:
            self._believe_records(dpid)
        for number, link in list(topology.link_at.get(dpid, {}).items()):
            if link in topology.links and not self.ports.works(End(dpid, number)):
                cause = "liveness" if self.ports.has_carrier(End(dpid, number)) else "carrier"
                topology.fail(link, cause)
        for port in ports:
            end = End(dpid, port.number)
            has_hosts = port.carrier and port.number in found.host_ports
            topology.set_host_port(end, has_hosts and not topology.link(end))
            if port.carrier:
                self._discovery.greet(end)  # cables may have moved while nobody was looking
        topology.touch(dpid)

    def _believe_records(self, dpid: int) -> None:
        """Believe a new switch about its links, unless we know better."""
        topology, found = self.topology, self._switches[dpid].wanted
        topology.meet(dpid)
        self._awaited.pop(dpid, None)
        for number, record in found.links.items():
            peer = record.peer
            link = Link.between(End(dpid, number), peer)
            if link.a == link.b or any(map(topology.link, link)) or topology.is_host_port(peer):
                continue
            topology.add(link, self._signer.serial, proven=True)
            far = self._switches.get(peer.dpid)
            if number in found.open_ports and (far is None or far.may_accept(peer.port)):
                topology.enter_service(link)
            if far is None:
                self._awaited.setdefault(peer.dpid, self._clock.now)
        for number, protection in found.protections.items():
            if protection.forced and (failed := topology.link(End(dpid, number))):
                topology.fail(failed, "silent")

    @property
    def _awaits_switches(self) -> bool:
        """Whether switches' rules speak of neighbours that have yet to reconnect."""
        links = (self.topology.link_at.get(dpid, {}).values() for dpid in self._awaited)
        return not all(map(self.topology.in_service.isdisjoint, links))

    def receive(self, event: FrameIn) -> End | None:
        """Take a probe in. For a host's frame, returns the host port to learn it on."""
        at, is_probe = End(event.dpid, event.port), probes.is_probe(event.frame)
        if event.dpid not in self._switches:
            return None
        if not self.topology.link(at) and not self._throttle.allows(at, is_probe):
            return None
        if not is_probe:
            return at if self.topology.is_host_port(at) else None
        if probe := self._signer.read(event.frame):
            if probe.is_hello:
                self._discovery.hear(probe, at)
            else:
                self._liveness.hear(probe, at, event.frame, self._probing)
        return None

    def mute(self, at: End, why: str) -> None:
        self._throttle.mute(at, why)

    def reweigh(self) -> None:
        self.topology.reweigh()

    def end_hold_down(self, links: Iterable[Link]) -> None:
        for link in links:
            self.topology.enter_service(link)

    def take_failures(self) -> list[Link]:
        return self.topology.take_failed()

    def step(self, is_tick: bool, detoured: frozenset[Link]) -> NetworkChange:
        gone = self._keep_house(detoured) if is_tick else frozenset()
        touched = self.topology.take_touched()
        self._liveness.watch_new_links(touched)
        mutes = self._throttle.take_changes()
        return NetworkChange(
            touched - gone, gone, mutes, self.is_discovering, self._awaits_switches
        )

    def probe(self, tree: frozenset[Link]) -> probes.Probing:
        """The probes that are due. The tree's links are probed most often."""
        probing, self._probing = self._probing, probes.Probing()
        self._liveness.follow(tree)
        self._liveness.run_timers(probing)
        self._discovery.run_timers(probing)
        return probing

    def _keep_house(self, detoured: frozenset[Link]) -> frozenset[int]:
        for link, why in self.topology.expired(but=detoured):
            self.topology.forget(link, why)
            for end in link:
                self._discovery.greet(end)
        self._discovery.keep_house(TICK, self._probing)
        self._throttle.keep_house()
        if not self._awaits_switches:
            self._awaited = {}
        elif self._clock.now - min(self._awaited.values()) > _LONGEST_REUNION:
            self._stop_waiting()
        return self._forget_lost_switches()

    def _stop_waiting(self) -> None:
        names = ", ".join(map(self._log.name, sorted(self._awaited)))
        text = f"carrying on without switches that have not reconnected: {names}"
        self._log.write(logging.WARNING, "switch-missing", text)
        for link in sorted(self.topology.in_service):
            if link.a.dpid in self._awaited or link.b.dpid in self._awaited:
                self.topology.fail(link, "silent")
        self._awaited = {}

    def _forget_lost_switches(self) -> frozenset[int]:
        """Forget switches that have long been away, unless a working link leads to them."""
        topology = self.topology
        lost = [d for d, s in self._switches.items() if s.away_since is not None]
        lost = list(filter(topology.is_lost, lost))
        if not lost or self._awaited:
            return frozenset()
        root = Forest(self._switches, extend_acyclic((), topology.in_service)).root
        live_roots = {root[dpid] for dpid in root.keys() - lost}
        gone = [d for d in lost if root[d] not in live_roots and not topology.link_at.get(d)]
        for link in [k for k in topology.in_service if root[k.a.dpid] not in live_roots]:
            topology.forget(link, "both its switches have long been away")
        for dpid in gone:
            topology.drop(dpid)
            self.ports.forget(dpid)
            text = f"switch {self._log.name(dpid)} is forgotten"
            self._log.write(logging.INFO, "switch-forgotten", text)
        return frozenset(gone)
