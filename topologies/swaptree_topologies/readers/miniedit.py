"""The .mn files that Mininet's editor, MiniEdit, saves."""

from __future__ import annotations

from ..documents.values import Value
from ..draft import Draft
from .fields import first_has, items, optional_text, scalars, screen_place


def is_miniedit(document: Value) -> bool:
    return isinstance(document.content, dict) and first_has(items(document, "switches"), "opts")


def read_miniedit(document: Value, draft: Draft) -> None:
    for switch in document.at("switches").sequence():
        draft.add_switch(_name(switch, "s"), screen_place(scalars(switch)), switch.line)
    for host in document.at("hosts").sequence():
        draft.add_host(_name(host, "h"), host.line)
    for link in document.at("links").sequence():
        attributes = scalars(link.at("opts"))
        for key, unit in ("delay", "us"), ("loss", "%"):  # as tc takes a bare number
            if attributes.get(key, "x")[-1].isdigit():
                attributes[key] += unit
        draft.add_link(link.at("src").text(), link.at("dest").text(), attributes, link.line)


def _name(node: Value, prefix: str) -> str:
    return optional_text(node.at("opts", "hostname")) or prefix + node.at("number").text()
