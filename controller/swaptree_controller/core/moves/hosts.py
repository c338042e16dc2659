"""Learn where hosts are. Their rules say nothing of the tree, so no swap touches them."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, field
from itertools import product

from swaptree_controller.core.links import End
from swaptree_controller.core.moves.draft import Draft
from swaptree_controller.core.moves.labels import Labels
from swaptree_controller.core.openflow import GROUP_BIT, mac_text
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.entries import Delivery, Destination, Source
from swaptree_controller.core.values.timing import Agenda, Clock
from swaptree_controller.core.values.views import SwitchView

# On a small network every switch is told of a host at once. Otherwise a switch is told when
# one of its own hosts first sends to it; until then, it floods those frames.
_SMALL_NETWORK = 64
_ANNOUNCED_A_PORT = 8
_DESTINATIONS_A_SWITCH = 4096
_LINGER = 1.0  # for frames that are on their way to a host that has aged out


@dataclass(eq=False)
class _Host:
    mac: int
    at: End
    slot: int
    deliverable: bool = False  # its own switch has confirmed its rules
    known_at: set[int] = field(default_factory=set)

    @property
    def delivery(self) -> Delivery:
        return Delivery(self.at.port, self.mac, self.slot)


class Hosts:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, log: Journal, draft: Draft,
        topology: Topology, labels: Labels, first_slot: int,
    ) -> None:  # fmt: skip
        self._settings, self._clock, self._log, self._draft = settings, clock, log, draft
        self._topology, self._labels = topology, labels
        self._hosts: dict[int, _Host] = {}
        self._by_port: dict[int, dict[int, dict[int, None]]] = {}
        self._destinations: dict[int, dict[int, None]] = {}  # by switch, the oldest first
        self._slots: set[tuple[int, int]] = set()
        self._last_slot = first_slot
        self._unconfirmed: dict[int, list[_Host]] = {}
        self._announcements: Agenda[_Host] = Agenda()
        # Aged hosts, still delivered to until the switches that knew them have forgotten them.
        self._lingering: dict[_Host, tuple[float, set[int]]] = {}

    def count(self, dpid: int | None = None) -> int:
        if dpid is None:
            return len(self._hosts)
        return sum(map(len, self._by_port.get(dpid, {}).values()))

    def adopt(self, switches: list[SwitchView]) -> None:
        """Keep those host rules of newly admitted switches that agree with each other."""
        for switch in switches:
            senders = {entry[:2] for entry in switch.inherited if isinstance(entry, Source)}
            deliveries = [entry for entry in switch.inherited if isinstance(entry, Delivery)]
            for entry in switch.inherited:
                self._draft.remove(switch.dpid, entry)
            for port, mac, slot in sorted(deliveries, key=lambda entry: entry[:2] not in senders):
                self._adopt(_Host(mac, End(switch.dpid, port), slot, deliverable=True))
        for switch in switches:
            for entry in switch.inherited:
                if isinstance(entry, Destination) and entry.mac in self._hosts:
                    self._tell(switch.dpid, self._hosts[entry.mac])
        if len(self._labels.current) <= _SMALL_NETWORK:
            for ports in self._by_port.values():
                for macs in ports.values():
                    for mac, dpid in product(list(macs)[:_ANNOUNCED_A_PORT], self._labels.current):
                        self._tell(dpid, self._hosts[mac])

    def _adopt(self, host: _Host) -> None:
        if not self._topology.is_host_port(host.at):
            return
        if host.mac not in self._hosts:
            self._add(host)
        else:
            self._slots.add((host.at.dpid, host.slot))
            self._draft.put(host.at.dpid, host.delivery)
            self._lingering[host] = self._clock.now, set(self._labels.current)

    def see(self, at: End, frame: bytes) -> str | None:
        """Learn from a frame whose source or destination its switch did not know.

        Returns the reason, if there is no room for its sender.
        """
        source, destination = int.from_bytes(frame[6:12], "big"), int.from_bytes(frame[:6], "big")
        if len(frame) < 14 or not source or source & GROUP_BIT:
            return None
        known = self._hosts.get(source)
        refusal = self._learn(source, at, known) if known is None or known.at != at else None
        if host := self._hosts.get(destination):
            self._tell(at.dpid, host)
        return refusal

    def _learn(self, mac: int, at: End, moved: _Host | None) -> str | None:
        limits = self._settings().limits
        neighbours = len(self._by_port.get(at.dpid, {}).get(at.port, ()))
        if neighbours >= limits.hosts_per_port:
            full = "the port"
        elif not moved and len(self._hosts) >= limits.hosts:
            full = "the network"
        else:
            full = "" if self._draft[at.dpid].has_room else "its switch"
        if full:
            if moved:
                self._forget(moved)  # flooding reaches it, and its old rules would not
            return f"{full} has no room for another host"
        told = set(moved.known_at) if moved else set()
        if moved:
            self._forget(moved)
        if len(self._labels.current) <= _SMALL_NETWORK and neighbours < _ANNOUNCED_A_PORT:
            told.update(self._labels.current)
        host = _Host(mac, at, self._free_slot(at.dpid))
        self._add(host)
        self._unconfirmed.setdefault(at.dpid, []).append(host)
        for dpid in told:
            self._tell(dpid, host)
        text = f"host {mac_text(mac)} {'moved to' if moved else 'is at'} {self._log.port(at)}"
        self._log.write(logging.DEBUG, "host", text)
        return None

    def _free_slot(self, dpid: int) -> int:
        # Counting on, across switches and from a random start, keeps a stale locator from
        # naming another host.
        while True:
            self._last_slot = (self._last_slot + 1) % locators.SLOTS
            if (dpid, self._last_slot) not in self._slots:
                return self._last_slot

    def _add(self, host: _Host) -> None:
        self._hosts[host.mac] = host
        self._by_port.setdefault(host.at.dpid, {}).setdefault(host.at.port, {})[host.mac] = None
        self._slots.add((host.at.dpid, host.slot))
        self._draft.put(host.at.dpid, self._source(host))
        self._draft.put(host.at.dpid, host.delivery)

    def _source(self, host: _Host) -> Source:
        return Source(host.at.port, host.mac, self._settings().timers.host_age)

    def _destination(self, host: _Host) -> Destination:
        locator = locators.locator(self._labels.current[host.at.dpid], host.slot)
        return Destination(host.mac, locator)

    def _tell(self, dpid: int, host: _Host) -> None:
        if dpid in host.known_at or dpid not in self._draft or not self._draft[dpid].has_room:
            return
        destinations = self._destinations.setdefault(dpid, {})
        if len(destinations) >= _DESTINATIONS_A_SWITCH:
            self._untell(dpid, self._hosts[next(iter(destinations))])
        destinations[host.mac] = None
        host.known_at.add(dpid)
        if host.deliverable:
            self._draft.put(dpid, self._destination(host))

    def _untell(self, dpid: int, host: _Host) -> None:
        host.known_at.remove(dpid)
        del self._destinations[dpid][host.mac]
        self._draft.remove(dpid, self._destination(host))

    def confirm(self, dpid: int) -> None:
        if dpid in self._unconfirmed and self._is_up_to_date(dpid):
            certain_at = self._clock.now + self._settings().timers.guard
            for host in self._unconfirmed.pop(dpid):
                self._announcements.set(host, certain_at)

    def _is_up_to_date(self, dpid: int) -> bool:
        switch = self._draft[dpid]
        return switch.reachable and switch.confirmed

    @property
    def next_time(self) -> float:
        return self._announcements.next

    @property
    def busy(self) -> bool:
        return self.next_time < math.inf

    def run_timers(self) -> None:
        """Point other switches at new hosts, once their own switch is certain to deliver."""
        for host in self._announcements.due(self._clock.now):
            host.deliverable = True
            self._announce(host)

    def _announce(self, host: _Host) -> None:
        for dpid in host.known_at if host.deliverable else ():
            self._draft.put(dpid, self._destination(host))

    def rewrite(self) -> None:
        """Bring the rules in line with new labels or a new host age."""
        for host in self._hosts.values():
            self._draft.put(host.at.dpid, self._source(host))
            self._announce(host)

    def expire(self, dpid: int, source: Source) -> None:
        host = self._hosts.get(source.mac)
        if host and host.at == (dpid, source.port):
            self._lingering[host] = self._clock.now, set(host.known_at)
            self._withdraw(host)
        else:
            self._draft.remove(dpid, source)

    def keep_house(self) -> None:
        now = self._clock.now
        for dpid in list(self._unconfirmed):
            self.confirm(dpid)
        for host, (since, dpids) in list(self._lingering.items()):
            if dpids:
                behind = {d for d in dpids if d in self._draft and not self._is_up_to_date(d)}
                self._lingering[host] = since if behind else now, behind
            if now - since > (self._settings().timers.forget if dpids else _LINGER):
                self._stop_delivery(host)

    def prune(self, dpid: int) -> None:
        """Forget the hosts on ports that are not host ports any more."""
        ports, host_ports = self._by_port.get(dpid, {}), self._topology.host_ports.get(dpid, ())
        for port in [port for port in ports if port not in host_ports]:
            for mac in list(ports[port]):
                self._forget(self._hosts[mac])
            del ports[port]
        for host in list(self._lingering):
            if host.at.dpid == dpid and host.at.port not in host_ports:
                self._stop_delivery(host)

    def make_room(self, dpid: int) -> None:
        """Give up the rules that flooding can stand in for, and those that did not fit."""
        for mac in list(self._destinations.get(dpid, ())):
            self._untell(dpid, self._hosts[mac])
        for host in self._unconfirmed.pop(dpid, ()):
            if self._hosts.get(host.mac) is host:
                self._forget(host)

    def _forget(self, host: _Host) -> None:
        self._withdraw(host)
        self._stop_delivery(host)

    def _withdraw(self, host: _Host) -> None:
        for dpid in list(host.known_at):
            self._untell(dpid, host)
        del self._hosts[host.mac]
        del self._by_port[host.at.dpid][host.at.port][host.mac]
        self._draft.remove(host.at.dpid, self._source(host))

    def _stop_delivery(self, host: _Host) -> None:
        self._lingering.pop(host, None)
        self._slots.discard((host.at.dpid, host.slot))
        self._draft.remove(host.at.dpid, host.delivery)
