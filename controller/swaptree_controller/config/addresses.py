"""Addresses to listen on."""

from __future__ import annotations

import re
from typing import NamedTuple

_ADDRESS = re.compile(r"(?:\[([0-9A-Za-z:.%_-]+)\]|([0-9A-Za-z._-]+)):([0-9]{1,5})")


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(text: str) -> Address:
    match = _ADDRESS.fullmatch(text.strip())
    if match is None:
        raise ValueError(
            f"{text!r} is not HOST:PORT, such as 127.0.0.1:6653, 0.0.0.0:6653 or [::1]:6653"
        )
    if int(match[3]) > 65535:
        raise ValueError(f"{text!r} has a port above 65535")
    return Address(match[1] or match[2], int(match[3]))
