"""Warn of an address that is in two places. One that has only moved is no fault."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Union

from swaptree_controller.core.context import Context
from swaptree_controller.core.hosts.claims import IpAddress
from swaptree_controller.core.hosts.table import Address, HostTable
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import VLAN_ID, mac_text
from swaptree_controller.core.sensing.ports.table import Ports

_AT_ONCE = 3.0  # two hosts that claim an IP address within this time both have it
_MEMORY = 120.0
_LOOP_SEARCH = 1.0  # a loop looks the same, until it is found and blocked
_MOST_WATCHED = 1024
_MOST_WARNINGS = 16
_KIND = "duplicate-address"

_Subject = tuple[Union[IpAddress, int], int]  # an IP or a MAC address, and its VLAN


class Holder(NamedTuple):
    host: Address
    at: End


@dataclass
class _Dispute:
    holders: frozenset[Holder]
    began: float
    latest: float
    turns: int = 0  # how often the address has gone from one to the other


class Duplicates:
    def __init__(self, context: Context, ports: Ports, hosts: HostTable) -> None:
        self._context, self._ports, self._hosts = context, ports, hosts
        self._disputes: dict[_Subject, _Dispute] = {}
        self._proven: dict[_Subject, _Dispute] = {}

    def note_claim(self, ip: IpAddress, old: Holder, new: Holder, seconds_apart: float) -> None:
        """A bond that balances its load by ARP gives one address several MAC addresses."""
        bonds = self._context.settings.bonds
        is_bond = old.at in bonds and bonds[old.at] == bonds.get(new.at)
        if old.host != new.host and not (is_bond and old.at.dpid == new.at.dpid):
            self._note((ip, new.host.vlan), old, new, turns=1 if seconds_apart < _AT_ONCE else 2)

    def note_move(self, host: Address, left: End, at: End) -> None:
        """A host may roam there and back. Two ports of one switch get the hint at a bond."""
        if left.dpid != at.dpid:
            self._note(host, Holder(host, left), Holder(host, at), turns=4)

    def _note(self, subject: _Subject, old: Holder, new: Holder, turns: int) -> None:
        now, holders = self._context.now, frozenset([old, new])
        dispute = self._disputes.pop(subject, None) or self._proven.get(subject)
        if dispute is None or dispute.holders != holders or now - dispute.latest > _MEMORY:
            dispute = _Dispute(holders, now, now)
        dispute.latest, dispute.turns = now, dispute.turns + 1
        self._disputes[subject] = dispute
        if len(self._disputes) > _MOST_WATCHED:
            del self._disputes[next(iter(self._disputes))]
        has_room = subject in self._proven or len(self._proven) < _MOST_WARNINGS
        if dispute.turns >= turns and has_room:
            self._proven[subject] = dispute

    def review(self) -> None:
        now, log = self._context.now, self._context.log
        for subject, dispute in list(self._proven.items()):
            if now - dispute.latest > _MEMORY or not self._are_there(dispute.holders):
                del self._proven[subject]
                log.withdraw(_KIND, subject)
            elif now - dispute.began >= _LOOP_SEARCH:
                log.warn(_KIND, subject, self._warning(subject, sorted(dispute.holders)))

    def _are_there(self, holders: frozenset[Holder]) -> bool:
        """Beyond a border, one host may be heard at several ports."""
        ports, is_one_host = self._ports, len({host for host, _ in holders}) == 1
        return all(
            ports.has_hosts(at)
            and self._hosts.knows(host, at.dpid)
            and not (is_one_host and at in ports.borders)
            for host, at in holders
        )

    def _warning(self, subject: _Subject, holders: list[Holder]) -> str:
        (address, vlan), port = subject, self._context.log.port
        if isinstance(address, int):
            name, places = mac_text(address), [port(at) for _, at in holders]
        else:
            name = str(address)
            places = [f"{mac_text(host.mac)} at {port(at)}" for host, at in holders]
        in_vlan = f" of VLAN {vlan & VLAN_ID}" if vlan else ""
        return f"address {name}{in_vlan} is in two places: {' and '.join(places)}"
