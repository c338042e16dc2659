"""Faucet's config. Its stack ports are the only place where it says what is cabled to what."""

from __future__ import annotations

import re

from ..documents.errors import quote, suggestion
from ..documents.values import Value
from ..draft import Draft
from .fields import optional_text


def is_faucet(document: Value) -> bool:
    return document.at("links").is_empty and not document.at("dps").is_empty


def read_faucet(document: Value, draft: Draft) -> None:
    switches = document.at("dps").entries()
    numbers = {name: _port_numbers(switch) for name, switch in switches.items()}
    includes = any(not document.at(key).is_empty for key in ("include", "include-optional"))
    unread = "included files are not read, so copy any `dps` in them into this one"
    for name, switch in switches.items():
        draft.add_switch(name, {}, switch.line)
        for key, interface in switch.at("interfaces").entries().items():
            stack = interface.at("stack")
            if stack.is_empty:
                continue
            peer, port = stack.at("dp").text(), _decimal(stack.at("port").text())
            if peer not in switches:
                hint = f"; {unread}" if includes else suggestion(peer, switches)
                raise stack.error(f"{quote(peer)} is not under `dps`{hint}")
            if port not in numbers[peer]:
                raise stack.error(f"{quote(peer)} has no interface {quote(port)}")
            ports = numbers[name][key], numbers[peer][port]
            draft.add_link(name, peer, {}, stack.line, directed=True, ports=ports)
    if not draft.links:
        way_out = unread if includes else "list the cables in a CSV file"
        cause = f"this Faucet config has no `stack` ports, so it names no links; {way_out}"
        raise draft.error(None, cause)
    if includes:
        draft.notes.append(unread)


def _port_numbers(switch: Value) -> dict[str, str]:
    """The number for each way to refer to a port: its key, its `name` or its `number`."""
    numbers = {}
    for key, interface in switch.at("interfaces").entries().items():
        number = _decimal(optional_text(interface.at("number")) or key)
        numbers.update(dict.fromkeys((key, number, optional_text(interface.at("name"))), number))
    return numbers


def _decimal(port: str) -> str:
    return str(int(port, 16)) if re.fullmatch(r"0x[0-9a-fA-F]{1,8}", port) else port
