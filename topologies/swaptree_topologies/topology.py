"""A network as plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from .geometry import great_circle
from .vlans import VlanSet

if TYPE_CHECKING:
    import networkx

BY_HOPS = "hops (each counts 1)"


class TopologyError(ValueError):
    """A topology cannot be found or read. The message names the place and the cause."""


class _WeightedPair(NamedTuple):
    a: str
    b: str
    weight: float = 1.0


class Link(_WeightedPair):
    """An undirected link between two different switches.

    It unpacks and compares as (a, b, weight). The rest is given and read by name, as in
    `Link("s1", "s2", delay=0.005)`, and is None where the source does not say.
    """

    a_port: str | None = None
    b_port: str | None = None
    rate: float | None = None
    """Bits a second."""
    capacity: float | None = None
    """Bits a second that it can carry each way, for planning. The lab keeps only to `rate`."""
    delay: float | None = None
    """Seconds, one way."""
    loss: float | None = None
    """The fraction of frames that is lost."""
    queue: int | None = None
    """Frames."""
    risks: tuple[str, ...] = ()
    """What it can fail with, such as a duct. Links that share a risk fail together."""

    def __new__(cls, a: str, b: str, weight: float = 1.0, **details: Any) -> Link:
        link = tuple.__new__(cls, (a, b, weight))
        for name, value in details.items():
            if name not in Link.__annotations__:
                raise TypeError(f"a link has no {name!r}")
            if value is not None:
                vars(link)[name] = value
        return link

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a link cannot be changed; `_replace` makes a changed copy")

    def __repr__(self) -> str:
        details = "".join(f", {name}={value!r}" for name, value in vars(self).items())
        return f"{super().__repr__()[:-1]}{details})"

    def ends(self) -> tuple[str, str]:
        """Both ends for people to read: `s1:eth2`, or `s1` if the port is not known."""
        a_port, b_port = (f":{port}" if port else "" for port in (self.a_port, self.b_port))
        return self.a + a_port, self.b + b_port

    def _replace(self, **changes: Any) -> Link:
        return Link(**{**self._asdict(), **vars(self), **changes})


class _HostPlace(NamedTuple):
    name: str
    switch: str
    port: str | None = None
    """The switch's port, as the source names it."""


_NO_VLANS = VlanSet()


class Host(_HostPlace):
    """It unpacks as (name, switch, port). Its VLANs are read by name."""

    vlan: int | None = None
    """The VLAN of its untagged frames."""
    vlans: VlanSet = _NO_VLANS
    """The VLANs that it sends and receives tagged. With any, its port is a trunk."""

    def __new__(
        cls, name: str, switch: str, port: str | None = None, vlan: int | None = None,
        vlans: VlanSet = _NO_VLANS,
    ) -> Host:  # fmt: skip
        host = tuple.__new__(cls, (name, switch, port))
        vars(host).update(
            (key, value) for key, value in [("vlan", vlan), ("vlans", vlans)] if value
        )
        return host

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and vars(self) == getattr(other, "__dict__", {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()

    def _replace(self, **changes: Any) -> Host:
        return Host(**{**self._asdict(), **vars(self), **changes})

    def as_json(self) -> dict[str, Any]:
        """Its fields as plain values, with `vlan` and `vlans` only where they are set."""
        vlans = {"vlan": self.vlan, "vlans": str(self.vlans)}
        place = {"name": self.name, "switch": self.switch, "port": self.port}
        return {**place, **{key: value for key, value in vlans.items() if value}}


class Demand(NamedTuple):
    """Traffic one way, from one switch to another."""

    source: str
    target: str
    rate: float
    """Bits a second."""


@dataclass(frozen=True)
class Topology:
    """Switches and links, in the order of their source. A link's id is its index in `links`."""

    name: str
    switches: tuple[str, ...]
    links: tuple[Link, ...]
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    """(x, y) or (longitude, latitude), with y upwards, for the switches that have a place."""
    notes: tuple[str, ...] = ()
    """What was assumed or left out in reading, a sentence each."""
    hosts: tuple[Host, ...] = ()
    on_earth: bool = False
    """Whether the positions are longitudes and latitudes."""
    weighed_by: str = field(default=BY_HOPS, compare=False)
    """Where the weights come from, to follow "weighed by"."""
    demands: tuple[Demand, ...] = field(default=(), compare=False, repr=False)

    def kilometres(self, link: Link) -> float | None:
        """The great-circle distance between a link's ends, if both have a place on Earth."""
        if self.on_earth and link.a in self.positions and link.b in self.positions:
            return great_circle(self.positions[link.a], self.positions[link.b])
        return None

    def graph(self) -> networkx.MultiGraph:
        """A new networkx graph. An edge has its link id as key, a `weight`, and any `risks`."""
        import networkx  # takes longer to import than most topologies take to read

        graph = networkx.MultiGraph(name=self.name)
        graph.add_nodes_from(self.switches)
        for link_id, link in enumerate(self.links):
            graph.add_edge(link.a, link.b, link_id, weight=link.weight)
            if link.risks:
                graph.edges[link.a, link.b, link_id]["risks"] = link.risks
        return graph
