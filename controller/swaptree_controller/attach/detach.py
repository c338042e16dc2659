"""Note in a bridge's own row how it was before `attach`, and put it back so."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from swaptree_controller.attach import commands
from swaptree_controller.attach.machine import Machine, Row, send_to_controllers, vsctl
from swaptree_controller.core.sensing.probes import FAREWELL

_KEY = "swaptree-before"
_NOTE = f"external_ids:{_KEY}"
_BRIDGE_COLUMNS = (*(one.column for one in commands.BRIDGE), "protocols", commands.DATAPATH_ID)
_CONTROLLER_COLUMNS = (
    "target", "inactivity_probe", "controller_queue_size", "local_ip", "local_netmask",
    "local_gateway", *(one.column for one in (*commands.CONTROLLER, *commands.CONTROLLER_UNSET)),
)  # fmt: skip
_MTU_COLUMNS = ("mtu", "mtu_request")
_TEXTS = ("target", "local_ip", "local_netmask", "local_gateway")
_VLAN_LIMIT = "other_config:vlan-limit"
_PROTOCOL_COLUMNS = ("stp_enable", "rstp_enable")
_EDGE, _PORT_STATE = "other_config:rstp-port-admin-edge", "other_config:rstp-admin-port-state"
_LAST_WORDS = 0.2  # for the controller to tell the neighbours

Values = dict[str, list[str]]  # by column, or column:key


class Before(NamedTuple):
    bridge: Values
    controllers: list[Values]
    unpinned: list[str]  # interfaces that had no ofport_request
    mtus: dict[str, Values]  # each interface's, and its mtu_request


_ON_RSTP = Before(
    {"fail_mode": [], "rstp_enable": ["true"], commands.NO_IN_BAND.column: []}, [], [], {}
)


class Detachment(NamedTuple):
    bridge: str
    summary: str
    warnings: list[str]
    # Words for three transactions, so that it never forwards by itself with every port open.
    shut: Sequence[str] = ()  # STP starts, and shuts the ports
    stop: Sequence[str] = ()  # the controller goes, and with it our rules
    start: Sequence[str] = ()


def _is_attached(bridge: Row) -> bool:
    """Earlier releases, and `attach --print`, left no note."""
    is_set_up = all(_values(bridge, one.column) == [one.value] for one in commands.BRIDGE)
    return _KEY in bridge["external_ids"] or (is_set_up and bool(bridge["controller"]))


def note_words(machine: Machine, names: Sequence[str]) -> list[str]:
    """For the transaction that attaches these bridges."""
    words = []
    for bridge in (machine.bridges[name] for name in names):
        if not _is_attached(bridge):
            controllers = machine.follow(bridge, "controller")
            before = Before(
                {column: _values(bridge, column) for column in _BRIDGE_COLUMNS},
                [{c: one[c] for c in _CONTROLLER_COLUMNS if one.get(c)} for one in controllers],
                [i["name"][0] for i in machine.interfaces(bridge) if not i["ofport_request"]],
                {i["name"][0]: {c: i[c] for c in _MTU_COLUMNS} for i in machine.interfaces(bridge)},
            )
            words += _set("bridge", bridge, {_NOTE: [json.dumps(before._asdict())]})
    if (limit := _values(machine.switch, _VLAN_LIMIT)) not in ([], ["1"]):
        words += _set("Open_vSwitch", machine.switch, {_NOTE: limit})
    return words


def detachments(machine: Machine, names: Sequence[str], on_rstp: bool) -> list[Detachment]:
    found = [_detachment(machine, machine.bridge(name), on_rstp) for name in names]
    others = (bridge for name, bridge in machine.bridges.items() if name not in names)
    limit = _values(machine.switch, _NOTE)
    if limit and not any(_is_attached(bridge) for bridge in others):
        words = _set("Open_vSwitch", machine.switch, {_VLAN_LIMIT: limit, _NOTE: []})
        found[-1] = found[-1]._replace(start=[*found[-1].start, *words])
    return found


def carry_out(machine: Machine, detachments: Sequence[Detachment]) -> None:
    if leaving := [each for each in detachments if each.stop]:
        try:
            vsctl([word for each in leaving for word in each.shut])
            for each in leaving:
                with suppress(OSError):  # the controller and the neighbours then find out later
                    send_to_controllers(machine.bridges[each.bridge], FAREWELL)
            time.sleep(_LAST_WORDS)
        finally:
            vsctl([word for each in leaving for word in each.stop])
        vsctl([word for each in detachments for word in each.start])


def _detachment(machine: Machine, bridge: Row, on_rstp: bool) -> Detachment:
    name = bridge["name"][0]
    if not _is_attached(bridge):
        return Detachment(name, "it is not attached; nothing to change", [])
    noted = _read_note(bridge)
    before = noted or _ON_RSTP
    values = dict(before.bridge)
    if on_rstp:
        values.update(_ON_RSTP.bridge, stp_enable=["false"])
        before = before._replace(bridge=dict(values), controllers=[])
    start = _set("bridge", bridge, {"fail_mode": values.pop("fail_mode"), _NOTE: []})
    shut = _set("bridge", bridge, {c: values.get(c, ["false"]) for c in _PROTOCOL_COLUMNS})
    stop = _set("bridge", bridge, values)
    for port in machine.follow(bridge, "ports"):
        # Open vSwitch takes 3 s to open an edge port, unless that comes up after RSTP has begun.
        if _values(port, _EDGE) == ["true"] and not _values(port, _PORT_STATE):
            shut += _set("port", port, {_PORT_STATE: ["false"]})
            stop += _set("port", port, {_PORT_STATE: []})
    rows = [f"@{bridge['_uuid'][0][:8]}_{number}" for number in range(len(before.controllers))]
    for row, controller in zip(rows, before.controllers):
        start += ["--", f"--id={row}", "create", "controller", *_assignments(controller)]
    if rows:
        start += ["--", "set", "bridge", bridge["_uuid"][0], f"controller={','.join(rows)}"]
    stop += ["--", "clear", "bridge", bridge["_uuid"][0], "controller"]  # which clears our rules
    for interface in machine.interfaces(bridge):
        if interface["name"][0] in before.unpinned and interface["ofport_request"]:
            start += _set("interface", interface, {"ofport_request": []})
        old = before.mtus.get(interface["name"][0])
        if old and old["mtu_request"] != interface["mtu_request"]:
            # A device keeps its MTU when the request is removed.
            stop += _set("interface", interface, {"mtu_request": old["mtu"]})
            start += _set("interface", interface, {"mtu_request": old["mtu_request"]})
    how = "as before `attach`" if noted else "since it is not known how it was before"
    summary = f"{_state(before)}{'' if on_rstp else f', {how}'}"
    return Detachment(name, summary, list(_warnings(machine, bridge, before)), shut, stop, start)


def _protocol(before: Before) -> str | None:
    return next(
        (p for p in ("RSTP", "STP") if before.bridge.get(f"{p.lower()}_enable") == ["true"]), None
    )


def _state(before: Before) -> str:
    calls = "".join(f" and calls {one['target'][0]}" for one in before.controllers)
    return f"it runs {_protocol(before) or 'no STP'}{calls}"


def _warnings(machine: Machine, bridge: Row, before: Before) -> Iterator[str]:
    if before.bridge["fail_mode"] == ["secure"] and not before.controllers:
        yield "it will forward nothing until you add flows, as before; --rstp makes it a switch"
    elif not _protocol(before) and len(bridge["ports"]) > 2:
        yield "it ran no STP, so any two ways between it and the others will loop; --rstp is safe"
    if not any(one["is_connected"] == ["true"] for one in machine.follow(bridge, "controller")):
        yield (
            "it has no connection to the controller. Neighbours that stay attached must be told "
            "by that, or frames can loop; with no controller, detach every bridge at once"
        )


def _read_note(bridge: Row) -> Before | None:
    if _KEY not in bridge["external_ids"]:
        return None
    try:
        before = Before(**json.loads(bridge["external_ids"][_KEY]))
        is_sound = (
            _holds_texts(before.bridge, _BRIDGE_COLUMNS)
            and "fail_mode" in before.bridge
            and all(
                _holds_texts(c, _CONTROLLER_COLUMNS) and c["target"] for c in before.controllers
            )
            and isinstance(before.unpinned, list)
            and all(_holds_texts(m, _MTU_COLUMNS) and len(m) == 2 for m in before.mtus.values())
        )
    except (AttributeError, KeyError, TypeError, ValueError):
        is_sound = False
    if not is_sound:
        name = bridge["name"][0]
        cure = f"`ovs-vsctl remove bridge {name} external_ids {_KEY}` lets it go back to RSTP"
        raise ValueError(f"{_NOTE} on the bridge {name!r} is damaged; {cure}")
    return before


def _holds_texts(values: dict[str, Any], columns: Sequence[str]) -> bool:
    return all(
        column in columns and isinstance(texts, list) and all(isinstance(t, str) for t in texts)
        for column, texts in values.items()
    )


def _values(row: Row, name: str) -> list[str]:
    column, _, key = name.partition(":")
    return list(row[column]) if not key else [row[column][key]] if key in row[column] else []


def _assignments(values: Values) -> Iterator[str]:
    for name, texts in values.items():
        is_free_text = ":" in name or name in _TEXTS
        quoted = (json.dumps(t, ensure_ascii=False) if is_free_text else t for t in texts)
        yield f"{name}={','.join(quoted) or '[]'}"


def _set(table: str, row: Row, values: Values) -> list[str]:
    words = []
    for name, texts in values.items():
        column, _, key = name.partition(":")
        if key and not texts:
            words += ["--", "remove", table, row["_uuid"][0], column, key]
        else:
            words += ["--", "set", table, row["_uuid"][0], *_assignments({name: texts})]
    return words
