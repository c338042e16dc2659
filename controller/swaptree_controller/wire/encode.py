"""Values to bytes."""

from __future__ import annotations

from functools import lru_cache
from struct import Struct, pack

from swaptree_controller.core.openflow import (
    CONTROLLER,
    COOKIE,
    COOKIE_MASK,
    EXACT,
    Action,
    Bucket,
    Field,
    Flow,
    Group,
    Match,
)
from swaptree_controller.wire import layout
from swaptree_controller.wire.layout import ANY, HEADER, SET_UP_XID, TYPE_LENGTH, VERSION, XID

_ADD, _MODIFY_GROUP, _DELETE_GROUP, _DELETE_STRICT = 0, 1, 2, 4
_MODIFY_METER, _DELETE_METER, _ALL_METERS = 1, 2, 0xFFFFFFFF
_SEND_FLOW_REMOVED = 1
_WHOLE_FRAME = 0xFFFF
_ALL_TABLES = 0xFF
_FLOW_MOD = Struct("!BBHIQQBBHHHIIIH2x")
_PACKET_OUT = Struct("!BBHIIIH6xHHIH6x")  # with its one output action
_CACHED = 1 << 15  # switches share most of their matches and actions


def message(kind: int, body: bytes = b"", xid: int = XID) -> bytes:
    return HEADER.pack(VERSION, kind, HEADER.size + len(body), xid) + body


def add_flow(flow: Flow) -> bytes:
    meter = pack("!HHI", layout.METER, 8, flow.meter) if flow.meter else b""
    tail = _match(flow.match) + meter + _instructions(flow.actions, flow.metadata, flow.goto)
    return _flow_mod(_ADD, flow, flow.cookie, 0, tail)


def delete_flow(flow: Flow) -> bytes:
    return _flow_mod(_DELETE_STRICT, flow, COOKIE, COOKIE_MASK, _match(flow.match))


def add_group(group: Group) -> bytes:
    return _group_mod(_ADD, group)


def modify_group(group: Group) -> bytes:
    return _group_mod(_MODIFY_GROUP, group)


def _group_mod(command: int, group: Group) -> bytes:
    kind, weight = (layout.SELECT, 1) if group.is_select else (layout.FAST_FAILOVER, 0)
    buckets = b"".join([_bucket(bucket, weight) for bucket in group.buckets])
    return message(layout.GROUP_MOD, pack("!HBxI", command, kind, group.id) + buckets)


@lru_cache(_CACHED)
def _bucket(bucket: Bucket, weight: int) -> bytes:
    actions = b"".join(map(_action, bucket.actions))
    length = layout.BUCKET.size + len(actions)
    return layout.BUCKET.pack(length, weight, bucket.watch_port, ANY) + actions


def delete_group(group_id: int) -> bytes:
    return message(layout.GROUP_MOD, pack("!HBxI", _DELETE_GROUP, 0, group_id))


def set_meter(meter_id: int, rate: int) -> bytes:
    """Adding fails if it exists, which does no harm."""
    drop = pack("!HHII4x", layout.DROP_BAND, 16, rate, 0)
    add, modify = (
        message(layout.METER_MOD, pack("!HHI", command, layout.FRAMES_A_SECOND, meter_id) + drop)
        for command in (_ADD, _MODIFY_METER)
    )
    return add + message(layout.BARRIER_REQUEST) + modify


def delete_meter(meter_id: int) -> bytes:
    return message(layout.METER_MOD, pack("!HHI", _DELETE_METER, 0, meter_id))


def packet_out(port: int, frame: bytes) -> bytes:
    head = _PACKET_OUT.pack(
        VERSION, layout.PACKET_OUT, _PACKET_OUT.size + len(frame), XID,
        ANY, CONTROLLER, 16,
        layout.OUTPUT, 16, port, 0,
    )  # fmt: skip
    return head + frame


def read_back() -> bytes:
    """Barriers keep the answers in order, so that the ports' is the last.

    It begins by asking for the messages that a switch may be set not to send unasked.
    """
    every_reason = pack("!6I", 0b11, 0, 0b111, 0b111, 0b1111, 0)
    requests = (
        message(layout.FEATURES_REQUEST, xid=SET_UP_XID),
        _list(layout.FLOW_STATS, _flows_with(0, 0)),
        _list(layout.GROUP_DESC),
        _list(layout.PORT_DESC),
    )
    return (
        message(layout.SET_CONFIG, pack("!HH", 0, _WHOLE_FRAME), SET_UP_XID)
        + message(layout.SET_ASYNC, every_reason, SET_UP_XID)
        + b"".join(message(layout.BARRIER_REQUEST) + request for request in requests)
    )


def audit() -> bytes:
    flows = _list(layout.FLOW_STATS, _flows_with(COOKIE, COOKIE_MASK), layout.FOR_AUDIT)
    others = layout.GROUP_DESC, layout.TABLE_STATS
    return flows + b"".join(_list(kind, purpose=layout.FOR_AUDIT) for kind in others)


def audit_meters() -> bytes:
    return _list(layout.METER_CONFIG, pack("!I4x", _ALL_METERS), layout.FOR_AUDIT)


def list_ingress() -> bytes:
    return _list(layout.FLOW_STATS, _flows_with(0, 0, table=0), layout.FOR_INGRESS)


@lru_cache(_CACHED)
def read_counters(port: int | None) -> bytes:
    return _list(layout.PORT_STATS, pack("!I4x", ANY if port is None else port))


def _list(kind: int, body: bytes = b"", purpose: int = 0) -> bytes:
    return message(layout.MULTIPART_REQUEST, pack("!HH4x", kind, 0) + body, XID | purpose | kind)


def _flows_with(cookie: int, mask: int, table: int = _ALL_TABLES) -> bytes:
    return pack("!B3xII4xQQ", table, ANY, ANY, cookie, mask) + _match(())


def _flow_mod(command: int, flow: Flow, cookie: int, cookie_mask: int, tail: bytes) -> bytes:
    head = _FLOW_MOD.pack(
        VERSION, layout.FLOW_MOD, _FLOW_MOD.size + len(tail), XID,
        cookie, cookie_mask, flow.table, command, flow.idle_timeout, flow.hard_timeout,
        flow.priority, ANY, ANY, ANY, _SEND_FLOW_REMOVED if flow.idle_timeout else 0,
    )  # fmt: skip
    return head + tail


@lru_cache(_CACHED)
def _match(match: Match) -> bytes:
    # A field must follow its prerequisite, as vlan_pcp does vlan_vid; their numbers see to that.
    return _padded_block(1, b"".join(sorted(map(_field, match))), count_padding=False)


def _field(field: Field) -> bytes:
    name, value, mask = field
    number, size = layout.FIELDS.get(name) or map(int, name.split(":")[1:])
    if mask == EXACT:
        return pack("!I", number << 9 | size) + value.to_bytes(size, "big")
    header = pack("!I", number << 9 | 1 << 8 | 2 * size)
    return header + value.to_bytes(size, "big") + mask.to_bytes(size, "big")


@lru_cache(_CACHED)
def _instructions(
    actions: tuple[Action, ...], metadata: tuple[int, int] | None, goto: int | None
) -> bytes:
    data = b""
    if actions:
        data += _padded_block(layout.APPLY_ACTIONS, bytes(4) + b"".join(map(_action, actions)))
    if metadata is not None:
        data += layout.METADATA.pack(layout.WRITE_METADATA, layout.METADATA.size, *metadata)
    if goto is not None:
        data += pack("!HHB3x", layout.GOTO_TABLE, 8, goto)
    return data


@lru_cache(_CACHED)
def _action(action: Action) -> bytes:
    kind, value = action
    if kind == "output":
        return pack("!HHIH6x", layout.OUTPUT, 16, value, _WHOLE_FRAME)
    if kind == "group":
        return pack("!HHI", layout.GROUP, 8, value)
    if kind == "push_vlan":
        return pack("!HHH2x", layout.PUSH_VLAN, 8, value)
    if kind == "pop_vlan":
        return pack("!HH4x", layout.POP_VLAN, 8)
    return _padded_block(layout.SET_FIELD, _field(Field(kind, value)))


def _padded_block(kind: int, body: bytes, count_padding: bool = True) -> bytes:
    length = TYPE_LENGTH.size + len(body)
    whole = layout.padded(length)
    return (TYPE_LENGTH.pack(kind, whole if count_padding else length) + body).ljust(whole, b"\0")
