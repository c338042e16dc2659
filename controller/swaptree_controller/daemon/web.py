"""The read-only HTTP server. Its threads never touch the core."""

from __future__ import annotations

import io
import socket
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest

from swaptree_controller.config.places import Places
from swaptree_controller.core.state.as_json import to_json_text
from swaptree_controller.core.state.model import State
from swaptree_controller.daemon.state import StateReader, StateUnavailable
from swaptree_controller.daemon.traces import Traces
from swaptree_controller.logs import RateLimitedLog
from swaptree_controller.views.dashboard import Dashboard

MOST_CLIENTS = 32
_IDLE_SECONDS = 10.0
_LONGEST_REQUEST = 16384
_REST = 4  # after a request, times the CPU time that it took
_JSON = {"Content-Type": "application/json", "Cache-Control": "no-store"}
_TEXT = {"Content-Type": "text/plain; charset=utf-8"}
_METRICS = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}

_Reply = tuple[int, Mapping[str, str], bytes]


class WebServer:
    def __init__(
        self,
        listener: socket.socket,
        state: StateReader[State],
        status: StateReader[str],
        registry: CollectorRegistry,
        places: Callable[[], Places],
        traces: Traces,
    ) -> None:
        self._traces = traces
        self._listener = listener
        self._state = state
        self._status = status
        self._encoded: tuple[State | None, bytes] = None, b""
        self._registry = registry
        self._errors = RateLimitedLog()
        self._dashboard = Dashboard(state.read, places)
        self._clients: list[socket.socket] = []  # oldest first
        self._lock = threading.Lock()
        self._encoding = threading.Lock()
        self._rest_until = 0.0
        threading.Thread(target=self._accept_all, name="swaptree-http", daemon=True).start()

    def close(self) -> None:
        self._dashboard.close()

    def get(self, target: str) -> _Reply:
        path, _, query = target.partition("?")
        try:
            if path == "/api/trace":
                status, body = self._traces.get(query)
                return status, _JSON, body
            if path == "/api/state":
                return HTTPStatus.OK, _JSON, self._state_as_json()
            if path == "/metrics":
                return HTTPStatus.OK, _METRICS, generate_latest(self._registry)
            if path == "/health":
                return HTTPStatus.OK, _JSON, f'{{"status":"{self._status.read()}"}}'.encode()
            reply = self._dashboard.get(path)
        except StateUnavailable as error:
            return HTTPStatus.SERVICE_UNAVAILABLE, _TEXT, f"{error}\n".encode()
        if reply is None:
            return (
                HTTPStatus.NOT_FOUND,
                _TEXT,
                b"try /, /api/state, /api/trace, /metrics or /health\n",
            )
        return reply.status, reply.headers, reply.body

    def _state_as_json(self) -> bytes:
        state = self._state.read()
        with self._encoding:
            if self._encoded[0] is not state:
                self._encoded = state, to_json_text(state).encode()
            return self._encoded[1]

    def _accept_all(self) -> None:
        while True:
            try:
                client, address = self._listener.accept()
                self._admit(client)
                threading.Thread(target=self._serve, args=(client, address), daemon=True).start()
            except (OSError, RuntimeError):  # out of descriptors or threads, for now
                time.sleep(0.1)
            # Resting keeps a flood of requests to a small share of the interpreter.
            time.sleep(max(0.001, self._rest_until - time.monotonic()))

    def _admit(self, client: socket.socket) -> None:
        """When the house is full the oldest client goes, so that slow ones shut nobody out."""
        with self._lock, suppress(OSError):
            self._clients.append(client)
            if len(self._clients) > MOST_CLIENTS:
                self._clients.pop(0).shutdown(socket.SHUT_RDWR)

    def _serve(self, client: socket.socket, address: Any) -> None:
        started = time.thread_time()
        try:
            _Handler(client, address, self)  # type: ignore[arg-type]
        except OSError:
            pass  # the client went away
        except Exception as error:
            self._errors.log("internal-error", type(error), "an HTTP request failed", True)
        finally:
            rest = min(_REST * (time.thread_time() - started), 0.05)
            with self._lock, suppress(ValueError):
                self._rest_until = max(self._rest_until, time.monotonic()) + rest
                self._clients.remove(client)
            client.close()


class _Handler(BaseHTTPRequestHandler):
    server: Any
    timeout = _IDLE_SECONDS

    def setup(self) -> None:
        """Take in a bounded head of the request; the library alone would take megabytes."""
        super().setup()
        head = bytearray()
        with self.rfile as source:
            while (line := source.readline(_LONGEST_REQUEST - len(head))).strip():
                head += line
        self.rfile = io.BytesIO(head)

    def do_GET(self) -> None:
        self._reply(*self.server.get(self.path))

    def do_POST(self) -> None:
        allow = {**_TEXT, "Allow": "GET, HEAD"}
        self._reply(HTTPStatus.METHOD_NOT_ALLOWED, allow, b"this server is read-only\n")

    do_HEAD = do_GET
    do_PUT = do_PATCH = do_DELETE = do_POST

    def _reply(self, status: int, headers: Mapping[str, str], body: bytes) -> None:
        self.send_response(status)
        fixed = {"Content-Length": str(len(body)), "X-Content-Type-Options": "nosniff"}
        for name, value in {**headers, **fixed}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def version_string(self) -> str:
        return "swaptree"

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not news."""
