"""NetBox's cables: its CSV export, its import in CSV, YAML or JSON, and its REST answer."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import NamedTuple

from ..documents.numbers import parse_number
from ..documents.values import Value
from ..draft import Attributes, Draft, attribute_key
from .fields import first_has, items, optional_text, scalars
from .rows import Row

_DEVICE_COLUMNS = ("side_{}_device", "device_{}", "side_{}")
_PORT_COLUMNS = ("side_{}_name", "termination_{}")
_IMPORTED = "side_a_device"
_NO_DATA = re.compile(r"power|console|^(psu|con)[ -]?[0-9]*$", re.IGNORECASE)
_PANEL = re.compile(r"^(dcim\.)?(front|rear)", re.IGNORECASE)
_LENGTH = re.compile(r"([0-9.,]+) ?([a-z]*)")
_METRES = {
    **dict.fromkeys(("km", "kilometers"), 1000.0),
    **dict.fromkeys(("m", "meters"), 1.0),
    **dict.fromkeys(("cm", "centimeters"), 0.01),
    **dict.fromkeys(("mi", "miles"), 1609.344),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    **dict.fromkeys(("in", "inches"), 0.0254),
}


class _End(NamedTuple):
    device: str
    port: str
    kind: str


class _Cable(NamedTuple):
    a: _End
    b: _End
    attributes: Attributes
    line: int


def is_netbox_header(cells: list[str]) -> bool:
    keys = set(map(attribute_key, cells))
    forms = (*_PORT_COLUMNS, "termination_{}_id")
    return any({form.format("a"), form.format("b")} <= keys for form in forms)


def read_netbox_table(header: Row, rows: list[Row], draft: Draft) -> None:
    keys = list(map(attribute_key, header.cells))
    if not any({form.format("a"), form.format("b")} <= set(keys) for form in _DEVICE_COLUMNS):
        cause = "these NetBox cables name no devices; export with the columns Device A and Device B"
        raise draft.error(header.line, cause)
    cables = []
    for line, cells in rows:
        if len(cells) > len(keys):
            cause = f"there are {len(cells)} values, but the header has {len(keys)} columns"
            raise draft.error(line, cause)
        if cells != header.cells:
            fields = {key: cell for key, cell in zip(keys, cells) if cell not in ("", "—")}
            cables.append(_Cable(_take_end(fields, "a"), _take_end(fields, "b"), fields, line))
    _add_cables(cables, draft)


def _take_end(fields: Attributes, side: str) -> _End:
    def take(*forms: str) -> str:
        return next(filter(None, [fields.pop(form.format(side), "") for form in forms]), "")

    return _End(take(*_DEVICE_COLUMNS), take(*_PORT_COLUMNS), take("side_{}_type"))


def is_netbox(document: Value) -> bool:
    cables = items(document, "results")
    return any(first_has(cables, key) for key in ("a_terminations", "termination_a", _IMPORTED))


def read_netbox(document: Value, draft: Draft) -> None:
    if not document.at("next").is_empty:
        raise document.error("this is one page of NetBox's cables; ask for all with ?limit=0")
    cables = []
    for cable in items(document, "results"):
        attributes = {**scalars(cable.at("custom_fields")), **scalars(cable)}
        for key in "status", "length_unit":
            if choice := optional_text(cable.at(key, "value")):
                attributes[key] = choice
        a, b = (
            _take_end(attributes, side) if cable.at(_IMPORTED).content else _rest_end(cable, side)
            for side in "ab"
        )
        cables.append(_Cable(a, b, attributes, cable.line))
    _add_cables(cables, draft)


def _rest_end(cable: Value, side: str) -> _End:
    ends = [
        (end.at("object"), end.at("object_type"))
        for end in cable.at(f"{side}_terminations").sequence()
    ] or [(cable.at(f"termination_{side}"), cable.at(f"termination_{side}_type"))]  # before 3.3
    devices = dict.fromkeys(optional_text(port.at("device", "name")) for port, _ in ends)
    ports = ",".join(optional_text(port.at("name")) for port, _ in ends)
    return _End(",".join(devices), ports, optional_text(ends[0][1]))


def _add_cables(cables: list[_Cable], draft: Draft) -> None:
    ignored: dict[str, list[int]] = {}
    for cable in cables:
        a, b, attributes, line = cable
        if reason := _why_no_link(cable):
            ignored.setdefault(reason, []).append(line)
            continue
        _convert_length(attributes)
        draft.add_link(a.device, b.device, attributes, line, ports=(a.port or None, b.port or None))
    for reason, lines in ignored.items():
        draft.note_ignored(lines, "cable", reason)
    if not draft.links:
        reasons = "".join(f"; ignored cables {reason}" for reason in ignored)
        raise draft.error(None, f"none of these NetBox cables links two devices{reasons}")
    draft.notes.append("NetBox's cables give no roles, so every device was taken as a switch")


def _why_no_link(cable: _Cable) -> str:
    a, b, attributes, _ = cable
    kinds = a.kind or a.port, b.kind or b.port
    if attributes.get("status", "").lower() in ("planned", "decommissioning"):
        return "not in service"
    if any(map(_NO_DATA.search, (*kinds, attributes.get("type", "")))):
        return "for power or a console"
    if any(map(_PANEL.search, kinds)):
        return "to a patch panel (list such a link from switch to switch)"
    if not a.device or not b.device:
        return "with no device at one end"
    if any("," in end.device and "," in end.port for end in (a, b)):
        return "between more than two devices"
    return ""


def _convert_length(attributes: Attributes) -> None:
    """To metres, since each cable has a unit of its own. What is no length stays, to be refused."""
    unit = attributes.pop("length_unit", "").strip().lower()
    found = _LENGTH.fullmatch(attributes.get("length", "").lower())
    if found and (scale := _METRES.get(found[2] or unit)):
        with suppress(ValueError):
            attributes["length"] = f"{parse_number(found[1]) * scale:.6f}"
    elif found and unit and not found[2]:
        attributes["length"] += f" {unit}"
