"""One reader for each family of formats. A reader fills a draft from a file's text."""

from __future__ import annotations

from pathlib import Path

from ..documents.text import read_text
from ..draft import Draft
from .node_link import read_json, read_yaml

SUFFIXES = {".yaml": read_yaml, ".yml": read_yaml, ".json": read_json}


def read_file(path: str) -> Draft:
    draft = Draft(source=path, name=Path(path).stem)
    text = read_text(path, draft.notes)
    SUFFIXES.get(Path(path).suffix.lower(), read_yaml)(text, draft)
    return draft
