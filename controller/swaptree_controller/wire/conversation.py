"""One connection's translation, which pairs each reply with what we asked."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from typing import Literal

from swaptree_controller.core.events import (
    BarrierDone,
    Event,
    FlowExpired,
    Port,
    PortChanged,
    PortRemoved,
    Refused,
    Snapshot,
)
from swaptree_controller.core.openflow import (
    AddFlow,
    AddGroup,
    Barrier,
    DeleteFlow,
    DeleteGroup,
    Flow,
    Group,
    Message,
    ModifyGroup,
    SendFrame,
)
from swaptree_controller.framework import ofproto
from swaptree_controller.wire import decode, encode, layout
from swaptree_controller.wire.layout import HEADER, XID, XID_MASK

MOST_READ_BACK = 500_000  # flows, groups and ports together
_TOKEN_XIDS = range(XID + 0x100, XID + 0x10000)  # the lower ones are the read-back's
_MORE_FOLLOWS = 1
_PORT_DELETED = 1
_PLAIN_BARRIER = encode.message(layout.BARRIER_REQUEST)
_READ_BACK = encode.read_back()


class ProtocolError(ValueError):
    """The conversation cannot go on."""


class Conversation:
    def __init__(self, dpid: int) -> None:
        self._dpid = dpid
        self._barriers_sent = 0
        self._tokens: dict[int, int] = {}
        self._flows: list[Flow] = []
        self._groups: list[Group] = []
        self._ports: list[Port] = []

    def encode(self, messages: Iterable[Message]) -> bytes:
        return b"".join(map(self._encode, messages))

    def _encode(self, message: Message) -> bytes:
        if isinstance(message, SendFrame):
            return encode.packet_out(message.port, message.frame)
        if isinstance(message, AddFlow):
            return encode.add_flow(message.flow)
        if isinstance(message, DeleteFlow):
            return encode.delete_flow(message.flow)
        if isinstance(message, Barrier):
            return _PLAIN_BARRIER if message.token is None else self._barrier(message.token)
        if isinstance(message, AddGroup):
            return encode.add_group(message.group)
        if isinstance(message, ModifyGroup):
            return encode.modify_group(message.group)
        if isinstance(message, DeleteGroup):
            return encode.delete_group(message.id)
        return _READ_BACK

    def _barrier(self, token: int) -> bytes:
        xid = _TOKEN_XIDS[self._barriers_sent % len(_TOKEN_XIDS)]
        self._barriers_sent += 1
        self._tokens[xid] = token
        return encode.message(layout.BARRIER_REQUEST, xid=xid)

    def decode(self, data: bytes) -> Event | None:
        """The event for any message but a packet-in, or None if it is no news to the core."""
        _, kind, _, xid = HEADER.unpack_from(data)
        if kind == layout.PORT_STATUS:
            return self._port_status(data)
        if kind == layout.FLOW_REMOVED:
            key = decode.expired_flow(data)
            return None if key is None else FlowExpired(self._dpid, key)
        if xid & XID_MASK != XID:
            return None
        if kind == layout.BARRIER_REPLY and xid in self._tokens:
            return BarrierDone(self._dpid, self._tokens.pop(xid))
        if kind == layout.MULTIPART_REPLY:
            return self._read_back(data)
        if kind == layout.ERROR:
            return self._error(xid, data)
        return None

    def _port_status(self, data: bytes) -> Event | None:
        for port in decode.ports(data[16:]):
            if data[8] == _PORT_DELETED:
                return PortRemoved(self._dpid, port.number)
            return PortChanged(self._dpid, port)
        return None

    def _read_back(self, data: bytes) -> Snapshot | None:
        kind, flags = struct.unpack_from("!HH", data, 8)
        if kind == layout.FLOW_STATS:
            self._flows += decode.flows(data[16:])
        elif kind == layout.GROUP_DESC:
            self._groups += decode.groups(data[16:])
        elif kind == layout.PORT_DESC:
            self._ports += decode.ports(data[16:])
        if len(self._flows) + len(self._groups) + len(self._ports) > MOST_READ_BACK:
            raise ProtocolError(f"it lists more than {MOST_READ_BACK} flows, groups and ports")
        if kind != layout.PORT_DESC or flags & _MORE_FOLLOWS:
            return None
        snapshot = Snapshot(self._dpid, tuple(self._ports), tuple(self._flows), tuple(self._groups))
        self._flows, self._groups, self._ports = [], [], []
        return snapshot

    def _error(self, xid: int, data: bytes) -> Refused | None:
        error = struct.unpack_from("!HH", data, 8)
        name = ofproto.ofp_error_code_to_str(*error)
        if xid == XID | layout.GROUP_DESC:
            return None  # a switch without groups holds none of ours
        if xid != XID:
            raise ProtocolError(f"it refuses a barrier, or to list its flows or ports: {name}")
        # An error quotes the start of the refused message.
        refused, command = data[13:14], data[20:22]
        if refused == bytes([layout.PACKET_OUT]):
            return None  # the port went away under a probe
        cause: Literal["group", "table-full", "other"] = "other"
        if error == (ofproto.OFPET_FLOW_MOD_FAILED, ofproto.OFPFMFC_TABLE_FULL):
            cause = "table-full"
        elif (refused, command) == (bytes([layout.GROUP_MOD]), bytes(2)):
            exists = error == (ofproto.OFPET_GROUP_MOD_FAILED, ofproto.OFPGMFC_GROUP_EXISTS)
            cause = "other" if exists else "group"
        return Refused(self._dpid, cause, name)
