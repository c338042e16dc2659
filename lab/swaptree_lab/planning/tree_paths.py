"""Lengths and loads when traffic follows a spanning forest."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from swaptree.kernel import Floats

from .network import Network

NONE = -1


class Paths(NamedTuple):
    """The paths between all switches that can reach each other."""

    longest: float
    mean: float
    loads: Floats | None
    """[link, 0] from its end a to its end b, and [link, 1] back. None with no demands."""


class Forest:
    """Hung from the network's root, and elsewhere from each part's first switch."""

    def __init__(self, network: Network, links: Collection[int]) -> None:
        self.network, self.links = network, links
        count = network.size
        self.parent, self.parent_link = [NONE] * count, [NONE] * count
        self.top, self.depth = [NONE] * count, [0.0] * count
        self.order: list[int] = []  # preorder, so a subtree is a slice
        for top in (network.root, *range(count)):
            if self.top[top] == NONE:
                self._hang(top)
        self.size = [1] * count
        for switch in reversed(self.order):
            if self.parent[switch] != NONE:
                self.size[self.parent[switch]] += self.size[switch]

    def _hang(self, top: int) -> None:
        network, waiting = self.network, [top]
        while waiting:
            switch = waiting.pop()
            self.order.append(switch)
            self.top[switch] = top
            for link in network.links_at[switch]:
                if link in self.links and link != self.parent_link[switch]:
                    child = sum(network.ends[link]) - switch
                    self.parent[child], self.parent_link[child] = switch, link
                    self.depth[child] = self.depth[switch] + network.weights[link]
                    waiting.append(child)

    def distance(self, u: int, v: int) -> float:
        """Between two switches of one part."""
        length = 0.0
        while u != v:
            if self.size[u] > self.size[v]:  # the smaller subtree cannot hold the other switch
                u, v = v, u
            length += self.network.weights[self.parent_link[u]]
            u = self.parent[u]
        return length

    def stretch(self, links: Iterable[int]) -> float:
        """The worst ratio to the shortest paths over `links`. Some link's two ends attain it."""
        worst = 1.0
        for link in links:
            if link not in self.links:
                length, weight = self.distance(*self.network.ends[link]), self.network.weights[link]
                if length > worst * weight:
                    worst = length / weight if weight else math.inf
        return worst

    @cached_property
    def diameters(self) -> dict[int, float]:
        """By each part's top."""
        diameters, height = dict.fromkeys(self.top, 0.0), [0.0] * len(self.top)
        for switch in reversed(self.order):
            parent, top = self.parent[switch], self.top[switch]
            if parent != NONE:
                reach = height[switch] + self.network.weights[self.parent_link[switch]]
                diameters[top] = max(diameters[top], height[parent] + reach)
                height[parent] = max(height[parent], reach)
        return diameters

    @cached_property
    def routing_costs(self) -> dict[int, float]:
        """The sum of the distances between all pairs, by each part's top."""
        costs = dict.fromkeys(self.top, 0.0)
        for link, top, size in zip(self.parent_link, self.top, self.size):
            if link != NONE:
                costs[top] += self.network.weights[link] * size * (self.size[top] - size)
        return costs

    @cached_property
    def paths(self) -> Paths:
        pairs = sum(math.comb(self.size[top], 2) for top in self.diameters)
        mean = sum(self.routing_costs.values()) / (pairs or 1)
        demands = self.network.demands
        loads = None if demands is None else self._loads(demands)
        return Paths(max(self.diameters.values()), mean, loads)

    def _loads(self, demands: Floats) -> Floats:
        """A link carries what the subtree below it exchanges with the rest of its part."""
        count, order = len(self.order), np.array(self.order)
        sums = np.zeros((count + 1, count + 1))
        sums[1:, 1:] = demands[order][:, order].cumsum(0).cumsum(1)
        start = np.argsort(order)
        spans = np.array([start, start + self.size])
        links = np.array(self.parent_link)
        lower = np.flatnonzero(links != NONE)
        subtree, part = spans[:, lower], spans[:, np.array(self.top)[lower]]

        def between(sources: Floats, targets: Floats) -> Floats:
            (a, b), (c, d) = sources, targets
            return (sums[b, d] - sums[a, d]) - (sums[b, c] - sums[a, c])

        inside = between(subtree, subtree)
        is_b = np.array([self.network.ends[links[s]][1] == s for s in lower.tolist()], int)
        loads = np.zeros((len(self.network.ends), 2))
        loads[links[lower], is_b] = between(subtree, part) - inside
        loads[links[lower], 1 - is_b] = between(part, subtree) - inside
        return loads
