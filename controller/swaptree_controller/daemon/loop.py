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
_READ_EVERY = 0.001
_REST = 4  # after reading the sockets, times as long as that took


class Loop:
    def __init__(self, on_error: Callable[[], None], after_reading: Callable[[], None]) -> None:
        """`on_error` is called while a callback's exception is being handled.

        `after_reading` is called after each round of the sockets, ahead of all that is posted.
        """
        self.running = True
        self._on_error = on_error
        self._after_reading = after_reading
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
        """Wait for work at most this long, and do what has come. Long work pauses to read on."""
        self._awake = False
        read_at = self._read(0 if self._posted else timeout)
        for _ in range(len(self._posted)):
            if time.monotonic() >= read_at:
                read_at = self._read(0)
            self._call(*self._posted.popleft())

    def _read(self, timeout: float) -> float:
        """Returns when to read again."""
        started = time.thread_time()
        ready = self._selector.select(timeout)
        self._awake = True
        for key, _ in ready:
            self._call(key.data, ())
        self._call(self._after_reading, ())
        return time.monotonic() + max(_READ_EVERY, _REST * (time.thread_time() - started))

    def _call(self, function: Callable[..., None], arguments: tuple[Any, ...]) -> None:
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
