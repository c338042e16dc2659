"""Solve in another process, so that neither solving nor compiling holds this one's GIL."""

from __future__ import annotations

import logging
import os
import pickle
import queue
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from swaptree_controller.core.events import Solved, SolveFailed
from swaptree_controller.core.solving import Problem
from swaptree_controller.daemon.logs import log
from swaptree_controller.daemon.metrics import Metrics

_CHECK_SECONDS = 1.0
# The worker's own process group keeps a terminal's Ctrl-C from it; a session of its own would
# void its niceness. It imports from where the daemon does, not from the current directory.
_BOOT = (
    "import os, sys; os.setpgid(0, 0); sys.path[:] = sys.argv[3:]; "
    "from swaptree_controller.daemon.worker import main; main(int(sys.argv[1]), sys.argv[2])"
)


class Solver:
    def __init__(
        self, criterion: str, answer: Callable[[Solved | SolveFailed], None], metrics: Metrics
    ) -> None:
        """`answer` is called once for each problem, from another thread."""
        self._criterion = criterion
        self._answer = answer
        self._metrics = metrics
        self._problems: queue.Queue[Problem] = queue.Queue()
        self._closed = False
        self._worker = _Worker(criterion)
        threading.Thread(target=self._serve, name="swaptree-solve", daemon=True).start()

    def submit(self, problem: Problem) -> None:
        self._problems.put(problem)

    def close(self) -> None:
        self._closed = True
        self._worker.end()

    def _serve(self) -> None:
        while not self._closed:
            try:
                problem = self._problems.get(timeout=_CHECK_SECONDS)
            except queue.Empty:
                problem = None
            self._revive()
            if problem is not None:
                self._answer(self._solve(problem))

    def _revive(self) -> None:
        status = self._worker.process.poll()
        if status is None or self._closed:
            return
        self._metrics.error("solver")
        log(logging.ERROR, "solver-died", f"the solver ended with status {status}; restarting it")
        self._worker.end()
        try:
            self._worker = _Worker(self._criterion)
        except OSError as error:
            log(logging.ERROR, "solver-died", f"cannot start the solver: {error}")

    def _solve(self, problem: Problem) -> Solved | SolveFailed:
        started = time.monotonic()
        try:
            self._worker.connection.sendall(pickle.dumps(problem))
            answer = pickle.load(self._worker.answers)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._worker.end()
            answer = "the solver's process ended"
        if isinstance(answer, str):
            self._metrics.error("solver")
            return SolveFailed(answer)
        self._metrics.solve_seconds.observe(time.monotonic() - started)
        return Solved(replace(answer, problem=problem))


class _Worker:
    def __init__(self, criterion: str) -> None:
        self.connection, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, str(theirs.fileno()), criterion, *sys.path],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            )
        self.answers = self.connection.makefile("rb")

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self.connection.close()
