"""OpenFlow's controller roles: a switch has one master, and refuses its slaves' changes."""

from __future__ import annotations

from enum import IntEnum
from struct import Struct, unpack_from
from typing import NamedTuple, Union

from swaptree_controller.wire import encode, layout

_ROLE_REQUEST, _ROLE_REPLY = 24, 25
_BODY = Struct("!I4xQ")
_NO_GENERATION = 2**64 - 1
_XID = layout.XID | 0xF0  # between the read-back's and the barriers'
_IS_SLAVE = (1, 10)  # error type and code
_STALE = (11, 0)


class Role(IntEnum):
    UNCHANGED = 0
    EQUAL = 1
    MASTER = 2
    SLAVE = 3


class RoleReply(NamedTuple):
    """Our role on a switch, and the newest generation id that any controller has given it."""

    role: Role
    generation: int | None


class RoleRefused(NamedTuple):
    """The switch refused a message, since our role or generation id is not what we thought."""

    is_slave: bool


class BarrierReply(NamedTuple):
    """The switch has answered the first question about roles, if it ever will."""


Answer = Union[RoleReply, RoleRefused, BarrierReply]


def request(role: Role, generation: int) -> bytes:
    return encode.message(_ROLE_REQUEST, _BODY.pack(role, generation), _XID)


QUESTION = request(Role.UNCHANGED, 0)
GREETING = QUESTION + encode.message(layout.BARRIER_REQUEST, xid=_XID)


def is_about_roles(data: bytes) -> bool:
    _, kind, _, xid = layout.HEADER.unpack_from(data)
    return xid == _XID or (kind == layout.ERROR and unpack_from("!HH", data, 8) == _IS_SLAVE)


def answer(data: bytes) -> Answer | None:
    """What a message about roles says. None is a switch's way of not knowing roles."""
    if data[1] == _ROLE_REPLY:
        role, generation = _BODY.unpack_from(data, layout.HEADER.size)
        return RoleReply(Role(role), None if generation == _NO_GENERATION else generation)
    if data[1] == layout.BARRIER_REPLY:
        return BarrierReply()
    if data[1] == layout.ERROR and (error := unpack_from("!HH", data, 8)) in (_IS_SLAVE, _STALE):
        return RoleRefused(is_slave=error == _IS_SLAVE)
    return None
