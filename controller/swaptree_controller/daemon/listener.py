"""Accept switches, and call those that wait to be called."""

from __future__ import annotations

import errno
import socket
import threading
import time
from collections import deque

from swaptree_controller.config import Address
from swaptree_controller.daemon.connection import Connection
from swaptree_controller.daemon.service import Service
from swaptree_controller.logs import RateLimitedLog

MOST_IN_HANDSHAKE = 1024
_ACCEPTS_PER_TURN = 16
_SWEEPS_PER_TIMEOUT = 4
_CALL_SECONDS = 1.0


class Listener:
    def __init__(self, sock: socket.socket, service: Service) -> None:
        self._socket = sock
        self._service = service
        self._errors = RateLimitedLog()
        self._handshakes: deque[tuple[int, Connection]] = deque()  # with the sweep that each met
        self._sweeps = 0
        sock.setblocking(False)
        service.loop.watch(sock, self._accept)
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
        connection = Connection(sock, peer, service.loop, service.sessions, self._complain)
        self._handshakes.append((self._sweeps, connection))
        if len(self._handshakes) > MOST_IN_HANDSHAKE:
            self._expire_oldest()

    def _accept(self) -> None:
        loop, tls = self._service.loop, self._service.config.tls
        for _ in range(_ACCEPTS_PER_TURN):
            try:
                sock, address = self._socket.accept()
                if tls is not None:
                    sock.setblocking(False)
                    sock = tls.wrap_socket(sock, server_side=True, do_handshake_on_connect=False)
                self._greet(sock, Address(*address[:2]))
            except OSError as error:
                if error.errno in (errno.EMFILE, errno.ENFILE):
                    loop.forget(self._socket)  # until the next sweep
                    text = f"cannot accept more switches: {error.strerror}"
                    self._errors.log("connection-failed", error.errno, text)
                return

    def _keep_time(self) -> None:
        while True:
            time.sleep(self._service.config.switch_timeout / _SWEEPS_PER_TIMEOUT)
            self._service.loop.post(self._sweep)

    def _sweep(self) -> None:
        self._sweeps += 1
        while self._handshakes and self._sweeps - self._handshakes[0][0] > _SWEEPS_PER_TIMEOUT:
            self._expire_oldest()
        self._service.loop.watch(self._socket, self._accept)

    def _expire_oldest(self) -> None:
        _, connection = self._handshakes.popleft()
        if connection.in_handshake:
            connection.fail("it did not finish its handshake")

    def _complain(self, peer: Address, why: str) -> None:
        self._service.metrics.error("connection")
        text = f"closed the connection from {peer}: {why}"
        self._errors.log("connection-failed", (peer.host, why), text)
