"""Holds frames back, as netem would. It is a process of its own inside the lab's namespaces.

It reads orders from a named pipe, each a line of JSON: [[from interface, to interface, seconds]].
It prints a line when it is ready, and one for each order that it has carried out.
"""

from __future__ import annotations

import heapq
import itertools
import json
import os
import select
import socket
import sys
import time
from contextlib import suppress

from swaptree_lab.ovs import frames, linux

_MOST_HELD = 200_000  # a storm must not take the machine's memory
_READS_AT_ONCE = 64


class _Lane:
    """One direction of one cable."""

    def __init__(self, source: str, target: str) -> None:
        self.delay = 0.0
        self.last_due = 0.0
        self.source = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.source.setblocking(False)
        linux.prepare_for_relay(self.source)
        self.source.bind((source, frames.ETH_P_ALL))
        self.target = (target, 0)


class _DelayLine:
    def __init__(self) -> None:
        self._lanes: dict[str, _Lane] = {}
        self._by_descriptor: dict[int, _Lane] = {}
        self._held: list[tuple[float, int, bytes, _Lane]] = []
        self._serials = itertools.count()
        self._readable = select.epoll()
        self._sender = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._sender.setblocking(False)
        linux.pass_by_queues(self._sender)

    def serve(self, path: str) -> None:
        os.mkfifo(path)
        # Open for writing too, so that the pipe does not end between two orders.
        with os.fdopen(os.open(path, os.O_RDWR)) as orders:
            self._readable.register(orders, select.EPOLLIN)
            print("ready", flush=True)
            while True:
                wait = max(0.0, self._held[0][0] - time.monotonic()) if self._held else None
                # epoll's own time-out is in whole milliseconds.
                select.select([self._readable], [], [], wait)
                for descriptor, _ in self._readable.poll(0):
                    if descriptor == orders.fileno():
                        self._obey(orders.readline())
                    else:
                        self._hold(self._by_descriptor[descriptor])
                self._release()

    def _obey(self, order: str) -> None:
        for source, target, delay in json.loads(order):
            if source not in self._lanes:
                lane = self._lanes[source] = _Lane(source, target)
                self._by_descriptor[lane.source.fileno()] = lane
                self._readable.register(lane.source, select.EPOLLIN)
            self._lanes[source].delay = delay
        print("done", flush=True)

    def _hold(self, lane: _Lane) -> None:
        with suppress(BlockingIOError):
            for _ in range(_READS_AT_ONCE):
                frame, _ = linux.receive_timed(lane.source, 2048)
                lane.last_due = max(lane.last_due, time.monotonic() + lane.delay)
                if len(self._held) < _MOST_HELD:
                    heapq.heappush(self._held, (lane.last_due, next(self._serials), frame, lane))

    def _release(self) -> None:
        while self._held and self._held[0][0] <= time.monotonic():
            _, _, frame, lane = heapq.heappop(self._held)
            with suppress(OSError):  # the cable is cut
                self._sender.sendto(frame, lane.target)


if __name__ == "__main__":
    _DelayLine().serve(sys.argv[1])
