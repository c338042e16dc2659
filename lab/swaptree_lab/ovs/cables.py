"""The cables between switches: perfect ones, and those with a rate, a delay or a loss.

A perfect cable is one veth pair. An imperfect one has a middle, since a queue on the switch's
own port would fill the one socket that ovs-vswitchd sends from. From port A to port B:

    A = Am -- silence, loss --+-- no delay ---------------------------+-- Bm (queue) = B
                              +-- Aq (queue) = Bq -- the delay line --+

`=` is a veth pair. nftables copies frames across with `dup`, which frees the sender's buffer.
The delay line's frames pass by Bm's queue, as they have waited in Aq's.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from swaptree_lab.ovs import linux
from swaptree_lab.ovs.namespace import FILES, Namespace, Process
from swaptree_lab.quality import Quality

_LINK_MTU = 1508  # a full-size frame with a host's tag and a detour's
_MIDDLE_MTU = 1600
_LOSS_STEPS = 1_000_000
_ORDERS = f"{FILES}/delays"


class Port(NamedTuple):
    switch: str
    dpid: int
    number: int

    @property
    def interface(self) -> str:
        return f"s{self.dpid}p{self.number}"


class Cables:
    def __init__(self, inside: Namespace) -> None:
        self.ends: list[tuple[Port, Port]] = []
        self.qualities: dict[int, Quality] = {}  # of the imperfect ones
        self._inside = inside
        self._silenced: set[Port] = set()
        self._delay_line: Process | None = None
        self._orders = 0

    def lay(self, cables: Iterable[tuple[Port, Port, Quality | None]]) -> None:
        commands: list[str] = []
        qualities = {}
        for a, b, quality in cables:
            if quality is None:
                commands += _pair(a.interface, b.interface, _LINK_MTU, _LINK_MTU)
            else:
                qualities[len(self.ends)] = quality
                commands += _pair(a.interface, _middle(a), _LINK_MTU, _MIDDLE_MTU)
                commands += _pair(b.interface, _middle(b), _LINK_MTU, _MIDDLE_MTU)
                commands += _pair(_queue(a), _queue(b), _MIDDLE_MTU, _MIDDLE_MTU)
            self.ends.append((a, b))
        self._inside.batch("ip", commands)
        self._set_qualities(qualities)

    def shape(self, link: int, quality: Quality) -> None:
        if link not in self.qualities:
            raise ValueError(f"link {link} was built perfect; build it with a delay, if only of 0")
        self._set_qualities({link: quality})

    def cut(self, links: Iterable[int]) -> float:
        return self._inside.call("set_interfaces", list(self._plugs(links)), False)

    def silence(self, links: Iterable[int], sender: str | None) -> float:
        hooks = {
            port: self.hook(link, port)
            for link in links
            for port in self.ends[link]
            if sender in (None, port.switch) and port not in self._silenced
        }
        struck = self._inside.commit_rules(
            f"table netdev {port.interface} {{ {dropping('silence', hook)} }}"
            for port, hook in hooks.items()
        )
        self._silenced.update(hooks)
        return struck

    def repair(self, links: Iterable[int]) -> float:
        links = list(links)
        ports = self._silenced.intersection(port for link in links for port in self.ends[link])
        freed = self._inside.commit_rules(f"delete table netdev {p.interface}" for p in ports)
        self._silenced -= ports
        plugged = self._inside.call("set_interfaces", list(self._plugs(links)), True)
        return freed if ports else plugged

    def hook(self, link: int, sender: Port) -> str:
        """Where nftables sees what a port sends over its cable."""
        if link in self.qualities:
            return f"ingress device {_middle(sender)}"
        return f"egress device {sender.interface}"

    def queued(self) -> int:
        """How many frames wait in the queues now."""
        if not any(quality.rate for quality in self.qualities.values()):
            return 0
        queues = json.loads(self._inside.run(["tc", "-json", "-stats", "qdisc"]).stdout)
        return sum(queue["qlen"] for queue in queues if queue["kind"] == "pfifo")

    def _plugs(self, links: Iterable[int]) -> Iterator[str]:
        """The interfaces that take both ends' carrier with them when they go down."""
        for link in links:
            a, b = self.ends[link]
            yield from (_middle(a), _middle(b)) if link in self.qualities else (a.interface,)

    def _set_qualities(self, qualities: Mapping[int, Quality]) -> None:
        queues: list[str] = []
        rules: list[str] = []
        delays = []
        for link, quality in qualities.items():
            before = self.qualities.get(link, Quality())
            for near, far in self.ends[link], self.ends[link][::-1]:
                for interface in _queue(near), _middle(far):
                    queues += _queueing(interface, before, quality)
                rules += _crossing(near, far, quality)
                if quality.delay:
                    delays.append((_queue(far), _middle(far), quality.delay))
        self._inside.batch("tc", queues)
        if delays:
            self._order_delays(delays)
        self._inside.batch("nft", rules)
        self.qualities.update(qualities)

    def _order_delays(self, delays: list[tuple[str, str, float]]) -> None:
        if self._delay_line is None:
            command = [sys.executable, "-m", "swaptree_lab.ovs.delay_line", _ORDERS]
            self._delay_line = self._inside.spawn(command)
            self._delay_line.await_lines(1)
        self._orders += 1
        self._inside.call("write", _ORDERS, json.dumps(delays) + "\n")
        self._delay_line.await_lines(1 + self._orders)


def dropping(chain: str, hook: str, match: str = "") -> str:
    """An nftables chain that drops all that passes a hook, or all that matches."""
    return f"chain {chain} {{ type filter hook {hook} priority -1; {match} drop; }};"


def bring_up(interface: str, ipv6: bool = False) -> list[str]:
    # Without an address the kernel sends nothing of its own.
    quiet = [] if ipv6 or not linux.has_ipv6() else [f"link set {interface} addrgenmode none"]
    return [*quiet, f"link set {interface} up"]


def _middle(port: Port) -> str:
    return f"{port.interface}m"


def _queue(port: Port) -> str:
    return f"{port.interface}q"


def _pair(one: str, other: str, mtu: int, other_mtu: int) -> list[str]:
    add = f"link add {one} mtu {mtu} type veth peer name {other} mtu {other_mtu}"
    return [add, *bring_up(one), *bring_up(other)]


def _queueing(interface: str, before: Quality, quality: Quality) -> list[str]:
    if (before.rate, before.queue) == (quality.rate, quality.queue):
        return []
    remove = [f"qdisc del dev {interface} root"] if before.rate else []
    if quality.rate is None:
        return remove
    burst = max(2 * _MIDDLE_MTU, round(quality.rate / 8 * 0.004))  # a late timer costs no rate
    bucket = f"tbf rate {quality.rate:.0f}bit burst {burst} limit {burst}"
    return [
        *remove,
        f"qdisc add dev {interface} root handle 1: {bucket}",
        f"qdisc add dev {interface} parent 1:1 pfifo limit {quality.queue}",
    ]


def _crossing(near: Port, far: Port, quality: Quality) -> list[str]:
    table = f"netdev {_middle(near)}"
    hook = f"type filter hook ingress device {_middle(near)} priority 0; policy drop;"
    lost = round(quality.loss * _LOSS_STEPS)
    survives = f"numgen random mod {_LOSS_STEPS} >= {lost} " if lost else ""
    onward = _queue(near) if quality.delay else _middle(far)
    return [
        f"table {table} {{ chain cable {{ {hook} }}; }}",
        f"flush chain {table} cable",
        f'add rule {table} cable {survives}dup to "{onward}"',
    ]
