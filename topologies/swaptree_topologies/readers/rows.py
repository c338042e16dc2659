"""Split a text into rows of cells, finding out first what separates the cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ..documents import limits
from ..documents.errors import DocumentError
from ..documents.numbers import is_number
from ..draft import Draft
from .columns import end_columns
from .lines import split_lines

HEAD_ROWS = 50
"""How far down a header is looked for."""

_SPACE = " "
_SEPARATORS = ("\t", ";", "|", ",")
_EXCEL_SEPARATOR = re.compile(r'"?sep=(.)"?[ ,;]*', re.IGNORECASE)
_COMMENT = re.compile(r"\s*(#+|%+|//)")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\{.*)|#.*|(\S+)')
_ARROWS = ("-", "--", "->", "<->", "–", "—", "→", "↔")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(text: str, draft: Draft) -> tuple[list[Row], str]:
    """The rows that are neither empty nor comments, and the separator."""
    lines = split_lines(text, draft)
    declared = _EXCEL_SEPARATOR.fullmatch(lines[0])
    if declared:
        lines[0] = ""
    comments = {index: line for index, line in enumerate(lines) if _COMMENT.match(line)}
    for index in comments:
        lines[index] = ""
    draft.check_link_count(len(lines) - lines.count("") - HEAD_ROWS)
    separator = declared[1] if declared else _find_separator(lines, draft)
    _restore_header(lines, comments, separator, draft)
    _note_doubtful_comment(comments, separator, draft)
    rows = []
    values = 0
    for row in _split(lines, separator, draft):
        rows.append(row)
        values += len(row.cells)
        if values > limits.MAX_VALUES:
            raise draft.error(row.line, limits.TOO_MANY_VALUES)
    return rows, separator


def leading_blanks(cells: list[str]) -> int:
    """How many cells are empty before the first that is not: a sheet need not start in column A."""
    return next((index for index, cell in enumerate(cells) if cell), len(cells))


def looks_like_link(cells: list[str]) -> bool:
    """Whether a row with no header above it is `a b`, `a b weight` or `a b {attributes}`."""
    if len(cells) < 2 or not all(cells[:2]):
        return False
    return len(cells) == 2 or cells[2].startswith("{") or (len(cells) == 3 and is_number(cells[2]))


def _split(lines: list[str], separator: str, draft: Draft) -> Iterator[Row]:
    if separator == _SPACE:
        for number, line in enumerate(lines, 1):
            if cells := _split_at_spaces(line):
                yield Row(number, cells)
        return
    # Strictness catches an unclosed quote, but would also refuse a space after a closed one.
    padding = re.compile(rf'(?<!")" +(?={re.escape(separator)}|$)')
    reader = csv.reader(
        ((padding.sub('"', line) if '" ' in line else line) + "\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    number = 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise draft.error(number, f"a quote is unclosed or out of place ({error})") from None


def _split_at_spaces(line: str) -> list[str]:
    found = (cell for cell in _SPACED_CELL.finditer(line) if cell.lastindex)
    cells = [cell[cell.lastindex or 0].strip() for cell in found]
    if len(cells) > 2 and cells[1] in _ARROWS:
        del cells[1]
    return cells


def _head(lines: list[str], separator: str, draft: Draft) -> list[list[str]]:
    head = []
    try:
        for row in islice(_split(lines, separator, draft), HEAD_ROWS):
            head.append(row.cells)
    except DocumentError:
        pass  # The wrong separator makes quotes look misplaced. The right one reports it later.
    return head


def _find_separator(lines: list[str], draft: Draft) -> str:
    heads = {separator: _head(lines, separator, draft) for separator in _SEPARATORS}
    for separator, head in heads.items():
        if any((ends := end_columns(cells)) and not ends.doubtful for cells in head):
            return separator
        if head and len(head[0]) > 3 and end_columns(head[0]):  # too wide to be a link
            return separator
    best = max(_SEPARATORS, key=lambda separator: _score(heads[separator]))
    words = _head(lines, _SPACE, draft)
    if not any(map(looks_like_link, heads[best])) and _score(words) == 2 * len(words) > 0:
        return _SPACE  # the marks are inside names, as in `Paris,France Rome,Italy 2`
    spaced = [
        cells
        for cells in words
        if not any(separator in cell for cell in cells[:2] for separator in _SEPARATORS)
    ]
    # Spaces also split what tabs do, so they must be clearly better to win.
    return _SPACE if _score(spaced) > 1.5 * _score(heads[best]) else best


def _score(head: list[list[str]]) -> float:
    """How well the rows are split: a link counts 1, one with numbers 2, and any split a little."""
    score = 0.0
    for cells in head:
        cells = cells[leading_blanks(cells) :]
        if looks_like_link(cells) or _looks_like_matrix(cells):
            score += min(len(cells) - 1, 2)
        else:
            score += 0.1 * (len(cells) > 1)
    return score


def _looks_like_matrix(cells: list[str]) -> bool:
    filled = [cell for cell in cells[1:9] if cell not in ("", "-")]
    return len(cells) > 3 and len(filled) > 0 and all(map(is_number, filled))


def _restore_header(
    lines: list[str], comments: dict[int, str], separator: str, draft: Draft
) -> None:
    """Put back a header that is written as a comment just above the data, as numpy does."""
    first = next((index for index, line in enumerate(lines) if line.strip()), 0)
    if first - 1 not in comments:
        return
    header = _COMMENT.sub("", comments[first - 1], count=1)
    rows = _head([header, lines[first]], separator, draft)
    if len(rows) != 2 or len(rows[0]) != len(rows[1]):
        return
    ends, ends_below = map(end_columns, rows)
    if ends and not ends.doubtful and (ends_below is None or ends_below.doubtful):
        lines[first - 1] = header
        del comments[first - 1]


def _note_doubtful_comment(comments: dict[int, str], separator: str, draft: Draft) -> None:
    """`#1,#2` may be a link between switches with such names."""
    for index, comment in comments.items():
        if separator != _SPACE and separator in comment and re.match(r"[#%]\w", comment):
            draft.notes.append(
                f"line {index + 1} was taken as a comment; if it is a link, quote its first name"
            )
            return
