"""Where the stages leave their effects for the driver, and their lines for the log."""

from __future__ import annotations

import logging
from collections.abc import Callable, Hashable

from swaptree_controller.core.effects import Effect, Log
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import LOCAL_PORT

Outbox = Callable[[Effect], None]


class Journal:
    """Writes the log, and calls switches by their names."""

    def __init__(self, outbox: Outbox, name: Callable[[int], str]) -> None:
        self._outbox = outbox
        self.name = name
        self._standing: dict[tuple[str, Hashable], str] = {}

    def write(self, level: int, kind: str, text: str, subject: Hashable = None) -> None:
        """A subject that is a switch, a port or a link goes into the record's fields."""
        switch, port = subject if isinstance(subject, End) else (None, None)
        link = str(subject) if isinstance(subject, Link) else None
        switch = subject if isinstance(subject, int) else switch
        self._outbox(Log(level, kind, text, switch, port, link))

    @property
    def warnings(self) -> list[str]:
        return list(self._standing.values())

    def warn(self, kind: str, subject: Hashable, text: str) -> None:
        """Log a warning once, and keep it in the state until it is withdrawn."""
        if (kind, subject) not in self._standing:
            self.write(logging.WARNING, kind, text, subject)
        self._standing[kind, subject] = text

    def withdraw(self, kind: str, subject: Hashable) -> None:
        self._standing.pop((kind, subject), None)

    def withdraw_all(self, subject: Hashable) -> None:
        self._standing = {key: text for key, text in self._standing.items() if key[1] != subject}

    def port(self, end: End) -> str:
        return f"{self.name(end.dpid)}:{'LOCAL' if end.port == LOCAL_PORT else end.port}"

    def link(self, link: Link) -> str:
        return f"{self.port(link.a)}-{self.port(link.b)}"
