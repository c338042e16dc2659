"""Solve in another process, so that neither solving nor compiling holds this one's GIL."""

from __future__ import annotations

import logging
import pickle
import queue
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from swaptree_controller.core.events import Solved, SolveFailed
from swaptree_controller.core.shortest_paths import PathProblem
from swaptree_controller.core.solving import Problem
from swaptree_controller.daemon.metrics import Metrics
from swaptree_controller.logs import log
from swaptree_controller.processes.children import start_child

_Answer = Callable[["Solved | SolveFailed"], None]

_CHECK_SECONDS = 1.0


class Solver:
    def __init__(self, criterion: str, metrics: Metrics) -> None:
        self._criterion = criterion
        self._metrics = metrics
        self._problems: queue.Queue[tuple[Problem | PathProblem, float, _Answer]] = queue.Queue()
        self._closed = False
        self._worker = _Worker(criterion)
        threading.Thread(target=self._serve, name="swaptree-solve", daemon=True).start()

    def submit(self, problem: Problem | PathProblem, seconds: float, answer: _Answer) -> None:
        """`answer` is called once, from another thread. A solve is stopped after `seconds`."""
        self._problems.put((problem, seconds, answer))

    def close(self) -> None:
        self._closed = True
        self._worker.end()

    def _serve(self) -> None:
        while not self._closed:
            try:
                problem, seconds, answer = self._problems.get(timeout=_CHECK_SECONDS)
            except queue.Empty:
                self._revive()
            else:
                self._revive()
                answer(self._solve(problem, seconds))

    def _revive(self) -> None:
        status = self._worker.process.poll()
        if status is None or self._closed:
            return
        self._metrics.error("solver")
        log(logging.ERROR, "solver-died", f"the solver ended with status {status}; restarting it")
        self._replace_worker()

    def _replace_worker(self) -> None:
        self._worker.end()
        try:
            self._worker = _Worker(self._criterion)
        except OSError as error:
            log(logging.ERROR, "solver-died", f"cannot start the solver: {error}")

    def _solve(self, problem: Problem | PathProblem, seconds: float) -> Solved | SolveFailed:
        started = time.monotonic()
        try:
            self._worker.connection.settimeout(seconds)
            self._worker.connection.sendall(pickle.dumps(problem))
            answer = pickle.load(self._worker.answers)
        except socket.timeout:
            self._replace_worker()
            answer = f"it was stopped after {seconds:g} s, the limit in 'timers: solve_timeout'"
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._worker.end()
            answer = "the solver's process ended"
        if isinstance(answer, str):
            self._metrics.error("solver")
            return SolveFailed(answer, problem)
        self._metrics.solve_seconds.observe(time.monotonic() - started)
        return Solved(replace(answer, problem=problem))


class _Worker:
    def __init__(self, criterion: str) -> None:
        self.connection, theirs = socket.socketpair()
        with theirs:
            self.process = start_child("swaptree_controller.daemon.worker", [theirs], criterion)
        self.answers = self.connection.makefile("rb")

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self.connection.close()
