"""The way to one switch. Nothing here may block the caller."""

from __future__ import annotations

import queue
import socket
import threading
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

from swaptree_controller.config import Address


class Channel(ABC):
    peer: Address

    @property
    @abstractmethod
    def backlog(self) -> int:
        """The bytes that were written and still wait for the switch."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def hang_up(self) -> None: ...


class QueuedChannel(Channel):
    """Puts a thread in front of a manager's datapath, whose `send` blocks on a stalled switch."""

    def __init__(self, datapath: Any) -> None:
        self.peer = Address(*datapath.address[:2]) if datapath.address else Address("local", 0)
        self._datapath = datapath
        self._queue: queue.Queue[bytes | None] = queue.Queue()
        self._written = self._sent = 0  # one thread changes each
        threading.Thread(target=self._send_all, name="swaptree-send", daemon=True).start()

    @property
    def backlog(self) -> int:
        return self._written - self._sent

    def write(self, data: bytes) -> None:
        self._written += len(data)
        self._queue.put(data)

    def hang_up(self) -> None:
        self._queue.put(None)
        with suppress(OSError):
            self._datapath.socket.shutdown(socket.SHUT_RDWR)

    def _send_all(self) -> None:
        while (data := self._queue.get()) is not None:
            if not self._datapath.send(data):
                self.hang_up()
                return
            self._sent += len(data)
