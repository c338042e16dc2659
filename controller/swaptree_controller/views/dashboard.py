"""The dashboard's routes, for any HTTP server.

A layout would hold the GIL for longer than a failover takes, so a child process draws the
picture, and only when switches or links come or go. The page styles it from /api/state.
"""

from __future__ import annotations

import json
import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Callable, NamedTuple

log = logging.getLogger(__name__)

HERE = Path(__file__).resolve().parent
TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}
POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'"


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes


class Dashboard:
    def __init__(self, read_state: Callable[[], Mapping[str, Any]]) -> None:
        self._read_state = read_state
        self._files = {
            f"/static/{path.name}": _reply(200, path.suffix, path.read_bytes())
            for path in (HERE / "static").iterdir()
            if path.suffix in TYPES
        }
        self._files["/"] = self._files.pop("/static/index.html")
        self._lock = threading.Lock()
        self._drawing: _Drawing | None = None

    def get(self, path: str) -> Reply | None:
        """The reply to a GET, at once, or None if the path is not the dashboard's."""
        if path != "/picture.svg":
            return self._files.get(path)
        network = _outline(self._read_state())
        with self._lock:
            # A drawing under way is left to finish, so there is never more than one process.
            if self._drawing is None or (self._drawing.reply() and self._drawing.shows != network):
                try:
                    self._drawing = _Drawing(network)
                except OSError as error:
                    return _failure(str(error))
            reply = self._drawing.reply() if self._drawing.shows == network else None
            if reply and reply.status != 200:
                self._drawing = None
        return reply or _reply(202, ".txt", b"The picture is being drawn. Ask again.\n")

    def close(self) -> None:
        with self._lock:
            if self._drawing:
                self._drawing.cancel()
            self._drawing = None


class _Drawing:
    """One run of the child process. It talks through files, so neither side ever waits."""

    def __init__(self, network: dict[str, Any]) -> None:
        self.shows = network
        self._reply: Reply | None = None
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (closed once it is read)
        with tempfile.TemporaryFile() as request:
            request.write(json.dumps(network).encode())
            request.seek(0)
            self._process = subprocess.Popen(
                [sys.executable, "-W", "ignore", str(HERE / "drawing_process.py")],
                stdin=request,
                stdout=self._output,
                stderr=self._output,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                close_fds=False,  # allows posix_spawn; a fork would pause this process
            )

    def reply(self) -> Reply | None:
        if self._reply is None and self._process.poll() is not None:
            with self._output:
                self._output.seek(0)
                output = self._output.read()
            if self._process.returncode == 0:
                self._reply = _reply(200, ".svg", output[output.index(b"<svg") :])
            else:
                last_line = output.decode(errors="replace").strip().rpartition("\n")[2]
                self._reply = _failure(last_line or f"exit status {self._process.returncode}")
        return self._reply

    def cancel(self) -> None:
        self._process.kill()
        self._process.wait()
        self._output.close()


def _outline(state: Mapping[str, Any]) -> dict[str, Any]:
    """All that the layout depends on. A failover changes none of it."""
    links = sorted((link["id"], link["a"]["dpid"], link["b"]["dpid"]) for link in state["links"])
    names = {dpid: str(dpid) for _, *ends in links for dpid in ends}
    names.update((switch["dpid"], switch["name"]) for switch in state["switches"])
    switches = [(dpid, names[dpid], dpid == state["root"]) for dpid in sorted(names)]
    return {"switches": switches, "links": links}


def _failure(cause: str) -> Reply:
    log.warning("cannot draw the network: %s", cause)
    return _reply(500, ".txt", f"Cannot draw the network: {cause}\n".encode())


def _reply(status: int, suffix: str, body: bytes) -> Reply:
    headers = {
        "Content-Type": f"{TYPES[suffix]}; charset=utf-8",
        "Content-Security-Policy": POLICY,
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-cache",
    }
    return Reply(status, headers, body)
