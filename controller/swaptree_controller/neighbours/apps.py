"""Under `swaptree run --app`: start the applications' process, and outlive it."""

from __future__ import annotations

import logging
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from swaptree_controller.daemon.logs import log
from swaptree_controller.neighbours.line import Line, Started

_EXIT_SECONDS = 1.0


@contextmanager
def running_apps(names: Sequence[str], log_style: str) -> Iterator[tuple[Line, Callable[[], None]]]:
    """The line to them, and what to call if it breaks."""
    line, process = Line.to_child("swaptree_controller.neighbours.run_apps", names, log_style)
    stopping = threading.Event()

    def report_end() -> None:
        status = process.wait()
        if not stopping.is_set():
            text = f"the other applications ended with status {status}; carrying on without them"
            log(logging.ERROR, "neighbours-died", text)

    try:
        first_word = line.news.receive()
        if not isinstance(first_word, Started):
            raise ValueError(f"--app: {first_word}")
        yield line, report_end
    finally:
        stopping.set()
        process.terminate()
        try:
            process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
