"""The core's state for other threads, at a bounded cost to the one that owns it."""

from __future__ import annotations

import json
import threading
import time
from collections.abc import Callable
from concurrent import futures
from functools import partial
from typing import Any

State = dict[str, Any]

_PATIENCE_SECONDS = 3.0
_REUSE = 20  # a state serves for this many times the CPU time that it cost


class StateUnavailable(RuntimeError):
    pass


class StateReader:
    def __init__(
        self, compute: Callable[[], State], post: Callable[[Callable[[], None]], None]
    ) -> None:
        """`post` has the owning thread call a function."""
        self._compute = compute
        self._post = post
        self._lock = threading.Lock()
        self._asked: futures.Future[State] | None = None
        self._latest: tuple[State, bytes] = {}, b""
        self._fresh_until = self._cost = 0.0

    def state(self) -> State:
        return self._read()[0]

    def json(self) -> bytes:
        return self._read()[1]

    def fresh(self) -> State:
        """One that is computed after this call. It waits where the others would reuse."""
        time.sleep(max(0.0, self._fresh_until - time.monotonic()))
        return self.state()

    def _answer(self, future: futures.Future[State]) -> None:
        started = time.thread_time()
        try:
            state = self._compute()
        except Exception:
            future.set_exception(StateUnavailable("the state could not be read; see the log"))
            raise
        self._cost = time.thread_time() - started
        future.set_result(state)

    def _read(self) -> tuple[State, bytes]:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        with self._lock:
            if time.monotonic() >= self._fresh_until:
                state = self._wait(deadline)
                started = time.thread_time()
                self._latest = state, json.dumps(state, separators=(",", ":")).encode()
                cost = self._cost + time.thread_time() - started
                self._fresh_until = time.monotonic() + min(_REUSE * cost, 1.0)
            return self._latest

    def _wait(self, deadline: float) -> State:
        if self._asked is None or self._asked.done():
            self._asked = futures.Future()
            self._post(partial(self._answer, self._asked))
        try:
            return self._asked.result(max(0, deadline - time.monotonic()))
        except futures.TimeoutError:
            raise StateUnavailable("the controller's loop does not answer") from None
