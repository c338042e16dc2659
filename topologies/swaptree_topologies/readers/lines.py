"""What the formats with one record a line share."""

from __future__ import annotations

from collections.abc import Iterator

from ..documents import limits
from ..documents.errors import DocumentError, quote
from ..draft import Draft

_LONGEST_LINE = 100_000


def split_lines(text: str, draft: Draft) -> list[str]:
    lines = text.split("\n")
    if len(longest := max(lines, key=len)) > _LONGEST_LINE:
        cause = f"this line is over the limit of {_LONGEST_LINE:,} characters"
        raise draft.error(lines.index(longest) + 1, cause)
    return lines


def records(text: str, draft: Draft) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that is neither empty nor a `#` comment."""
    values = 0
    for number, line in enumerate(split_lines(text, draft), 1):
        words = line.split()
        values += len(words)
        if values > limits.MAX_VALUES:
            raise draft.error(number, limits.TOO_MANY_VALUES)
        if words and not words[0].startswith("#"):
            yield number, words


def unexpected(words: list[str], expected: str, line: int, draft: Draft) -> DocumentError:
    return draft.error(line, f"expected {expected}, not {quote(' '.join(words))}")
