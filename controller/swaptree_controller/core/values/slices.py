"""Long work as a generator that pauses often, so that a repair need not wait for its end."""

from __future__ import annotations

import heapq
from collections.abc import Generator, Iterable
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")
Sliced = Generator[None, None, T]

_ROWS_AT_ONCE = 4
_SORTED_AT_ONCE = 512


def collect(rows: Iterable[T]) -> Sliced[tuple[T, ...]]:
    """`rows` must run over a copy, since others may change the original in each pause."""
    rows = iter(rows)
    done: list[T] = []
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        done += some
        yield
    return tuple(done)


def sort(items: Iterable[Any]) -> Sliced[tuple[Any, ...]]:
    items, runs = list(items), []
    for start in range(0, len(items), _SORTED_AT_ONCE):
        runs.append(sorted(items[start : start + _SORTED_AT_ONCE]))
        yield
    return (yield from collect(heapq.merge(*runs)))


def finish(work: Sliced[T]) -> T:
    """Do the rest of it with no pause."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value
