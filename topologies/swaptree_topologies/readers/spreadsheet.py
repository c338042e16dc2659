"""The first sheet of an .xlsx workbook, read by openpyxl once it is known to be within limits."""

from __future__ import annotations

import io
import warnings
import zipfile

from ..documents import limits
from ..documents.errors import DocumentError
from ..documents.xml_parser import XmlScanner
from ..draft import Draft
from .edge_list import read_table
from .rows import Row

ZIP_START = b"PK\x03\x04"
_XML_STARTS = (b"<", b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff", b"\x00<")


def read_workbook(data: bytes, draft: Draft, form: str | None) -> None:
    rows = _sheet_rows(data, draft)
    about_sheets = "".join(f"; {note}" for note in draft.notes)
    try:
        read_table(rows, "\t", draft, form)
    except DocumentError as error:  # the links may be on another sheet
        raise draft.error(error.line, error.cause + about_sheets) from None


def _sheet_rows(data: bytes, draft: Draft) -> list[Row]:
    """The rows that are not empty, numbered as in the sheet."""
    try:
        _check_archive(data, draft)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that we do not need
            return _read_rows(data, draft)
    except DocumentError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        cause = f"this is no readable .xlsx workbook ({type(error).__name__}); save it as CSV"
        raise draft.error(None, cause) from None


def _check_archive(data: bytes, draft: Draft) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if "content.xml" in names:
            raise draft.error(None, "this is an OpenDocument file; save it as .xlsx or CSV")
        if "visio/document.xml" in names:
            raise draft.error(None, "this is a Visio drawing; list its links in a CSV file")
        if "xl/workbook.xml" not in names:
            cause = "this zip archive is no .xlsx workbook; unpack it, or save it as CSV"
            raise draft.error(None, cause)
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_BYTES:
            cause = f"unpacked, the file is larger than the limit of {limits.MAX_BYTES // 10**6} MB"
            raise draft.error(None, cause)
        for name in names:
            content = archive.read(name)
            # Comments are drawn in VML, which need not be valid XML, and is not read.
            if content.lstrip().startswith(_XML_STARTS) and not name.endswith((".vml", ".svg")):
                scanner = XmlScanner(draft.source)
                scanner.scan(content, lambda tag, attributes: None, scanner.characters.clear)


def _read_rows(data: bytes, draft: Draft) -> list[Row]:
    import openpyxl  # slow to import

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheet, *others = (each for each in book.worksheets if each.sheet_state == "visible")
    if others:
        draft.notes.append(f"only the first sheet, {sheet.title!r}, was read")
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = []
    values = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        values += len(row) or 1
        if values > limits.MAX_VALUES:
            raise draft.error(number, limits.TOO_MANY_VALUES)
        cells = list(map(_text, row))
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("# "):
            rows.append(Row(number, cells))
    if not rows:
        raise draft.error(None, f"the first sheet, {sheet.title!r}, is empty")
    return rows


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value).strip()
