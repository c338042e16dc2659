"""An os-ken datapath that lives in the loop, where os-ken's own has two threads."""

from __future__ import annotations

import socket
import ssl
import struct
from collections.abc import Callable

from os_ken.ofproto import ofproto_v1_3_parser

from swaptree_controller.config import Address
from swaptree_controller.daemon.channel import Channel
from swaptree_controller.daemon.loop import Loop
from swaptree_controller.daemon.sessions import Sessions
from swaptree_controller.framework import Datapath, handler, ofp_event
from swaptree_controller.wire import decode, encode, layout
from swaptree_controller.wire.layout import HEADER

_READ_BYTES = 32768  # in each turn, so that one busy switch cannot keep the loop to itself
_WRITE_BYTES = 1 << 18
_MOST_UNREAD_REPLIES = 1 << 16
_NO_PORTS = encode.message(layout.MULTIPART_REPLY, struct.pack("!HH4x", layout.PORT_DESC, 0))
_HELLO = encode.message(layout.HELLO)
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Connection(Datapath, Channel):
    """os-ken's handler does the handshake. After it, messages go to `sessions` unparsed."""

    is_active: bool

    def __init__(
        self,
        sock: socket.socket,
        peer: Address,
        loop: Loop,
        sessions: Sessions,
        complain: Callable[[Address, str], None],
        end_handshake: Callable[[Connection], None],
    ) -> None:
        self.peer = peer
        self._loop = loop
        self._sessions = sessions
        self._complain = complain
        self._end_handshake = end_handshake
        self._incoming = b""
        self._outgoing = bytearray()
        self._inbox: list[bytes] = []
        self._inbox_bytes = 0
        self._version = layout.VERSION  # from the switch's hello
        self._lacks_our_version = False
        super().__init__(sock, tuple(peer))
        sock.setblocking(False)
        # Left to grow, the buffer would hold megabytes of a flood ahead of a port status.
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 * _READ_BYTES)
        loop.watch(sock, self._secure if isinstance(sock, ssl.SSLSocket) else self._on_ready)
        if not isinstance(sock, ssl.SSLSocket):
            self.write(_HELLO)

    @property
    def in_handshake(self) -> bool:
        return self.state not in (handler.MAIN_DISPATCHER, handler.DEAD_DISPATCHER)

    @property
    def backlog(self) -> int:
        return len(self._outgoing)

    def write(self, data: bytes) -> None:
        if self._outgoing:
            self._outgoing += data
        elif self.is_active and (sent := self._try_to_send(data)) < len(data):
            self._outgoing += data[sent:]
            self._loop.watch(self.socket, self._on_ready, writable=True)

    def hang_up(self) -> None:
        if self.is_active:
            self.is_active = False
            self._outgoing.clear()
            self._loop.forget(self.socket)
            self.socket.close()
            self.set_state(handler.DEAD_DISPATCHER)

    def fail(self, why: str) -> None:
        self._complain(self.peer, self._version_mismatch() if self._lacks_our_version else why)
        self.hang_up()

    def send(self, buf: bytes, close_socket: bool = False) -> bool:
        """os-ken's way out, for the handshake and for echo replies."""
        if self.backlog < _MOST_UNREAD_REPLIES:
            self.write(bytes(buf))
        return self.is_active

    def set_state(self, state: str) -> None:
        self.state = state
        if not self.in_handshake:
            self._end_handshake(self)
        if state == handler.MAIN_DISPATCHER:
            self._loop.post(self._sessions.connected, self, self.id)
        elif state == handler.DEAD_DISPATCHER:
            self._loop.post(self._sessions.disconnected, self)

    def _secure(self) -> None:
        if not self.is_active:
            return
        try:
            self.socket.do_handshake()
        except _WOULD_BLOCK as wait:
            self._loop.watch(self.socket, self._secure, isinstance(wait, ssl.SSLWantWriteError))
        except OSError as error:
            cause = getattr(error, "verify_message", None) or getattr(error, "reason", None)
            self.fail(f"TLS failed: {cause or error}")
        else:
            self._loop.watch(self.socket, self._on_ready)
            self.write(_HELLO)

    def _try_to_send(self, data: bytes | bytearray) -> int:
        try:
            return self.socket.send(data[:_WRITE_BYTES])
        except _WOULD_BLOCK:
            return 0
        except OSError:
            self.hang_up()
            return len(data)

    def _on_ready(self) -> None:
        if self._outgoing:
            sent = self._try_to_send(self._outgoing)
            del self._outgoing[:sent]
            if self.is_active and not self._outgoing:
                self._loop.watch(self.socket, self._on_ready)
        if self._inbox_bytes >= _READ_BYTES:
            return
        try:
            data = self.socket.recv(_READ_BYTES)
        except _WOULD_BLOCK:
            return
        except OSError:
            data = b""
        if data:
            self._split(self._incoming + data)
        elif self._lacks_our_version and self.is_active:
            self.fail(self._version_mismatch())
        else:
            self.hang_up()

    def _split(self, data: bytes) -> None:
        start, size, unpack, least = 0, len(data), HEADER.unpack_from, HEADER.size
        unparsed, established, is_urgent = [], not self.in_handshake, False
        while size - start >= least and self.is_active:
            version, kind, length, _ = unpack(data, start)
            end = start + length
            if established and version == layout.VERSION and start + least <= end <= size:
                if kind != layout.ECHO_REQUEST:
                    unparsed.append(data[start:end])
                    is_urgent = is_urgent or kind == layout.PORT_STATUS
                    start = end
                    continue
            elif not self._accepts(version, kind, length) or end > size:
                break
            self._to_framework(data[start:end])
            start, established = end, not self.in_handshake
        self._incoming = data[start:]
        if unparsed:
            self._put_in_inbox(unparsed, start, is_urgent)

    def _put_in_inbox(self, messages: list[bytes], size: int, is_urgent: bool) -> None:
        """A port status goes ahead of other switches' messages, but never of its own switch's."""
        if not self._inbox:
            self._loop.post(self._hand_over)
        self._inbox += messages
        self._inbox_bytes += size
        if is_urgent:
            self._hand_over()

    def _hand_over(self) -> None:
        messages, self._inbox, self._inbox_bytes = self._inbox, [], 0
        if messages:
            self._sessions.received(self, messages)

    def _accepts(self, version: int, kind: int, length: int) -> bool:
        greeting = self.state == handler.HANDSHAKE_DISPATCHER and not self._lacks_our_version
        if greeting and kind != layout.HELLO:
            self.fail("it does not speak plain OpenFlow; if it uses TLS, set 'tls'")
        elif length < HEADER.size or not (greeting or version == self._version):
            self.fail("it sent bytes that are not an OpenFlow message")
        return self.is_active

    def _to_framework(self, data: bytes) -> None:
        """Pass on only what the handshake needs: os-ken's parser loops for ever on some lengths."""
        version, kind, _, _ = HEADER.unpack_from(data)
        try:
            if self._lacks_our_version:
                self._take_name(kind, data)
            elif kind == layout.HELLO and decode.offers_our_version(data):
                self._handle(_HELLO)
            elif kind == layout.HELLO:
                self._version = min(version, layout.VERSION)
                self._ask_for_name()
            elif kind in (layout.FEATURES_REPLY, layout.ECHO_REQUEST):
                self._handle(data)
            elif (kind == layout.ERROR and self.id is not None) or (
                kind == layout.MULTIPART_REPLY and data[8:12] == _NO_PORTS[8:12]
            ):
                self._handle(_NO_PORTS)  # the core asks for them again, and names any error
        except Exception:
            self.fail(f"it sent a malformed message of type {kind}")

    def _handle(self, data: bytes) -> None:
        message = ofproto_v1_3_parser.msg_parser(self, *HEADER.unpack_from(data), data)
        event = ofp_event.ofp_msg_to_ev(message)
        for handle in self.ofp_brick.get_handlers(event, self.state):
            handle(event)

    def _ask_for_name(self) -> None:
        """Before refusing a switch, ask in its own version who it is, for the log's sake."""
        self._lacks_our_version = True
        self.write(HEADER.pack(self._version, layout.FEATURES_REQUEST, HEADER.size, layout.XID))

    def _take_name(self, kind: int, data: bytes) -> None:
        if kind == layout.FEATURES_REPLY:
            (self.id,) = struct.unpack_from("!Q", data, HEADER.size)
        if kind in (layout.FEATURES_REPLY, layout.ERROR):
            self.fail(self._version_mismatch())

    def _version_mismatch(self) -> str:
        who = "it" if self.id is None else f"switch {self.id} ({self.id:#x})"
        lack = (
            f"speaks only OpenFlow 1.{self._version - 1}"
            if 0 < self._version < layout.VERSION
            else "does not offer OpenFlow 1.3"
        )
        return f"{who} {lack}, and swaptree needs 1.3 (Open vSwitch: protocols=OpenFlow13)"
