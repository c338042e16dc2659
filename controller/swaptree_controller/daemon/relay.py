"""The controller's end of the pipes to the applications. Its threads do all the waiting."""

from __future__ import annotations

import itertools
import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from swaptree_controller.core.sensing import probes
from swaptree_controller.daemon.channel import Channel
from swaptree_controller.daemon.loop import Loop
from swaptree_controller.daemon.state import StateReader, StateUnavailable
from swaptree_controller.logs import RateLimitedLog
from swaptree_controller.processes.ipc import Closed, Messages, Opened, Pipes
from swaptree_controller.wire import decode, layout

# What the applications have left unread: first the switches' messages go, then events too.
_MOST_BYTES = 16_000_000
_MOST_BYTES_FOR_PACKET_INS = 1_000_000
_MOST_ITEMS = 100_000
# A failover's messages queue behind the applications', in the loop and on the way to a switch.
_PAUSE_PER_MESSAGE = 0.0002
_MOST_BACKLOG = 16_000
_TIMEOUT_SECONDS = 5.0


class Relay:
    def __init__(self, pipes: Pipes, on_end: Callable[[], None]) -> None:
        """`on_end` is called from another thread when the other process has gone."""
        self._pipes = pipes
        self._on_end = on_end
        self._outgoing: queue.Queue[tuple[object, int]] = queue.Queue(_MOST_ITEMS)
        self._queued_bytes = self._sent_bytes = 0  # one thread changes each
        self._numbers = itertools.count()
        self._connections: dict[Channel, int] = {}
        self._channels: dict[int, Channel] = {}
        self._errors = RateLimitedLog()

    def start(self, loop: Loop, tree: StateReader[Any]) -> None:
        for work in (self._send_all, lambda: self._receive_all(loop), lambda: self._answer(tree)):
            threading.Thread(target=work, name="swaptree-relay", daemon=True).start()

    def opened(self, channel: Channel) -> None:
        connection = self._connections[channel] = next(self._numbers)
        self._channels[connection] = channel
        self.publish(Opened(connection, channel.peer))

    def closed(self, channel: Channel) -> None:
        connection = self._connections.pop(channel)
        del self._channels[connection]
        self.publish(Closed(connection))

    def received(self, channel: Channel, messages: list[bytes]) -> None:
        theirs = [data for data in messages if _is_for_neighbours(data)]
        unread = self._queued_bytes - self._sent_bytes
        if theirs and unread > _MOST_BYTES_FOR_PACKET_INS:
            self._complain_of_slowness()
            has_room = unread < _MOST_BYTES
            theirs = [data for data in theirs if has_room and data[1] != layout.PACKET_IN]
        if theirs:
            self.publish(Messages(self._connections[channel], theirs), sum(map(len, theirs)))

    def publish(self, news: object, size: int = 0) -> None:
        try:
            self._outgoing.put_nowait((news, size))
        except queue.Full:
            if not isinstance(news, logging.LogRecord):
                self._complain_of_slowness()
        else:
            if size:
                self._queued_bytes += size

    def _complain_of_slowness(self) -> None:
        text = "another application does not keep up, so the applications miss some messages"
        self._errors.log("neighbour-slow", None, text)

    def _send_all(self) -> None:
        while True:
            news, size = self._outgoing.get()
            with suppress(OSError):
                self._pipes.news.send(news)
            self._sent_bytes += size

    def _receive_all(self, loop: Loop) -> None:
        with suppress(OSError):
            while True:
                connection, messages = self._pipes.news.receive()
                self._wait_for_switch(connection)
                loop.wait_for_room()
                loop.post(self._write, connection, b"".join(messages))
        self._on_end()

    def _wait_for_switch(self, connection: int) -> None:
        time.sleep(_PAUSE_PER_MESSAGE)
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        while time.monotonic() < deadline:
            channel = self._channels.get(connection)
            if channel is None or channel.backlog <= _MOST_BACKLOG:
                return
            time.sleep(0.005)

    def _write(self, connection: int, data: bytes) -> None:
        if channel := self._channels.get(connection):
            channel.write(data)

    def _answer(self, tree: StateReader[Any]) -> None:
        with suppress(OSError):
            while True:
                self._pipes.questions.receive()
                try:
                    self._pipes.questions.send(tree.fresh())
                except StateUnavailable as error:
                    self._pipes.questions.send(str(error))


def _is_for_neighbours(data: bytes) -> bool:
    """All but our probes and copies of ARP, and the answers to what we asked."""
    if data[1] == layout.PACKET_IN:
        ours = decode.packet_in(data)
        return ours is None or not (probes.is_probe(ours[1]) or decode.is_snooped(data))
    return layout.HEADER.unpack_from(data)[3] & layout.XID_MASK != layout.XID
