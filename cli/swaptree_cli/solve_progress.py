"""Show how far a long solve is, on standard error, and let Ctrl-C end it at once.

Compiled code hears no signal, so the work runs in a thread of its own while this one watches.
"""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from swaptree.progress import Progress

QUIET_SECONDS = 1.0  # work that ends sooner shows nothing
_LINE_SECONDS = 5.0  # between lines in a file or a pipe
_REDRAW_SECONDS = 0.1

_Result = TypeVar("_Result")


def with_progress(work: Callable[[], _Result]) -> _Result:
    progress, started = Progress(), time.monotonic()
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            with progress.watching():
                outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    def ends_within(seconds: float) -> bool:
        return bool(wait([outcome], seconds).done)

    def status() -> str:
        share = progress.share()
        percent = "" if share is None else f", {share:.0%}"
        return f"{progress.stage}{percent} ({time.monotonic() - started:.0f} s so far)"

    threading.Thread(target=run, name="swaptree-solve", daemon=True).start()
    if ends_within(QUIET_SECONDS):
        return outcome.result()
    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status(status()) as line:
            while not ends_within(_REDRAW_SECONDS):
                line.update(status())
    else:
        while not ends_within(_LINE_SECONDS):
            print(f"progress: {status()}", file=sys.stderr, flush=True)
    return outcome.result()
