"""One reader for each family of formats. A reader fills a draft from a file's text."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Callable

from ..documents.text import read_text
from ..draft import Draft
from .edge_list import read_edge_list
from .gml import read_gml
from .graphml import read_graphml
from .node_link import read_json, read_yaml

_Reader = Callable[[str, Draft], None]

SUFFIXES: dict[str, _Reader | None] = {
    ".yaml": read_yaml,
    ".yml": read_yaml,
    ".json": read_json,
    ".gml": read_gml,
    ".graphml": read_graphml,
    ".xml": read_graphml,
    ".csv": read_edge_list,
    ".tsv": read_edge_list,
    ".edges": read_edge_list,
    ".edgelist": read_edge_list,
    ".txt": None,  # editors add it to any name
}
_SIGNATURES: tuple[tuple[str, _Reader], ...] = (
    (r"\A\s*<(\?xml|!|graphml)", read_graphml),
    (r'\A\s*(\{\s*"|\[\s*[\[{])', read_json),
    (r"^ *graph\s*\[", read_gml),
    (r"^\{? *(links|edges|switches|nodes) *:\s*([-\[{#]|$)|^ *- +[\[{]", read_yaml),
)
_SNIFFED_CHARACTERS = 20_000
# Counting these refuses most files with too many links at once, without parsing them.
_LINK_OPENINGS = ("<edge ", "edge [", '"source":', '"a":', "- [", "- {a:", "- a:")


def read_file(path: str) -> Draft:
    stem = "".join(letter if letter.isprintable() else "?" for letter in Path(path).stem)
    draft = Draft(source=path, name=stem)
    text = read_text(path, draft.notes)
    if not text or text.isspace():
        raise draft.error(None, "the file is empty")
    draft.check_link_count(max(map(text.count, _LINK_OPENINGS)))
    reader = SUFFIXES.get(Path(path).suffix.lower()) or _reader_by_content(text)
    reader(text, draft)
    return draft


def _reader_by_content(text: str) -> _Reader:
    for signature, reader in _SIGNATURES:
        if re.search(signature, text[:_SNIFFED_CHARACTERS], re.MULTILINE | re.IGNORECASE):
            return reader
    return read_edge_list
