"""Tables from CSV files, plain text and spreadsheets: mostly a link a row."""

from __future__ import annotations

import ast

from ..documents.errors import quote
from ..documents.numbers import is_number
from ..draft import NOT_A_SCALAR, Attributes, Draft, attribute_key
from ..ports import PORT
from ..sides import sided_keys
from ..weights import WEIGHT, means_weight
from .columns import Ends, end_columns
from .margins import (
    is_counts,
    names_recur,
    without_heading,
    without_node_list,
    without_totals,
    without_units,
)
from .matrix import add_matrix, find_matrix, why_no_matrix
from .netbox import is_netbox_header, read_netbox_table
from .rows import HEAD_ROWS, Row, leading_blanks, looks_like_link

_PLAIN = Ends(0, 1)
_LONGEST_DICTIONARY = 10_000
_DECIMAL_COMMA_HINT = "; a decimal comma needs quotes, or semicolons between the columns"


def read_table(rows: list[Row], separator: str, draft: Draft, form: str | None = None) -> None:
    """`form` is "matrix" or "edges" if the user said which it is."""
    draft.is_table = True
    if separator == ";":  # where people use these, 1.234 is often a thousand and more
        draft.usual_decimal_mark = ""
    if not any(len(row.cells) > 1 for row in rows):
        line = rows[0].line if rows else None
        raise draft.error(line, "expected links, each as two switches and an optional weight")
    if not any(row.cells[0] for row in rows):
        margin = min(leading_blanks(row.cells) for row in rows)
        rows = [Row(line, cells[margin:]) for line, cells in rows]

    may_be_matrix = form == "matrix" or (form is None and not draft.as_written)
    if may_be_matrix and (matrix := find_matrix(rows, is_certain=form == "matrix")):
        if form is None:
            draft.notes.append(
                "the table was taken as a matrix; --format edges takes rows as links"
            )
        add_matrix(matrix, draft)
    elif form == "matrix":
        cause = "a matrix has as many rows as columns of numbers, and the same names on both sides"
        raise draft.error(*why_no_matrix(rows) or (rows[0].line, cause))
    else:
        _read_links(without_node_list(rows, draft), separator, draft)


def _read_links(rows: list[Row], separator: str, draft: Draft) -> None:
    start, ends = _find_start(rows, separator)
    if start:
        more = f" to line {rows[start - 1].line}" if start > 1 else ""
        title = quote(" ".join(rows[0].cells))
        draft.notes.append(f"skipped the title {title} on line {rows[0].line}{more}")
    first, *rest = rows[start:]
    if is_netbox_header(first.cells):
        read_netbox_table(first, rest, draft)
    elif ends is not None:
        if ends.doubtful and len(first.cells) == 2:
            draft.notes.append(f"line {first.line} was taken as the header, not as a link")
        rest = without_totals(without_units(rest, ends, draft), ends, draft)
        _read_columns(first, ends, rest, separator, draft)
    elif _is_foreign_header(first, rest):
        draft.notes.append(f"line {first.line} was taken as a header for: source, target, weight")
        rest = without_totals(without_units(rest, _PLAIN, draft), _PLAIN, draft)
        _read_plain(rest, separator, draft)
    else:
        if [attribute_key(cell) for cell in first.cells[1:]] == [WEIGHT] and len(rest) > 1:
            raise draft.error(first.line, "the header needs the columns `source` and `target`")
        rows = without_totals(without_heading(rows[start:], draft), _PLAIN, draft)
        if len(rows) > 2 and not draft.as_written:
            _note_other_readings(rows[0], rows[1:], separator, draft)
        _read_plain(rows, separator, draft)


def _note_other_readings(first: Row, rest: list[Row], separator: str, draft: Draft) -> None:
    """Speak up if a file with no header may be something else than it was taken for."""
    rows = [first.cells, *(row.cells for row in rest)]
    if all(len(cells) == 2 and is_number(cells[1]) and not is_number(cells[0]) for cells in rows):
        draft.notes.append(
            f"the numbers in the second column, from line {first.line}, were taken as switches"
        )
    elif is_counts(first, rest) or (separator == "," and first.cells == ["0", "1", "2"]):
        draft.notes.append(
            f"line {first.line} was taken as a link; if it gives counts or numbers the columns, "
            "start it with #"
        )
    elif _may_list_neighbours(rows):
        draft.notes.append(
            "the third numbers were taken as weights; if a line is a switch and its neighbours, "
            "give --format adjlist"
        )
    elif not names_recur(first, rest) and any(names_recur(row, rest) for row in rest[:3]):
        draft.notes.append(
            f"line {first.line} was taken as a link, though neither of its names appears "
            "again; if it is a title or a header, start it with #"
        )


def _may_list_neighbours(rows: list[list[str]]) -> bool:
    return (
        all(cell.isdigit() for cells in rows for cell in cells)
        and len({len(cells) for cells in rows}) > 1
        and len({cells[0] for cells in rows}) == len(rows)
    )


def _find_start(rows: list[Row], separator: str) -> tuple[int, Ends | None]:
    """The index of the first row below any title, and its end columns if it is a header."""
    first_wide = next((index for index, row in enumerate(rows) if len(row.cells) > 1), 0)
    for index, row in enumerate(rows[:HEAD_ROWS]):
        if is_netbox_header(row.cells):
            return index, None
        ends = end_columns(row.cells)
        # With spaces for separators, a title such as "Links from Oslo to Rome" has columns too.
        if ends is None or (separator == " " and not _heads_words(row, ends, rows[index + 1 :])):
            continue
        if any(is_number(cell) or cell.startswith("{") for cell in row.cells):
            continue
        names_a_weight = any(means_weight(attribute_key(cell)) for cell in row.cells)
        if (ends.doubtful and not names_a_weight) or len(row.cells) == 2:
            if names_recur(row, rows) or (ends.doubtful and len(rows) == 1):
                continue
            if ends.doubtful and index > first_wide and _links_above(row, rows[:index]):
                continue
        return index, ends
    return first_wide, None


def _heads_words(row: Row, ends: Ends, below: list[Row]) -> bool:
    widths = {len(each.cells) for each in below[:HEAD_ROWS]}
    return {ends.a, ends.b} == {0, 1} or (len(row.cells) > 3 and widths == {len(row.cells)})


def _links_above(row: Row, above: list[Row]) -> bool:
    return len(row.cells) == 2 or sum(looks_like_link(each.cells) for each in above) > 1


def _is_foreign_header(first: Row, rest: list[Row]) -> bool:
    """Whether three words such as `Von;Nach;Kosten` head a list of weighted links."""
    return (
        len(first.cells) == 3
        and all(cell[:1].isalpha() for cell in first.cells)
        and any(len(row.cells) == 3 and is_number(row.cells[2]) for row in rest)
        and not names_recur(first, rest)
    )


def _read_columns(header: Row, ends: Ends, rows: list[Row], separator: str, draft: Draft) -> None:
    draft.columns = keys = [attribute_key(cell) for cell in header.cells]
    columns: dict[str, int] = {}
    for index, key in enumerate(keys):
        if key and columns.setdefault(key, index) != index:
            raise draft.error(header.line, f"two columns are named {quote(header.cells[index])}")
    ports = {side: key for key, (_, side) in sided_keys(keys, PORT).items()}
    uncabled = []
    for line, cells in rows:
        if cells == header.cells:  # joined files repeat it
            continue
        if len(cells) > len(keys):
            cause = f"there are {len(cells)} values, but the header has {len(keys)} columns"
            raise draft.error(line, cause + _hint(cells, separator))
        attributes = {key: cell for key, cell in zip(keys, cells) if key and cell}
        a, b = attributes.pop(keys[ends.a], ""), attributes.pop(keys[ends.b], "")
        if a and b:
            draft.add_link(a, b, attributes, line)
            continue
        empty = 1 if a else 0
        # A port with no switch is a mistake, as where merged cells leave the switch out.
        if not (a or b) or ports.get(empty) in attributes or ports.get(1 - empty) not in attributes:
            raise draft.error(line, f"the column {quote(header.cells[ends[empty]])} is empty")
        uncabled.append(line)
    draft.note_ignored(uncabled, "port", "with no peer")
    if "type" in columns:
        _mark_directions(draft)


def _mark_directions(draft: Draft) -> None:
    """Gephi's column `Type` says Directed or Undirected."""
    types = [link.attributes.get("type", "").lower() for link in draft.links]
    draft.is_undirected = "undirected" in types
    if "directed" in types:
        draft.links = [
            link._replace(directed=kind != "undirected") for link, kind in zip(draft.links, types)
        ]


def _read_plain(rows: list[Row], separator: str, draft: Draft) -> None:
    if rows and (flaw := why_no_matrix(rows)) and "{" not in "".join(rows[0].cells):
        raise draft.error(flaw[0], f"this looks like a matrix, but {flaw[1]}")
    for line, cells in rows:
        if len(cells) < 2 or not cells[0] or not cells[1]:
            found = quote(separator.join(cells))
            raise draft.error(line, f"a link needs two switches, but this line has {found}")
        if len(cells) == 2:
            attributes = {}
        elif cells[2].startswith("{"):
            attributes = _dictionary(separator.join(cells[2:]), line, draft)
        elif len(cells) == 3:
            if cells[2][:1].isalpha() and any(
                cells[2] in row.cells[:2] for row in rows[:HEAD_ROWS]
            ):
                cause = f"{quote(cells[2])} is a switch, not a weight"
                raise draft.error(line, f"{cause}; for lists of neighbours, give --format adjlist")
            attributes = {WEIGHT: cells[2]}
        else:
            raise draft.error(
                line,
                f"there are {len(cells)} values, but a link is two switches and a weight unless "
                f"a header names the columns `source` and `target`{_hint(cells, separator)}",
            )
        draft.add_link(cells[0], cells[1], attributes, line)


def _hint(cells: list[str], separator: str) -> str:
    numbers = list(map(is_number, cells))
    if len(cells) == 4 and not numbers[2] and cells[1][-1:].isdigit() and cells[3][-1].isdigit():
        return "; with ports, it is `source`, `source_port`, `target`, `target_port`"
    if numbers == [False, False, True, True] and cells[2].isdigit() and cells[3].isdigit():
        ports = "; for ports, add the header `source`, `target`, `source_port`, `target_port`"
        return _DECIMAL_COMMA_HINT * (separator == ",") + ports
    if all(numbers) or (len(cells) > 4 and all(numbers[1:])):
        return "; for a matrix or lists of neighbours, give --format matrix or --format adjlist"
    if separator == "," and any(a.isdigit() and b.isdigit() for a, b in zip(cells[2:], cells[3:])):
        return _DECIMAL_COMMA_HINT
    return "; a name with spaces needs quotes" if separator == " " else ""


def _dictionary(text: str, line: int, draft: Draft) -> Attributes:
    """The attributes that networkx.write_edgelist puts after a link, such as {'weight': 2}."""
    try:
        entries = ast.literal_eval(text[:_LONGEST_DICTIONARY]).items()
        return {
            attribute_key(key): str(value) if isinstance(value, (str, int, float)) else NOT_A_SCALAR
            for key, value in entries
            if value not in (None, "")
        }
    except (SyntaxError, ValueError, TypeError, AttributeError, RecursionError, MemoryError):
        raise draft.error(line, f"{quote(text)} is not a dictionary of plain values") from None
