"""Under `swaptree run --app`: start the applications' process, and outlive it."""

from __future__ import annotations

import logging
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from swaptree_controller.logs import log
from swaptree_controller.processes.ipc import Pipes, Started

_EXIT_SECONDS = 1.0


@contextmanager
def running_apps(
    names: Sequence[str], log_style: str
) -> Iterator[tuple[Pipes, Callable[[], None]]]:
    """The pipes to them, and what to call if those break."""
    pipes, process = Pipes.to_child("swaptree_controller.app_host", names, log_style)
    stopping = threading.Event()

    def report_end() -> None:
        status = process.wait()
        if not stopping.is_set():
            text = f"the other applications ended with status {status}; carrying on without them"
            log(logging.ERROR, "neighbours-died", text)

    try:
        first_word = pipes.news.receive()
        if not isinstance(first_word, Started):
            raise ValueError(f"--app: {first_word}")
        yield pipes, report_end
    finally:
        stopping.set()
        process.terminate()
        try:
            process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
