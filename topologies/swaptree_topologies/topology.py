"""A network as plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import networkx


class TopologyError(ValueError):
    """A topology cannot be found or read. The message names the place and the cause."""


class Link(NamedTuple):
    """An undirected link between two different switches."""

    a: str
    b: str
    weight: float = 1.0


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

    def graph(self) -> networkx.MultiGraph:
        """A new networkx graph whose edges have the link ids as keys, and a `weight`."""
        import networkx  # takes longer to import than most topologies take to read

        graph = networkx.MultiGraph(name=self.name)
        graph.add_nodes_from(self.switches)
        for link_id, (a, b, weight) in enumerate(self.links):
            graph.add_edge(a, b, link_id, weight=weight)
        return graph
