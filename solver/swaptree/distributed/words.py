"""Sizes of messages and of node state, in words. One number is one word.

Sizes are read off the live objects, so a protocol cannot understate them. Only plain data can be
measured: a node that held a graph, or the network, would be refused.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable
from fractions import Fraction
from functools import cached_property
from types import MethodType
from typing import Any

_ONE_WORD = frozenset({int, float, Fraction, bool, type(None)})


class Record:
    """Base of the frozen dataclasses that nodes send and keep. Each is measured only once."""

    @cached_property
    def words(self) -> int:
        return _count([*vars(self).values()])


class Memory:
    """Base of the objects whose attributes change."""


def state_words(node: Memory, program: Generator[Any, Any, None]) -> int:
    """The size of a node's attributes and of the local variables of its suspended program."""
    values: list[object] = [node]
    call: Any = program
    while call is not None and call.gi_frame is not None:
        values += call.gi_frame.f_locals.values()
        call = call.gi_yieldfrom
    return _count(values)


def _count(values: list[Any]) -> int:
    """Uses `values` as its work list. What can change is counted once, however many hold it."""
    total = 0
    seen = set()
    for value in values:
        kind = type(value)
        if kind in _ONE_WORD:
            total += 1
        elif isinstance(value, Record):
            total += value.words
        elif kind is tuple:
            values += value
        elif id(value) not in seen:
            seen.add(id(value))
            values += value if kind is list else _contents(value)
    return total


def _contents(value: object) -> Iterable[object]:
    if isinstance(value, Memory):
        return vars(value).values()
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, MethodType):
        return [value.__self__]
    raise TypeError(f"a node may hold only plain data, not a {type(value).__name__}")
