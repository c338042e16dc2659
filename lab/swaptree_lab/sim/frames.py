"""Ethernet frames, split into the header that rules can see and the rest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

BROADCAST = 0xFFFFFFFFFFFF
SHORTEST_FRAME = 14
_TAG_TYPES = (b"\x81\x00", b"\x88\xa8")


class Header(NamedTuple):
    destination: int
    source: int
    tags: tuple[int, ...] = ()  # outermost first, each the 32 bits of its EtherType and control

    def pack(self) -> bytes:
        addresses = (self.destination << 48 | self.source).to_bytes(12, "big")
        return addresses + b"".join([tag.to_bytes(4, "big") for tag in self.tags])


def split(frame: bytes) -> tuple[Header, bytes]:
    if len(frame) < SHORTEST_FRAME:
        raise ValueError(f"a frame has at least {SHORTEST_FRAME} bytes, not {len(frame)}")
    tags = []
    at = 12
    while frame[at : at + 2] in _TAG_TYPES and len(frame) >= at + 6:
        tags.append(int.from_bytes(frame[at : at + 4], "big"))
        at += 4
    destination, source = int.from_bytes(frame[:6], "big"), int.from_bytes(frame[6:12], "big")
    return Header(destination, source, tuple(tags)), frame[at:]


def ethernet(
    destination: int,
    source: int,
    payload: bytes = b"",
    *,
    ethertype: int = 0x88B6,
    vlans: Sequence[int] = (),
) -> bytes:
    """A frame, padded to 60 bytes. Each of `vlans`, outermost first, is `priority << 13 | id`."""
    header = Header(destination, source, tuple(0x8100 << 16 | control for control in vlans))
    return (header.pack() + ethertype.to_bytes(2, "big") + payload).ljust(60, b"\0")
