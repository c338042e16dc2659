"""Probe frames, signed so that a host can neither make one up nor alter one."""

from __future__ import annotations

import hmac
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import Message, SendFrame

# Ordinary switches forward these, unlike LLDP, so a loop through one is found too.
WALK = 0x5357FFFFFF00  # are these links alive? Each tag names the next port to leave by.
HELLO = 0x5357FFFFFF01  # who is there? The far switch reports it and sends it back.
ECHO = 0x5357FFFFFF02  # is the link alive? The far switch only sends it back.
REPLY = 0x5357FFFFFF03  # a hello or an echo on its way back
ADDRESS_MASK = 0xFFFFFFFFFFFC
# No ordinary switch forwards these. So a hello to this address arrives only over a plain cable.
NEAR = 0x0180C200000F
BPDU = 0x0180C2000000
LACP = 0x0180C2000002

TURN_BACK = 2047  # as a walk's tag; the lower ones are port numbers

_PREFIXES = (HELLO.to_bytes(6, "big")[:5], NEAR.to_bytes(6, "big"))
_LINK_LOCAL = BPDU.to_bytes(6, "big")[:5]
_SOURCE = bytes.fromhex("02 53 57 00 00 01")
_TYPE = bytes.fromhex("88 b5")  # IEEE's experimental EtherType
_BODY = struct.Struct("!BQIQd")
_BODY_START = 14
_BODY_END = _BODY_START + _BODY.size
_FRAME_SIZE = 60
_SIGNATURE_SIZE = _FRAME_SIZE - _BODY_END
_ADDRESSES = (ECHO, HELLO, NEAR, WALK, REPLY)


class Probe(NamedTuple):
    sent_to: int  # the address that it set out with
    origin: End
    serial: int
    sent: float


@dataclass(frozen=True)
class Probing:
    """What to send, the switches to ask for a barrier reply after it, and those to audit now."""

    messages: dict[int, list[Message]] = field(default_factory=dict)
    barriers: dict[int, float] = field(default_factory=dict)  # each one's token
    audits: set[int] = field(default_factory=set)

    def ask(self, dpid: int, message: Message) -> None:
        self.messages.setdefault(dpid, []).append(message)

    def send(self, end: End, frame: bytes) -> None:
        self.ask(end.dpid, SendFrame(end.port, frame))


def is_probe(frame: bytes) -> bool:
    return frame.startswith(_PREFIXES)


def is_link_local(frame: bytes) -> bool:
    return frame.startswith(_LINK_LOCAL) and frame[5:6] < b"\x10"


def address(frame: bytes) -> int:
    return int.from_bytes(frame[:6], "big")


def reflect(frame: bytes) -> bytes:
    return REPLY.to_bytes(6, "big") + frame[6:_FRAME_SIZE]


def tags(vlans: Iterable[int]) -> bytes:
    return b"".join(struct.pack("!HH", 0x8100, vlan) for vlan in vlans)


class Signer:
    def __init__(self, key: bytes) -> None:
        self._key = key
        self.serial = 0  # of the latest probe; a replayed probe has an old one

    def build(self, address: int, origin: End, now: float, tags: bytes = b"") -> bytes:
        self.serial += 1
        body = _BODY.pack(_ADDRESSES.index(address), *origin, self.serial, now)
        return address.to_bytes(6, "big") + _SOURCE + tags + _TYPE + body + self._sign(body)

    def read(self, frame: bytes) -> Probe | None:
        body = frame[_BODY_START:_BODY_END]
        if not hmac.compare_digest(frame[_BODY_END:_FRAME_SIZE], self._sign(body)):
            return None
        kind, dpid, port, serial, sent = _BODY.unpack(body)
        return Probe(_ADDRESSES[kind], End(dpid, port), serial, sent)

    def _sign(self, body: bytes) -> bytes:
        return hmac.digest(self._key, body, "sha256")[:_SIGNATURE_SIZE]
