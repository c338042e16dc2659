"""Lengths and loads when each switch splits traffic evenly over its equally short next links."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from swaptree.heap import Heaps, drop_least, push
from swaptree.kernel import Floats, Ints, Kernel

from .network import Network
from .tree_paths import Paths

TIE = 1e-12  # paths that differ by less than this share are equal, as 0.1 + 0.2 and 0.3 are


class _Arcs(NamedTuple):
    """Both directions of each link: 2 · link from a to b, and 2 · link + 1 back."""

    start: Ints  # the arcs that leave switch u are leaving[start[u] : start[u + 1]]
    leaving: Ints
    head: Ints
    weight: Floats


class _Search(NamedTuple):
    """Room for one target's search."""

    distance: Floats
    rank: Ints  # in order of distance; -1 until settled
    settled: Ints
    waiting: Heaps
    flow: Floats


def shortest_paths(network: Network, failed: Collection[int] = ()) -> Paths:
    count, tail = network.size, np.array(network.ends, np.int64).ravel()
    arcs = np.delete(np.arange(len(tail)), [2 * link + way for link in failed for way in (0, 1)])
    leaving = arcs[np.argsort(tail[arcs], kind="stable")]
    start = np.searchsorted(tail[leaving], np.arange(count + 1))
    head, weight = tail[np.arange(len(tail)) ^ 1], np.repeat(np.array(network.weights, float), 2)
    room = len(tail) + 1
    keys: Any = np.zeros(room)  # floats, where the solver has whole numbers
    waiting = Heaps(keys, np.zeros(room, np.int64), np.zeros(1, np.int64), room)
    rank, settled = np.zeros((2, count), np.int64)
    search = _Search(np.zeros(count), rank, settled, waiting, np.zeros(count))
    demands = np.zeros(0) if network.demands is None else network.demands.ravel()
    loads, totals = np.zeros(len(tail)), np.zeros(3)
    graph = _Arcs(start, leaving, head, weight)
    _route_all(graph, search, demands, loads, totals, steps=5 * count * len(tail))
    longest, total, pairs = totals.tolist()
    return Paths(longest, total / (pairs or 1), loads.reshape(-1, 2) if len(demands) else None)


@Kernel
def _route_all(
    arcs: _Arcs, search: _Search, demands: Floats, loads: Floats, totals: Floats
) -> None:
    count = len(search.rank)
    for target in range(count):
        reached = _dijkstra(arcs, search, target)
        for rank in range(1, reached):
            switch = search.settled[rank]
            totals[0] = max(totals[0], search.distance[switch])
            totals[1] += search.distance[switch]
            totals[2] += 1
            search.flow[switch] = demands[switch * count + target] if len(demands) else 0.0
        for rank in range(reached - 1, 0, -1):
            if search.flow[search.settled[rank]] > 0:
                _split(arcs, search, search.settled[rank], loads)


def _split(arcs: _Arcs, search: _Search, switch: int, loads: Floats) -> None:
    ways = 0
    for slot in range(arcs.start[switch], arcs.start[switch + 1]):
        ways += _leads_on(arcs, search, switch, arcs.leaving[slot])
    for slot in range(arcs.start[switch], arcs.start[switch + 1]):
        arc = arcs.leaving[slot]
        if _leads_on(arcs, search, switch, arc):
            loads[arc] += search.flow[switch] / ways
            search.flow[arcs.head[arc]] += search.flow[switch] / ways


def _leads_on(arcs: _Arcs, search: _Search, switch: int, arc: int) -> bool:
    """The ranks keep traffic from circling on links that weigh nothing."""
    onward = arcs.head[arc]
    is_short = search.distance[onward] + arcs.weight[arc] <= search.distance[switch] * (1 + TIE)
    return is_short & (search.rank[onward] < search.rank[switch])


def _dijkstra(arcs: _Arcs, search: _Search, target: int) -> int:
    """Returns how many switches it settled."""
    for switch in range(len(search.rank)):
        search.distance[switch], search.rank[switch] = np.inf, -1
    search.distance[target] = 0.0
    push(search.waiting, 0, search.distance[target], target)
    reached = 0
    while search.waiting.size[0]:
        switch = search.waiting.item[0]
        drop_least(search.waiting, 0)
        if search.rank[switch] < 0:
            search.rank[switch], search.settled[reached] = reached, switch
            reached += 1
            for slot in range(arcs.start[switch], arcs.start[switch + 1]):
                arc = arcs.leaving[slot]
                length = search.distance[switch] + arcs.weight[arc]
                if length < search.distance[arcs.head[arc]]:
                    search.distance[arcs.head[arc]] = length
                    push(search.waiting, 0, length, arcs.head[arc])
    return reached
