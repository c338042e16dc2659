"""Find the hosts, switches and links that a caller names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Union

from swaptree_lab.actions import links_at, links_at_risk, links_between
from swaptree_lab.hosts import further_hosts
from swaptree_lab.library.arguments import one_of
from swaptree_lab.targets import Target
from swaptree_topologies import Topology

LinkName = Union[tuple[str, str], tuple[str, str, int]]
"""A link's two switches, and for parallel links which of them, counting from 1."""


class Places:
    """A graph's node stands for its switch and its host, as its name does."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.hosts = (*topology.switches, *(host.name for host in further_hosts(topology)))

    def host(self, name: object) -> str:
        return one_of("host", str(name), self.hosts)

    def switch(self, name: object) -> str:
        return one_of("switch", str(name), self._topology.switches)

    def is_node(self, where: Sequence[object]) -> bool:
        """Whether the caller meant one host or switch, and not a link."""
        if len(where) != 1:
            return False
        return str(where[0]) in self.hosts or not isinstance(where[0], (tuple, list))

    def link(self, where: Sequence[object]) -> int:
        return self.directed_link(where)[0]

    def directed_link(self, where: Sequence[object]) -> tuple[int, str]:
        """From `a, b`, `a, b, 2` or a tuple of those: the link, and `a`."""
        if len(where) == 1 and isinstance(where[0], (tuple, list)):
            where = where[0]
        if len(where) not in (2, 3):
            example = ", ".join(map(repr, self._topology.links[0][:2]))
            raise ValueError(f"a link is its two switches, such as {example}; not {tuple(where)}")
        a, b = map(self.switch, where[:2])
        links = links_between(self._topology, a, b)
        if not links:
            raise ValueError(f"there is no link between {a} and {b}")
        if len(where) == 2 and links[1:]:
            raise ValueError(f"{len(links)} links join {a} and {b}; say which, as {(a, b, 1)}")
        for position, link in enumerate(links, 1):
            if len(where) == 2 or where[2] == position:
                return link, a
        raise ValueError(f"the links between {a} and {b} count from 1 to {len(links)}")

    def name(self, link: int, first: str | None = None) -> LinkName:
        a, b = sorted(self._topology.links[link][:2], key=lambda end: end != first)
        parallel = links_between(self._topology, a, b)
        return (a, b, parallel.index(link) + 1) if parallel[1:] else (a, b)

    def target(self, fault: str, strikes: str, where: Sequence[object]) -> Target:
        if strikes == "link":
            return Target(self.link(where))
        if strikes == "pair":
            if len(where) != 2 or not all(isinstance(link, (tuple, list)) for link in where):
                raise ValueError(f"{fault} takes two links, each a tuple of its switches")
            one, other = (self.link([link]) for link in where)
            if one == other:
                raise ValueError(f"{fault} takes two different links")
            return Target(one, other=other)
        if len(where) != 1:
            raise ValueError(f"{fault} takes one {strikes}, not {tuple(where)}")
        if strikes == "risk":
            risks = sorted({risk for link in self._topology.links for risk in link.risks})
            risk = one_of("risk", str(where[0]), risks)
            return Target(links_at_risk(self._topology, risk)[0], risk=risk)
        switch = self.switch(where[0])
        if links := links_at(self._topology, switch):
            return Target(links[0], switch=switch)
        raise ValueError(f"{switch} has no link")
