"""The topology.json of the P4 tutorials, and the `topology` in a p4app.json."""

from __future__ import annotations

import re

from ..documents.values import Value
from ..draft import Attributes, Draft
from .fields import items, named, optional_text, scalars

_PORT = re.compile(r"(.+)-p([0-9]+)")
_PROGRAM_KEYS = ("runtime_json", "cli_input", "program")


def is_p4(document: Value) -> bool:
    """Our own layout has the same keys, but there a link's third value is a weight."""
    if document.at("links").is_empty:
        return not document.at("topology", "switches").is_empty
    switches = document.at("switches").content
    if not isinstance(switches, dict) or document.at("hosts").key not in document.entries():
        return False
    ends = (
        optional_text(end)
        for link in items(document, "links")
        if isinstance(link.content, list)
        for end in link.content[:2]
    )
    return any(
        not switch.at(key).is_empty for switch in switches.values() for key in _PROGRAM_KEYS
    ) or any(
        end not in switches and (port := _PORT.fullmatch(end)) and port[1] in switches
        for end in ends
    )


def read_p4(document: Value, draft: Draft) -> None:
    topology = document.at("topology") if document.at("links").is_empty else document
    for name, switch in named(topology.at("switches")):
        draft.add_switch(name, {}, switch.line)
    for name, host in named(topology.at("hosts")):
        draft.add_host(name, host.line)
    for link in topology.at("links").sequence():
        values = link.sequence()
        if not 2 <= len(values) <= 4:
            raise link.error("a P4 link is [node, node], then an optional latency and bandwidth")
        (a, a_port), (b, b_port) = _end(values[0], draft), _end(values[1], draft)
        draft.add_link(a, b, _attributes(values[2:]), link.line, ports=(a_port, b_port))
    if any("latency" in link.attributes for link in draft.links):
        draft.notes.append(
            "a link's third value was taken as its latency, as P4 has it; --format yaml takes it "
            "as the weight"
        )


def _end(end: Value, draft: Draft) -> tuple[str, str | None]:
    name = end.text()
    found = None if name in draft.switches or name in draft.hosts else _PORT.fullmatch(name)
    return (found[1], found[2]) if found else (name, None)


def _attributes(values: list[Value]) -> Attributes:
    if values and isinstance(values[0].content, dict):
        return scalars(values[0])
    return {
        key: text + unit if text[-1].isdigit() else text
        for (key, unit), value in zip((("latency", "ms"), ("bandwidth", "Mbit")), values)
        if (text := optional_text(value).strip())
    }
