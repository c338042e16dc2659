"""Everything about the core that an operator can set. Times are in seconds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.vlans import PortVlans

PATHS = ("tree", "shortest")


@dataclass(frozen=True)
class Timers:
    settle: float = 1.0  # quiet in discovery before a tree is chosen
    guard: float = 0.05  # after a barrier reply, for the switch's flow cache to catch up
    probe_interval: float = 0.025  # the shortest; the probe budget stretches it
    hold_down: float = 2.0
    hold_down_max: float = 30.0
    lasting: float = 300.0  # a link down this long may get the network a fresh tree
    forget: float = 3600.0  # an unplugged link is forgotten after this long
    host_age: int = 300
    stp_lease: int = 6  # beside STP, a switch with no controller for so long floods unicast


@dataclass(frozen=True)
class Limits:
    probes_per_second: int = 1000
    hosts_per_port: int = 256
    hosts: int = 20000
    packet_ins_per_second: int = 100  # for each host port
    host_mtu: int = 1500  # a link must carry that, to lie on shortest paths


@dataclass(frozen=True)
class LinkWeight:
    """The weight of the links between two switches. A port narrows it to one parallel link."""

    a: int
    b: int
    weight: float
    a_port: int | None = None
    b_port: int | None = None


class LinkName(NamedTuple):
    """The links between two switches. A port narrows it to one parallel link."""

    a: int
    b: int
    a_port: int | None = None
    b_port: int | None = None


def names_of(link: Link) -> list[LinkName]:
    """Every name that means this link, those with the most ports first."""
    (a, a_port), (b, b_port) = link
    ports = (a_port, b_port), (a_port, None), (None, b_port), (None, None)
    return [name for p, q in ports for name in (LinkName(a, b, p, q), LinkName(b, a, q, p))]


@dataclass(frozen=True)
class Settings:
    criterion: str = "stretch"
    root: int | None = None
    names: Mapping[int, str] = field(default_factory=dict)
    weights: tuple[LinkWeight, ...] = ()
    # If set, a link with no given weight weighs this divided by its speed in Mbit/s.
    reference_mbps: float | None = None
    protection: bool = True
    paths: str = "tree"  # what known unicast follows: one of PATHS
    timers: Timers = Timers()
    limits: Limits = Limits()
    risks: Mapping[LinkName, tuple[str, ...]] = field(default_factory=dict)
    own_tree: tuple[LinkName, ...] = ()
    own_swaps: tuple[tuple[LinkName, LinkName], ...] = ()  # a tree link, and its swap link
    drained_links: tuple[LinkName, ...] = ()
    drained_switches: tuple[int, ...] = ()
    avoid_poor_links: bool = False
    edge_ports: frozenset[End] = frozenset()
    bonds: Mapping[End, str] = field(default_factory=dict)
    flood_limit: int | None = None  # frames a second from each host port
    flood_limits: Mapping[End, int] = field(default_factory=dict)  # for single ports
    vlans: Mapping[End, PortVlans] = field(default_factory=dict)

    def switch_name(self, dpid: int, own_name: str = "") -> str:
        return self.names.get(dpid) or own_name or f"{dpid:#x}"

    def flood_limit_of(self, end: End) -> int | None:
        return self.flood_limits.get(end, self.flood_limit)

    def link_weight(self, link: Link) -> float | None:
        weights = self._weights_by_name
        return next((weights[name] for name in names_of(link) if name in weights), None)

    def is_drained(self, link: Link) -> bool:
        """It or one of its switches is to be drained, so its failure is planned work."""
        has_switch = any(dpid in self.drained_switches for dpid, _ in link)
        return has_switch or any(name in self.drained_links for name in names_of(link))

    def link_risks(self, link: Link) -> tuple[str, ...]:
        names = names_of(link) if self.risks else ()
        return tuple(dict.fromkeys(risk for name in names for risk in self.risks.get(name, ())))

    @cached_property
    def _weights_by_name(self) -> dict[LinkName, float]:
        return {LinkName(w.a, w.b, w.a_port, w.b_port): w.weight for w in self.weights}
