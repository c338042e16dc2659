"""A parsed value that knows its place, and the ways to ask it for a type."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Union

from .errors import DocumentError, quote, suggestion
from .numbers import parse_number

Content = Union[str, "list[Value]", "dict[str, Value]"]

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")


class Value:
    """Text as it was typed, a list of values, or a mapping from text to values.

    `key` is the mapping key that the value stands under, or "". Each method that asks for a type
    raises a DocumentError naming the file, the line and the key if the value is something else.
    """

    __slots__ = ("content", "key", "line", "source")

    def __init__(self, content: Content, source: str, line: int, key: str = "") -> None:
        self.content = content
        self.source = source
        self.line = line
        self.key = key

    def __repr__(self) -> str:
        return f"Value({self.content!r}, line={self.line})"

    @property
    def is_empty(self) -> bool:
        """Whether this is YAML's nothing: no text, `null` or `~`."""
        return self.content in ("", "null", "Null", "NULL", "~")

    def error(self, cause: str) -> DocumentError:
        """An error at this value's line, for the caller to raise or collect."""
        return DocumentError(self.source, self.line, cause)

    def text(self) -> str:
        if not isinstance(self.content, str) or not self.content.strip():
            raise self._not("text")
        return self.content

    def choice(self, choices: Collection[str]) -> str:
        if not isinstance(self.content, str) or self.content not in choices:
            hint = suggestion(self.content, choices) if isinstance(self.content, str) else ""
            raise self._not(f"one of {', '.join(choices)}", hint)
        return self.content

    def flag(self) -> bool:
        if not isinstance(self.content, str) or self.content.lower() not in _FLAGS:
            raise self._not("true or false")
        return _FLAGS[self.content.lower()]

    def number(
        self,
        *,
        minimum: float | None = None,
        above: float | None = None,
        maximum: float | None = None,
    ) -> float:
        """A finite number, within whichever bounds are given."""
        if not isinstance(self.content, str) or self.is_empty:
            raise self._not("a number")
        try:
            number = parse_number(self.content)
        except ValueError as error:
            raise self.error(f"{self._subject}: {quote(self.content)} {error}") from None
        if above is not None and number <= above:
            raise self._not(f"above {above}")
        self._check_range(number, minimum, maximum)
        return number

    def integer(self, *, minimum: int | None = None, maximum: int | None = None) -> int:
        """A whole decimal number, within whichever bounds are given. `010` is ten."""
        if not isinstance(self.content, str) or not _INTEGER.fullmatch(self.content):
            raise self._not("a whole number")
        number = int(self.content)
        self._check_range(number, minimum, maximum)
        return number

    def sequence(self) -> list[Value]:
        """The items of a list. An empty value has none."""
        if isinstance(self.content, list):
            return self.content
        if self.is_empty:
            return []
        raise self._not("a list")

    def entries(self) -> dict[str, Value]:
        """The entries of a mapping whose keys the user chooses. An empty value has none."""
        if isinstance(self.content, dict):
            return self.content
        if self.is_empty:
            return {}
        raise self._not("a mapping (key: value)")

    def at(self, *keys: str) -> Value:
        """The value under a path of keys in any letter case, or an empty one if there is none."""
        value = self
        for key in keys:
            entries = value.content if isinstance(value.content, dict) else {}
            found = entries.get(key) or next(
                (entry for typed, entry in entries.items() if typed.lower() == key), None
            )
            value = found or Value("", value.source, value.line, key)
        return value

    def mapping(
        self,
        required: Collection[str] = (),
        optional: Collection[str] = (),
        problems: list[DocumentError] | None = None,
    ) -> dict[str, Value]:
        """The entries of a mapping with fixed keys.

        The first unknown or missing key is raised. If `problems` is given, all of them are
        appended to it instead, and the known entries are returned.
        """
        entries = self.entries()
        known = [*required, *optional]
        found = [
            value.error(
                f"unknown key {quote(key)}"
                + (suggestion(key, known) or f"; the keys here are {', '.join(known)}")
            )
            for key, value in entries.items()
            if key not in known
        ]
        found += [
            self.error(f"the key {key!r} is missing") for key in required if key not in entries
        ]
        if problems is not None:
            problems += found
        elif found:
            raise found[0]
        return {key: value for key, value in entries.items() if key in known}

    @property
    def _subject(self) -> str:
        return quote(self.key) if self.key else "this"

    def _check_range(self, number: float, minimum: float | None, maximum: float | None) -> None:
        if minimum is not None and number < minimum:
            raise self._not(f"at least {minimum}")
        if maximum is not None and number > maximum:
            raise self._not(f"at most {maximum}")

    def _not(self, expected: str, hint: str = "") -> DocumentError:
        if isinstance(self.content, str):
            found = quote(self.content) if self.content else "empty"
        else:
            found = "a list" if isinstance(self.content, list) else "a mapping"
        return self.error(f"{self._subject} must be {expected}, not {found}{hint}")
