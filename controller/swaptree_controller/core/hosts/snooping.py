"""What is known of hosts only to be shown: their IP addresses, and when they were last seen."""

from __future__ import annotations

from swaptree_controller.core.context import Context
from swaptree_controller.core.datapath.header import SHORTEST_FRAME, Header, split
from swaptree_controller.core.hosts.addresses import AddressBook, Claim
from swaptree_controller.core.hosts.claims import claims
from swaptree_controller.core.hosts.duplicates import Duplicates, Holder
from swaptree_controller.core.hosts.sightings import Sightings
from swaptree_controller.core.hosts.table import Address, HostTable
from swaptree_controller.core.links import End
from swaptree_controller.core.sensing.ports.table import Ports
from swaptree_controller.core.values.entries import Report, vlan_of


class Snooper:
    def __init__(self, context: Context, ports: Ports, hosts: HostTable) -> None:
        self._context, self._ports, self._hosts = context, ports, hosts
        self.book = AddressBook(context)
        self.sightings = Sightings(context, hosts)
        self._duplicates = Duplicates(context, ports, hosts)

    def hear(self, at: End, frame: bytes) -> None:
        """For a copy of ARP or neighbour discovery. Only known hosts get addresses."""
        if len(frame) < SHORTEST_FRAME or not self._ports.has_hosts(at):
            return
        if not self._ports.throttle.allows(at, Report.ADDRESS):
            return
        header, rest = split(frame)
        for ip, mac in claims(header, rest):
            claim = Claim(ip, Address(mac, _vlan(header)), at, self._context.now)
            if self._hosts.knows(claim.host, at.dpid) and (old := self.book.note(claim)):
                holders = Holder(old.host, old.at), Holder(claim.host, at)
                self._duplicates.note_claim(ip, *holders, claim.when - old.when)

    def note_sender(self, at: End, frame: bytes, left: End | None) -> None:
        """`left` is the port at which it was known, if that is another."""
        if len(frame) >= SHORTEST_FRAME:
            header, _ = split(frame)
            self.sightings.note(host := Address(header.source, _vlan(header)), at.dpid)
            if left:
                self._duplicates.note_move(host, left, at)

    def drop_outdated(self) -> None:
        self.book.drop_old()
        self.sightings.forget_departed()
        self._duplicates.review()


def _vlan(header: Header) -> int:
    return vlan_of(header.tags[0]) if header.tags else 0
