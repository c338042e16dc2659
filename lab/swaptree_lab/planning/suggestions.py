"""Rank the links that could be added, by evaluating the network with each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median
from typing import NamedTuple

import networkx
import numpy as np

import swaptree
from swaptree.kernel import Floats
from swaptree_topologies import Link, Topology

from .candidates import candidate_links, length
from .evaluation import PATHS, Evaluator, check_choices, rounded
from .failures import NO_FAILURE, each_failure
from .mending import Protection
from .network import Network, Traffic
from .workers import run_all

MEASURES = ("path", "load")
SINGLE_FAILURES = ("links", "switches")


class Score(NamedTuple):
    """How a network fares. Lower is better, and an earlier field counts first."""

    parts: int
    unprotected_links: int
    unprotected_switches: int
    worst: float
    """The longest path or the highest load, at rest or after any failure."""
    mean: float
    """Of that figure, over the same cases."""


class Suggestion(NamedTuple):
    link: Link
    length: float | None
    score: Score


class Suggestions(NamedTuple):
    best: list[Suggestion]
    now: Score
    measure: str
    """The field of an outcome that `worst` and `mean` sum up."""
    candidates: int
    notes: list[str]


def suggest(
    topology: Topology,
    *,
    by: str = "path",
    candidates: Iterable[Link | tuple[str, str]] | None = None,
    max_length: float | None = None,
    top: int = 5,
    criterion: str = "stretch",
    failures: Sequence[str] = ("links",),
    paths: str = "tree",
    traffic: Traffic | None = None,
    root: str | None = None,
    jobs: int = 1,
) -> Suggestions:
    """The `top` new links by their scores, and among equals the lighter first."""
    check_choices("measure", [by], MEASURES)
    check_choices("criterion", [criterion], swaptree.CRITERIA)
    check_choices("kind of failure", failures, SINGLE_FAILURES)
    check_choices("kind of paths", [paths], PATHS)
    if top < 1:
        raise ValueError(f"ask for at least one suggestion, not {top}")
    traffic, notes = traffic or Traffic(), list[str]()
    links = candidate_links(topology, candidates, max_length, notes)
    demands, capacities, measure = None, traffic.capacities(topology), "longest_path"
    if by == "load":
        # Fixed beforehand, or a new link would draw traffic to itself in the gravity model.
        if (demands := traffic.matrix(topology)) is None:
            raise ValueError(f"{topology.name} has no demands; give a file, uniform or gravity")
        measure = "utilization" if capacities and all(capacities) else "max_load"
    known = [capacity for capacity in capacities if capacity]
    new_capacity = traffic.capacity or (median(known) if known else None)
    scorer = _Scorer(
        topology, root, demands, capacities, new_capacity, criterion, failures, paths, measure
    )
    now = scorer(None)
    contenders = _contenders(topology, links, "switches" in failures, top)
    scores = run_all("trying new links", scorer, contenders, jobs)
    ranked = sorted(zip(scores, contenders), key=lambda each: (each[0], each[1].weight))[:top]
    best = [Suggestion(link, length(topology, link.a, link.b), score) for score, link in ranked]
    return Suggestions(best, now, measure, len(links), notes)


@dataclass(frozen=True)
class _Scorer:
    topology: Topology
    root: str | None
    demands: Floats | None
    capacities: list[float | None]
    new_capacity: float | None
    criterion: str
    failures: Sequence[str]
    paths: str
    measure: str

    def __call__(self, link: Link | None) -> Score:
        topology, capacities = self.topology, self.capacities
        if link is not None:
            topology = replace(topology, links=(*topology.links, link))
            capacities = [*capacities, link.capacity or link.rate or self.new_capacity]
        network = Network(topology, self.root, self.demands, capacities)
        protection = Protection(network, self.criterion, self.criterion)
        evaluator = Evaluator(protection, self.criterion)
        failures = [each for which in self.failures for each in each_failure(network, which)]
        outcomes = [
            outcome
            for failure in (NO_FAILURE, *failures)
            for outcome in evaluator.outcomes(failure, [self.paths])
        ]
        figures = [getattr(outcome, self.measure) for outcome in outcomes]
        splits = [outcome.kind for outcome in outcomes if outcome.cut_off]
        return Score(
            len(set(protection.at_rest.top)),
            len(list(networkx.bridges(topology.graph()))),
            splits.count("switch"),
            max(figures),
            rounded(fmean(figures)),
        )


def _contenders(topology: Topology, links: list[Link], with_switches: bool, top: int) -> list[Link]:
    """Leave out each link that `top` others beat by backups alone, which is quick to tell."""
    graph = topology.graph()

    def parted(rest: networkx.MultiGraph) -> np.ndarray:
        part = {u: n for n, nodes in enumerate(networkx.connected_components(rest)) for u in nodes}
        numbers = np.array([part.get(switch, -1) for switch in topology.switches])
        return (numbers[a] != numbers[b]) & (numbers[a] >= 0) & (numbers[b] >= 0)

    number = {switch: index for index, switch in enumerate(topology.switches)}
    a, b = np.array([(number[link.a], number[link.b]) for link in links]).T
    joins = parted(graph)
    parts = networkx.number_connected_components(graph)
    links_saved, switches_saved = np.zeros((2, len(links)), int)
    for u, v in networkx.bridges(graph):
        links_saved += parted(networkx.restricted_view(graph, [], [(u, v, *graph[u][v])])) & ~joins
    for switch in networkx.articulation_points(graph) if with_switches else ():
        rest = networkx.restricted_view(graph, [switch], [])
        if networkx.number_connected_components(rest) == parts + 1:  # one link joins only two
            switches_saved += parted(rest) & ~joins
    gains = list(zip(joins.tolist(), links_saved.tolist(), switches_saved.tolist()))
    least = sorted(gains, reverse=True)[:top][-1]
    return [link for link, gain in zip(links, gains) if gain >= least]
