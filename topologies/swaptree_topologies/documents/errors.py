"""Errors that name their place, and the wording that they share."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from itertools import islice
from unicodedata import normalize

_LONGEST_QUOTE = 60
_MOST_COMPARED = 20_000


class DocumentError(ValueError):
    """A mistake in a file. `line` counts from 1, and is None if no one line is at fault."""

    def __init__(self, source: str, line: int | None, cause: str) -> None:
        super().__init__(source, line, cause)
        self.source = source
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{place}: {self.cause}"


def quote(text: str) -> str:
    """A user's text made fit for a one-line message."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def nearest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known word that `word` is most likely a slip for, whatever its letter case."""
    spellings = {each.casefold(): each for each in islice(known, _MOST_COMPARED)}
    matches = difflib.get_close_matches(word[:_LONGEST_QUOTE].casefold(), spellings, 1, likeness)
    return spellings[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The ending "; did you mean 'x'?" for a message, or "" if nothing known is near."""
    match = nearest(word, known)
    if match is None:
        return ""
    if match != word and normalize("NFC", match) == normalize("NFC", word[: 4 * len(match)]):
        return f"; did you mean {quote(match)}? Its accents are encoded differently, so copy it"
    return f"; did you mean {quote(match)}?"
