"""Everything that the hosts send and receive. It runs inside the lab's namespaces."""

from __future__ import annotations

import itertools
import select
import socket
import struct
import time
from collections import Counter
from collections.abc import Collection, Sequence

from swaptree_lab.ovs import frames, linux
from swaptree_lab.ovs.frames import STAMP, Address
from swaptree_lab.ovs.meter import Meter, Station, waiting_frames
from swaptree_lab.streams import Reception, Stream

_WINDOW = 64  # deliveries in flight at once, well below what a switch port can queue
_QUIET = 0.25  # with no arrival for this long, frames in flight are taken for lost
_STRAGGLERS = 0.02  # how long a duplicate gets to follow its original


def _station(namespace: str, address: Address, mark: bytes, tags: bytes) -> Station:
    with linux.inside(namespace):
        packets = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    packets.setblocking(False)
    linux.keep_frames_ending_with(packets, mark)
    linux.enlarge_receive_buffer(packets)
    linux.time_arrivals(packets)
    packets.bind((frames.HOST_INTERFACE, frames.ETH_P_IP))
    return Station(address, packets, mark, tags)


class Traffic:
    def __init__(self) -> None:
        self._stations: dict[str, Station] = {}
        self._namespaces: dict[str, str] = {}
        self._recordings: dict[int, tuple[Meter, list[Station]]] = {}
        self._sinks: list[socket.socket] = []
        self._batches = itertools.count(1)
        self._meter: Meter | None = None
        self._tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(frames.ETH_P_ALL))
        self._tap.setblocking(False)
        linux.keep_frames_ending_with(self._tap, frames.TRACED)
        linux.enlarge_receive_buffer(self._tap)

    def attach(
        self, host: str, namespace: str, address: Address, vlans: Sequence[int] = ()
    ) -> None:
        with linux.inside(namespace):
            sink = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        linux.stop_checksum_offload(sink, frames.HOST_INTERFACE)
        # With nothing on the port, the host would answer each frame with an ICMP error.
        sink.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 0)
        sink.bind(("", frames.UDP_PORT))
        self._sinks.append(sink)
        self._namespaces[host] = namespace
        tags = b"".join(struct.pack("!HH", 0x8100, vlan) for vlan in vlans)
        self._stations[host] = _station(namespace, address, frames.NUMBERED, tags)

    def announce(self, hosts: Sequence[str]) -> None:
        for host in hosts:
            station = self._stations[host]
            station.send(frames.announcement(station.address))
            time.sleep(0.002)

    def start_streams(self, streams: Sequence[Stream]) -> None:
        if self._meter is not None:
            raise ValueError("streams are running already")
        self._meter = Meter(next(self._batches), streams, self._stations)

    def unbroken(
        self, since: float, transit: float, lossy: bool
    ) -> dict[tuple[Stream, str], float]:
        return self._running().unbroken(since, transit, lossy)

    def stop_streams(
        self, cut_off: Collection[tuple[Stream, str]], transit: float
    ) -> list[Reception]:
        meter, self._meter = self._running(), None
        return meter.stop(cut_off, transit)

    def start_recording(self, stream: Stream) -> int:
        """A stream with sockets of its own, so that it disturbs no other measurement."""
        hosts = self._stations if stream.target is None else (stream.source, stream.target)
        stations = {
            host: _station(self._namespaces[host], own.address, frames.RECORDED, own.tags)
            for host, own in self._stations.items()
            if host in hosts
        }
        batch = next(self._batches)
        self._recordings[batch] = Meter(batch, [stream], stations), list(stations.values())
        return batch

    def stop_recording(
        self, batch: int, cut_off: Collection[tuple[Stream, str]], transit: float
    ) -> list[Reception]:
        meter, stations = self._recordings.pop(batch)
        receptions = meter.stop(cut_off, transit)
        for station in stations:
            station.socket.close()
        return receptions

    def trace(self, source: str, target: str, last: str, transit: float) -> tuple[list[str], bool]:
        """The interfaces by which one unicast frame entered switches, and if it left by `last`."""
        stamp = STAMP.pack(next(self._batches), 0, 0, frames.TRACED)
        sender = self._stations[source]
        sender.send(frames.headers(sender.address, self._stations[target].address) + stamp)
        entered: list[str] = []
        deadline = time.monotonic() + 4 * _QUIET + transit
        timeout = _QUIET + transit / 2
        while time.monotonic() < deadline and select.select([self._tap], [], [], timeout)[0]:
            frame, (interface, _, direction, *_) = self._tap.recvfrom(128)
            if not frame.endswith(stamp):
                continue
            if direction != socket.PACKET_OUTGOING:
                entered.append(interface)
            elif interface == last:
                timeout = 0.0
        return entered, not timeout

    def exchange(
        self,
        probes: Sequence[tuple[str, str | None]],
        cut_off: Collection[tuple[str, str]],
        transit: float,
    ) -> list[Counter[str]]:
        """Send one frame for each (source, target or None), and count its copies at each host."""
        if self._meter is not None:
            raise ValueError("stop the streams first")
        batch = next(self._batches)
        copies: list[Counter[str]] = [Counter() for _ in probes]
        awaited: set[tuple[int, str]] = set()
        hosts = {station.socket.fileno(): host for host, station in self._stations.items()}
        readable = select.poll()
        for descriptor in hosts:
            readable.register(descriptor, select.POLLIN)

        def read(timeout: float) -> None:
            for descriptor, _ in readable.poll(timeout * 1000):
                host = hosts[descriptor]
                for frame, _ in waiting_frames(self._stations[host].socket):
                    its_batch, index, _, _ = STAMP.unpack(frame[-STAMP.size :])
                    if its_batch == batch and probes[index][1] in (None, host):
                        copies[index][host] += 1
                        awaited.discard((index, host))

        def await_all_but(most: int) -> None:
            deadline = time.monotonic() + _QUIET + transit
            while len(awaited) > most:
                before = len(awaited)
                read(_STRAGGLERS)
                if len(awaited) < before:
                    deadline = time.monotonic() + _QUIET + transit
                elif time.monotonic() > deadline:
                    awaited.clear()

        for index, (source, target) in enumerate(probes):
            sender = self._stations[source]
            address = frames.EVERYONE if target is None else self._stations[target].address
            stamp = STAMP.pack(batch, index, 0, frames.NUMBERED)
            sender.send(frames.headers(sender.address, address) + stamp)
            awaited.update(
                (index, host)
                for host in (self._stations if target is None else [target])
                if host != source and (source, host) not in cut_off
            )
            await_all_but(_WINDOW * (4 if target is None else 1))
        await_all_but(0)
        time.sleep(_STRAGGLERS + transit)
        read(0)
        return copies

    def _running(self) -> Meter:
        if self._meter is None:
            raise ValueError("no streams are running")
        return self._meter
