"""Shared risks: edges that name the same risk, such as a duct, fail together."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from swaptree.errors import InputError
from swaptree.kernel import Ints


class RiskLists(NamedTuple):
    """For kernels. Edge e has the risks number[start[e]:start[e + 1]], which ascend."""

    start: Ints
    number: Ints


def share_a_risk(lists: RiskLists, first: int, second: int) -> bool:
    i, j = lists.start[first], lists.start[second]
    while i < lists.start[first + 1] and j < lists.start[second + 1]:
        if lists.number[i] == lists.number[j]:
            return True
        if lists.number[i] < lists.number[j]:
            i += 1
        else:
            j += 1
    return False


class Risks:
    """The risks of a graph's edges, by edge number. False if there are none."""

    def __init__(self, edge_count: int, of_edge: dict[int, tuple[Hashable, ...]]) -> None:
        self._edge_count = edge_count
        self.of_edge = of_edge  # of those that have any

    def __bool__(self) -> bool:
        return bool(self.of_edge)

    def shared(self, first: int, second: int) -> tuple[Hashable, ...]:
        others = self.of_edge.get(second, ())
        return tuple(name for name in self.of_edge.get(first, ()) if name in others)

    @cached_property
    def edges(self) -> dict[Hashable, list[int]]:
        """The edges of each risk."""
        edges: dict[Hashable, list[int]] = {}
        for edge, names in self.of_edge.items():
            for name in names:
                edges.setdefault(name, []).append(edge)
        return edges

    @cached_property
    def lists(self) -> RiskLists:
        numbers = {name: number for number, name in enumerate(self.edges)}
        rows = [sorted(map(numbers.__getitem__, names)) for names in self.of_edge.values()]
        counts = np.zeros(self._edge_count + 1, np.int64)
        counts[1:][list(self.of_edge)] = list(map(len, rows))
        flat = np.array([number for row in rows for number in row], np.int64)
        return RiskLists(np.cumsum(counts), flat)


def read_risks(attributes: list[dict[Any, Any]], edge_name: Callable[[int], Any]) -> Risks:
    of_edge = {}
    for edge in [edge for edge, data in enumerate(attributes) if "risks" in data]:
        given = attributes[edge]["risks"]
        if names := _names(given):
            of_edge[edge] = names
        elif names is None:
            raise InputError(
                f"edge {edge_name(edge)!r} has risks {given!r}; they must be a list of names"
            )
    return Risks(len(attributes), of_edge)


def _names(given: Any) -> tuple[Hashable, ...] | None:
    """None if they cannot be read. GML has one name without a list, and pandas NaN for none."""
    if isinstance(given, (str, int)) and not isinstance(given, bool):
        return () if given == "" else (given,)
    if given is None or (isinstance(given, float) and np.isnan(given)):
        return ()
    if not isinstance(given, Collection) or isinstance(given, (Mapping, bytes)):
        return None
    try:
        return tuple(dict.fromkeys(sorted(given, key=repr) if isinstance(given, set) else given))
    except TypeError:
        return None
