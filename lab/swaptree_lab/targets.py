"""The places at which a fault is tried, in the order of trying."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations, islice
from typing import NamedTuple

from swaptree_lab.faults import Site
from swaptree_topologies import Topology


class Target(NamedTuple):
    link: int
    risk: str = ""
    switch: str = ""
    other: int | None = None

    @property
    def key(self) -> object:
        """What stays the same when the tree changes."""
        return self.risk or self.switch or frozenset((self.link, self.other))


def targets(
    topology: Topology, strikes: str, tree: Sequence[int], named: Sequence[int], limit: int | None
) -> list[Target]:
    """At the `named` links, or all over. There may be more than `limit`."""
    links = named or tree
    if strikes == "risk":
        first = {risk: link for link in reversed(links) for risk in topology.links[link].risks}
        return sorted(Target(link, risk) for risk, link in first.items())
    if strikes == "pair":
        return _pairs(topology, tree, named, limit)
    if strikes == "switch" and named:
        ends = {Site(topology, tree, link, lambda: None, 0).busy_end(): link for link in named}
        return [Target(link, switch=switch) for switch, link in ends.items()]
    if strikes == "switch":
        return _hubs_first(topology, tree)
    return [Target(link) for link in links]


def _hubs_first(topology: Topology, tree: Sequence[int]) -> list[Target]:
    """Every switch that has a link, by its tree links and then by all of them."""
    in_tree = Counter(end for link in tree for end in topology.links[link][:2])
    in_all = Counter(end for link in topology.links for end in link[:2])
    a_link = {end: number for number, link in enumerate(topology.links) for end in link[:2]}
    linked = (switch for switch in topology.switches if switch in a_link)
    order = sorted(linked, key=lambda switch: (-in_tree[switch], -in_all[switch]))
    return [Target(a_link[switch], switch=switch) for switch in order]


def _pairs(
    topology: Topology, tree: Sequence[int], named: Sequence[int], limit: int | None
) -> list[Target]:
    """Those with a tree link first. One named link is paired with every other."""
    links = named if named[1:] else [*tree, *sorted(set(range(len(topology.links))) - set(tree))]
    if len(named) == 1:
        return [Target(named[0], other=link) for link in links if link != named[0]]
    # A large network has millions of pairs, so never list many more than will be tried.
    stride = max(1, math.comb(len(links), 2) // limit) if limit else 1
    return [Target(a, other=b) for a, b in islice(combinations(links, 2), 0, None, stride)]
