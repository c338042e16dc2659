"""Read BPDUs, and make the few that we send. IEEE 802.1D-2004, clause 9, gives their form."""

from __future__ import annotations

import struct
from typing import NamedTuple

from swaptree_controller.core.sensing import probes

_LLC = bytes.fromhex("42 42 03")
_HEAD = _LLC + bytes(2)
_BODY_AT = 14 + len(_HEAD)
# Version, type, flags, priority vector; message age, max age, hello time and forward delay.
_BODY = struct.Struct("!BBB22s4H")
_CONFIGURATION, _RAPID, _NOTIFICATION = 0x00, 0x02, 0x80
_TOPOLOGY_CHANGE, _ROLE, _ROOT_PORT, _DESIGNATED_PORT = 0x01, 0x0C, 0x08, 0x0C
_PROPOSAL, _AGREEMENT = 0x02, 0x40
_ROOT_AND_COST = 12  # bytes of a vector
_SECOND = 256
_USUAL_TIMES = 0, 20 * _SECOND, 2 * _SECOND, 15 * _SECOND
_HELLO_TIMES = 1.0, 10.0  # the standard's range
_WORST_VECTOR = b"\xff" * 22
_SHORTEST_FRAME = 60


class Bpdu(NamedTuple):
    frame: bytes
    kind: int
    flags: int
    vector: bytes  # root, cost, bridge and port; the lowest is the best
    times: tuple[int, ...]

    @property
    def is_rapid(self) -> bool:
        return self.kind == _RAPID

    @property
    def is_designated(self) -> bool:
        """Only such a port offers a way to the root, and repeats that every hello time."""
        return self.kind == _CONFIGURATION or self.flags & _ROLE == _DESIGNATED_PORT

    @property
    def tells_of_change(self) -> bool:
        return self.kind == _NOTIFICATION or bool(self.flags & _TOPOLOGY_CHANGE)

    @property
    def is_proposal(self) -> bool:
        return self.is_rapid and self.is_designated and bool(self.flags & _PROPOSAL)

    @property
    def hello_time(self) -> float:
        return min(max(self.times[2] / _SECOND, _HELLO_TIMES[0]), _HELLO_TIMES[1])

    def agreement(self) -> bytes:
        """The answer to a proposal, which lets its port forward. It holds for no worse offer."""
        vector = self.vector[:_ROOT_AND_COST] + _WORST_VECTOR[_ROOT_AND_COST:]
        return _frame(_BODY.pack(2, _RAPID, _ROOT_PORT | _AGREEMENT, vector, *self.times) + b"\0")

    def expired(self) -> bytes:
        """The same offer at its greatest age, at which a bridge drops it at once."""
        _, max_age, *others = self.times
        if not self.is_rapid:  # classic STP ignores one that is any older
            times = max(max_age - 1, 0), max_age, *others
            return _frame(_BODY.pack(0, _CONFIGURATION, 0, self.vector, *times))
        body = _BODY.pack(2, _RAPID, _DESIGNATED_PORT, self.vector, max_age, max_age, *others)
        return _frame(body + b"\0")


def read(frame: bytes) -> Bpdu | None:
    """None for anything else, and for those that we have made."""
    is_ours = int.from_bytes(frame[6:12], "big") == probes.SOURCE
    if is_ours or frame[14:_BODY_AT] != _HEAD or len(frame) < _BODY_AT + 2:
        return None
    if frame[_BODY_AT + 1] == _NOTIFICATION:
        return Bpdu(frame, _NOTIFICATION, 0, _WORST_VECTOR, _USUAL_TIMES)
    if len(frame) < _BODY_AT + _BODY.size:
        return None
    _, kind, flags, vector, *times = _BODY.unpack_from(frame, _BODY_AT)
    is_known = kind in (_CONFIGURATION, _RAPID)
    return Bpdu(frame, kind, flags, vector, tuple(times)) if is_known else None


def topology_change(is_rapid: bool) -> bytes:
    """Have the bridges forget where addresses are. It offers no way to any root."""
    if not is_rapid:
        return _frame(bytes([0, _NOTIFICATION]))
    flags = _ROOT_PORT | _TOPOLOGY_CHANGE
    return _frame(_BODY.pack(2, _RAPID, flags, _WORST_VECTOR, *_USUAL_TIMES) + b"\0")


def _frame(body: bytes) -> bytes:
    addresses = probes.BPDU.to_bytes(6, "big") + probes.SOURCE.to_bytes(6, "big")
    length = len(_HEAD + body).to_bytes(2, "big")
    return (addresses + length + _HEAD + body).ljust(_SHORTEST_FRAME, b"\0")
