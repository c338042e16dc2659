"""Carry on after a mistake, so that one pass finds them all."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from swaptree_topologies.documents import DocumentError


@contextmanager
def collecting(problems: list[DocumentError]) -> Iterator[None]:
    try:
        yield
    except DocumentError as problem:
        problems.append(problem)
