"""Build values from JSON, with the lines that Python's parser does not keep."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from . import limits
from .errors import DocumentError, quote
from .values import Value

_STRING = re.compile(r'"[^"\\\n]*(?:\\.[^"\\\n]*)*"?')
_BRACKET = re.compile(r"[][{}]")
_LITERALS = {None: "", True: "true", False: "false"}


def parse_json(text: str, source: str) -> Value:
    """The JSON document in `text`. A scalar takes the line on which its container opens."""
    lines = iter(_opening_lines(text, source))
    try:
        parsed = json.loads(
            text, parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=tuple
        )
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON: {_syntax_fault(error)} (column {error.colno})"
        raise DocumentError(source, error.lineno, cause) from None
    return _value(parsed, source, 1, "", lines)


def _syntax_fault(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if after.startswith(("//", "/*", "#")):
        return "it allows no comments"
    if before.endswith(",") and after.startswith(("]", "}")):
        return "it allows no comma before a closing bracket"
    return error.msg if after else "the file ends too early"


def _opening_lines(text: str, source: str) -> list[int]:
    """The line of each opening bracket, in order. Also checks the depth, before any recursion."""
    bare = _STRING.sub("", text)
    lines = []
    line, position, depth = 1, 0, 0
    for bracket in _BRACKET.finditer(bare):
        if bracket[0] in "]}":
            depth -= 1
            continue
        depth += 1
        line += bare.count("\n", position, bracket.start())
        position = bracket.start()
        if depth > limits.MAX_DEPTH:
            raise DocumentError(source, line, limits.TOO_DEEP)
        lines.append(line)
    return lines


def _value(parsed: Any, source: str, line: int, key: str, lines: Iterator[int]) -> Value:
    if isinstance(parsed, str):
        return Value(parsed, source, line, key)
    if isinstance(parsed, list):
        line = next(lines)
        return Value([_value(item, source, line, "", lines) for item in parsed], source, line, key)
    if isinstance(parsed, tuple):
        line = next(lines)
        entries = {}
        for name, item in parsed:
            if name in entries:
                raise DocumentError(source, line, f"this object has the key {quote(name)} twice")
            entries[name] = _value(item, source, line, name, lines)
        return Value(entries, source, line, key)
    return Value(_LITERALS[parsed], source, line, key)
