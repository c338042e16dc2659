"""The links that could be added to a network, and what each would weigh."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import combinations
from statistics import median

from swaptree_topologies import Link, Topology
from swaptree_topologies.documents import suggestion
from swaptree_topologies.geometry import great_circle

NO_WEIGHT = math.nan

_CLOSE = 1.25  # weights follow lengths if nearly all their ratios are within this of the median
_NEARLY_ALL = 0.9


def length(topology: Topology, a: str, b: str) -> float | None:
    """In kilometres on Earth, and elsewhere in the coordinates' unit."""
    if a not in topology.positions or b not in topology.positions:
        return None
    between = great_circle if topology.on_earth else math.dist
    return between(topology.positions[a], topology.positions[b])


def candidate_links(
    topology: Topology,
    listed: Iterable[Link | tuple[str, str]] | None,
    max_length: float | None,
    notes: list[str],
) -> list[Link]:
    """With no list, all pairs that have no link. Those that have no weight are given one."""
    offers = _unlinked_pairs(topology) if listed is None else _checked(topology, listed)
    if max_length is not None:
        if not topology.positions:
            raise ValueError(f"{topology.name} has no coordinates, so no link's length is known")
        lengths = [length(topology, offer.a, offer.b) for offer in offers]
        if None in lengths:
            notes.append(f"candidates of unknown length were left out: {lengths.count(None):,}")
        known = [(far, offer) for far, offer in zip(lengths, offers) if far is not None]
        offers = [offer for far, offer in known if far <= max_length]
        if known and not offers:
            shortest = min(far for far, _ in known)
            raise ValueError(f"no candidate is that short; the shortest is {shortest:,.1f} long")
    if not offers:
        raise ValueError(f"there is no link that could be added to {topology.name}")
    weights = [link.weight for link in topology.links] or [1.0]
    usual, floor = median(weights), min(filter(None, weights), default=1.0)
    scale = _weight_per_length(topology) if len(set(weights)) > 1 else None
    links, guesses = [], 0
    for offer in offers:
        if not math.isnan(offer.weight):
            links.append(offer)
        elif scale and (far := length(topology, offer.a, offer.b)) is not None:
            links.append(offer._replace(weight=float(f"{far * scale:.5g}") or floor))
        else:
            links.append(offer._replace(weight=usual))
            guesses += 1
    if guesses and len(set(weights)) > 1:
        notes.append(f"a new link whose length says nothing was given the median weight, {usual:g}")
    return links


def _unlinked_pairs(topology: Topology) -> list[Link]:
    """Where all are linked, only a parallel link can be added."""
    linked = {frozenset(link[:2]) for link in topology.links}
    pairs = [Link(a, b, NO_WEIGHT) for a, b in combinations(topology.switches, 2)]
    return [pair for pair in pairs if frozenset(pair[:2]) not in linked] or pairs


def _checked(topology: Topology, listed: Iterable[Link | tuple[str, str]]) -> list[Link]:
    offers, switches = [], set(topology.switches)
    for offer in listed:
        if not isinstance(offer, Link):
            if len(offer) != 2 or offer[0] == offer[1]:
                raise ValueError(f"the candidate {offer!r} is neither a Link nor two switches")
            offer = Link(offer[0], offer[1], NO_WEIGHT)
        for end in offer.a, offer.b:
            if end not in switches:
                hint = suggestion(str(end), topology.switches)
                raise ValueError(f"a candidate ends at {end!r}, no switch of {topology.name}{hint}")
        offers.append(offer)
    return offers


def _weight_per_length(topology: Topology) -> float | None:
    """None unless the weights follow the lengths, as distances and delays do."""
    sizes = [(link.weight, length(topology, link.a, link.b)) for link in topology.links]
    ratios = [weight / far for weight, far in sizes if far]
    if not ratios:
        return None
    scale = median(ratios)
    close = sum(scale / _CLOSE <= ratio <= scale * _CLOSE for ratio in ratios)
    return scale if close >= _NEARLY_ALL * len(ratios) else None
