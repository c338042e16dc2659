"""A topology and its traffic, with switches and links as numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swaptree.kernel import Floats
from swaptree_topologies import Demand, Topology
from swaptree_topologies.demands import USUAL_TOTAL, model_demands, scaled


@dataclass(frozen=True)
class Traffic:
    """What a network must carry, and can. Rates are in bits a second."""

    demands: str | Sequence[Demand] | None = None
    """"uniform", "gravity" or a list. None takes the topology's own, if it has any."""
    total: float | None = None
    """Scales the demands to this sum."""
    capacity: float | None = None
    """Of each link that has neither a capacity nor a rate of its own."""

    def __post_init__(self) -> None:
        for name, rate in ("total", self.total), ("capacity", self.capacity):
            if rate is not None and not 0 < rate < math.inf:
                raise ValueError(f"the {name} must be a number above zero, not {rate!r}")

    def matrix(self, topology: Topology) -> Floats | None:
        """[source, target], or None if there are no demands."""
        demands = topology.demands if self.demands is None else self.demands
        if isinstance(demands, str):
            demands = model_demands(topology, demands, self.total or USUAL_TOTAL)
        elif self.total:
            demands = scaled(demands, self.total)
        if not demands:
            return None
        number = {switch: index for index, switch in enumerate(topology.switches)}
        matrix = np.zeros((len(number), len(number)))
        for source, target, rate in demands:
            if source not in number or target not in number or not 0 <= rate < math.inf:
                raise ValueError(
                    f"the demand {(source, target, rate)!r} needs two switches of "
                    f"{topology.name}, and a rate that is not negative"
                )
            if source != target:
                matrix[number[source], number[target]] += rate
        return matrix

    def capacities(self, topology: Topology) -> list[float | None]:
        return [link.capacity or link.rate or self.capacity for link in topology.links]


class Network:
    def __init__(
        self,
        topology: Topology,
        root: str | None = None,
        demands: Floats | None = None,
        capacities: Sequence[float | None] = (),
    ) -> None:
        number = {switch: index for index, switch in enumerate(topology.switches)}
        if root is not None and root not in number:
            raise ValueError(f"the root {root!r} is no switch of {topology.name}")
        self.topology = topology
        self.size = len(number)
        self.root = 0 if root is None else number[root]
        self.ends = [(number[link.a], number[link.b]) for link in topology.links]
        self.weights = [link.weight for link in topology.links]
        self.demands = demands
        self.capacities = np.array(capacities or [None] * len(self.ends), float)  # NaN if unknown
        self.links_at: list[list[int]] = [[] for _ in number]
        for link, ends in enumerate(self.ends):
            for switch in ends:
                self.links_at[switch].append(link)
