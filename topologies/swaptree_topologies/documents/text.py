"""Turn a file's bytes into text, however it was saved."""

from __future__ import annotations

import codecs
import html
import os
import re

from . import limits
from .errors import DocumentError, quote

_MARKS = (  # UTF-32 comes first, because its little-endian mark starts with UTF-16's.
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "this is a workbook or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "this is an old Office document, such as .xls; save it as .xlsx or CSV",
    b"%PDF-": "this is a PDF; list its links in a CSV file",
    b"\x89PNG": "this is a picture; list its links in a CSV file",
    b"\xff\xd8\xff": "this is a picture; list its links in a CSV file",
    b"BZh9": "this file is compressed; unpack it with bunzip2",
    b"\xfd7zXZ": "this file is compressed; unpack it with unxz",
    b"\x1f\x8b": "this file is compressed; unpack it with gunzip",
    b"{\\rtf": "this is rich text; save it as plain text",
}
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,99}encoding\s*=\s*["']([\w.-]+)""")
_NO_CHARACTER_SETS = ("punycode", "idna", "undefined")  # Python's own, and slow or failing
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}")
_ENTITY = re.compile(r"&#?\w{1,32};")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: str | os.PathLike[str], notes: list[str] | None = None) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with lines ending in \\n.

    If the encoding had to be assumed, a sentence that says so is appended to `notes`.
    """
    return decode_text(read_bytes(path), os.fspath(path), notes)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    source = os.fspath(path)
    try:
        with open(path, "rb") as file:
            # A pipe has no size to ask for, so the read is bounded as well.
            size = os.fstat(file.fileno()).st_size
            data = file.read(limits.MAX_BYTES + 1) if size <= limits.MAX_BYTES else b""
    except OSError as error:
        raise DocumentError(source, None, f"cannot read it: {error.strerror}") from error
    if max(size, len(data)) > limits.MAX_BYTES:
        cause = f"the file is larger than the limit of {limits.MAX_BYTES // 10**6} MB"
        raise DocumentError(source, None, cause)
    return data


def decode_text(data: bytes, source: str, notes: list[str] | None = None) -> str:
    for start, cause in _NOT_TEXT.items():
        if data.startswith(start):
            raise DocumentError(source, None, cause)

    text = _decode(data, source, [] if notes is None else notes)
    # Joined files have byte-order marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if max(text.count("\n"), text.count(",")) > limits.MAX_VALUES:
        raise DocumentError(source, None, limits.TOO_MANY_VALUES)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise DocumentError(source, line, f"the control character {control[0]!r} is not text")
    return text


def _decode(data: bytes, source: str, notes: list[str]) -> str:
    encoding = _marked_encoding(data)
    if encoding is None:
        try:
            return data.decode("UTF-8")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
        declared = _DECLARED_ENCODING.match(data)
        if declared and not declared[1].lower().startswith((b"utf", b"iso-8859-1")):
            encoding = declared[1].decode()
        elif _UTF8_LETTER.search(data):
            cause = "this line is not UTF-8, though other text in the file is; save it as UTF-8"
            raise DocumentError(source, line, cause)
        else:
            encoding = "Windows-1252"
            notes.append(f"line {line} is not UTF-8, so the file was read as {encoding}")
    try:
        if codecs.lookup(encoding).name in _NO_CHARACTER_SETS:
            raise LookupError
        return data.decode(encoding)
    except LookupError:
        raise DocumentError(source, 1, f"unknown encoding {quote(encoding)}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise DocumentError(
            source, line, f"this is not {encoding} text; save it as UTF-8"
        ) from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows itself by the zero half of each ASCII character.
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > min(len(data), 200) // 4 > min(even, odd):
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return None


def unescape(text: str) -> str:
    """The characters for HTML's entities, such as &amp;, if they are of a sensible length."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
