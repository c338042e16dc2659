"""The hosts' IP addresses. They are only shown: no rule depends on them."""

from __future__ import annotations

from collections import OrderedDict
from typing import NamedTuple

from swaptree_controller.core.context import Context
from swaptree_controller.core.hosts.claims import IpAddress
from swaptree_controller.core.hosts.table import Address
from swaptree_controller.core.links import End

MOST_A_HOST = 16  # a proxy may answer for a whole network
_MEAN_A_HOST = 4
_LIFE = 4 * 3600.0  # a busy host may not use ARP for hours


class Claim(NamedTuple):
    ip: IpAddress
    host: Address
    at: End
    when: float


class AddressBook:
    """An address belongs to the host that claimed it last in its VLAN.

    It outlasts its host's entry, so that a trace can say where a lost host was.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._claims: OrderedDict[tuple[IpAddress, int], Claim] = OrderedDict()  # the oldest first
        self._by_host: dict[Address, dict[IpAddress, None]] = {}
        self._vlans: dict[IpAddress, set[int]] = {}

    def __len__(self) -> int:
        return len(self._claims)

    def of(self, host: Address) -> list[IpAddress]:
        return sorted(self._by_host.get(host, ()), key=lambda ip: (ip.version, int(ip)))

    def find(self, ip: IpAddress) -> list[Claim]:
        return [self._claims[ip, vlan] for vlan in sorted(self._vlans.get(ip, ()))]

    def note(self, claim: Claim) -> Claim | None:
        """Returns the claim to the same address that it replaces."""
        ip, host = claim.ip, claim.host
        if before := self._claims.get((ip, host.vlan)):
            self._remove(before)
        self._claims[ip, host.vlan] = claim
        self._vlans.setdefault(ip, set()).add(host.vlan)
        own = self._by_host.setdefault(host, {})
        own[ip] = None
        if len(own) > MOST_A_HOST:
            self._remove(self._claims[next(iter(own)), host.vlan])
        self.drop_old()
        return before

    def drop_old(self) -> None:
        most, since = _MEAN_A_HOST * self._context.settings.limits.hosts, self._context.now - _LIFE
        while oldest := next(iter(self._claims.values()), None):
            if oldest.when > since and len(self._claims) <= most:
                break
            self._remove(oldest)

    def _remove(self, claim: Claim) -> None:
        ip, host = claim.ip, claim.host
        del self._claims[ip, host.vlan], self._by_host[host][ip]
        self._vlans[ip].remove(host.vlan)
        if not self._by_host[host]:
            del self._by_host[host]
        if not self._vlans[ip]:
            del self._vlans[ip]
