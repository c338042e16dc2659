"""A daemon's JSON log: as records for the lab, and as text for people."""

from __future__ import annotations

import json
import logging
from datetime import datetime
from typing import Any

from swaptree_controller.core.effects import Log


def as_records(output: str) -> list[Log]:
    return [
        Log(
            logging.getLevelName(entry["level"].upper()),
            entry["kind"],
            entry["message"],
            switch=entry.get("switch"),
            port=entry.get("port"),
            link=entry.get("link"),
        )
        for entry in map(_entry, output.split("\n"))
        if entry
    ]


def as_text(output: str) -> str:
    """Lines that are no records, such as a crash's last words, stay as they are."""
    return "\n".join(map(_line_as_text, output.split("\n")))


def _line_as_text(line: str) -> str:
    entry = _entry(line)
    if entry is None:
        return line
    moment = datetime.fromisoformat(entry["time"]).astimezone().replace(tzinfo=None)
    text = f"{moment.isoformat(' ', 'milliseconds')} {entry['level'].upper():7} {entry['message']}"
    return f"{text}\n{entry['traceback']}" if "traceback" in entry else text


def _entry(line: str) -> dict[str, Any] | None:
    try:
        return json.loads(line) if line.startswith('{"time": ') else None
    except ValueError:  # it is still being written
        return None
