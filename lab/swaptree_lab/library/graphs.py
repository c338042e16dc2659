"""A topology from whatever a caller has: a name, a file or a networkx graph."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable
from typing import Any

import networkx

from swaptree_lab.library.arguments import number
from swaptree_lab.quality import with_quality
from swaptree_topologies import Link, Topology, load
from swaptree_topologies.units import parse_rate, parse_share, parse_time

_PARSERS = {"rate": parse_rate, "delay": parse_time, "loss": parse_share}


def as_topology(given: object) -> Topology:
    if isinstance(given, (str, os.PathLike)):
        given = load(given)
    elif isinstance(given, networkx.Graph):
        given = _from_graph(given)
    if not isinstance(given, Topology):
        kind = type(given).__name__
        raise TypeError(f"a topology is a name, a file or a networkx graph, not {kind}")
    return with_quality(given)  # which checks the links' own


def _from_graph(graph: networkx.Graph) -> Topology:
    if graph.is_directed():
        raise ValueError("links work both ways, so give the graph's to_undirected()")
    names = tuple(map(str, graph))
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{count} nodes would have the name {name!r}")
        if not name.isprintable() or name != name.strip() or not name:
            raise ValueError(f"{name!r} cannot be a switch's name")
    links = tuple(_link(str(a), str(b), data) for a, b, data in graph.edges(data=True) if a != b)
    return Topology(str(graph.name) or "graph", names, links, weighed_by="their 'weight', or 1")


def _link(a: str, b: str, data: dict[str, Any]) -> Link:
    """A bare rate, delay or loss means what it does in a topology file."""
    details: dict[str, Any] = {}
    for key, parse in _PARSERS.items():
        if data.get(key) is not None:
            try:
                details[key] = parse(str(data[key]))
            except ValueError as error:
                raise ValueError(f"the {key} of {a} – {b}: {data[key]!r} {error}") from None
    if data.get("queue") is not None:
        details["queue"] = int(number(f"the queue of {a} – {b}", data["queue"], least=1))
    if (risks := data.get("risks")) is not None:
        is_many = isinstance(risks, Iterable) and not isinstance(risks, str)
        details["risks"] = tuple(sorted(map(str, risks if is_many else [risks])))
    return Link(a, b, number(f"the weight of {a} – {b}", data.get("weight", 1), least=0), **details)
