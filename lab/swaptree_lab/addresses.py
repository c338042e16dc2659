"""The addresses of the lab's hosts, which count from 1."""

from __future__ import annotations

import socket
from typing import NamedTuple


class Address(NamedTuple):
    mac: bytes
    ip: str

    @staticmethod
    def of_host(number: int) -> Address:
        tail = number.to_bytes(3, "big")
        return Address(b"\x02\x00\x00" + tail, socket.inet_ntoa(b"\x0a" + tail))
