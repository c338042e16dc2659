"""Every switch's next hops to every other. The solver's process works them out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from swaptree_controller.core.links import Link
from swaptree_controller.core.values.forwarding import LabelSet

Hops = Mapping[tuple[int, ...], LabelSet]  # the labels that these ports, and no others, lead to

_ROUNDING = 1e-9  # 0.1 + 0.2 is as short as 0.3


@dataclass(frozen=True)
class PathProblem:
    switches: tuple[tuple[int, LabelSet], ...]  # each with its labels
    links: tuple[tuple[Link, float], ...]


@dataclass(frozen=True)
class PathSolution:
    problem: PathProblem
    hops: Mapping[int, Hops]  # by switch


def solve_paths(problem: PathProblem) -> PathSolution:
    """Each hop leads strictly nearer, so that no rounding error can close a loop."""
    import numpy as np  # only the process that solves needs it

    number = {dpid: n for n, (dpid, _) in enumerate(problem.switches)}
    exits: list[list[tuple[int, int, float]]] = [[] for _ in number]
    distance = np.full((len(number), len(number)), np.inf)
    np.fill_diagonal(distance, 0)
    for link, weight in problem.links:
        for near, far in (link, link[::-1]):
            u, v = number[near.dpid], number[far.dpid]
            exits[u].append((near.port, v, weight))
            distance[u, v] = min(distance[u, v], weight)
    for via in range(len(number)):  # Floyd and Warshall
        np.minimum(distance, distance[:, via, None] + distance[via], out=distance)

    hops = {}
    for dpid, u in number.items():
        if not exits[u]:
            continue
        ports, peers, weights = zip(*sorted(exits[u]))
        onward, own = distance[list(peers)].T, distance[u, :, None]
        is_hop = (onward + weights <= own * (1 + _ROUNDING)) & (onward < own)
        alike: dict[bytes, LabelSet] = {}
        for row, (_, labels) in zip(map(bytes, is_hop), problem.switches):
            alike[row] = alike.get(row, 0) | labels
        hops[dpid] = {
            tuple(port for port, is_one in zip(ports, row) if is_one): labels
            for row, labels in alike.items()
            if labels and any(row)
        }
    return PathSolution(problem, hops)
