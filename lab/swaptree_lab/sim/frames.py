"""Ethernet frames for the model's hosts."""

from __future__ import annotations

from collections.abc import Sequence

from swaptree_controller.core.datapath.header import Header

BROADCAST = 0xFFFFFFFFFFFF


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
