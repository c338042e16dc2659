"""Keep the rules for each host. They say nothing of the tree, so no swap touches them.

A host that moves is delivered to at both places until every switch has been told. So none of
its frames is flooded meanwhile, which would reach a host with two ports twice.

Each island learns by itself, since a host on one is behind a port of the others.
"""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, filterfalse, islice, product
from typing import NamedTuple

from swaptree_controller.core.context import Context
from swaptree_controller.core.hosts.receipts import Receipts
from swaptree_controller.core.links import End
from swaptree_controller.core.moves.labels import Labels
from swaptree_controller.core.openflow import VLAN_ID, mac_text
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.ports.protocols import warn_of_bond
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.entries import Delivery, Destination, Entry, NoReturn, Source
from swaptree_controller.core.values.views import SwitchView
from swaptree_controller.core.vlans import Egress, egress

# On a small network every switch is told of a host at once. Otherwise a switch is told when
# one of its own hosts first sends to it; until then, it floods those frames.
_SMALL_NETWORK = 64
_ANNOUNCED_A_PORT = 8
_DESTINATIONS_A_SWITCH = 4096
_LINGER = 1.0  # for frames that are on their way to a host's old place
_MOST_LINGERING = 1024
_FLAP = 1.0  # a third move within this time is a flap
_FLAPPING_AGE = 1  # so that the port that it settles on soon shows
_BOND_HINT = 30.0
_LOOP_SEARCH = 0.3
_NAMED = 3


class Address(NamedTuple):
    mac: int
    vlan: int


class _Place(NamedTuple):
    """Where a host's frames are delivered."""

    dpid: int
    delivery: Delivery
    barred: tuple[int, ...] = ()  # the other members of its bond

    @property
    def at(self) -> End:
        return End(self.dpid, self.delivery.port)

    @property
    def address(self) -> Address:
        return Address(self.delivery.mac, self.delivery.vlan or 0)

    def entries(self) -> list[Entry]:
        return [*(NoReturn(port, self.delivery.slot) for port in self.barred), self.delivery]


@dataclass(eq=False)
class _Host:
    address: Address
    place: _Place
    deliverable: bool = False  # its own switch has confirmed its rules
    heard_on: set[End] = field(default_factory=set)  # several, for a bond or while it flaps
    known_at: set[int] = field(default_factory=set)
    old_places: tuple[_Place, ...] = ()  # that other switches may still send to
    moves: tuple[tuple[float, End], ...] = ()  # the last two: when, and from where
    is_flapping: bool = False


class HostTable:
    def __init__(
        self, context: Context, topology: Topology, draft: Draft, labels: Labels, first_slot: int
    ) -> None:
        self._context, self._log, self._draft = context, context.log, draft
        self._topology, self._labels = topology, labels
        self._islands: Mapping[int, int] = {}  # of the switches that are not on island 0
        self._hosts: dict[int, dict[Address, _Host]] = {}  # by island
        self._by_port: dict[int, dict[int, dict[Address, None]]] = {}
        self._destinations: dict[int, dict[Address, None]] = {}  # by switch, the oldest first
        self._slots: set[tuple[int, int]] = set()
        self._last_slot = first_slot
        self._unconfirmed: dict[int, Receipts[tuple[_Host, _Place]]] = {}
        self._flapping: set[_Host] = set()
        self._guarded: set[_Host] = set()  # confirmed by their switch, but not yet certain
        # Old places, still delivered to until the switches that knew them have forgotten them.
        self._lingering: dict[_Place, tuple[float, set[int]]] = {}
        self._warned: set[int] = set()

    def _near(self, dpid: int) -> dict[Address, _Host]:
        """The hosts of this switch's island."""
        return self._hosts.setdefault(self._islands.get(dpid, 0), {})

    def _all(self) -> list[_Host]:
        return [host for hosts in self._hosts.values() for host in hosts.values()]

    def _is_known(self, host: _Host) -> bool:
        return self._near(host.place.dpid).get(host.address) is host

    def knows(self, address: Address, dpid: int) -> bool:
        return address in self._near(dpid)

    def regroup(self, islands: Mapping[int, int]) -> None:
        """An address that comes to have two places on one island is learned afresh."""
        if islands == self._islands:
            return
        hosts = {host: islands.get(host.place.dpid, 0) for host in self._all()}
        places = Counter((island, host.address) for host, island in hosts.items())
        regrouped: dict[int, dict[Address, _Host]] = {}
        for host, island in hosts.items():
            if host.is_flapping or places[island, host.address] > 1:
                self._withdraw(host)
                continue
            regrouped.setdefault(island, {})[host.address] = host
            for dpid in [dpid for dpid in host.known_at if islands.get(dpid, 0) != island]:
                self._untell(dpid, host)
        self._islands, self._hosts = islands, regrouped
        self._tell_all()

    def count(self, dpid: int | None = None) -> int:
        if dpid is None:
            return sum(map(len, self._hosts.values()))
        return sum(map(len, self._by_port.get(dpid, {}).values()))

    def places(self) -> Iterator[tuple[Address, End]]:
        """Over a copy, since the state is read in slices. A host's own port beats a border."""
        islands = list(self._hosts.values())
        hosts = islands[0].copy() if islands else {}
        for address, host in (item for island in islands[1:] for item in island.items()):
            if address not in hosts or self._remoteness(host) < self._remoteness(hosts[address]):
                hosts[address] = host
        return ((address, host.place.at) for address, host in hosts.items())

    def _remoteness(self, host: _Host) -> tuple[bool, int]:
        dpid, port = at = host.place.at
        return at in self._topology.ports.borders, len(self._by_port[dpid][port])

    def not_on(self, ends: Iterable[End]) -> Iterator[Address]:
        there = {one for dpid, port in ends for one in self._by_port.get(dpid, {}).get(port, ())}
        return filterfalse(there.__contains__, chain(*self._hosts.values()))

    def is_heard(self, address: Address, at: End) -> bool:
        host = self._near(at.dpid).get(address)
        return host is not None and at in host.heard_on

    def adopt(self, switches: list[SwitchView]) -> None:
        """Keep those host rules of newly admitted switches that agree with each other."""
        for switch in switches:
            senders = {entry[:3] for entry in switch.inherited if isinstance(entry, Source)}
            deliveries = [entry for entry in switch.inherited if isinstance(entry, Delivery)]
            for entry in switch.inherited:
                self._draft.remove(switch.dpid, entry)
            for delivery in sorted(deliveries, key=lambda entry: entry[:3] not in senders):
                # While its port's VLANs change, a slot has two rules.
                if (switch.dpid, delivery.slot) not in self._slots:
                    self._adopt(switch.dpid, delivery, senders)
        for switch in switches:
            for entry in switch.inherited:
                if isinstance(entry, Destination) and entry.vlan is not None:
                    self.tell(switch.dpid, Address(entry.mac, entry.vlan))
        self._tell_all()

    def _tell_all(self) -> None:
        if len(self._labels.current) <= _SMALL_NETWORK:
            for addresses in (one for ports in self._by_port.values() for one in ports.values()):
                first = list(addresses)[:_ANNOUNCED_A_PORT]
                for address, dpid in product(first, self._labels.current):
                    self.tell(dpid, address)

    def _adopt(self, dpid: int, delivery: Delivery, senders: Container[object]) -> None:
        at = End(dpid, delivery.port)
        how = self.egress(at, delivery.vlan)
        if how is None or not self._topology.ports.has_hosts(at):
            return
        place = self._open(_Place(dpid, delivery._replace(egress=how), self._bond_mates(at)))
        if delivery.vlan is None or Address(delivery.mac, delivery.vlan) in self._near(dpid):
            self._lingering[place] = (
                self._context.now,
                {*self._labels.current, *self._labels.presumed},
            )
        else:
            host = _Host(Address(delivery.mac, delivery.vlan), place, deliverable=True)
            self._index(host)
            ports = [p for p in (at.port, *place.barred) if (p, *host.address) in senders]
            self._hear_on(host, {End(dpid, port) for port in ports} or {at})

    def lack_of_room(self, address: Address, at: End) -> str | None:
        limits, sender = self._context.settings.limits, self._sender(at)
        neighbours = self._by_port.get(at.dpid, {}).get(sender.port, {})
        is_full = len(neighbours) >= limits.hosts_per_port and address not in neighbours
        if is_full and at not in self._topology.ports.borders:
            return "the port"
        if self.count() >= limits.hosts and not self.knows(address, at.dpid):
            return "the network"
        has_slot = self.count(at.dpid) < locators.SLOTS // 2
        return None if has_slot and self._draft[at.dpid].has_room else "its switch"

    def learn(self, address: Address, at: End) -> End | None:
        """Returns the port at which the address was known, if that is another."""
        host, sender, now = self._near(at.dpid).get(address), self._sender(at), self._context.now
        if host is None:
            host = _Host(address, self._new_place(address, sender))
            self._settle(host, at)
            return None
        known_at = host.place.at
        if sender == known_at or host.is_flapping:
            self._hear_on(host, host.heard_on | {at})
            return None if sender == known_at else known_at
        if any(now - when < _BOND_HINT and left == sender for when, left in host.moves):
            ends = sorted([known_at, sender])
            self._context.agenda.set_by(now + _LOOP_SEARCH, self._hint_at_bond, host, *ends)
        if len(host.moves) < 2 or now - host.moves[0][0] > _FLAP:
            self._move(host, at)
        else:
            host.is_flapping = True
            self._flapping.add(host)
            self._hear_on(host, host.heard_on | {at})
        return known_at

    def _hint_at_bond(self, host: _Host, *ends: End) -> None:
        """Unless it has turned out to be a loop."""
        ports = self._topology.ports
        is_plain = all(map(ports.has_hosts, ends)) and ports.borders.isdisjoint(ends)
        if self._is_known(host) and is_plain:
            why = f"{mac_text(host.address.mac)} alternates between them"
            warn_of_bond(self._context, ends[0], ends[1], why)

    def _move(self, host: _Host, at: End) -> None:
        self._unindex(host)
        host.moves = (*host.moves[-1:], (self._context.now, host.place.at))
        host.old_places += (host.place,)
        host.place, host.deliverable = self._new_place(host.address, self._sender(at)), False
        self._guarded.discard(host)
        self._settle(host, at)

    def _settle(self, host: _Host, at: End) -> None:
        is_early = len(self._index(host)) <= _ANNOUNCED_A_PORT
        self._hear_on(host, host.heard_on if host.is_flapping else {at})
        self._unconfirmed.setdefault(at.dpid, Receipts()).add((host, host.place))
        if is_early and len(self._labels.current) <= _SMALL_NETWORK:
            for dpid in self._labels.current:
                self.tell(dpid, host.address)
        verb = "moved to" if host.moves else "is at"
        text = f"host {mac_text(host.address.mac)} {verb} {self._log.port(at)}"
        self._log.write(logging.DEBUG, "host", text, at)

    def _sender(self, at: End) -> End:
        """The port itself, or the member that sends for its bond."""
        return End(at.dpid, self._draft[at.dpid].wanted.bonds.get(at.port, at.port))

    def _bond_mates(self, at: End) -> tuple[int, ...]:
        bonds = self._context.settings.bonds
        mates = (end for end, name in bonds.items() if name == bonds[at]) if at in bonds else ()
        return tuple(sorted(end.port for end in mates if end.dpid == at.dpid and end != at))

    def _new_place(self, address: Address, at: End) -> _Place:
        # Counting on, across switches and from a random start, keeps a stale locator from
        # naming another host.
        while True:
            self._last_slot = slot = (self._last_slot + 1) % locators.SLOTS
            if (at.dpid, slot) not in self._slots:
                how = self.egress(at, address.vlan)
                assert how is not None  # or it would not have been heard there
                delivery = Delivery(at.port, *address, slot, how)
                return self._open(_Place(at.dpid, delivery, self._bond_mates(at)))

    def _open(self, place: _Place) -> _Place:
        self._slots.add((place.dpid, place.delivery.slot))
        for entry in place.entries():
            self._draft.put(place.dpid, entry)
        return place

    def _close(self, place: _Place) -> None:
        self._lingering.pop(place, None)
        self._slots.discard((place.dpid, place.delivery.slot))
        for entry in place.entries():
            self._draft.remove(place.dpid, entry)

    def _index(self, host: _Host) -> dict[Address, None]:
        """Returns the addresses on its port."""
        dpid, port = host.place.at
        self._near(dpid)[host.address] = host
        neighbours = self._by_port.setdefault(dpid, {}).setdefault(port, {})
        neighbours[host.address] = None
        return neighbours

    def _unindex(self, host: _Host) -> None:
        dpid, port = host.place.at
        del self._near(dpid)[host.address], self._by_port[dpid][port][host.address]

    def _hear_on(self, host: _Host, ends: set[End]) -> None:
        age = _FLAPPING_AGE if host.is_flapping else self._context.settings.timers.host_age
        for dpid, port in host.heard_on - ends:
            self._draft.remove(dpid, Source(port, *host.address, age))
        for dpid, port in ends:
            self._draft.put(dpid, Source(port, *host.address, age))
        host.heard_on = ends

    def _destination(self, host: _Host) -> Destination:
        label = self._labels.current.get(host.place.dpid, 0)
        return Destination(*host.address, locators.locator(label, host.place.delivery.slot))

    def tell(self, dpid: int, address: Address) -> None:
        """Have a switch send the address's frames straight to its host, if that is known."""
        host, draft = self._near(dpid).get(address), self._draft
        if not host or dpid in host.known_at or dpid not in draft or not draft[dpid].has_room:
            return
        destinations = self._destinations.setdefault(dpid, {})
        if len(destinations) >= _DESTINATIONS_A_SWITCH:
            self._untell(dpid, self._near(dpid)[next(iter(destinations))])
        destinations[address] = None
        host.known_at.add(dpid)
        if host.deliverable:
            self._address(dpid, host)

    def _untell(self, dpid: int, host: _Host) -> None:
        host.known_at.remove(dpid)
        del self._destinations[dpid][host.address]
        self._draft.remove(dpid, self._destination(host))

    def await_receipts(self) -> None:
        """Point other switches at new hosts, once their own switch is certain to deliver."""
        certain_at = self._context.now + self._context.settings.timers.guard
        for dpid, receipts in list(self._unconfirmed.items()):
            for host, place in receipts.take_confirmed(self._draft[dpid]):
                if host.place is place:
                    self._guarded.add(host)
                    self._context.agenda.set(certain_at, self._end_guard, host)
            receipts.hand_over()
            if not receipts:
                del self._unconfirmed[dpid]

    def _is_up_to_date(self, dpid: int) -> bool:
        return dpid in self._draft and self._draft[dpid].reachable and self._draft[dpid].confirmed

    @property
    def busy(self) -> bool:
        return bool(self._guarded)

    def _end_guard(self, host: _Host) -> None:
        if host in self._guarded:
            self._guarded.remove(host)
            host.deliverable = True
            self._announce(host)

    def _address(self, dpid: int, host: _Host) -> None:
        """Frames from other switches are flooded until the host's label is routed everywhere."""
        label = self._labels.current.get(host.place.dpid, 0)
        is_routed = dpid == host.place.dpid or not self._labels.unannounced >> label & 1
        (self._draft.put if is_routed else self._draft.remove)(dpid, self._destination(host))

    def readdress(self, dpids: Iterable[int]) -> None:
        for dpid in dpids:
            for addresses in self._by_port.get(dpid, {}).values():
                for address in addresses:
                    self._announce(self._near(dpid)[address])

    def _announce(self, host: _Host) -> None:
        if host.deliverable:
            for dpid in host.known_at:
                self._address(dpid, host)
            self._let_linger(host, host.old_places)

    def _let_linger(self, host: _Host, places: tuple[_Place, ...]) -> None:
        for place in places:
            self._lingering[place] = self._context.now, host.known_at | self._labels.presumed.keys()
        host.old_places = ()

    def rewrite(self) -> None:
        """Bring the rules in line with a new host age."""
        for host in self._all():
            self._hear_on(host, host.heard_on)
            self._announce(host)

    def expire(self, dpid: int, source: Source) -> None:
        at, vlan = End(dpid, source.port), source.vlan
        host = None if vlan is None else self._near(dpid).get(Address(source.mac, vlan))
        if host is None or at not in host.heard_on:
            self._draft.remove(dpid, source)
        else:
            self._lose(host, at)

    def _may_report(self, at: End) -> bool:
        return self._topology.ports.has_hosts(at) and self._draft[at.dpid].away_since is None

    def _lose(self, host: _Host, at: End) -> None:
        """The host is no longer heard on this port."""
        left = set(filter(self._topology.ports.has_hosts, host.heard_on - {at}))
        left = {end for end in left if self.egress(end, host.address.vlan) is not None}
        senders = set(map(self._sender, left))
        host.is_flapping = len(senders) > 1
        self._hear_on(host, left)
        if not left:
            self._withdraw(host)
        elif host.place.at not in senders:
            self._move(host, min(left))

    def review_old_places(self) -> None:
        """Stop serving the places that hosts have left, once no switch sends there any more."""
        now, is_sent = self._context.now, not self._draft.has_entries
        # A switch that is away reports no expiry, and may be dead.
        self._flapping = {host for host in self._flapping if host.is_flapping and host.heard_on}
        for host in self._flapping:
            for at in [at for at in host.heard_on if not self._may_report(at)][
                : len(host.heard_on) - 1
            ]:
                self._lose(host, at)
        for place in list(islice(self._lingering, max(0, len(self._lingering) - _MOST_LINGERING))):
            self._close(place)
        stranded: dict[int, list[Address]] = {}
        for place, (since, dpids) in list(self._lingering.items()):
            if dpids and is_sent:
                dpids = {d for d in dpids if d in self._draft and not self._is_up_to_date(d)}
                self._lingering[place] = since if dpids else now, dpids
            elif not dpids and now - since > _LINGER:
                self._close(place)
            moved = self._near(place.dpid).get(place.address) if dpids else None
            if moved and moved.place.dpid == place.dpid:
                self._redirect(place, moved.place)
            elif moved:
                for dpid in [d for d in dpids if d in self._draft and not self._draft[d].reachable]:
                    stranded.setdefault(dpid, []).append(moved.address)
        self._warn_of_stranded(stranded)

    def _redirect(self, old: _Place, new: _Place) -> None:
        """Deliver to the host's new port what is still sent to its old one on the same switch."""
        place = new._replace(delivery=new.delivery._replace(slot=old.delivery.slot))
        if place != old:
            waiting = self._lingering[old]
            self._close(old)
            self._lingering[self._open(place)] = waiting

    def _warn_of_stranded(self, stranded: dict[int, list[Address]]) -> None:
        for dpid in self._warned - stranded.keys():
            self._log.withdraw("host-moved", dpid)
        for dpid, addresses in stranded.items():
            what = f"the hosts of switch {self._log.name(dpid)} cannot reach "
            what += ", ".join(mac_text(one.mac) for one in sorted(set(addresses))[:_NAMED])
            why = "it is out of reach, and still sends to where they were before they moved"
            self._log.warn(
                "host-moved", dpid, f"{what}{' and more' * (len(addresses) > _NAMED)}: {why}"
            )
        self._warned = set(stranded)

    def prune(self, dpid: int) -> None:
        """Forget the hosts on ports that have none any more, or whose bond has changed."""
        has_hosts = self._topology.ports.has_hosts
        for port, addresses in list(self._by_port.get(dpid, {}).items()):
            at = End(dpid, port)
            mates = self._bond_mates(at) if has_hosts(at) and self._sender(at) == at else None
            for host in [self._near(dpid)[address] for address in addresses]:
                if host.place.barred != mates:
                    self._withdraw(host)
            if not addresses:
                del self._by_port[dpid][port]
        for place in [place for place in self._lingering if place.dpid == dpid]:
            # The slot is kept: the port may be back before an away switch hears that it was gone.
            for entry in place.entries():
                (self._draft.put if has_hosts(place.at) else self._draft.remove)(dpid, entry)
            if dpid not in self._draft:
                self._close(place)

    def egress(self, at: End, vlan: int | None) -> Egress | None:
        return egress(self._context.settings.vlans.get(at), (vlan or 0) & VLAN_ID)

    def follow_vlans(self) -> None:
        """Deliver nothing to a port that has left a VLAN, not even what is on its way."""
        for host in self._all():
            ends = host.place.at, *host.heard_on
            if any(self.egress(at, host.address.vlan) is None for at in ends):
                self._withdraw(host)
                continue
            host.old_places = tuple(filter(None, map(self._retag, host.old_places)))
            if (place := self._retag(host.place)) and place is not host.place:
                host.place = place
                self._unconfirmed.setdefault(place.dpid, Receipts()).add((host, place))
        for old, waiting in list(self._lingering.items()):
            if place := self._retag(old):
                self._lingering[place] = waiting

    def _retag(self, place: _Place) -> _Place | None:
        """The same slot, as its port now sends the VLAN. It is closed if the port does not."""
        how = self.egress(place.at, place.delivery.vlan)
        if how is place.delivery.egress:
            return place
        self._close(place)
        if how is None or not self._topology.ports.has_hosts(place.at):
            return None
        return self._open(place._replace(delivery=place.delivery._replace(egress=how)))

    def make_room(self, dpid: int) -> None:
        """Give up the rules that flooding can stand in for, and those that did not fit."""
        for address in list(self._destinations.get(dpid, ())):
            self._untell(dpid, self._near(dpid)[address])
        for host, place in self._unconfirmed.pop(dpid, Receipts()).all():
            if self._is_known(host) and host.place is place:
                self._withdraw(host)
                self._close(host.place)

    def forget(self, address: Address, dpid: int) -> None:
        if host := self._near(dpid).get(address):
            self._withdraw(host)

    def flush(self, at: End) -> None:
        learned = self._by_port.get(at.dpid, {}).get(at.port, ())
        for address in [*learned, *(one.address for one in self._flapping if at in one.heard_on)]:
            self.forget(address, at.dpid)

    def _withdraw(self, host: _Host) -> None:
        self._let_linger(host, (*host.old_places, host.place))
        for dpid in list(host.known_at):
            self._untell(dpid, host)
        self._unindex(host)
        self._hear_on(host, set())
