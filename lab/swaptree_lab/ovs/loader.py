"""Sends a load from one host and receives it on another. A process inside the lab's namespaces.

It prints a line when it has started. On SIGUSR1 it starts to count afresh, and on SIGTERM it
prints the Throughput as JSON and ends.
"""

from __future__ import annotations

import json
import selectors
import signal
import socket
import struct
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from swaptree_lab.load import Load, Throughput
from swaptree_lab.ovs import linux
from swaptree_lab.quality import FULL_FRAME_BITS

_DATAGRAM = bytes(1472)
_CHUNK = bytes(1 << 16)
_TICK = 0.001
_LONGEST_BURST = 0.005  # of frames owed after a stall; more would overflow the switch's socket
_AT_ONCE = 200
_SAMPLE_INTERVAL = 0.002


class _Loader:
    def __init__(self, source: str, target: str, address: str, load: Load) -> None:
        self._selector = selectors.DefaultSelector()
        self._load = load
        self._running = True
        self._restart_count()
        kind = socket.SOCK_STREAM if load.tcp_flows else socket.SOCK_DGRAM
        with linux.inside(target):
            sink = socket.socket(socket.AF_INET, kind)
        with linux.inside(source):
            self._senders = [socket.socket(type=kind) for _ in range(load.tcp_flows or 1)]
        sink.bind((address, 0))
        if load.tcp_flows:
            sink.listen(load.tcp_flows)
        else:
            linux.enlarge_receive_buffer(sink)
        self._watch(sink, selectors.EVENT_READ, self._accept if load.tcp_flows else self._receive)
        for sender in self._senders:
            sender.setblocking(False)
            sender.connect_ex(sink.getsockname())
            if load.tcp_flows:
                # Close with a reset, or the kernel would go on sending after we have ended.
                sender.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                self._watch(sender, selectors.EVENT_WRITE, lambda handle: handle.send(_CHUNK))

    def run(self) -> Throughput:
        signal.signal(signal.SIGUSR1, lambda *_: self._restart_count())
        signal.signal(signal.SIGTERM, lambda *_: setattr(self, "_running", False))
        print("started", flush=True)
        due = time.monotonic()
        while self._running:
            if time.time() >= self._samples[-1][0] + _SAMPLE_INTERVAL:
                self._sample()
            if self._load.rate:
                now = time.monotonic()
                due = max(due, now - _LONGEST_BURST)
                while due <= now:
                    due += FULL_FRAME_BITS / self._load.rate
                    with suppress(OSError):
                        self._senders[0].send(_DATAGRAM)
            for key, _ in self._selector.select(_TICK):
                try:
                    key.data(key.fileobj)
                except BlockingIOError:
                    pass
                except OSError:  # a flow that could not connect, or has timed out
                    self._selector.unregister(key.fileobj)
        self._count(0)
        self._sample()
        return Throughput(self._bits / (self._latest - self._since), self._stall, self._samples)

    def _restart_count(self) -> None:
        self._since = self._latest = time.monotonic()
        self._bits = self._sampled = 0
        self._stall = 0.0
        self._samples = [(time.time(), 0.0)]

    def _sample(self) -> None:
        self._samples.append((time.time(), self._bits - self._sampled))
        self._sampled = self._bits

    def _watch(
        self, handle: socket.socket, event: int, act: Callable[[socket.socket], object]
    ) -> None:
        handle.setblocking(False)
        self._selector.register(handle, event, act)

    def _accept(self, listener: socket.socket) -> None:
        self._watch(listener.accept()[0], selectors.EVENT_READ, self._receive)

    def _receive(self, handle: socket.socket) -> None:
        for _ in range(_AT_ONCE):
            size = len(handle.recv(len(_CHUNK)))
            if not size:
                raise ConnectionError
            self._count(8 * size if self._load.tcp_flows else FULL_FRAME_BITS)

    def _count(self, bits: int) -> None:
        now = time.monotonic()
        self._bits += bits
        self._stall = max(self._stall, now - self._latest)
        self._latest = now


if __name__ == "__main__":
    source, target, address, given = json.loads(sys.argv[1])
    print(json.dumps(_Loader(source, target, address, Load(*given)).run()))
