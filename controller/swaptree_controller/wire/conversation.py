"""One connection's translation, which pairs each reply with what we asked."""

from __future__ import annotations

import struct
from collections.abc import Iterable

from swaptree_controller.core.events import (
    BarrierDone,
    Counted,
    Event,
    FlowExpired,
    IngressListed,
    Port,
    PortChanged,
    PortRemoved,
    RefusalCause,
    Refused,
    Snapshot,
)
from swaptree_controller.core.openflow import (
    CONTROLLER,
    PATH_GROUP_IDS,
    Action,
    AddFlow,
    AddGroup,
    Audit,
    Barrier,
    DeleteFlow,
    DeleteGroup,
    DeleteMeter,
    Flow,
    FlowKey,
    Group,
    ListIngress,
    Message,
    ModifyGroup,
    ReadCounters,
    SendFrame,
    SetMeter,
)
from swaptree_controller.framework import ofproto
from swaptree_controller.wire import decode, encode, layout
from swaptree_controller.wire.audit import AUDITED, AuditReader
from swaptree_controller.wire.layout import FOR_AUDIT, HEADER, SET_UP_XID, XID, XID_MASK

MOST_READ_BACK = 500_000  # flows, groups and ports together
_TOKEN_XIDS = range(XID + 0x100, XID + 0x10000)  # the lower ones are the read-back's
_MORE_FOLLOWS = 1
_PORT_DELETED = 1
_PLAIN_BARRIER = encode.message(layout.BARRIER_REQUEST)
_READ_BACK = encode.read_back()
_AUDIT = encode.audit()
_MOST_FOREIGN = 10_000
_BYTES_A_RULE = 200
_LISTINGS: dict[int, RefusalCause] = {
    layout.FLOW_STATS: "listing",
    layout.PORT_DESC: "listing",
    layout.GROUP_DESC: "group-listing",
    layout.PORT_STATS: "counters",
}
_CAUSES: dict[tuple[int, ...], RefusalCause] = {
    (ofproto.OFPET_FLOW_MOD_FAILED, ofproto.OFPFMFC_TABLE_FULL): "table-full",
    (ofproto.OFPET_FLOW_MOD_FAILED, ofproto.OFPFMFC_BAD_TABLE_ID): "no-such-table",
    (ofproto.OFPET_BAD_REQUEST, ofproto.OFPBRC_BAD_TABLE_ID): "no-such-table",
    (ofproto.OFPET_BAD_INSTRUCTION, ofproto.OFPBIC_BAD_TABLE_ID): "no-such-table",
}


class ProtocolError(ValueError):
    """The conversation cannot go on."""


class Conversation:
    def __init__(self, dpid: int) -> None:
        self._dpid = dpid
        self._barriers_sent = 0
        self._tokens: dict[int, int] = {}
        self._tables = Snapshot.tables
        self._audit = AuditReader(dpid)
        self._ingress: list[Flow] = []
        self._our_tables: dict[bytes, int] = {}  # but for table 0; each with a cookie of its own
        self._begin_listing()

    def _begin_listing(self) -> None:
        self._flows: list[Flow] = []
        self._groups: list[Group] = []
        self._ports: list[Port] = []
        self._foreign: set[FlowKey] = set()
        self._foreign_tables: set[int] = set()
        self._refused: set[int] = set()

    def with_cookies(self, messages: list[bytes]) -> list[bytes]:
        """A switch need not put the flow's cookie in a packet-in. Go by the table instead."""
        return [
            decode.with_our_cookie(data, self._our_tables[data[15:16]])
            if data[1] == layout.PACKET_IN and data[15:16] in self._our_tables
            else data
            for data in messages
        ]

    def _note_table(self, flow: Flow) -> None:
        if flow.table and Action("output", CONTROLLER) in flow.actions:
            self._our_tables[bytes([flow.table])] = flow.cookie

    def encode(self, messages: Iterable[Message]) -> bytes:
        return b"".join(map(self._encode, messages))

    def _encode(self, message: Message) -> bytes:
        if isinstance(message, SendFrame):
            return encode.packet_out(message.port, message.frame)
        if isinstance(message, AddFlow):
            self._note_table(message.flow)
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
        if isinstance(message, ReadCounters):
            return encode.read_counters(message.port)
        if isinstance(message, SetMeter):
            return encode.set_meter(message.id, message.rate)
        if isinstance(message, DeleteMeter):
            return encode.delete_meter(message.id)
        if isinstance(message, Audit):
            self._audit.expect(message)
            return _AUDIT + encode.audit_meters() if message.with_meters else _AUDIT
        if isinstance(message, ListIngress):
            return encode.list_ingress()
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
            return self._listing(xid, data)
        if kind == layout.FEATURES_REPLY:
            (self._tables,) = struct.unpack_from("!20xB", data)
        if kind == layout.ERROR:
            return self._error(xid, data)
        return None

    def _port_status(self, data: bytes) -> Event | None:
        for port in decode.ports(data[16:]):
            if data[8] == _PORT_DELETED:
                return PortRemoved(self._dpid, port.number)
            return PortChanged(self._dpid, port)
        return None

    def _listing(self, xid: int, data: bytes) -> Event | None:
        kind, flags = struct.unpack_from("!HH", data, 8)
        body, is_last = data[16:], not flags & _MORE_FOLLOWS
        if kind == layout.PORT_STATS:
            return Counted(self._dpid, decode.counts(body))
        if xid & layout.FOR_INGRESS:
            return self._list_ingress(body, is_last)
        if not xid & FOR_AUDIT:
            return self._read_back(kind, body, is_last)
        if self._audit.size > MOST_READ_BACK * _BYTES_A_RULE:
            raise ProtocolError(f"it lists more than {MOST_READ_BACK} flows and groups")
        return self._audit.take(kind, body, is_last)

    def _list_ingress(self, body: bytes, is_last: bool) -> IngressListed | None:
        if len(self._ingress) < _MOST_FOREIGN:
            self._ingress += decode.flows(body, ours=False)
        if not is_last:
            return None
        flows, self._ingress = tuple(self._ingress), []
        return IngressListed(self._dpid, flows)

    def _read_back(self, kind: int, body: bytes, is_last: bool) -> Snapshot | None:
        if kind == layout.FLOW_STATS:
            self._flows += decode.flows(body)
            for key, goto in decode.foreign_flows(body):
                self._foreign_tables.update([key[0], goto or 0])
                if key[0] == 0 and len(self._foreign) < _MOST_FOREIGN:
                    self._foreign.add(key)
        elif kind == layout.GROUP_DESC:
            self._groups += decode.groups(body)
        elif kind == layout.PORT_DESC:
            self._ports += decode.ports(body)
        if len(self._flows) + len(self._groups) + len(self._ports) > MOST_READ_BACK:
            raise ProtocolError(f"it lists more than {MOST_READ_BACK} flows, groups and ports")
        if kind != layout.PORT_DESC or not is_last:
            return None
        groups = None if layout.GROUP_DESC in self._refused else tuple(self._groups)
        ports, flows, foreign = tuple(self._ports), tuple(self._flows), frozenset(self._foreign)
        theirs, is_whole = frozenset(self._foreign_tables), layout.FLOW_STATS not in self._refused
        self._begin_listing()
        if not is_whole:
            return None
        self._our_tables = {}
        for flow in flows:
            self._note_table(flow)
        return Snapshot(self._dpid, ports, flows, groups, foreign, self._tables, theirs)

    def _error(self, xid: int, data: bytes) -> Event | None:
        error = struct.unpack_from("!HH", data, 8)
        name, asked = ofproto.ofp_error_code_to_str(*error), xid ^ XID
        if xid == SET_UP_XID:
            return None  # if its packet-ins stay away, a self-test will show it
        if asked == layout.FOR_INGRESS | layout.FLOW_STATS:
            return None  # they only serve for warnings
        if asked in _LISTINGS:
            self._refused.add(asked)
            if asked == layout.PORT_DESC:
                self._begin_listing()
            return Refused(self._dpid, _LISTINGS[asked], name)
        if asked ^ FOR_AUDIT in AUDITED:
            return self._audit.take(asked ^ FOR_AUDIT, None, is_last=True)
        if asked:
            raise ProtocolError(f"it refuses a barrier: {name}")
        # An error quotes the start of the refused message.
        refused, command, group = data[13:14], data[20:22], int.from_bytes(data[24:28], "big")
        if refused == bytes([layout.PACKET_OUT]):
            return None  # the port went away under a probe
        if refused == bytes([layout.METER_MOD]):
            exists = error == (ofproto.OFPET_METER_MOD_FAILED, ofproto.OFPMMFC_METER_EXISTS)
            return None if exists else Refused(self._dpid, "meter", name)
        if error == (ofproto.OFPET_GROUP_MOD_FAILED, ofproto.OFPGMFC_GROUP_EXISTS):
            return Refused(self._dpid, "group-exists", name, group)
        adds_group = (refused, command) == (bytes([layout.GROUP_MOD]), bytes(2))
        if adds_group and group in PATH_GROUP_IDS:
            return Refused(self._dpid, "path-group", name)
        if adds_group and data[22:23] == bytes([layout.SELECT]):
            return Refused(self._dpid, "select-group", name)
        return Refused(self._dpid, "group" if adds_group else _CAUSES.get(error, "other"), name)
