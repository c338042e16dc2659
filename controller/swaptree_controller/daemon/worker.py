"""The solver's process: it answers pickled problems on a socket until that closes."""

from __future__ import annotations

import os
import pickle
import queue
import socket
import threading
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.shortest_paths import PathProblem
from swaptree_controller.core.solving import Problem, solve


def main(descriptor: int, criterion: str) -> None:
    os.nice(5)  # the daemon's next failover matters more than this solve
    connection = socket.socket(fileno=descriptor)
    connection.setblocking(True)
    problems: queue.Queue[Problem | PathProblem] = queue.Queue()
    threading.Thread(target=_read, args=(connection.makefile("rb"), problems), daemon=True).start()
    _answer(_warm_up_problem(criterion))
    with suppress(OSError):
        while True:
            connection.sendall(_answer(problems.get()))
    os._exit(0)


def _read(source: BinaryIO, problems: queue.Queue[Problem | PathProblem]) -> None:
    """In a thread of its own, to end the process with the daemon's even during a solve."""
    try:
        while True:
            problems.put(pickle.load(source))
    finally:
        os._exit(0)


def _answer(problem: Problem | PathProblem) -> bytes:
    """A solution without its problem, which the daemon has, or the text of what went wrong."""
    try:
        return pickle.dumps(replace(solve(problem), problem=None))  # type: ignore[arg-type]
    except Exception as error:
        return pickle.dumps(f"{type(error).__name__}: {error}")


def _warm_up_problem(criterion: str) -> Problem:
    """A triangle, whose solve imports all that later ones need."""
    links = [Link(End(a, b), End(b, a)) for a, b in ((1, 2), (1, 3), (2, 3))]
    weighted = tuple((link, 1.0) for link in links)
    return Problem(criterion, 1, (1, 2, 3), weighted, frozenset(links[:2]), replace_below=1.0)
