"""Fake switches that speak OpenFlow 1.3 over TCP, all in one thread.

They keep their rules and read them back, but run no frame through them: a probe does what the
controller's probe rules would make it do. That is cheap enough for 500 of them beside the daemon.
A message's time of arrival is the kernel's, so it leaves out the wait for this thread.
"""

from __future__ import annotations

import select
import selectors
import socket
import struct
import threading
import time
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import NamedTuple

from swaptree_controller.core.openflow import CONTROLLER, COOKIE, TABLE
from swaptree_controller.core.sensing import probes
from swaptree_controller.wire import layout
from swaptree_controller.wire.encode import message
from swaptree_controller.wire.layout import HEADER

BROADCAST = 0xFFFFFFFFFFFF
GROUPS = -1  # stands for a table in a change to a group

_HELLO, _REPLY, _NEAR, _WALK = (
    address.to_bytes(6, "big") for address in (probes.HELLO, probes.REPLY, probes.NEAR, probes.WALK)
)
_PORT_STATS = struct.Struct("!I4xQQQ80x")
_PACKET_IN = struct.Struct("!IHBBQHHII6x")
_PORT = struct.Struct("!I4x6s2x16sII16xII")
_LINK_DOWN, _LIVE, _PORT_MODIFIED = 1, 4, 2
_DELETE_GROUP = 2
_ENTRIES_A_REPLY, _BYTES_A_REPLY = 100, 65000
_SO_TIMESTAMPNS, _TIMESPEC = 35, struct.Struct("ll")


class Change(NamedTuple):
    at: float  # time.time() when it arrived
    dpid: int
    table: int
    batch: int  # how many confirming barriers the switch had answered before it


def host_frame(source: int, destination: int = BROADCAST) -> bytes:
    return destination.to_bytes(6, "big") + source.to_bytes(6, "big") + b"\x08\x00" + bytes(46)


def packet_in(port: int, frame: bytes) -> bytes:
    head = _PACKET_IN.pack(layout.ANY, len(frame), 1, 0, COOKIE, 1, 12, 0x80000004, port)
    return message(layout.PACKET_IN, head + frame, 0)


@contextmanager
def meanwhile(work: Callable[[threading.Event], None]) -> Iterator[None]:
    """Run it in a thread. The event tells it that the block has ended."""
    done = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(work, done)
        try:
            yield
        finally:
            done.set()
        running.result()


def _read(connection: socket.socket) -> tuple[bytes, float]:
    """What waits, and when the last of it arrived."""
    try:
        data, notes, _, _ = connection.recvmsg(1 << 16, socket.CMSG_SPACE(_TIMESPEC.size))
    except OSError:
        return b"", 0.0
    seconds, nanoseconds = _TIMESPEC.unpack(notes[0][2]) if notes else (time.time(), 0)
    return data, seconds + nanoseconds / 1e9


class FakeSwitch:
    def __init__(self, dpid: int, host_ports: int, changes: list[Change]) -> None:
        self.dpid = dpid
        self.carrier = dict.fromkeys(range(1, host_ports + 1), True)
        self.peers: dict[int, tuple[FakeSwitch, int]] = {}
        self.flows: dict[bytes, bytes] = {}  # each as an entry of a flow statistics reply
        self.groups: dict[bytes, bytes] = {}
        self.silent: set[int] = set()  # ports whose frames are lost
        self.received: Counter[int] = Counter()
        self.sent: Counter[int] = Counter()
        self.probes_sent = 0
        self.socket: socket.socket | None = None
        self._changes = changes
        self._batch = 0
        self._unparsed = b""
        self._sending = threading.Lock()

    def connect(self, address: tuple[str, int]) -> socket.socket:
        self._unparsed = b""
        self.socket = connection = socket.create_connection(address)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        self.send(message(layout.HELLO))
        return connection

    def send(self, data: bytes) -> float:
        """Returns when it left."""
        with self._sending:
            at = time.time()
            with suppress(OSError):
                if connection := self.socket:
                    connection.sendall(data)
            return at

    def set_carrier(self, port: int, carrier: bool) -> float:
        self.carrier[port] = carrier
        body = struct.pack("!B7x", _PORT_MODIFIED) + self._describe(port)
        return self.send(message(layout.PORT_STATUS, body, 0))

    def receive(self, data: bytes, at: float) -> None:
        data, start, replies = self._unparsed + data, 0, []
        while len(data) - start >= HEADER.size:
            _, kind, length, xid = HEADER.unpack_from(data, start)
            if len(data) - start < length:
                break
            replies.append(self._answer(kind, xid, data[start : start + length], at))
            start += length
        self._unparsed = data[start:]
        if reply := b"".join(replies):
            self.send(reply)

    def _answer(self, kind: int, xid: int, data: bytes, at: float) -> bytes:
        if kind == layout.PACKET_OUT:
            return self._probe(struct.unpack_from("!I", data, 28)[0], data[40:])
        if kind == layout.FLOW_MOD:
            self._changes.append(Change(at, self.dpid, data[24], self._batch))
            self._change_flow(data)
        elif kind == layout.GROUP_MOD:
            self._changes.append(Change(at, self.dpid, GROUPS, self._batch))
            self._change_group(data)
        elif kind == layout.BARRIER_REQUEST:
            self._batch += xid != layout.XID
            return message(layout.BARRIER_REPLY, b"", xid)
        elif kind == layout.ECHO_REQUEST:
            return message(layout.ECHO_REPLY, data[8:], xid)
        elif kind == layout.FEATURES_REQUEST:
            features = struct.pack("!QIBB10x", self.dpid, 0, 254, 0)
            return message(layout.FEATURES_REPLY, features, xid)
        elif kind == layout.MULTIPART_REQUEST:
            return self._list(data, xid)
        return b""

    def _probe(self, port: int, frame: bytes) -> bytes:
        self.probes_sent += 1
        if port == TABLE:
            return packet_in(CONTROLLER, frame)
        peer, peer_port = self.cross(port)
        if frame.startswith(_WALK):
            at = 12
            while peer and frame[at : at + 2] == b"\x81\x00":
                tag = frame[at + 2] << 8 | frame[at + 3]
                peer, peer_port = peer.cross(peer_port if tag == probes.TURN_BACK else tag)
                at += 4
            frame = frame[:12] + frame[at:]
        if peer is None:
            return b""
        if frame.startswith((_HELLO, _NEAR, _WALK)):
            peer.send(packet_in(peer_port, frame))
        if frame.startswith((_NEAR, _WALK)) or peer.cross(peer_port)[0] is None:
            return b""
        return packet_in(port, _REPLY + frame[6:])

    def cross(self, port: int) -> tuple[FakeSwitch | None, int]:
        """Send a probe out of a port. Returns where it arrives, if a switch with rules gets it."""
        self.sent[port] += 1
        peer, peer_port = self.peers.get(port, (None, 0))
        if peer is None or not self.carrier[port] or port in self.silent:
            return None, 0
        peer.received[peer_port] += 1
        return (peer if peer.flows else None), peer_port

    def _change_flow(self, data: bytes) -> None:
        cookie, table, command, idle, hard, priority, length = struct.unpack_from(
            "!8xQ8xBBHHH18xH", data
        )
        key = data[24:25] + data[30:32] + data[48 : 48 + length]
        if command:
            self.flows.pop(key, None)
        else:
            head = struct.pack("!HB9xHHH6xQ16x", len(data), table, priority, idle, hard, cookie)
            self.flows[key] = head + data[48:]

    def _change_group(self, data: bytes) -> None:
        if data[9] == _DELETE_GROUP:
            self.groups.pop(data[12:16], None)
        else:
            self.groups[data[12:16]] = struct.pack("!H", len(data) - 8) + data[10:]

    def _list(self, request: bytes, xid: int) -> bytes:
        (kind,) = struct.unpack_from("!H", request, 8)
        if kind == layout.PORT_STATS:
            (asked,) = struct.unpack_from("!I", request, 16)
            entries = [
                _PORT_STATS.pack(
                    port, self.received[port], self.sent[port], 60 * self.received[port]
                )
                for port in (self.carrier if asked == layout.ANY else [asked])
            ]
        elif kind == layout.TABLE_STATS:
            entries = []
        elif kind == layout.PORT_DESC:
            entries = [self._describe(port) for port in self.carrier]
        else:
            entries = list((self.flows if kind == layout.FLOW_STATS else self.groups).values())
        replies = []
        count = min(_ENTRIES_A_REPLY, _BYTES_A_REPLY // max(map(len, entries), default=1))
        for start in range(0, len(entries) or 1, count):
            end = start + count
            body = struct.pack("!HH4x", kind, end < len(entries)) + b"".join(entries[start:end])
            replies.append(message(layout.MULTIPART_REPLY, body, xid))
        return b"".join(replies)

    def _describe(self, port: int) -> bytes:
        state = _LIVE if self.carrier[port] else _LINK_DOWN
        return _PORT.pack(port, bytes(6), b"eth%d" % port, 0, state, 10**7, 10**7)


class FakeNetwork:
    """Each switch's first ports are for hosts. Links take the next ones, and go by their ids."""

    def __init__(self, edges: Iterable[tuple[int, int]], host_ports: int = 1) -> None:
        self.changes: list[Change] = []
        self.switches: dict[int, FakeSwitch] = {}
        self.links: dict[str, list[tuple[FakeSwitch, int]]] = {}
        for edge in edges:
            ends = []
            for dpid in sorted(edge):
                if dpid not in self.switches:
                    self.switches[dpid] = FakeSwitch(dpid, host_ports, self.changes)
                switch = self.switches[dpid]
                ends.append((switch, len(switch.carrier) + 1))
            for (switch, port), peer in (ends, ends[::-1]):
                switch.carrier[port], switch.peers[port] = True, peer
            self.links["-".join(f"{switch.dpid}:{port}" for switch, port in ends)] = ends
        self._selector = selectors.DefaultSelector()
        self._running = True
        self._round_ended = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def connect(self, address: tuple[str, int], dpids: Iterable[int] | None = None) -> None:
        for dpid in self.switches if dpids is None else dpids:
            switch = self.switches[dpid]
            self._selector.register(switch.connect(address), selectors.EVENT_READ, switch)

    def stop_reading(self, dpid: int) -> None:
        self._selector.unregister(self.switches[dpid].socket)

    @contextmanager
    def reading_at_once(self, switch: FakeSwitch) -> Iterator[None]:
        """Give a switch a thread of its own, so that no later message hides one's arrival."""
        connection = switch.socket
        self._selector.unregister(connection)
        self._round_ended.clear()
        self._round_ended.wait()

        def serve(done: threading.Event) -> None:
            poller = select.poll()
            poller.register(connection, select.POLLIN)
            while not done.is_set():
                if poller.poll(20):
                    switch.receive(*_read(connection))

        try:
            with meanwhile(serve):
                yield
        finally:
            self._selector.register(connection, selectors.EVENT_READ, switch)

    def set_link(self, link: str, carrier: bool) -> None:
        for switch, port in self.links[link]:
            switch.set_carrier(port, carrier)

    def silence(self, link: str, is_silent: bool = True) -> None:
        for switch, port in self.links[link]:
            switch.silent = switch.silent - {port} | ({port} if is_silent else set())

    def wait_for_quiet(self, seconds: float, but: Container[int] = ()) -> None:
        """Return once no rule has changed for that long, but in those tables."""
        while True:
            count = len(self.changes)
            time.sleep(seconds)
            if all(change.table in but for change in self.changes[count:]):
                return

    def close(self) -> None:
        self._running = False
        self._thread.join()
        self._selector.close()
        for switch in self.switches.values():
            if switch.socket:
                switch.socket.close()

    def _serve(self) -> None:
        while self._running:
            arrivals = []  # all are read before any is answered, to keep their times true
            for key, _ in self._selector.select(0.05):
                data, at = _read(key.fileobj)
                if data:
                    arrivals.append((key.data, data, at))
                else:
                    self._selector.unregister(key.fileobj)
                    key.data.socket = None
                    key.fileobj.close()
            for switch, data, at in arrivals:
                switch.receive(data, at)
            self._round_ended.set()
