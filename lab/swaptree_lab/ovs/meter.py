"""Sends numbered streams and counts what arrives. It runs inside the lab's namespaces.

One thread both sends and receives. When it is kept off the CPU it therefore stops sending too,
and its own lateness never overflows a socket and passes for loss.
"""

from __future__ import annotations

import math
import select
import socket
import threading
import time
from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from swaptree_lab.ovs import linux
from swaptree_lab.ovs.frames import EVERYONE, GROUP, STAMP, Address, headers
from swaptree_lab.streams import Frames, Reception, Stream

_READ_INTERVAL = 0.01
_READS_AT_ONCE = 500  # a broadcast storm must not stop the sending
_IN_FLIGHT = 2.0  # how long a frame may take before it counts as lost
_STALE = 0.5  # a stream whose newest arrival is this old is not flowing
_LOST = array("d", [math.nan])


class Station(NamedTuple):
    """A host's address, and a non-blocking packet socket for the frames that end in `mark`."""

    address: Address
    socket: socket.socket
    mark: bytes
    tags: bytes = b""

    def send(self, frame: bytes) -> None:
        with suppress(OSError):  # the host is unplugged, so the frame is lost
            self.socket.send(frame[:12] + self.tags + frame[12:] if self.tags else frame)


def waiting_frames(handle: socket.socket) -> Iterator[tuple[bytes, float]]:
    """Each with the time at which it arrived."""
    with suppress(OSError):
        for _ in range(_READS_AT_ONCE):
            yield linux.receive_timed(handle, 128)


class _Arrivals:
    """One stream's frames at one host."""

    def __init__(self) -> None:
        self.seen = array("d")  # when each frame first arrived
        self.duplicates = 0
        self.unbroken_from = 0

    def add(self, number: int, arrived: float) -> None:
        missing = number - len(self.seen)
        if missing > 0:
            self.unbroken_from = number
            self.seen += _LOST * missing
        if missing >= 0:
            self.seen.append(arrived)
        elif math.isnan(self.seen[number]):
            self.seen[number] = arrived
        else:
            self.duplicates += 1


class _Sender:
    def __init__(self, stream: Stream, stations: Mapping[str, Station]) -> None:
        self.stream = stream
        self.station = stations[stream.source]
        everyone = GROUP if stream.multicast else EVERYONE
        target = everyone if stream.target is None else stations[stream.target].address
        self.headers = headers(self.station.address, target)
        self.times = array("d")
        self.due = 0.0
        self.echoes = 0
        hosts = stations if stream.target is None else [stream.target]
        self.arrivals = {host: _Arrivals() for host in hosts if host != stream.source}


class Meter:
    """Runs streams from its creation until `stop`. `batch` tells its frames from older ones."""

    def __init__(self, batch: int, streams: Sequence[Stream], stations: Mapping[str, Station]):
        self._batch = batch
        self._epoch = time.time() - time.monotonic()
        self._senders = [_Sender(stream, stations) for stream in streams]
        self._hosts = {s.socket.fileno(): (host, s.socket) for host, s in stations.items()}
        self._readable = select.epoll()
        for descriptor in self._hosts:
            self._readable.register(descriptor, select.EPOLLIN)
        self._stopping = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unbroken(
        self, since: float, transit: float, lossy: bool
    ) -> dict[tuple[Stream, str], float]:
        """How many seconds of frames sent after `since` each host has last got without a gap.

        Frames may take `transit` seconds. On a `lossy` network, only a gap at the end counts.
        """
        spans = {}
        for sender in self._senders:
            for host, arrivals in sender.arrivals.items():
                span = 0.0
                if arrivals.seen:
                    latest = sender.times[len(arrivals.seen) - 1]
                    if sender.times[-1] - latest < _STALE + transit:
                        first = 0 if lossy else arrivals.unbroken_from
                        span = latest - max(since, sender.times[first])
                spans[sender.stream, host] = max(span, 0.0)
        return spans

    def stop(self, cut_off: Collection[tuple[Stream, str]], transit: float) -> list[Reception]:
        """Count the frames sent so far, once those in flight to hosts not cut off have landed."""
        counts = [(sender, len(sender.times)) for sender in self._senders]
        time.sleep(transit)  # a frame on a new, short path overtakes those on the old one
        deadline = time.monotonic() + _IN_FLIGHT
        while time.monotonic() < deadline and any(
            len(arrivals.seen) <= sent and (sender.stream, host) not in cut_off
            for sender, sent in counts
            for host, arrivals in sender.arrivals.items()
        ):
            time.sleep(_READ_INTERVAL)
        self._stopping = True
        self._thread.join()
        self._readable.close()
        receptions = []
        for sender, sent in counts:
            times = array("d", (self._epoch + each for each in sender.times[:sent]))
            for host, arrivals in sender.arrivals.items():
                arrived = arrivals.seen[:sent] + _LOST * (sent - len(arrivals.seen))
                frames = Frames(times, arrived)
                receptions.append(Reception.of(sender.stream, host, frames, arrivals.duplicates))
            if sender.echoes:
                source = sender.stream.source
                receptions.append(Reception(sender.stream, source, 0, 0, sender.echoes, 0.0))
        return receptions

    def _run(self) -> None:
        read_due = 0.0
        while not self._stopping:
            now = time.monotonic()
            for index, sender in enumerate(self._senders):
                if sender.due <= now:
                    stamp = STAMP.pack(self._batch, index, len(sender.times), sender.station.mark)
                    sender.times.append(time.monotonic())
                    sender.station.send(sender.headers + stamp)
                    # Streams share ticks, and one that is late sends no burst to catch up.
                    interval = sender.stream.interval
                    sender.due = (now // interval + 1) * interval
            if read_due <= now:
                self._read()
                read_due = now + _READ_INTERVAL
            due = min((sender.due for sender in self._senders), default=read_due)
            time.sleep(max(0.0, min(due, read_due) - time.monotonic()))

    def _read(self) -> None:
        for descriptor, _ in self._readable.poll(0):
            host, handle = self._hosts[descriptor]
            for frame, arrived in waiting_frames(handle):
                batch, index, number, _ = STAMP.unpack(frame[-STAMP.size :])
                if batch != self._batch:
                    continue
                sender = self._senders[index]
                if host in sender.arrivals:
                    sender.arrivals[host].add(number, arrived)
                elif host == sender.stream.source:
                    sender.echoes += 1
