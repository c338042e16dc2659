"""Probe frames, signed so that a host can neither make one up nor alter one."""

from __future__ import annotations

import hashlib
import hmac
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import GROUP_BIT, Message, SendFrame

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
MANY_PORTS = End(0, 0)  # the origin of an echo that leaves by many ports at once

BROADCAST = 0xFFFFFFFFFFFF
SOURCE = 0x025357000001  # of every probe

_SOURCE = SOURCE.to_bytes(6, "big")
_PREFIXES = (HELLO.to_bytes(6, "big")[:5], NEAR.to_bytes(6, "big"), b"\xff" * 6 + _SOURCE)
_LINK_LOCAL = BPDU.to_bytes(6, "big")[:5]
_TYPE = bytes.fromhex("88 b5")  # IEEE's experimental EtherType
_TAG_TYPES = (b"\x81\x00", b"\x88\xa8")
_LOWEST_TYPE = b"\x06\x00"  # anything lower is a length
_ARP = b"\x08\x06"
# From no IP address and for none, so that no host answers it. The nonce is the target's MAC.
_ARP_REQUEST = bytes.fromhex("0001 0800 06 04 0001") + _SOURCE + bytes(4)
_NONCE_SIZE = 6
_BODY = struct.Struct("!BQIQd")
_BODY_START = 14
_BODY_END = _BODY_START + _BODY.size
_FRAME_SIZE = 60
_SIGNATURE_SIZE = _FRAME_SIZE - _BODY_END
_SHORTEST_SIGNATURE = _SIGNATURE_SIZE - 8
# `swaptree detach` has a switch send this to us. No host can, since it comes in by no port.
FAREWELL = (REPLY.to_bytes(6, "big") + _SOURCE + _TYPE + b"detach").ljust(_FRAME_SIZE, b"\0")
_ADDRESSES = (ECHO, HELLO, NEAR, WALK, REPLY)


class Probe(NamedTuple):
    sent_to: int  # the address that it set out with
    origin: End
    serial: int
    sent: float


class Disguise(NamedTuple):
    """What a loop probe shares with hosts' frames, so that it passes wherever those do."""

    tag: bytes = b""
    ethertype: bytes = _ARP
    sender: bytes | None = None  # a host's address, for what passes only known senders

    @property
    def vlan(self) -> int:
        return int.from_bytes(self.tag[2:], "big")

    @staticmethod
    def of(frame: bytes) -> Disguise:
        start = _type_at(frame)
        tag = frame[12:14] + bytes([frame[14] & 0xF, frame[15]]) if start > 12 else b""
        ethertype = frame[start : start + 2]
        is_usable = len(ethertype) == 2 and _LOWEST_TYPE <= ethertype != _TYPE
        return Disguise(tag, ethertype if is_usable and ethertype not in _TAG_TYPES else _ARP)

    def frames(self, nonce: bytes) -> list[bytes]:
        """A broadcast, which is always a valid ARP request; and one that our switches send back.

        They would take a broadcast from a host's address for that host's, so none is sent.
        """
        heads = [(BROADCAST, _ARP)] * (not self.sender) + [(HELLO, self.ethertype)]
        middle = (self.sender or _SOURCE) + self.tag
        body = (_ARP_REQUEST + nonce).ljust(_FRAME_SIZE - _BODY_START, b"\0")
        return [to.to_bytes(6, "big") + middle + kind + body for to, kind in heads]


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


def is_disguised(probe: bytes) -> bool:
    return probe[12:14] != _TYPE and address(probe) != WALK


def is_tagged(frame: bytes) -> bool:
    return frame[12:14] in _TAG_TYPES


def nonce_of(frame: bytes) -> bytes:
    start = _type_at(frame) + len(_ARP) + len(_ARP_REQUEST)
    return frame[start : start + _NONCE_SIZE]


def _type_at(frame: bytes) -> int:
    start = 12
    while frame[start : start + 2] in _TAG_TYPES and len(frame) >= start + 6:
        start += 4
    return start


def is_flooded(frame: bytes) -> bool:
    """Whatever the switches have learned."""
    return bool(address(frame) & GROUP_BIT)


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
        self._keyed = hashlib.blake2s(key=hashlib.blake2s(key).digest())
        self.serial = 0  # of the latest probe; a replayed probe has an old one

    def build(self, address: int, origin: End, now: float, tags: bytes = b"") -> bytes:
        self.serial += 1
        body = _BODY.pack(_ADDRESSES.index(address), *origin, self.serial, now)
        return address.to_bytes(6, "big") + _SOURCE + tags + _TYPE + body + self._sign(body)

    def nonce(self) -> bytes:
        self.serial += 1
        return self._sign(self.serial.to_bytes(8, "big"))[:_NONCE_SIZE]

    def read(self, frame: bytes) -> Probe | None:
        size = _SIGNATURE_SIZE
        if is_tagged(frame):  # its tags may have pushed the signature's end out of the packet-in
            frame, size = frame[:12] + frame[_type_at(frame) :], _SHORTEST_SIGNATURE
        body = frame[_BODY_START:_BODY_END]
        if not hmac.compare_digest(frame[_BODY_END : _BODY_END + size], self._sign(body)[:size]):
            return None
        kind, dpid, port, serial, sent = _BODY.unpack(body)
        return Probe(_ADDRESSES[kind], End(dpid, port), serial, sent)

    def _sign(self, body: bytes) -> bytes:
        signature = self._keyed.copy()
        signature.update(body)
        return signature.digest()[:_SIGNATURE_SIZE]
