"""Ways to look into the JSON and YAML that other tools write."""

from __future__ import annotations

from ..documents.values import Value
from ..draft import Attributes, as_attributes


def scalars(mapping: Value) -> Attributes:
    """A mapping's plain values. Anything else has none."""
    entries = mapping.content.items() if isinstance(mapping.content, dict) else ()
    return as_attributes((key, optional_text(value)) for key, value in entries)


def optional_text(value: Value) -> str:
    return value.content if isinstance(value.content, str) and not value.is_empty else ""


def items(document: Value, key: str) -> list[Value]:
    """The list under `key`, or the document's own items if it is a list."""
    found = document if isinstance(document.content, list) else document.at(key)
    return found.content if isinstance(found.content, list) else []


def first_has(values: list[Value], *path: str) -> bool:
    return bool(values) and not values[0].at(*path).is_empty


def screen_place(fields: Attributes) -> Attributes:
    """A screen's y runs downwards."""
    if "x" not in fields or "y" not in fields:
        return {}
    return {"x": fields["x"], "y": f"-{fields['y']}".removeprefix("--")}


def named(nodes: Value) -> list[tuple[str, Value]]:
    """The nodes of a mapping by name, or of a list of names or of mappings with a `name`."""
    if isinstance(nodes.content, dict):
        return list(nodes.content.items())
    return [(optional_text(node.at("name")) or node.text(), node) for node in nodes.sequence()]
