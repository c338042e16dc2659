"""The state as JSON, and back. Both follow the types, so a new field needs nothing here."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from functools import cache
from types import MappingProxyType
from typing import Any, Union, get_args, get_origin, get_type_hints

from swaptree_controller.core.state.model import DrainRow, State
from swaptree_controller.core.state.trace import Trace

Json = dict[str, Any]

_LEFT_OUT_IF_NONE = {DrainRow: ("switch", "link")}
_ROWS_AT_ONCE = 16
_dumps = json.JSONEncoder(separators=(",", ":")).encode
_fields: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def to_json(value: State | Trace) -> Json:
    kind: type = type(value)
    return _writer(kind)(value)


def to_json_text(state: State) -> str:
    """A few rows at a time, since the encoder lets no other thread run until it returns."""
    entries = []
    for name, kind in _fields(State).items():
        write, value = _writer(kind), getattr(state, name)
        if get_origin(kind) is tuple:
            starts = range(0, len(value), _ROWS_AT_ONCE)
            rows = (_dumps(write(value[at : at + _ROWS_AT_ONCE]))[1:-1] for at in starts)
            entries.append(f'"{name}":[{",".join(rows)}]')
        else:
            entries.append(f'"{name}":{_dumps(write(value))}')
    return f"{{{','.join(entries)}}}"


def from_json(found: object) -> State:
    """Passes over a newer controller's fields. Raises ValueError if it is no state at all."""
    return _read(State, found, "the state")


def trace_from_json(found: object) -> Trace:
    return _read(Trace, found, "the trace")


def _as_it_is(value: Any) -> Any:
    return value


@cache
def _writer(kind: Any) -> Callable[[Any], Any]:
    origin = get_origin(kind)
    if origin is None:
        return _row_writer(kind) if hasattr(kind, "_fields") else _as_it_is
    write = _writer(get_args(kind)[origin is Mapping])
    if origin is Mapping:
        return lambda items: {key: write(item) for key, item in items.items()}
    if origin is tuple:
        return list if write is _as_it_is else lambda items: list(map(write, items))
    return write if write is _as_it_is else lambda value: None if value is None else write(value)


def _row_writer(kind: Any) -> Callable[[Any], Json]:
    writers = {name: _writer(field) for name, field in _fields(kind).items()}
    nested = [(name, write) for name, write in writers.items() if write is not _as_it_is]
    optional = _LEFT_OUT_IF_NONE.get(kind, ())

    def write_row(row: Any) -> Json:
        written = dict(zip(writers, row))
        for name, write in nested:
            written[name] = write(written[name])
        for name in optional:
            if written[name] is None:
                del written[name]
        return written

    return write_row


def _read(kind: Any, found: Any, place: str) -> Any:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Union:
        return None if found is None else _read(parts[0], found, place)
    if origin is tuple and isinstance(found, list):
        return tuple(_read(parts[0], item, place) for item in found)
    if origin is Mapping and isinstance(found, dict):
        return MappingProxyType({key: _read(parts[1], item, place) for key, item in found.items()})
    if hasattr(kind, "_fields") and isinstance(found, dict):
        fields = _fields(kind)
        if missing := sorted(fields.keys() - found.keys() - kind._field_defaults.keys()):
            raise ValueError(f"{place} lacks {missing[0]!r}")
        known = fields.keys() & found.keys()
        return kind(**{name: _read(fields[name], found[name], repr(name)) for name in known})
    if origin is None and isinstance(found, (int, float) if kind is float else kind):
        return found
    raise ValueError(f"{place} cannot be {found!r:.40}")
