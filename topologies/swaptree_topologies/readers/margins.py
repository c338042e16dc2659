"""Recognise the rows around a table's links: titles, unknown headers, units and totals."""

from __future__ import annotations

import re

from ..documents.errors import quote
from ..documents.numbers import is_number
from ..draft import Draft
from ..properties import in_usual_unit
from .columns import Ends
from .rows import HEAD_ROWS, Row, looks_like_link

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|suma|gesamt|average|mean|count|合计)"
    r"( [^\W\d]+)?:?|[0-9]+ (links|cables|rows)",
    re.IGNORECASE,
)
_HEADING_WORD = re.compile(
    r"(switch(es)?|nodes?|devices?|routers?|links?|edges?|cabl(es?|ing)|network|topology|parent"
    r"|hostname|name|(up|down)(link|stream)|neighbou?r|campus|backbone|wiring"
    r"|child|left|right|head|tail|first|second|von|nach|origen|destino|(col(umn)?|field) ?[0-9]):?",
    re.IGNORECASE,
)
_NO_NAME = re.compile(r"[-–]*|[(\[][^0-9]*[)\]]")
_COUNT = re.compile(r"[0-9]{1,9}")
_YEAR = re.compile(r"(19|20)[0-9]{2}")
_RUNS = re.compile(r"([A-Z]+)|([0-9]+)|([^\W\d_A-Z]+)")


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def names_recur(row: Row, rows: list[Row]) -> bool:
    names = set(row.cells[:2])
    return any(other.cells != row.cells and names.intersection(other.cells[:2]) for other in rows)


def without_totals(rows: list[Row], ends: Ends, draft: Draft) -> list[Row]:
    """A switch may be called Total, but then its link leads to a switch that others know."""
    suspects: set[int] = set()
    for column in {0, ends.a}:
        wide = [row for row in rows if len(row.cells) > column]
        words = set(filter(is_total, {row.cells[column] for row in wide}))
        suspects.update(row.line for row in wide if row.cells[column] in words)
    if rows and not any(_ends(rows[-1], ends)) and any(map(is_number, rows[-1].cells)):
        suspects.add(rows[-1].line)
    links = [row for row in rows if row.line not in suspects] if suspects else []
    if not links:
        return rows
    known = {name for row in links for name in _ends(row, ends)}
    narrowest = min(len(row.cells) for row in links)
    totals = {
        row.line
        for row in rows
        if row.line in suspects
        and (
            known.isdisjoint(_ends(row, ends))
            or (len(row.cells) < narrowest and is_number(row.cells[-1]))
        )
        and (not draft.as_written or not all(_ends(row, ends)))
    }
    draft.note_ignored(sorted(totals), "row", "of totals")
    return [row for row in rows if row.line not in totals]


def without_units(rows: list[Row], ends: Ends, draft: Draft) -> list[Row]:
    """Take a row of units from under the header, and give each number its unit."""
    if len(rows) < 2 or not all(map(_NO_NAME.fullmatch, _ends(rows[0], ends))):
        return rows
    if any(map(is_number, rows[0].cells)):
        return rows
    if not any(cell.strip("-–") for cell in rows[0].cells):  # it only underlines the header
        return rows[1:]
    draft.notes.append(f"line {rows[0].line} was taken as the columns' units")
    units = {column: cell.strip("()[]") for column, cell in enumerate(rows[0].cells)}
    units = {column: unit for column, unit in units.items() if in_usual_unit(f"1{unit}")}
    for _, cells in rows[1:]:
        for column, cell in enumerate(cells):
            if column in units and is_number(cell):
                cells[column] = f"{cell} {units[column]}"
    return rows[1:]


def _ends(row: Row, ends: Ends) -> list[str]:
    return [row.cells[end] if end < len(row.cells) else "" for end in ends[:2]]


def without_heading(rows: list[Row], draft: Draft) -> list[Row]:
    """Drop any title or header that names no columns we know, from above a plain list of links."""
    if rows[0].cells in (["", "0", "1"], ["", "0", "1", "2"]):
        draft.notes.append(f"line {rows[0].line} and the first column were taken as row numbers")
        return [Row(line, cells[1:]) for line, cells in rows[1:] if len(cells) > 1]
    for _ in range(HEAD_ROWS):
        first, rest = rows[0], rows[1:]
        if draft.as_written or not _is_heading(first, rest):
            break
        draft.notes.append(
            f"line {first.line}, {quote(' '.join(first.cells))}, was taken as a title or a header"
            + ("; --as-written takes it as a link" if looks_like_link(first.cells) else "")
        )
        rows = rest
    return rows


def without_node_list(rows: list[Row], draft: Draft) -> list[Row]:
    """Take the switches from a file that counts them, lists them with details, and then links."""
    start = 2 if len(rows) > 1 and len(rows[0].cells) == len(rows[1].cells) == 1 else 1
    counts = [cell for row in rows[:start] for cell in row.cells]
    if draft.as_written or len(counts) > 2 or not all(map(_COUNT.fullmatch, counts)):
        return rows
    end = start + int(counts[0])
    nodes, links = rows[start:end], rows[end:]
    if links and len(counts) == len(links[0].cells) == 1:
        counts += links.pop(0).cells
    names = {row.cells[0] for row in nodes}
    is_counted = counts[1:] == [str(len(links))]
    if not links or len(names) < len(nodes) or not all(names.issuperset(c[:2]) for _, c in links):
        return rows
    may_be_links = any(names.intersection(row.cells[1:2]) for row in nodes)
    if len(rows[0].cells) == 2 and (may_be_links or not is_counted):
        return rows
    if may_be_links and not is_counted:
        return rows
    if counts[1:] and not is_counted:
        raise draft.error(
            rows[0].line, f"this counts {quote(counts[1])} links, but {len(links)} follow"
        )
    draft.notes.append(
        f"lines {nodes[0].line} to {nodes[-1].line} were taken as a list of switches"
    )
    for line, cells in nodes:
        draft.add_switch(cells[0], {}, line)
    return links


def is_counts(first: Row, rest: list[Row]) -> bool:
    """Whether the row could give the numbers of switches and of links."""
    return first.cells[1:] == [str(len(rest))] and first.cells[0] == str(
        len({name for row in rest for name in row.cells[:2]})
    )


def _is_heading(first: Row, rest: list[Row]) -> bool:
    sample = [row.cells for row in rest[:HEAD_ROWS] if looks_like_link(row.cells)]
    if not sample:
        return False
    cells = first.cells
    if is_counts(first, rest) and all(len(each) == 3 for each in sample):
        return True
    if names_recur(first, rest):
        return False
    if not looks_like_link(cells):
        if any(name in cells for each in sample for name in each[:2] if not is_number(name)):
            return False
        return not any(map(is_number, cells[2:])) or bool(_YEAR.fullmatch(cells[-1]))
    if all(map(_HEADING_WORD.fullmatch, cells[:2])):
        return True
    if len(sample) < 2:
        return False
    if cells in (["0", "1"], ["0", "1", "2"]):  # pandas numbers columns that have no names
        return not any(is_number(each[0]) for each in sample)
    if any(letter.isdigit() for letter in cells[0]):
        return False
    if _YEAR.fullmatch(cells[-1]):
        return all(len(each[-1]) < len(cells[-1]) or len(each) != len(cells) for each in sample)
    shapes = {_shape(name) for each in sample for name in each[:2]}
    return any(map(_HEADING_WORD.fullmatch, cells[:2])) or (
        len(sample) > 2 and shapes.isdisjoint(map(_shape, cells[:2]))
    )


def _shape(name: str) -> str:
    """`Aa` for Oslo, and `a0` for sw12."""
    return _RUNS.sub(lambda run: "A0a"[(run.lastindex or 1) - 1], name)
