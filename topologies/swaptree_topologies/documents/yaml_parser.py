"""Build values from PyYAML's events.

Its loaders would turn `no` and `010` into other things, let a repeated key win in silence, and
recurse without limit; its event stream does none of that.
"""

from __future__ import annotations

import os
import re
from typing import Any

import yaml

from . import limits
from .errors import DocumentError, quote
from .text import read_text
from .values import Content, Value

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_HARMLESS_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{kind}"
    for kind in ("str", "int", "float", "bool", "null", "seq", "map", "python/tuple")
}
_MERGE_KEY = "<<"
# Text pasted from a web page has no-break spaces where YAML needs plain ones. Quotes are skipped.
_PASTED_SPACE = re.compile(r"""^[ \xa0-]+|[:,][ \xa0]+|(?P<quoted>"[^"\n]*"|'[^'\n]*')""", re.M)


def read_yaml(path: str | os.PathLike[str], notes: list[str] | None = None) -> Value:
    """The one YAML document in a file. `notes` is as for `read_text`."""
    return parse_yaml(read_text(path, notes), os.fspath(path))


def parse_yaml(text: str, source: str) -> Value:
    """The one YAML document in `text`. Errors call it `source`."""
    if "\xa0" in text:
        text = _PASTED_SPACE.sub(
            lambda found: found["quoted"] or found[0].replace("\xa0", " "), text
        )
    try:
        return _Builder(text, source).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except yaml.reader.ReaderError as error:
        character = chr(error.character)
        line = text.count("\n", 0, max(text.find(character), 0)) + 1
        raise DocumentError(source, line, f"YAML forbids the character {character!r}") from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> DocumentError:
    lines = text.rstrip().split("\n")
    line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
    cause = f"this is not valid YAML: {error.problem}"
    if "nesting depth" in cause:  # a newer libyaml looks ahead and stops first
        cause = limits.TOO_DEEP
    elif lines[line - 1].lstrip(" -").startswith("\t"):
        cause = "YAML is indented with spaces, and this line has a tab"
    elif error.problem_mark and "any token" in cause:
        found = lines[line - 1][error.problem_mark.column :]
        cause = f"this is not valid YAML: {quote(found)} needs quotes round it"
    elif error.context and error.context_mark and error.context_mark.line + 1 < line:
        cause += f", {error.context} that starts on line {error.context_mark.line + 1}"
    return DocumentError(source, line, cause)


class _Builder:
    def __init__(self, text: str, source: str) -> None:
        self._next_event: Any = _Parser(text).get_event
        self._source = source
        self._anchors: dict[str, tuple[Content, int]] = {}
        self._values = 0  # as if every alias were written out
        self._aliased_values = 0

    def document(self) -> Value:
        document = Value("", self._source, 1)
        while (event := self._next_event()) is not None:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 1)
                if document.is_empty:
                    document = value
                elif not value.is_empty:
                    raise value.error("a second YAML document starts here; a file holds one")
        return document

    def _value(self, event: Any, depth: int) -> Value:
        value = Value("", self._source, event.start_mark.line + 1)
        before = self._values
        self._values += 1
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self._expand(event.anchor, value)
        if event.tag not in _HARMLESS_TAGS:
            raise value.error(f"the YAML tag {quote(event.tag)} is not supported")
        if before >= limits.MAX_VALUES:
            raise value.error(limits.TOO_MANY_VALUES)
        if kind is yaml.ScalarEvent:
            value.content = event.value
            self._values += len(event.value) // limits.CHARACTERS_PER_VALUE
        elif depth > limits.MAX_DEPTH:
            raise value.error(limits.TOO_DEEP)
        elif kind is yaml.SequenceStartEvent:
            value.content = self._items(depth + 1)
        else:
            value.content = self._entries(depth + 1)
        if event.anchor is not None:
            self._anchors[event.anchor] = value.content, self._values - before
        return value

    def _expand(self, anchor: str, alias: Value) -> Value:
        if anchor not in self._anchors:
            raise alias.error(f"the alias {quote('*' + anchor)} has no finished anchor before it")
        alias.content, size = self._anchors[anchor]
        self._values += size - 1
        self._aliased_values += size - 1
        if self._aliased_values > limits.MAX_ALIASED_VALUES:
            limit = limits.MAX_ALIASED_VALUES
            raise alias.error(f"aliases expand to more than the limit of {limit:,} values")
        return alias

    def _items(self, depth: int) -> list[Value]:
        items = []
        while type(event := self._next_event()) is not yaml.SequenceEndEvent:
            items.append(self._value(event, depth))
        return items

    def _entries(self, depth: int) -> dict[str, Value]:
        entries: dict[str, Value] = {}
        while type(event := self._next_event()) is not yaml.MappingEndEvent:
            key = self._value(event, depth)
            if not isinstance(key.content, str):
                raise key.error("a key must be text, not a list or a mapping")
            if key.content in entries:
                first = entries[key.content].line
                raise key.error(f"the key {quote(key.content)} is already given on line {first}")
            value = entries[key.content] = self._value(self._next_event(), depth)
            value.key, value.line = key.content, key.line
        if merged := entries.pop(_MERGE_KEY, None):
            for defaults in merged.content if isinstance(merged.content, list) else [merged]:
                for name, value in defaults.entries().items():
                    entries.setdefault(name, value)
        return entries
