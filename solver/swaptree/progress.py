"""Long work notes how far it is, for another thread to read."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")


class Progress:
    def __init__(self) -> None:
        self.stage = "starting"
        self.share: Callable[[], float | None] = lambda: None  # of the stage that is done

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Follow what this thread does within the block."""
        token = _watcher.set(self)
        try:
            yield
        finally:
            _watcher.reset(token)


_watcher: ContextVar[Progress | None] = ContextVar("watcher", default=None)


def report(stage: str, share: Callable[[], float | None] = lambda: None) -> None:
    """`share` is called by the reader, so it can look at an array that a kernel is filling."""
    progress = _watcher.get()
    if progress is not None:
        progress.stage, progress.share = stage, share


@contextmanager
def interlude(stage: str) -> Iterator[None]:
    progress = _watcher.get() or Progress()
    before = progress.stage, progress.share
    report(stage)
    try:
        yield
    finally:
        report(*before)


def counted(stage: str, items: Collection[_Item]) -> Iterator[_Item]:
    done = 0
    report(stage, lambda: done / max(len(items), 1))
    for item in items:
        yield item
        done += 1
