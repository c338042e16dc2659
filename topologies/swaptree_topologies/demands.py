"""The traffic that a network must carry: what its file lists, or a model of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import permutations

from .draft import Draft
from .topology import Demand, Topology
from .units import parse_rate

MODELS = ("uniform", "gravity")
USUAL_TOTAL = 1e9


def model_demands(topology: Topology, model: str, total: float = USUAL_TOTAL) -> list[Demand]:
    """`total` bits a second, shared among the switches with hosts, or among all if none has any.

    Each pair's share is equal under "uniform". Under "gravity" it grows with the product of the
    two switches' masses: their links' capacities if all are known, or else their numbers of links.
    """
    if model not in MODELS:
        raise ValueError(f"no model of demands is named {model!r}; choose {' or '.join(MODELS)}")
    mass = dict.fromkeys(topology.switches, float(model == "uniform"))
    if model == "gravity":
        sizes = [link.capacity or link.rate or 0 for link in topology.links]
        for link, size in zip(topology.links, sizes if all(sizes) else [1] * len(sizes)):
            mass[link.a] += size
            mass[link.b] += size
    ends = dict.fromkeys(host.switch for host in topology.hosts) or topology.switches
    pairs = permutations([switch for switch in ends if mass[switch]], 2)
    return scaled([Demand(a, b, mass[a] * mass[b]) for a, b in pairs], total)


def scaled(demands: Iterable[Demand], total: float) -> list[Demand]:
    """The same proportions, adding up to `total`."""
    demands = list(demands)
    now = sum(demand.rate for demand in demands) or 1
    return [Demand(source, target, rate / now * total) for source, target, rate in demands]


def listed_demands(draft: Draft, names: Mapping[str, str]) -> tuple[Demand, ...]:
    """The demands in a topology's own file. A flawed one must not keep the network from loading."""
    demands, flawed = [], []
    for source, target, text, line in draft.demands:
        try:
            rate = parse_rate(text, may_be_zero=True)
            demands.append(Demand(names[source], names[target], rate))
        except (KeyError, ValueError):
            flawed.append(line)
    draft.note_ignored(flawed, "demand", "without two known switches and a rate")
    return tuple(both_ways_if_undirected([d for d in demands if d.rate and d.source != d.target]))


def both_ways_if_undirected(demands: list[Demand]) -> list[Demand]:
    """SNDlib's files do not say whether demands are directed. If so, some pair is there twice."""
    pairs = {demand[:2] for demand in demands}
    if any((target, source) in pairs for source, target in pairs):
        return demands
    return [*demands, *(Demand(target, source, rate) for source, target, rate in demands)]
