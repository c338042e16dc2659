"""Run many small tasks on all cores, and note how far they are."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from swaptree.progress import Progress, report

ALONE_SECONDS = 1.0  # work that ends sooner is not worth starting processes for

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_work: Callable[[Any], Any]  # in a worker


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    stage: str, work: Callable[[_Task], _Result], tasks: Sequence[_Task], jobs: int
) -> list[_Result]:
    """The results in the tasks' order. Each worker gets `work` once, so it may be large."""
    results: dict[int, _Result] = {}
    report(stage, lambda: len(results) / max(len(tasks), 1))
    started = time.monotonic()
    with Progress().watching():  # which hides the solver's own stages
        for index, task in enumerate(tasks):
            if jobs > 1 and index + 1 < len(tasks) and time.monotonic() - started >= ALONE_SECONDS:
                _share_out(work, tasks, min(jobs, len(tasks) - index), results)
                break
            results[index] = work(task)
    return [results[index] for index in range(len(tasks))]


def _share_out(
    work: Callable[[_Task], _Result], tasks: Sequence[_Task], jobs: int, results: dict[int, _Result]
) -> None:
    following = len(results)
    running: dict[Future[_Result], int] = {}
    # Forking is unsafe beside the thread that shows progress.
    context = multiprocessing.get_context("spawn")
    try:
        with ProcessPoolExecutor(jobs, context, _start_worker, (work,)) as pool:
            while len(results) < len(tasks):
                # Few at a time, since an interrupted pool still finishes all that it was given.
                while following < len(tasks) and len(running) < 2 * jobs:
                    running[pool.submit(_run_task, tasks[following])] = following
                    following += 1
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    results[running.pop(future)] = future.result()
    except BrokenProcessPool:
        raise OSError("a worker process died, perhaps for lack of memory; try fewer jobs") from None


def _start_worker(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, with no traceback
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_task(task: Any) -> Any:
    return _work(task)
