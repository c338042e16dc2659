"""Who is in charge of the real switches, when it is not swaptree."""

from __future__ import annotations

import re
import socket
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from swaptree_lab.errors import LabError

if TYPE_CHECKING:
    from swaptree_lab.ovs.network import Network


class Rstp(NamedTuple):
    """No controller: Open vSwitch's own RSTP, with its default timers."""

    timeout: float = 12.0  # twice the time in which it notices a silent link


class Rules(NamedTuple):
    """No controller: only the rules that `install` writes once."""

    install: Callable[[Network], None]
    timeout: float = 2.0


class Program(NamedTuple):
    """A controller that the lab starts beside the switches. It listens on 127.0.0.1:6653."""

    argv: tuple[str, ...]
    timeout: float = 60.0  # classic STP takes up to 50 s


class Remote(NamedTuple):
    """A controller that is running already, outside the lab."""

    host: str
    port: int
    timeout: float = 60.0

    @staticmethod
    def parse(text: str) -> Remote:
        """An error's text can follow the quoted input."""
        host, _, port = text.rpartition(":")
        if not (host and re.fullmatch(r"[0-9]{1,5}", port) and 0 < int(port) < 65536):
            raise ValueError("is not HOST:PORT, such as 127.0.0.1:6653")
        return Remote(host.strip("[]"), int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def connect(self) -> socket.socket:
        try:
            return socket.create_connection((self.host, self.port), timeout=5)
        except (OSError, UnicodeError) as error:
            raise LabError(f"no controller answers at {self}: {error}") from None
