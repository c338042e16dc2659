"""Accept switches, and call those that wait to be called.

While too many are in their handshake, the others wait in the kernel's queue.
"""

from __future__ import annotations

import errno
import socket
import threading
import time

from swaptree_controller.config import Address
from swaptree_controller.daemon.connection import Connection
from swaptree_controller.daemon.service import Service
from swaptree_controller.logs import RateLimitedLog

MOST_IN_HANDSHAKE = 1024
_ACCEPTS_PER_TURN = 16
_SWEEPS_PER_TIMEOUT = 4
_SWEEPS_WHEN_FULL = 1  # so that silent callers cannot keep the switches waiting for long
_CALL_SECONDS = 1.0


class Listener:
    def __init__(self, sock: socket.socket, service: Service) -> None:
        self._socket = sock
        self._service = service
        self._errors = RateLimitedLog()
        self._handshakes: dict[Connection, int] = {}  # with the sweep that each met, oldest first
        self._is_accepting = False
        self._sweeps = 0
        sock.setblocking(False)
        self._resume()
        threading.Thread(target=self._keep_time, name="swaptree-sweep", daemon=True).start()

    def call(self, address: Address) -> None:
        threading.Thread(target=self._keep_calling, args=(address,), daemon=True).start()

    def _keep_calling(self, address: Address) -> None:
        while True:
            try:
                sock = socket.create_connection(address, _CALL_SECONDS)
            except OSError as error:
                text = f"cannot reach the switch at {address}: {error.strerror or error}"
                self._errors.log("connection-failed", address, text)
            else:
                self._service.loop.post(self._greet, sock, address)
                while sock.fileno() >= 0:
                    time.sleep(_CALL_SECONDS)
            time.sleep(_CALL_SECONDS)

    def _greet(self, sock: socket.socket, peer: Address) -> None:
        service = self._service
        connection = Connection(
            sock, peer, service.loop, service.sessions, self._complain, self._end_handshake
        )
        if connection.in_handshake:
            self._handshakes[connection] = self._sweeps

    def _end_handshake(self, connection: Connection) -> None:
        if self._handshakes.pop(connection, None) is not None:
            self._resume()

    def _pause(self) -> None:
        """Until a handshake ends, or the next sweep."""
        self._is_accepting = False
        self._service.loop.forget(self._socket)

    def _resume(self) -> None:
        if not self._is_accepting:
            self._is_accepting = True
            self._service.loop.watch(self._socket, self._accept)

    def _accept(self) -> None:
        tls = self._service.config.tls
        for _ in range(_ACCEPTS_PER_TURN):
            if len(self._handshakes) >= MOST_IN_HANDSHAKE:
                self._pause()
                return
            try:
                sock, address = self._socket.accept()
                if tls is not None:
                    sock.setblocking(False)
                    sock = tls.wrap_socket(sock, server_side=True, do_handshake_on_connect=False)
                self._greet(sock, Address(*address[:2]))
            except OSError as error:
                if error.errno in (errno.EMFILE, errno.ENFILE):
                    self._pause()
                    text = f"cannot accept more switches: {error.strerror}"
                    self._errors.log("connection-failed", error.errno, text)
                return

    def _keep_time(self) -> None:
        while True:
            time.sleep(self._service.config.switch_timeout / _SWEEPS_PER_TIMEOUT)
            self._service.loop.post(self._sweep)

    def _sweep(self) -> None:
        self._sweeps += 1
        is_full = len(self._handshakes) >= MOST_IN_HANDSHAKE
        allowed = _SWEEPS_WHEN_FULL if is_full else _SWEEPS_PER_TIMEOUT
        for connection, since in list(self._handshakes.items()):
            if self._sweeps - since > allowed:
                connection.fail("it did not finish its handshake")
        self._resume()

    def _complain(self, peer: Address, why: str) -> None:
        self._service.metrics.error("connection")
        text = f"closed the connection from {peer}: {why}"
        self._errors.log("connection-failed", (peer.host, why), text)
