"""Demands from a file of their own: a table with one a row, a matrix, or SNDlib's format."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator

from .demands import both_ways_if_undirected
from .documents.errors import DocumentError, quote, suggestion
from .documents.numbers import decimal_marks, is_number, parse_number
from .documents.text import read_text
from .draft import Draft, DraftDemand
from .readers.columns import Ends, end_columns
from .readers.margins import is_total
from .readers.rows import HEAD_ROWS, Row, leading_blanks, read_rows
from .readers.sndlib import read_sndlib_records
from .topology import Demand, Topology, TopologyError
from .units import parse_rate

_SNDLIB = re.compile(r"\A\s*<|^\?SNDlib native|^DEMANDS \(", re.MULTILINE)
_RATE_COLUMN = re.compile(r"demand|rate|traffic|volume|value|load|bandwidth|bps|bit", re.IGNORECASE)
_UNIT = re.compile(r"(?<![a-z])[kmgt]?(?:b(?:it|yte)?s?(?:/s|ps)|bits?|b)(?![a-z])", re.IGNORECASE)
_NUMBER_AND_UNIT = re.compile(r"(.*[0-9.])\s*([A-Za-z/]*)")
_NOTHING = ("", "-", "–", "—")
_FORM = "give the columns source, target and demand, or a matrix with the switches' names"


def read_demands(
    path: str | os.PathLike[str], topology: Topology, notes: list[str] | None = None
) -> list[Demand]:
    """The demands between `topology`'s switches or hosts. What was assumed is added to `notes`."""
    draft = Draft(os.fspath(path))
    switch_of = {host.name: host.switch for host in topology.hosts}
    switch_of.update(zip(topology.switches, topology.switches))
    try:
        text = read_text(path, draft.notes)
        if is_sndlib := bool(_SNDLIB.search(text)):
            read_sndlib_records(text, draft)
            unit = "Mbit"
        else:
            unit = _read_table(text, switch_of, draft)
        demands = list(_checked(draft, unit, topology.name, switch_of))
        if not demands:
            raise draft.error(None, f"there is no traffic between two switches in it; {_FORM}")
    except DocumentError as error:
        raise TopologyError(str(error)) from None
    if notes is not None:
        notes += draft.notes
    return both_ways_if_undirected(demands) if is_sndlib else demands


def _checked(draft: Draft, unit: str, network: str, switch_of: dict[str, str]) -> Iterator[Demand]:
    parts = {each.rate: _NUMBER_AND_UNIT.fullmatch(each.rate) for each in draft.demands}
    marks = decimal_marks(part[1] for part in parts.values() if part) or draft.usual_decimal_mark
    seen, repeats = set(), []
    for source, target, text, line in draft.demands:
        for name in source, target:
            if name not in switch_of:
                hint = suggestion(name, switch_of)
                raise draft.error(line, f"{network} has no switch {quote(name)}{hint}")
        try:
            plain = text
            if (part := parts[text]) and is_number(part[1]):  # the whole file settles 1,234
                plain = f"{parse_number(part[1], marks):.17e}{part[2]}"
            rate = parse_rate(plain, unit, may_be_zero=True)
        except ValueError as error:
            raise draft.error(line, f"the demand {quote(text)} {error}") from None
        if (source, target) in seen:
            repeats.append(line)
        seen.add((source, target))
        if rate and switch_of[source] != switch_of[target]:
            yield Demand(switch_of[source], switch_of[target], rate)
    if repeats:
        draft.notes.append(
            f"demands for the same pair were added up, the first on line {repeats[0]}"
        )


def _read_table(text: str, known: dict[str, str], draft: Draft) -> str:
    """Fills the draft's demands, and returns the unit of a bare number."""
    rows, separator = read_rows(text, draft)
    if separator == ";":  # where people use these, 1.234 is often a thousand and more
        draft.usual_decimal_mark = ""
    spellings = {**{_look(name): name for name in known}, **{name: name for name in known}}
    for _, cells in rows:
        cells[:] = [spellings.get(cell) or spellings.get(_look(cell), cell) for cell in cells]
    margin = min((leading_blanks(row.cells) for row in rows), default=0)
    rows = [Row(line, cells[margin:]) for line, cells in rows]
    totals = [row for row in rows if _is_total_row(row.cells, known)]
    draft.note_ignored([row.line for row in totals], "row", "of totals")
    rows = [row for row in rows if row not in totals]
    for index, row in enumerate(rows[:HEAD_ROWS]):
        if _heads_matrix(row.cells, rows[index + 1 :], known):
            _note_title(rows[:index], draft)
            _read_matrix(row, rows[index + 1 :], known, draft)
            return _unit_in([*(each.cells[0] for each in rows[:index]), row.cells[0]], row, draft)
        ends = end_columns(row.cells)
        if ends and not any(map(is_number, row.cells)):
            _note_title(rows[:index], draft)
            return _read_columns(row, ends, rows[index + 1 :], known, draft)
        if len(row.cells) > 1 and (
            not known.keys().isdisjoint(row.cells[:2]) or any(map(is_number, row.cells[2:]))
        ):
            _note_title(rows[:index], draft)
            _read_rows(rows[index:], Ends(0, 1), 2, 3, draft)
            above = rows[index - 1].cells[2:3] if index else []
            return _unit_in(above, rows[max(index - 1, 0)], draft)
    raise draft.error(None, f"found no demands in it; {_FORM}")


def _look(name: str) -> str:
    """The same for names that only their encoding of accents and spaces tells apart."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def _is_total_row(cells: list[str], known: dict[str, str]) -> bool:
    return is_total(cells[leading_blanks(cells)]) and known.keys().isdisjoint(cells[:2])


def _note_title(rows: list[Row], draft: Draft) -> None:
    if rows:
        title = quote(" ".join(rows[0].cells))
        draft.notes.append(f"skipped the title or header {title} on line {rows[0].line}")


def _heads_matrix(cells: list[str], below: list[Row], known: dict[str, str]) -> bool:
    """A corner, and then the names that also start the rows."""
    if not cells[0]:
        return len(cells) > 1 and not end_columns(cells) and any(r.cells[0] in known for r in below)
    names = {name for name in cells[1:] if name in known}
    return len(names) > 1 and cells[0] not in known and any(r.cells[0] in names for r in below)


def _read_matrix(header: Row, rows: list[Row], known: dict[str, str], draft: Draft) -> None:
    for line, (source, *cells) in rows:
        if len(cells) >= len(header.cells):
            cause = f"there are {len(cells)} demands, but {len(header.cells) - 1} names above them"
            raise draft.error(line, cause)
        for target, cell in zip(header.cells[1:], cells):
            if cell not in _NOTHING and (target in known or not is_total(target)):
                draft.demands.append(DraftDemand(source, target, cell, line))


def _read_columns(
    header: Row, ends: Ends, rows: list[Row], known: dict[str, str], draft: Draft
) -> str:
    others = [i for i, cell in enumerate(header.cells) if cell and i not in ends[:2]]
    named = [i for i in others if _RATE_COLUMN.search(header.cells[i])] or others
    if len(named) > 1:  # such as a column of demands' ids beside that of their rates
        cells = [row.cells for row in rows]
        named = [i for i in named if any(c[i : i + 1] and c[i][:1].isdigit() for c in cells)]
    if len(named) != 1:
        raise draft.error(header.line, "one column, and only one, must be named demand or rate")
    column, labels = named[0], [header.cells[named[0]]]
    rows = [row for row in rows if row.cells != header.cells]  # joined files repeat it
    if rows and known.keys().isdisjoint(rows[0].cells):
        unit = "".join(rows[0].cells[column : column + 1])
        if unit in _NOTHING[1:] or _UNIT.fullmatch(unit.strip("()[]")):
            labels, rows = [unit, *labels], rows[1:]
    _read_rows(rows, ends, column, len(header.cells), draft)
    return _unit_in(labels, header, draft)


def _read_rows(rows: list[Row], ends: Ends, column: int, width: int, draft: Draft) -> None:
    for line, cells in rows:
        if len(cells) > width:
            hint = "a decimal comma needs quotes, and further columns need a header"
            raise draft.error(line, f"there are {len(cells)} values, not {width}; {hint}")
        cells = cells + [""] * (width - len(cells))
        values = cells[ends.a], cells[ends.b], cells[column]
        if not all(values):
            raise draft.error(line, "a demand needs a source, a target and a rate")
        draft.demands.append(DraftDemand(*values, line))


def _unit_in(labels: list[str], row: Row, draft: Draft) -> str:
    """The unit that a heading such as `Traffic (Gbit/s)` names."""
    for label in labels:
        for unit in _UNIT.findall(label):
            if len(unit) > 1:
                try:
                    parse_rate(f"1{unit}")
                except ValueError:
                    cause = f"the unit {quote(unit)} may mean bytes; give rates in bits, as Mbit/s"
                    raise draft.error(row.line, cause) from None
                return unit
    return "Mbit"
