"""Adjacency matrices, with names above, beside or nowhere, and adjacency lists."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from ..documents.errors import quote
from ..documents.numbers import decimal_marks, is_number, parse_number
from ..documents.values import Value
from ..draft import Draft
from ..weights import WEIGHT, means_weight
from .columns import end_columns
from .fields import optional_text
from .lines import records
from .margins import is_total
from .rows import Row

_NO_LINK = re.compile(
    r"|[-–—∞]|[+-]?0*([.,]0*)?(e[+-]?0+)?|-1([.,]0*)?(e[+-]?0+)?|\+?inf(inity)?|nan?|n/a",
    re.IGNORECASE,
)
_USUAL_INFINITY = re.compile(r"9{3,}|32767|65535|2147483647|4294967295")
_LIST_MARKS = re.compile(r"[,;]|:(?=\s)|:$|->|[ \t]#.*", re.MULTILINE)
_MOST_TITLE_ROWS = 3


class Matrix(NamedTuple):
    names: list[str]
    rows: list[Row]
    """Without the names. A row may lack its empty cells at the end."""
    title: list[Row]


def find_matrix(rows: list[Row], *, is_certain: bool = False) -> Matrix | None:
    """The matrix that the rows are. Unless `is_certain`, it must not read better as links."""
    if len(rows) > max((len(row.cells) for row in rows), default=0) + 2 + _MOST_TITLE_ROWS:
        return None
    for start in range(min(len(rows) - 1, _MOST_TITLE_ROWS + 1)):
        body = rows[start:]
        if not is_certain and _heads_links(body[0].cells):
            break
        for names, cells, is_named in _layouts(body):
            if _is_square(names, cells) and (is_certain or _is_likely(cells, is_named)):
                return Matrix(names, cells, rows[:start])
        first = body[0].cells
        if len(first) > 1 and (not first[0] or any(map(is_number, first[:2]))):
            break  # no title
    return None


def why_no_matrix(rows: list[Row]) -> tuple[int, str] | None:
    """The line and the mistake that spoil a table which has the shape of a matrix."""
    head = rows[0].cells
    if len(head) > 2 and not head[0]:
        above, beside = dict.fromkeys(head[1:]), Counter(row.cells[0] for row in rows[1:])
        cells = [Row(line, cells[1:]) for line, cells in rows[1:]]
        for row in rows[1:]:
            if row.cells[0] not in above:
                return row.line, f"{quote(row.cells[0])} has a row but no column"
        for name in above:
            if beside[name] != 1:
                return rows[0].line, f"{quote(name)} has a column and {beside[name]} rows"
    elif len(rows) > 3 and all(len(row.cells) == len(rows) for row in rows):
        cells = rows
    else:
        return None
    odd = [(line, cell) for line, row in cells for cell in row if not _is_entry(cell)]
    if odd and (cells is not rows or len(odd) < len(rows)):
        return odd[0][0], f"{quote(odd[0][1])} is not a number"
    return None


def _is_entry(cell: str) -> bool:
    return bool(_NO_LINK.fullmatch(cell)) or is_number(cell)


def _heads_links(cells: list[str]) -> bool:
    ends = end_columns(cells)
    return bool(ends and (not ends.doubtful or any(map(means_weight, map(str.lower, cells)))))


def _layouts(rows: list[Row]) -> list[tuple[list[str], list[Row], bool]]:
    """Each way to see names and cells, and whether the names stand both above and beside."""
    if is_total(rows[-1].cells[0]):
        rows = rows[:-1]
    if is_total(rows[0].cells[-1]):
        width = max(len(row.cells) for row in rows) - 1
        rows = [Row(line, cells[:width]) for line, cells in rows]
    if len(rows) < 2 or not all(row.cells for row in rows):
        return []
    head, below = rows[0].cells, rows[1:]
    beside = [row.cells[0] for row in rows]
    unnamed = [Row(line, cells[1:]) for line, cells in rows]
    layouts = []
    is_named = (len(head) > 3 or not head[0]) and not is_number(head[-1])
    for names in head[1:], head:
        is_cell = names is not head and is_number(head[0])  # and so no corner above the names
        if not is_cell and len(set(names)) == len(names) and sorted(names) == sorted(beside[1:]):
            by_name = dict(zip(beside[1:], unnamed[1:]))
            layouts.append((names, [by_name[name] for name in names], is_named))
    if not head[0] and not is_number(head[-1]) and all(map(str.isdigit, beside[1:])):
        layouts.append((head[1:], unnamed[1:], False))  # R and pandas number the rows
    if max(len(row.cells) for row in rows) == len(rows):
        layouts.append(([str(number + 1) for number in range(len(rows))], rows, False))
    counts_up = head == [str(number) for number in range(len(head))]
    if len(head) > 2 and (counts_up or not any(map(is_number, head))):
        layouts.append((head, below, False))
    if len(rows) > 2 and not any(map(is_number, beside)) and len(head) == len(rows) + 1:
        layouts.append((beside, unnamed, False))
    return layouts


def _is_square(names: list[str], rows: list[Row]) -> bool:
    return (
        len(set(names)) == len(names) == len(rows) > 1
        and all(names)
        and all(len(row.cells) <= len(rows) for row in rows)
        and all(_is_entry(cell) for row in rows for cell in row.cells)
    )


def _is_likely(rows: list[Row], is_named: bool) -> bool:
    size = len(rows)
    if is_named or size > 3:  # no list of links is that wide
        return is_named or _has_no_loops(rows) or _is_symmetric(rows)
    if size == 2:
        return _has_no_loops(rows) and _is_symmetric(rows)
    if {cell for row in rows for cell in row.cells} <= {"0", "1"} and _is_symmetric(rows):
        return True
    # As links, the last row would weigh 0. With no third cell at all, it is a link like any.
    return _has_no_loops(rows) and (len(rows[2].cells) == 3 or not rows[0].cells[0])


def _has_no_loops(rows: list[Row]) -> bool:
    return all(_NO_LINK.fullmatch(_cell(rows, index, index)) for index in range(len(rows)))


def _is_symmetric(rows: list[Row]) -> bool:
    return all(
        cell == _cell(rows, column, index)
        for index, row in enumerate(rows)
        for column, cell in enumerate(row.cells)
    )


def _cell(rows: list[Row], row: int, column: int) -> str:
    return rows[row].cells[column] if column < len(rows[row].cells) else ""


def nested_matrix(document: Value) -> Matrix | None:
    """The matrix that a JSON or YAML list of lists is."""
    lists = document.content if isinstance(document.content, list) else []
    rows = []
    for each in lists:
        if not isinstance(each.content, list) or len(each.content) != len(lists):
            return None
        rows.append(Row(each.line, list(map(optional_text, each.content))))
    return find_matrix(rows)


def add_matrix(matrix: Matrix, draft: Draft) -> None:
    names, rows, title = matrix
    if title:
        words = quote(" ".join(title[0].cells))
        draft.notes.append(f"skipped the title {words} on line {title[0].line}")
    for name, row in zip(names, rows):
        draft.add_switch(name, {}, row.line)
    if not draft.as_written:
        rows = _without_infinity(rows, draft)
    for index, (line, cells) in enumerate(rows):
        for column, cell in enumerate(cells):
            is_repeat = column < index and _cell(rows, column, index) == cell
            if not is_repeat and not _NO_LINK.fullmatch(cell):
                is_one_way = column != index and _cell(rows, column, index) != cell
                draft.add_link(names[index], names[column], {WEIGHT: cell}, line, is_one_way)


def _without_infinity(rows: list[Row], draft: Draft) -> list[Row]:
    """Programs that have no infinity write a large number where there is no link."""
    texts = {cell for row in rows for cell in row.cells if not _NO_LINK.fullmatch(cell)}
    numbers, marks = {}, decimal_marks(texts) or "."
    for text in texts:
        with suppress(ValueError):  # it is refused as a weight
            numbers[text] = parse_number(text, marks)
    if len(sizes := sorted(set(numbers.values()))) < 2:
        return rows
    second, largest = sizes[-2:]
    large = {text for text, number in numbers.items() if number == largest}
    has_no_gaps = all(
        _cell(rows, a, b) in texts or _cell(rows, b, a) in texts
        for a in range(len(rows))
        for b in range(a)
    )
    if (
        all(_cell(rows, index, index) in large for index in range(len(rows)))
        or (_USUAL_INFINITY.fullmatch(f"{largest:.0f}") and largest >= 2 * second)
        or (has_no_gaps and largest >= 100 * second)
    ):
        draft.notes.append(
            f"{quote(min(large))} was taken to stand for no link; --format matrix --as-written "
            "takes it as a weight"
        )
        return [
            Row(line, ["" if cell in large else cell for cell in cells]) for line, cells in rows
        ]
    if has_no_gaps and largest >= 10 * second:
        draft.notes.append(f"{quote(min(large))} was taken as a weight; for no link, write 0")
    return rows


def read_adjacency_list(text: str, draft: Draft) -> None:
    """A switch and then its neighbours on each line, as networkx.write_adjlist has it."""
    lines: dict[str, int] = {}
    for line, words in records(_LIST_MARKS.sub(" ", text), draft):
        if words[-1].endswith("}"):
            cause = "this is a multi-line adjacency list; save it with networkx.write_edgelist"
            raise draft.error(line, cause)
        for name in words:
            lines.setdefault(name, line)
        for neighbour in words[1:]:
            draft.add_link(words[0], neighbour, {}, line)
    for name, line in lines.items():
        draft.add_switch(name, {}, line)
