"""Probe frames, signed so that a host can neither make one up nor alter one."""

from __future__ import annotations

import hmac
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import Message, SendFrame

# Bridges forward these, unlike LLDP, so a loop through an unmanaged switch is found too.
HELLO = 0x5357FFFFFF01  # who is there? The far switch reports it and sends it back.
ECHO = 0x5357FFFFFF02  # is the link alive? The far switch only sends it back.
REPLY = 0x5357FFFFFF03  # either one on its way back
ADDRESS_MASK = 0xFFFFFFFFFFFC

_ADDRESS_PREFIX = HELLO.to_bytes(6, "big")[:5]
_SOURCE_AND_TYPE = bytes.fromhex("02 53 57 00 00 01 88 b5")  # IEEE's experimental EtherType
_BODY = struct.Struct("!?QIQd")
_BODY_START = 14
_BODY_END = _BODY_START + _BODY.size
_FRAME_SIZE = 60
_SIGNATURE_SIZE = _FRAME_SIZE - _BODY_END


class Probe(NamedTuple):
    is_hello: bool
    origin: End
    serial: int
    sent: float


@dataclass(frozen=True)
class Probing:
    """The frames to send, and the switches to ask for a barrier reply after them."""

    frames: dict[int, list[Message]] = field(default_factory=dict)
    fenced: set[int] = field(default_factory=set)

    def send(self, end: End, frame: bytes) -> None:
        self.frames.setdefault(end.dpid, []).append(SendFrame(end.port, frame))

    def fence(self, dpid: int) -> None:
        self.fenced.add(dpid)
        self.frames.setdefault(dpid, [])


def is_probe(frame: bytes) -> bool:
    return frame.startswith(_ADDRESS_PREFIX)


def reflect(frame: bytes) -> bytes:
    return REPLY.to_bytes(6, "big") + frame[6:_FRAME_SIZE]


class Signer:
    def __init__(self, key: bytes) -> None:
        self._key = key
        self.serial = 0  # of the latest probe; a replayed probe has an old one

    def build(self, address: int, origin: End, now: float) -> bytes:
        self.serial += 1
        body = _BODY.pack(address == HELLO, *origin, self.serial, now)
        return address.to_bytes(6, "big") + _SOURCE_AND_TYPE + body + self._sign(body)

    def read(self, frame: bytes) -> Probe | None:
        body = frame[_BODY_START:_BODY_END]
        if not hmac.compare_digest(frame[_BODY_END:_FRAME_SIZE], self._sign(body)):
            return None
        is_hello, dpid, port, serial, sent = _BODY.unpack(body)
        return Probe(is_hello, End(dpid, port), serial, sent)

    def _sign(self, body: bytes) -> bytes:
        return hmac.digest(self._key, body, "sha256")[:_SIGNATURE_SIZE]
