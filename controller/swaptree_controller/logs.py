"""One line for each thing that happened, as text or as JSON."""

from __future__ import annotations

import json
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timezone
from logging.handlers import QueueHandler
from types import SimpleNamespace

_REPEAT_SECONDS = 30.0
_MOST_REMEMBERED = 1000
_MOST_QUEUED = 10_000

_logger = logging.getLogger("swaptree")


def log(level: int, kind: str, text: str, **about: int | str | None) -> None:
    """`about` may name a `switch`, a `port` and a `link`."""
    _logger.log(level, "%s", text, extra={"kind": kind, **about})


class RateLimitedLog:
    """Logs faults that come again and again, such as a refused switch that keeps calling."""

    def __init__(self) -> None:
        self._seen: set[tuple[str, object]] = set()
        self._since = time.monotonic()

    def log(
        self,
        kind: str,
        subject: object,
        text: str,
        traceback: bool = False,
        switch: int | None = None,
    ) -> None:
        if time.monotonic() - self._since > _REPEAT_SECONDS:
            self._seen.clear()
            self._since = time.monotonic()
        if (kind, subject) not in self._seen and len(self._seen) < _MOST_REMEMBERED:
            self._seen.add((kind, subject))
            _logger.error("%s", text, extra={"kind": kind, "switch": switch}, exc_info=traceback)


def log_to_stderr(style: str, everyone: bool = False) -> None:
    """Of other loggers it takes only warnings and errors, unless it is for `everyone`."""
    handler = _NonBlockingHandler()
    handler.setFormatter(_JsonFormatter() if style == "json" else _TextFormatter())
    logging.basicConfig(level=logging.INFO if everyone else logging.WARNING, handlers=[handler])
    logging.captureWarnings(True)
    _logger.setLevel(logging.INFO)


def copy_to(send: Callable[[logging.LogRecord], None]) -> None:
    """Hand each record over too, fit to be pickled."""
    _logger.addHandler(QueueHandler(SimpleNamespace(put_nowait=send)))


def switch_to_json() -> None:
    """Keep a manager's log destinations, and change what it writes there."""
    for handler in logging.getLogger().handlers:
        handler.setFormatter(_JsonFormatter())


class _TextFormatter(logging.Formatter):
    default_msec_format = "%s.%03d"

    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)-7s %(message)s")


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, timezone.utc)
        entry = {
            "time": moment.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "kind": getattr(record, "kind", "framework"),
            "message": record.getMessage(),
        }
        for field in ("switch", "port", "link"):
            if (value := getattr(record, field, None)) is not None:
                entry[field] = value
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class _NonBlockingHandler(logging.Handler):
    """Writes from its own thread, so that a full pipe or a paused terminal delays no failover."""

    def __init__(self) -> None:
        super().__init__()
        self._records: queue.Queue[logging.LogRecord | None] = queue.Queue(_MOST_QUEUED)
        self._dropped = 0
        self._writer = threading.Thread(target=self._write_all, name="swaptree-log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if self._dropped:
                text = f"{self._dropped} log lines were dropped, because nothing read them"
                notice = {"msg": text, "levelname": "WARNING", "kind": "log-dropped"}
                self._records.put_nowait(logging.makeLogRecord(notice))
                self._dropped = 0
            self._records.put_nowait(record)
        except queue.Full:
            self._dropped += 1

    def close(self) -> None:
        with suppress(queue.Full):
            self._records.put_nowait(None)
        self._writer.join(0.5)
        super().close()

    def _write_all(self) -> None:
        while (record := self._records.get()) is not None:
            # Not through sys.stderr, whose lock a blocked write would hold against the exit.
            with suppress(Exception):
                line = (self.format(record) + "\n").encode(sys.stderr.encoding, "backslashreplace")
                while line:
                    line = line[os.write(sys.stderr.fileno(), line) :]
