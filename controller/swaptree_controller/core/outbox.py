"""Where the stages leave their effects for the driver, and their lines for the log."""

from __future__ import annotations

from collections.abc import Callable

from swaptree_controller.core.effects import Effect, Log
from swaptree_controller.core.links import End, Link

Outbox = Callable[[Effect], None]


class Journal:
    """Writes the log, and calls switches by their names."""

    def __init__(self, outbox: Outbox, name: Callable[[int], str]) -> None:
        self._outbox = outbox
        self.name = name

    def write(self, level: int, kind: str, text: str) -> None:
        self._outbox(Log(level, kind, text))

    def port(self, end: End) -> str:
        return f"{self.name(end.dpid)}:{end.port}"

    def link(self, link: Link) -> str:
        return f"{self.port(link.a)}-{self.port(link.b)}"
