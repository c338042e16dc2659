"""Everything about the core that an operator can set. Times are in seconds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from swaptree_controller.core.links import Link


@dataclass(frozen=True)
class Timers:
    settle: float = 1.0  # quiet in discovery before a tree is chosen
    guard: float = 0.05  # after a barrier reply, for the switch's flow cache to catch up
    probe_interval: float = 0.04  # the shortest; the probe budget stretches it
    hold_down: float = 2.0
    hold_down_max: float = 30.0
    lasting: float = 300.0  # a link down this long may get the network a fresh tree
    forget: float = 3600.0  # an unplugged link is forgotten after this long
    host_age: int = 300


@dataclass(frozen=True)
class Limits:
    probes_per_second: int = 1000
    hosts_per_port: int = 256
    hosts: int = 20000
    packet_ins_per_second: int = 100  # for each host port


@dataclass(frozen=True)
class LinkWeight:
    """The weight of the links between two switches. A port narrows it to one parallel link."""

    a: int
    b: int
    weight: float
    a_port: int | None = None
    b_port: int | None = None


@dataclass(frozen=True)
class Settings:
    criterion: str = "stretch"
    root: int | None = None
    names: Mapping[int, str] = field(default_factory=dict)
    weights: tuple[LinkWeight, ...] = ()
    # If set, a link with no given weight weighs this divided by its speed in Mbit/s.
    reference_mbps: float | None = None
    protection: bool = True
    timers: Timers = Timers()
    limits: Limits = Limits()

    def switch_name(self, dpid: int) -> str:
        return self.names.get(dpid, str(dpid))

    def link_weight(self, link: Link) -> float | None:
        """The given weight that names most of the link's ports."""
        (a, a_port), (b, b_port) = link
        for key in (
            (a, a_port, b, b_port),
            (a, a_port, b, None),
            (a, None, b, b_port),
            (a, None, b, None),
        ):
            if key in self._weights_by_ends:
                return self._weights_by_ends[key]
        return None

    @cached_property
    def _weights_by_ends(self) -> dict[tuple[int, int | None, int, int | None], float]:
        weights = {}
        for given in self.weights:
            weights[given.a, given.a_port, given.b, given.b_port] = given.weight
            weights[given.b, given.b_port, given.a, given.a_port] = given.weight
        return weights


CurrentSettings = Callable[[], Settings]  # a reload replaces them
