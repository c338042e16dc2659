"""Regular networks by name and size, such as ring:8. Every link weighs 1."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from itertools import combinations, product
from typing import Callable, NamedTuple

from .draft import MAX_LINKS, MAX_SWITCHES
from .topology import Link, Topology, TopologyError

_Positions = dict[str, tuple[float, float]]
_Network = tuple[_Positions, Iterable[tuple[str, str]]]


class Generator(NamedTuple):
    example: str
    summary: str
    smallest: int
    count_links: Callable[..., int]
    build: Callable[..., _Network]


def generate(kind: str, size: str) -> Topology:
    generator = GENERATORS[kind]
    name = f"{kind}:{size}"
    parts = re.split(r"[xX×]", size.replace(" ", ""))
    if len(parts) != len(generator.example.split("x")) or not all(
        re.fullmatch("[0-9]{1,30}", part) for part in parts
    ):
        raise TopologyError(f"{name!r}: write the size as in {kind}:{generator.example}")
    sizes = [int(part) for part in parts]
    if min(sizes) < generator.smallest:
        raise TopologyError(f"{name}: the size must be at least {generator.smallest}")
    if generator.count_links(*sizes) > MAX_LINKS or math.prod(sizes) > MAX_SWITCHES:
        raise TopologyError(f"{name}: that is more than the limit of {MAX_LINKS:,} links")
    positions, pairs = generator.build(*sizes)
    return Topology(name, tuple(positions), tuple(Link(a, b) for a, b in pairs), positions)


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def _circle(count: int) -> _Positions:
    step = math.tau / count
    return {
        switch: (round(math.sin(index * step), 9), round(math.cos(index * step), 9))
        for index, switch in enumerate(_numbered("s", count))
    }


def _layers(*layers: Sequence[str]) -> _Positions:
    return {
        switch: ((index + 0.5) / len(layer), -depth / 4)
        for depth, layer in enumerate(layers)
        for index, switch in enumerate(layer)
    }


def _ring(count: int) -> _Network:
    switches = _numbered("s", count)
    return _circle(count), zip(switches, switches[1:] + switches[:1])


def _complete(count: int) -> _Network:
    return _circle(count), combinations(_numbered("s", count), 2)


def _grid(rows: int, columns: int, wrap: bool = False) -> _Network:
    at = dict(zip(product(range(rows), range(columns)), _numbered("s", rows * columns)))
    pairs = [
        (switch, at[down % rows, across % columns])
        for (row, column), switch in at.items()
        for down, across in ((row, column + 1), (row + 1, column))
        if wrap or (down, across) in at
    ]
    return {switch: (float(column), float(-row)) for (row, column), switch in at.items()}, pairs


def _torus(rows: int, columns: int) -> _Network:
    return _grid(rows, columns, wrap=True)


def _line(count: int) -> _Network:
    return _grid(1, count)


def _leaf_spine(leaf_count: int, spine_count: int) -> _Network:
    spines, leaves = _numbered("spine", spine_count), _numbered("leaf", leaf_count)
    return _layers(spines, leaves), product(spines, leaves)


def _fat_tree(ports: int) -> _Network:
    if ports % 2:
        raise TopologyError(f"fat-tree:{ports}: the number of ports must be even")
    half = ports // 2
    cores = _numbered("core", half * half)
    aggregations, edges = _numbered("agg", ports * half), _numbered("edge", ports * half)
    pairs = []
    for index, aggregation in enumerate(aggregations):
        pod, place = divmod(index, half)
        pairs += [(core, aggregation) for core in cores[place * half : (place + 1) * half]]
        pairs += [(aggregation, edge) for edge in edges[pod * half : (pod + 1) * half]]
    return _layers(cores, aggregations, edges), pairs


GENERATORS = {
    "ring": Generator("8", "switches in a cycle", 2, lambda n: n, _ring),
    "line": Generator("4", "switches in a row; every link is a bridge", 1, lambda n: n - 1, _line),
    "grid": Generator("4x4", "rows x columns", 1, lambda r, c: 2 * r * c - r - c, _grid),
    "torus": Generator("4x4", "a grid that wraps round", 2, lambda r, c: 2 * r * c, _torus),
    "complete": Generator("5", "every pair linked", 1, lambda n: n * (n - 1) // 2, _complete),
    "leaf-spine": Generator("4x2", "leaves x spines", 1, lambda a, b: a * b, _leaf_spine),
    "fat-tree": Generator(
        "4", "three layers of k-port switches", 2, lambda k: k**3 // 2, _fat_tree
    ),
}
