"""Bytes to values. Malformed bytes raise struct.error or ValueError."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from struct import Struct, unpack_from

from swaptree_controller.core.events import Count, Port
from swaptree_controller.core.openflow import (
    CONTROLLER,
    COOKIE,
    COOKIE_MASK,
    EXACT,
    GROUP_IDS,
    LOCAL_PORT,
    MAX_PORT,
    Action,
    Bucket,
    Field,
    Flow,
    FlowKey,
    Group,
    Match,
)
from swaptree_controller.core.rules.snooping import Snoops
from swaptree_controller.core.sensing import probes
from swaptree_controller.wire import layout
from swaptree_controller.wire.layout import TYPE_LENGTH, padded

_PORT = Struct("!I4x6s2x16sIII12xI4x")  # number, address, name, config, state, features, speed
_PORT_STATS = Struct("!I4xQQQ80x")  # number, frames in, frames out, bytes in
_TABLE_STATS = Struct("!B3xI16x")  # table, flows
_PORT_DOWN = _LINK_DOWN = 1
_SWITCHED_OFF = 4 | 32 | 64  # NO_RECV, NO_FWD and NO_PACKET_IN
_BLOCKED, _LIVE = 2, 4
_ALL_ONES = (1 << 64) - 1
_VERSION_BITMAP = 1
_IDLE_TIMEOUT = 0
_FLOW_STATS = Struct("!2xB9xHHH6xQ16x")  # table, priority, idle and hard timeouts, cookie
_PACKET_IN = Struct("!16xQ2xHII")  # cookie, match length, and a first field of four bytes
_IN_PORT_HEADER = layout.FIELDS["in_port"][0] << 9 | 4
_FRAME_BYTES, _SNOOPED_BYTES = 64, 128
_SNOOPED = Snoops.cookie.to_bytes(8, "big")
_FRAME_COUNT_AT = 32  # in a flow's entry
_NAMES = {identity: name for name, identity in layout.FIELDS.items()}
_CACHED = 1 << 15

# Stands for whatever swaptree never writes, so that a rule that has it equals none of ours.
_FOREIGN = Action("foreign")


def offers_our_version(hello: bytes) -> bool:
    start = layout.HEADER.size
    while start < len(hello):
        kind, length = TYPE_LENGTH.unpack_from(hello, start)
        if length < TYPE_LENGTH.size:
            raise ValueError(f"an element claims a length of {length}")
        if kind == _VERSION_BITMAP:
            return bool(unpack_from("!I", hello, start + TYPE_LENGTH.size)[0] >> layout.VERSION & 1)
        start += padded(length)
    return hello[0] >= layout.VERSION


def packet_in(data: bytes) -> tuple[int, bytes] | None:
    """The port and the start of the frame, if one of our flows sent it."""
    cookie, match_length, first_field, number = _PACKET_IN.unpack_from(data)
    start = 26 + padded(match_length)
    frame = data[start : start + (_SNOOPED_BYTES if is_snooped(data) else _FRAME_BYTES)]
    if cookie & COOKIE_MASK != COOKIE and not _looks_like_ours(cookie, frame):
        return None
    if first_field != _IN_PORT_HEADER:
        fields = _fields(data[28 : 24 + match_length])
        number = next((field.value for field in fields if field.name == "in_port"), layout.ANY)
    return (number, frame) if number <= MAX_PORT or number in (LOCAL_PORT, CONTROLLER) else None


def is_snooped(packet_in: bytes) -> bool:
    return packet_in[16:24] == _SNOOPED


def _looks_like_ours(cookie: int, frame: bytes) -> bool:
    """A switch need not put the flow's cookie in a packet-in."""
    is_stp_or_lacp = probes.address(frame) in (probes.BPDU, probes.LACP)
    return probes.is_probe(frame) or (cookie in (0, _ALL_ONES) and is_stp_or_lacp)


def with_our_cookie(packet_in: bytes, cookie: int) -> bytes:
    """For a packet-in from one of our tables, if the switch has left the cookie out."""
    if packet_in[16:24] not in (bytes(8), b"\xff" * 8):
        return packet_in
    return packet_in[:16] + cookie.to_bytes(8, "big") + packet_in[24:]


def ports(body: bytes) -> list[Port]:
    return [
        Port(
            number,
            carrier=not (config & _PORT_DOWN or state & _LINK_DOWN),
            live=bool(state & _LIVE),
            speed_kbps=speed,
            enabled=not (config & _SWITCHED_OFF or state & _BLOCKED),
            address=int.from_bytes(address, "big"),
            name=_printable(name),
            is_virtual=not (features or speed),
        )
        for number, address, name, config, state, features, speed in _PORT.iter_unpack(body)
        if number <= MAX_PORT or number == LOCAL_PORT
    ]


def _printable(name: bytes) -> str:
    text = name.partition(b"\0")[0].decode(errors="replace")
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def counts(body: bytes) -> dict[int, Count]:
    return {
        number: Count(received, received_bytes, sent)
        for number, received, sent, received_bytes in _PORT_STATS.iter_unpack(body)
        if received != _ALL_ONES
    }


def table_sizes(body: bytes) -> dict[int, int]:
    return {table: size for table, size in _TABLE_STATS.iter_unpack(body) if size}


def foreign_flows(body: bytes) -> Iterator[tuple[FlowKey, int | None]]:
    """Each with the table that it goes to."""
    for entry in _entries(body, length_at=0):
        table, priority, _, _, cookie = _FLOW_STATS.unpack_from(entry)
        if cookie & COOKIE_MASK != COOKIE:
            match, end = _match_at(entry, _FLOW_STATS.size)
            instructions = _entries(entry[end:], length_at=2)
            gotos = (one[4] for one in instructions if one[1] == layout.GOTO_TABLE)
            yield (table, priority, match), next(gotos, None)


def rule_mask(body: bytes) -> bytes:
    """The bits of a list of flows that say what they are, and not their age or their counts."""
    head = bytes.fromhex("ff" * 4 + "00" * 8 + "ff" * 20 + "00" * 16)
    return b"".join([head.ljust(len(entry), b"\xff") for entry in _entries(body, length_at=0)])


def timed_flows(body: bytes, offset: int) -> Iterator[tuple[FlowKey, slice]]:
    """Ours that have an idle timeout, each with the place of its frame count."""
    start = offset + _FRAME_COUNT_AT
    for entry in _entries(body, length_at=0):
        table, priority, idle_timeout, _, cookie = _FLOW_STATS.unpack_from(entry)
        if idle_timeout and cookie & COOKIE_MASK == COOKIE:
            yield (table, priority, _match_at(entry, _FLOW_STATS.size)[0]), slice(start, start + 8)
        start += len(entry)


def expired_flow(data: bytes) -> FlowKey | None:
    cookie, priority, reason, table = unpack_from("!QHBB", data, 8)
    if cookie & COOKIE_MASK != COOKIE or reason != _IDLE_TIMEOUT:
        return None
    return table, priority, _match_at(data, 48)[0]


def flows(body: bytes, ours: bool = True) -> Iterator[Flow]:
    for entry in _entries(body, length_at=0):
        table, priority, idle_timeout, hard_timeout, cookie = _FLOW_STATS.unpack_from(entry)
        if (cookie & COOKIE_MASK == COOKIE) == ours:
            match, end = _match_at(entry, _FLOW_STATS.size)
            actions, metadata, goto, meter = _instructions(entry[end:])
            rule = table, priority, match, actions, metadata, goto
            yield Flow(*rule, cookie, idle_timeout, meter, hard_timeout)


def groups(body: bytes) -> Iterator[Group]:
    for entry in _entries(body, length_at=0):
        kind, group_id = unpack_from("!2xBxI", entry)
        if group_id in GROUP_IDS:
            is_known = kind in (layout.FAST_FAILOVER, layout.SELECT)
            buckets = _entries(entry[8:], length_at=0) if is_known else ()
            yield Group(group_id, tuple(map(_bucket, buckets)), kind == layout.SELECT)


def meters(body: bytes) -> Iterator[tuple[int, int | None]]:
    """Each one's id, and its rate if all that it does is to drop frames above that."""
    for entry in _entries(body, length_at=0):
        flags, meter_id = unpack_from("!2xHI", entry)
        bands = [unpack_from("!H2xI", band) for band in _entries(entry[8:], length_at=2)]
        unit = flags & (layout.KBITS_A_SECOND | layout.FRAMES_A_SECOND)
        is_limit = unit == layout.FRAMES_A_SECOND and [k for k, _ in bands] == [layout.DROP_BAND]
        yield meter_id, bands[0][1] if is_limit else None


@lru_cache(_CACHED)
def _bucket(entry: bytes) -> Bucket:
    return Bucket(layout.BUCKET.unpack_from(entry)[2], _actions(entry[layout.BUCKET.size :]))


def _entries(data: bytes, length_at: int) -> Iterator[bytes]:
    start = 0
    while start < len(data):
        (length,) = unpack_from("!H", data, start + length_at)
        if length < 8 or start + length > len(data):
            raise ValueError(f"an entry claims a length of {length}")
        yield data[start : start + length]
        start += length


def _match_at(data: bytes, start: int) -> tuple[Match, int]:
    _, length = TYPE_LENGTH.unpack_from(data, start)
    return _fields(data[start + TYPE_LENGTH.size : start + length]), start + padded(length)


@lru_cache(_CACHED)
def _fields(data: bytes) -> Match:
    fields = []
    start = 0
    while start < len(data):
        field, start = _field_at(data, start)
        fields.append(field)
    return tuple(sorted(fields))


def _field_at(data: bytes, start: int) -> tuple[Field, int]:
    (header,) = unpack_from("!I", data, start)
    number, masked, length = header >> 9, header >> 8 & 1, header & 0xFF
    size = length >> masked
    payload = unpack_from(f"{length}s", data, start + 4)[0]
    name = _NAMES.get((number, size)) or f"{layout.OTHER_FIELD}:{number}:{size}"
    mask = int.from_bytes(payload[size:], "big") if masked else EXACT
    if mask == (0x1FFF if name == "vlan_vid" else (1 << 8 * size) - 1):
        mask = EXACT
    return Field(name, int.from_bytes(payload[:size], "big"), mask), start + 4 + length


@lru_cache(_CACHED)
def _instructions(
    data: bytes,
) -> tuple[tuple[Action, ...], tuple[int, int] | None, int | None, int]:
    actions: tuple[Action, ...] = ()
    meter = 0
    metadata = goto = None
    for entry in _entries(data, length_at=2):
        kind, _ = TYPE_LENGTH.unpack_from(entry)
        if kind == layout.APPLY_ACTIONS:
            actions += _actions(entry[8:])
        elif kind == layout.WRITE_METADATA:
            metadata = layout.METADATA.unpack(entry)[2:]
        elif kind == layout.GOTO_TABLE:
            goto = entry[4]
        elif kind == layout.METER:
            (meter,) = unpack_from("!I", entry, 4)
        else:
            actions += (_FOREIGN,)
    return actions, metadata, goto, meter


def _actions(data: bytes) -> tuple[Action, ...]:
    return tuple(map(_action, _entries(data, length_at=2)))


@lru_cache(_CACHED)
def _action(entry: bytes) -> Action:
    kind, _, value = unpack_from("!HHI", entry)
    if kind == layout.OUTPUT:
        return Action("output", value)
    if kind == layout.GROUP:
        return Action("group", value)
    if kind == layout.PUSH_VLAN:
        return Action("push_vlan", value >> 16)
    if kind == layout.POP_VLAN:
        return Action("pop_vlan")
    if kind == layout.SET_FIELD:
        field, _ = _field_at(entry, 4)
        return Action(field.name, field.value)
    return _FOREIGN
