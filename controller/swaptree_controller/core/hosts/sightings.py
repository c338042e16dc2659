"""When each host last sent a frame: a packet-in shows it, and so does its rule's counter."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice

from swaptree_controller.core.context import Context
from swaptree_controller.core.hosts.table import Address, HostTable

_SLACK = 1024
_AT_ONCE, _PAUSE = 128, 0.002


class Sightings:
    def __init__(self, context: Context, hosts: HostTable) -> None:
        self._context, self._hosts = context, hosts
        self._seen_at: dict[Address, float] = {}

    def note(self, host: Address, dpid: int) -> None:
        if self._hosts.knows(host, dpid):
            self._seen_at[host] = self._context.now

    def note_all(self, hosts: Iterator[Address], dpid: int) -> None:
        """A slice at a time, since one switch may have thousands."""
        some = list(islice(hosts, _AT_ONCE))
        for host in some:
            self.note(host, dpid)
        if len(some) == _AT_ONCE:
            self._context.agenda.set(
                self._context.now + _PAUSE, partial(self.note_all, hosts, dpid)
            )

    def age(self, host: Address) -> float | None:
        """None for a host that an earlier controller learned, and that has been silent since."""
        return self._context.now - self._seen_at[host] if host in self._seen_at else None

    def forget_departed(self) -> None:
        seen = self._seen_at
        if len(seen) > 2 * self._hosts.count() + _SLACK:
            self._seen_at = {host: seen[host] for host, _ in self._hosts.places() if host in seen}
