"""The core's state for other threads, at a bounded cost to the one that owns it."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from concurrent import futures
from typing import Generic, TypeVar

from swaptree_controller.core.values.slices import Sliced, finish

T = TypeVar("T")

_TIMEOUT_SECONDS = 3.0
_SLICE_SECONDS = 0.0005
_RESTART_SECONDS = 0.5  # after this long, news no longer makes an answer start again
_REUSE = 20  # an answer serves for this many times the CPU time that it cost


class StateUnavailable(RuntimeError):
    pass


class Request(Generic[T]):
    """One answer, which the loop works out between its other tasks."""

    def __init__(self, compute: Callable[[], Sliced[T]], is_patient: bool = False) -> None:
        """A patient one never starts again."""
        self.future: futures.Future[T] = futures.Future()
        self.cost = 0.0
        self._compute = compute
        self._work: Sliced[T] | None = None
        self._restarts_until = -math.inf if is_patient else time.monotonic() + _RESTART_SECONDS

    def start_again(self) -> None:
        """The network has changed, so what is done would not fit the rest."""
        if time.monotonic() < self._restarts_until:
            self._work = None

    def work(self) -> None:
        started = time.thread_time()
        try:
            self._take_slice()
        except Exception:
            self.future.set_exception(StateUnavailable("the state could not be read; see the log"))
            raise
        finally:
            self.cost += time.thread_time() - started

    def _take_slice(self) -> None:
        end = time.monotonic() + _SLICE_SECONDS
        self._work = self._work or self._compute()
        try:
            next(self._work)
            while time.monotonic() < end:
                next(self._work)
        except StopIteration as done:
            self.future.set_result(done.value)
        except LookupError:  # something has gone during a pause
            self.future.set_result(finish(self._compute()))


class StateReader(Generic[T]):
    def __init__(
        self, compute: Callable[[], Sliced[T]], submit: Callable[[Request[T]], None]
    ) -> None:
        """`submit` hands a request to the thread that owns the core."""
        self._compute = compute
        self._submit = submit
        self._lock = threading.Lock()
        self._request: Request[T] | None = None
        self._latest: T
        self._fresh_until = 0.0

    def read(self) -> T:
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        with self._lock:
            if time.monotonic() >= self._fresh_until:
                self._refresh(deadline)
            return self._latest

    def fresh(self) -> T:
        """One that is computed after this call. It waits where `read` would reuse."""
        time.sleep(max(0.0, self._fresh_until - time.monotonic()))
        return self.read()

    def _refresh(self, deadline: float) -> None:
        if self._request is None or self._request.future.done():
            self._request = Request(self._compute)
            self._submit(self._request)
        request, cost = self._request, 0.0
        while not futures.wait([request.future], max(0, deadline - time.monotonic())).done:
            if request.cost == cost:
                raise StateUnavailable("the controller's loop does not answer")
            cost, deadline = request.cost, time.monotonic() + _TIMEOUT_SECONDS
        self._latest = request.future.result()
        self._fresh_until = time.monotonic() + min(_REUSE * self._request.cost, 1.0)
