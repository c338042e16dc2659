"""The event loop of the one thread that owns the core."""

from __future__ import annotations

import selectors
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_MOST_POSTED = 1024


class Loop:
    def __init__(self, on_error: Callable[[], None]) -> None:
        """`on_error` is called while a callback's exception is being handled."""
        self.running = True
        self._on_error = on_error
        self._posted: deque[tuple[Callable[..., None], tuple[Any, ...]]] = deque()
        self._awake = False
        self._alarm, self._bell = socket.socketpair()
        self._alarm.setblocking(False)
        self._bell.setblocking(False)
        self._selector = selectors.DefaultSelector()
        self.watch(self._alarm, self._silence_alarm)

    def post(self, function: Callable[..., None], *arguments: Any) -> None:
        """Have the loop call this, in order. Safe in any thread and in a signal handler."""
        self._posted.append((function, arguments))
        if not self._awake:
            self._awake = True
            self._ring()

    def wait_for_room(self) -> None:
        """Hold another thread back while the loop is behind with its posts."""
        while len(self._posted) > _MOST_POSTED and self.running:
            time.sleep(0.001)

    def stop(self) -> None:
        self.running = False
        self._ring()

    def watch(self, sock: socket.socket, ready: Callable[[], None], writable: bool = False) -> None:
        """Call `ready` whenever the socket can be read or, if asked for, written."""
        self.forget(sock)
        events = selectors.EVENT_READ | (selectors.EVENT_WRITE if writable else 0)
        self._selector.register(sock, events, ready)

    def forget(self, sock: socket.socket) -> None:
        with suppress(KeyError):
            self._selector.unregister(sock)

    def turn(self, timeout: float) -> None:
        """Wait for work at most this long, and do what has come."""
        ready = self._selector.select(0 if self._posted else timeout)
        self._awake = True
        self._posted += [(key.data, ()) for key, _ in ready]
        self._run_posted()  # the sockets' callbacks...
        self._awake = False
        self._run_posted()  # ...and the messages that they posted

    def _run_posted(self) -> None:
        posted = self._posted
        for _ in range(len(posted)):
            function, arguments = posted.popleft()
            try:
                function(*arguments)
            except Exception:
                self._on_error()

    def _ring(self) -> None:
        with suppress(BlockingIOError):
            self._bell.send(b"\0")

    def _silence_alarm(self) -> None:
        with suppress(BlockingIOError):
            self._alarm.recv(4096)
