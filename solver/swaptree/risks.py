"""Shared risks: edges that name the same risk, such as a duct, fail together."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from swaptree.errors import InputError
from swaptree.kernel import Flags, Ints


class Bars(NamedTuple):
    """The risks, for kernels. Edge e has number[start[e]:start[e + 1]], which ascend."""

    applies: Flags  # per edge: whether its swap must avoid them
    chords: Ints  # in order; those that are left out are barred wherever the bars apply
    start: Ints
    number: Ints


def no_bars(edge_count: int, chords: Ints) -> Bars:
    return Bars(np.zeros(edge_count, np.bool_), chords, *np.empty((2, 0), np.int64))


def is_barred(bars: Bars, failed: int, swap: int) -> bool:
    if not bars.applies[failed]:
        return False
    i, j = bars.start[failed], bars.start[swap]
    while i < bars.start[failed + 1] and j < bars.start[swap + 1]:
        if bars.number[i] == bars.number[j]:
            return True
        if bars.number[i] < bars.number[j]:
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
    def numbers(self) -> dict[int, tuple[int, ...]]:
        """`of_edge`, with ascending numbers for names."""
        number = {name: number for number, name in enumerate(self.edges)}.__getitem__
        return {edge: tuple(sorted(map(number, names))) for edge, names in self.of_edge.items()}

    def bars(self, tree_edges: list[int], chords: Ints) -> Bars:
        applies = np.zeros(self._edge_count, np.bool_)
        applies[tree_edges] = True
        return Bars(applies, chords, *self._flat_numbers)

    @cached_property
    def _flat_numbers(self) -> tuple[Ints, Ints]:
        counts = np.zeros(self._edge_count + 1, np.int64)
        counts[1:][list(self.numbers)] = list(map(len, self.numbers.values()))
        flat = np.array([number for row in self.numbers.values() for number in row], np.int64)
        return np.cumsum(counts), flat


def read_risks(attributes: list[dict[Any, Any]], edge_name: Callable[[int], Any]) -> Risks:
    if not [data for data in attributes if "risks" in data]:  # the quickest way to tell
        return Risks(len(attributes), {})
    of_edge = {}
    for edge, data in enumerate(attributes):
        given = data.get("risks")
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
