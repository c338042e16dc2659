"""The dashboard's routes, for any HTTP server.

A layout would hold the GIL for longer than a failover takes, so a child process draws the
picture, and only when switches or links come or go. The page styles it from /overview.json.
"""

from __future__ import annotations

import hashlib
import json
import logging
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Callable, NamedTuple

from .findings import findings
from .from_state import overview
from .job import Job, JobFailed
from .switch_losses import LiveLosses
from .wording import FAILOVER_TIMES

if TYPE_CHECKING:
    from swaptree_controller.config.places import Places
    from swaptree_controller.core.state.model import State

log = logging.getLogger(__name__)

HERE = Path(__file__).resolve().parent
TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}
POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'"
_REUSE = 20  # an overview serves for this many times the CPU time that it cost
_OLDEST_SECONDS = 1.0


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes


class Dashboard:
    def __init__(
        self, read_state: Callable[[], State], read_places: Callable[[], Places] = dict
    ) -> None:
        self._read_state, self._read_places = read_state, read_places
        self._files = {
            f"/static/{path.name}": _reply(200, path.suffix, path.read_bytes())
            for path in (HERE / "static").iterdir()
            if path.suffix in TYPES
        }
        self._files["/"] = self._files.pop("/static/index.html")
        self._lock = threading.Lock()
        self._drawing: _Drawing | None = None
        self._seen: _Drawing | None = None  # the latest of a network that had come to rest
        self._overview_lock = threading.Lock()
        self._overview = _reply(503, ".txt", b"")
        self._overview_due = 0.0
        self._losses = LiveLosses()

    def get(self, path: str) -> Reply | None:
        """The reply to a GET, at once, or None if the path is not the dashboard's."""
        if path == "/overview.json":
            return self._read_overview()
        if path == "/picture.svg":
            return self._read_picture()
        return self._files.get(path)

    def close(self) -> None:
        with self._lock:
            if self._drawing:
                self._drawing.job.cancel()
            self._drawing = None
        self._losses.close()

    def _read_overview(self) -> Reply:
        with self._overview_lock:
            if time.monotonic() >= self._overview_due:
                state = self._read_state()
                started = time.thread_time()
                outline = self._outline(state)
                view = overview(state)
                if state.tree:
                    view = replace(view, losses=self._losses.read(view, state.root))
                content = {**vars(view), "findings": findings(view), "times": FAILOVER_TIMES}
                content.update(picture=outline.tag, picture_note=outline.note)
                self._overview = _reply(200, ".json", json.dumps(content, default=vars).encode())
                rest = min(_REUSE * (time.thread_time() - started), _OLDEST_SECONDS)
                self._overview_due = time.monotonic() + rest
            return self._overview

    def _read_picture(self) -> Reply:
        outline = self._outline(self._read_state())
        with self._lock:
            # A drawing under way is left to finish, so there is never more than one process.
            if self._drawing is None or (self._drawing.reply() and self._drawing.shows != outline):
                seen = (
                    self._seen if self._seen and self._seen.shows.places == outline.places else None
                )
                try:
                    self._drawing = _Drawing(outline, seen and seen.layout)
                except OSError as error:
                    return _failure(str(error))
            reply = self._drawing.reply() if self._drawing.shows == outline else None
            if reply and reply.status != 200:
                self._drawing = None
        return reply or _reply(202, ".txt", b"The picture is being drawn. Ask again.\n")

    def _outline(self, state: State) -> _Outline:
        outline = _Outline.of(state, self._read_places())
        with self._lock:
            drawing, is_at_rest = self._drawing, state.status in ("ready", "degraded")
            if is_at_rest and drawing and drawing.shows == outline and drawing.reply():
                self._seen = drawing
        return outline


class _Outline(NamedTuple):
    """All that the layout depends on. A failover changes none of it."""

    network: str  # as JSON
    places: Places
    note: str

    @classmethod
    def of(cls, state: State, places: Places) -> _Outline:
        ends = {link.id: (link.a.dpid, link.b.dpid) for link in state.links}
        names = {dpid: hex(dpid) for pair in ends.values() for dpid in pair}
        names.update((switch.dpid, switch.name) for switch in state.switches)
        switches = [
            (str(dpid), name, places.get(name) or places.get(dpid), dpid == state.root)
            for dpid, name in sorted(names.items())
        ]
        links = [(link, str(a), str(b)) for link, (a, b) in sorted(ends.items())]
        placed = sum(bool(switch[2]) for switch in switches)
        note = f"The config's places name only {placed} of these switches, so they are not used."
        is_ignored = bool(places) and 2 * placed <= len(switches)
        network = {"switches": switches, "links": links, "paths": state.paths.wanted}
        return cls(json.dumps(network), places, note * is_ignored)

    @property
    def tag(self) -> str:
        return hashlib.sha256(self.network.encode()).hexdigest()[:16]


class _Drawing:
    def __init__(self, outline: _Outline, seen_layout: object) -> None:
        self.shows = outline
        self.layout: object = None
        self._reply: Reply | None = None
        self.job = Job("drawing_process.py", f"[{outline.network}, {json.dumps(seen_layout)}]")

    def reply(self) -> Reply | None:
        try:
            if self._reply is None and (output := self.job.output()) is not None:
                head, _, picture = output.partition(b"\n<svg")
                self.layout = json.loads(head.rpartition(b"\n")[2])
                self._reply = _reply(200, ".svg", b"<svg" + picture)
                self._reply.headers["X-Picture"] = self.shows.tag
        except JobFailed as error:
            self._reply = _failure(str(error))
        return self._reply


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
