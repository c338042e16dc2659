"""What a link's attributes say besides its weight: rate, delay, loss, queue and risks."""

from __future__ import annotations

import re
from typing import Any, Callable, NamedTuple

from .documents.errors import quote
from .documents.numbers import is_number
from .draft import LIST_SEPARATOR, NOT_A_SCALAR, Draft
from .names import check_name
from .units import parse_rate, parse_share, parse_time

RISK_KEYS = ("risks", "srlg", "srlgs")

_RISK_SEPARATOR = re.compile(r"[;,|]")
_KEY_WITH_UNIT = re.compile(r"(?:link_)?(max_queue_size|[a-z]{1,20})_?[(\[]?([a-zμ%/]{0,9})[)\]]?")


class _Property(NamedTuple):
    field: str
    parse: Callable[[str, Any], float]
    usual_unit: str


def _parse_frames(text: str, unit: str) -> int:
    if unit not in ("frames", "packets") or not re.fullmatch(r"[1-9][0-9]{0,8}(\.0)?", text):
        raise ValueError("is not a number of frames")
    return int(float(text))


_RATE = _Property("rate", parse_rate, "Mbit/s")
_DELAY = _Property("delay", parse_time, "ms")
_LOSS = _Property("loss", parse_share, "%")
_QUEUE = _Property("queue", _parse_frames, "frames")
_PROPERTIES = {
    "rate": _RATE,
    "bw": _RATE,
    "bandwidth": _RATE,
    "speed": _RATE,
    "capacity": _Property("capacity", parse_rate, "Mbit/s"),
    "delay": _DELAY,
    "latency": _DELAY,
    "loss": _LOSS,
    "queue": _QUEUE,
    "max_queue_size": _QUEUE,
}
# These often are costs on a scale of the author's own, so a bare number says nothing.
_NEED_A_UNIT = ("bandwidth", "speed", "latency")


def link_properties(draft: Draft) -> dict[int, dict[str, Any]]:
    """Keyword arguments for Link, by the index of each link that has any."""
    found: dict[int, dict[str, Any]] = {}
    for key in draft.link_keys():
        if key in RISK_KEYS:
            _read_risks(draft, key, found)
        elif (parts := _KEY_WITH_UNIT.fullmatch(key)) and parts[1] in _PROPERTIES:
            _read_quantities(draft, key, parts[1], parts[2], found)
    return found


def in_usual_unit(text: str) -> float | None:
    """A time in ms, a rate in Mbit/s or a share in percent, to serve as a weight."""
    quantity = usual_quantity(text)
    return None if quantity is None else quantity[0]


def usual_quantity(text: str) -> tuple[float, str] | None:
    """The same, with the name of its unit."""
    units = (parse_time, 1e3, "ms"), (parse_rate, 1e-6, "Mbit/s"), (parse_share, 100, "percent")
    for parse, scale, unit in units:
        try:
            return float(f"{parse(text, None) * scale:.15g}"), unit
        except ValueError:
            continue
    return None


def _read_quantities(
    draft: Draft, key: str, word: str, unit: str, found: dict[int, dict[str, Any]]
) -> None:
    field, parse, usual_unit = _PROPERTIES[word]
    try:
        parse(f"1{unit}" if field != "queue" else "1", unit or usual_unit)
    except ValueError:
        return  # `delay_class` is something else
    values: dict[str, float | None] = {}
    notes: dict[str, str] = {}
    for index, link in enumerate(draft.links):
        text = link.attributes.get(key)
        if text is None:
            continue
        if text not in values:
            values[text] = None
            is_bare = not unit and is_number(text)
            if is_bare and word in _NEED_A_UNIT:
                continue
            try:
                values[text] = parse(text, unit or usual_unit)
            except ValueError as error:
                fault = f"ignored the {field} on line {link.line}: {quote(text)} {error}"
                notes.setdefault("fault", fault)
            if is_bare and values[text] and word in ("rate", "delay", "loss"):
                notes["unit"] = f"a {field} with no unit was taken to be in {usual_unit}"
        if values[text] is not None:
            found.setdefault(index, {}).setdefault(field, values[text])
    draft.notes += notes.values()


def _read_risks(draft: Draft, key: str, found: dict[int, dict[str, Any]]) -> None:
    lists: dict[str, tuple[str, ...]] = {"": ()}
    for index, link in enumerate(draft.links):
        text = link.attributes.get(key, "")
        if text == NOT_A_SCALAR:
            raise draft.error(link.line, f"{key!r} must be a list of names, such as [duct-1]")
        if text not in lists:
            is_list = LIST_SEPARATOR in text
            typed = text.split(LIST_SEPARATOR) if is_list else _RISK_SEPARATOR.split(text)
            lists[text] = tuple(dict.fromkeys(filter(None, map(str.strip, typed))))
            for risk in lists[text]:
                check_name(risk, link.line, draft)
        if lists[text]:
            found.setdefault(index, {}).setdefault("risks", lists[text])
