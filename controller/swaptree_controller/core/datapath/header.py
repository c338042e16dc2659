"""Ethernet frames, split into the header that rules can see and the rest."""

from __future__ import annotations

from typing import NamedTuple

SHORTEST_FRAME = 14
ARP, IPV6 = 0x0806, 0x86DD
ICMPV6 = 58
_TAG_TYPES = (b"\x81\x00", b"\x88\xa8")
_NEXT_HEADER, _IPV6_PAYLOAD = 8, 42  # counted from the EtherType


class Header(NamedTuple):
    destination: int
    source: int
    tags: tuple[int, ...] = ()  # outermost first, each the 32 bits of its EtherType and control
    protocol: tuple[int, int, int] = (0, 0, 0)  # eth_type, ip_proto and icmpv6_type, from the rest

    def pack(self) -> bytes:
        addresses = (self.destination << 48 | self.source).to_bytes(12, "big")
        return addresses + b"".join([tag.to_bytes(4, "big") for tag in self.tags])


def split(frame: bytes) -> tuple[Header, bytes]:
    """The rest begins with the EtherType."""
    if len(frame) < SHORTEST_FRAME:
        raise ValueError(f"a frame has at least {SHORTEST_FRAME} bytes, not {len(frame)}")
    tags = []
    at = 12
    while frame[at : at + 2] in _TAG_TYPES and len(frame) >= at + 6:
        tags.append(int.from_bytes(frame[at : at + 4], "big"))
        at += 4
    destination, source = int.from_bytes(frame[:6], "big"), int.from_bytes(frame[6:12], "big")
    rest = frame[at:]
    protocol = rest[0] << 8 | rest[1], 0, 0
    if protocol[0] == IPV6 and len(rest) > _IPV6_PAYLOAD and rest[_NEXT_HEADER] == ICMPV6:
        protocol = IPV6, ICMPV6, rest[_IPV6_PAYLOAD]
    return Header(destination, source, tuple(tags), protocol), rest
