"""The first sheet of an .xlsx workbook, read by openpyxl once it is known to be within limits."""

from __future__ import annotations

import io
import warnings
import zipfile
from functools import lru_cache

from ..documents import limits
from ..documents.errors import DocumentError
from ..documents.xml_parser import XmlScanner
from ..draft import Draft
from .edge_list import read_table
from .rows import Row

ZIP_START = b"PK\x03\x04"
_XML_STARTS = (b"<", b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff", b"\x00<")
_LAST_ROW = 1_048_576
_LONGEST_NAMESPACE, _LONGEST_MARKUP = 200, 1_000_000
_MOST_PASSES = 5


class _Archive(io.BytesIO):
    """A file that can be read only a few times over: any number of sheets can share one part."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._left = _MOST_PASSES * len(data)

    def read(self, size: int | None = -1) -> bytes:
        chunk = super().read(size)
        self._left -= len(chunk)
        if self._left < 0:
            raise zipfile.BadZipFile
        return chunk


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
        data = _checked_parts(data, draft)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that we do not need
            return _read_rows(data, draft)
    except DocumentError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        cause = f"this is no readable .xlsx workbook ({type(error).__name__}); save it as CSV"
        raise draft.error(None, cause) from None


def _checked_parts(data: bytes, draft: Draft) -> bytes:
    """The workbook unpacked, with nothing in it but XML that is within the limits."""
    checked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(checked, "w") as copy:
        names = archive.namelist()
        if "content.xml" in names:
            raise draft.error(None, "this is an OpenDocument file; save it as .xlsx or CSV")
        if "visio/document.xml" in names:
            raise draft.error(None, "this is a Visio drawing; list its links in a CSV file")
        if "xl/workbook.xml" not in names:
            cause = "this zip archive is no .xlsx workbook; unpack it, or save it as CSV"
            raise draft.error(None, cause)
        size = sum(member.file_size for member in archive.infolist())
        most = min(limits.MAX_BYTES, limits.UNPACKED_FREELY + limits.MAX_PACKING * len(data))
        if size > most:
            cause = f"unpacked, the file is larger than the limit of {most // 10**6} MB"
            raise draft.error(None, f"{cause}; save it as CSV")
        for name in dict.fromkeys(names):
            with archive.open(name) as part:
                content = part.read(archive.getinfo(name).file_size)
            # Comments are drawn in VML, which need not be valid XML, and is not read.
            if content.lstrip().startswith(_XML_STARTS) and not name.endswith((".vml", ".svg")):
                _check_xml(content, draft)
            else:
                content = b""
            copy.writestr(name, content)
    draft.spare_values += size // 10  # a cell takes more bytes than that
    return checked.getvalue()


def _check_xml(content: bytes, draft: Draft) -> None:
    """openpyxl's parser copies a namespace into each name, and rescans a long tag or comment."""
    scanner, offset = XmlScanner(draft.source), 0

    def check(position: int, attributes: dict[str, str]) -> None:
        nonlocal offset
        markup = position - offset - sum(map(len, scanner.characters))
        if markup > _LONGEST_MARKUP or any(
            len(text) > _LONGEST_NAMESPACE for key, text in attributes.items() if "xmlns" in key
        ):
            raise draft.error(None, "a part of this workbook is too long; save it as CSV")
        offset = position
        scanner.characters.clear()

    scanner.scan(content, lambda _, attributes: check(scanner.offset, attributes), lambda: None)
    check(len(content), {})


def _read_rows(data: bytes, draft: Draft) -> list[Row]:
    import openpyxl  # slow to import

    book = openpyxl.load_workbook(_Archive(data), keep_links=False, read_only=True, data_only=True)
    sheet, *others = (each for each in book.worksheets if each.sheet_state == "visible")
    if others:
        draft.notes.append(f"only the first sheet, {sheet.title!r}, was read")
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = []
    values = 0
    text = lru_cache(maxsize=1024, typed=True)(_text)  # a shared string stays one string
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        values += len(row)
        if values > limits.MAX_VALUES or number > _LAST_ROW:
            raise draft.error(number, limits.TOO_MANY_VALUES)
        if not row:
            continue
        draft.count_repeated((cell for cell in row if isinstance(cell, str)), number)
        cells = ["" if cell is None else text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("# "):
            rows.append(Row(number, cells))
    if not rows:
        raise draft.error(None, f"the first sheet, {sheet.title!r}, is empty")
    return rows


def _text(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip()
