"""Add entries to a config's `ports`, and keep every character that the file has."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import yaml

from swaptree_controller.config import read_config

Entries = Sequence[Mapping[str, object]]
_BOM = "\ufeff"


def as_lines(entries: Entries, indent: int = 2) -> str:
    flows = (
        yaml.safe_dump(dict(one), default_flow_style=True, sort_keys=False, width=1 << 30)
        for one in entries
    )
    return "".join(f"{' ' * indent}- {flow}" for flow in flows)


def add_ports(path: Path, entries: Entries) -> None:
    """The file is replaced only by one that is whole and valid."""
    path = path.resolve()
    try:
        text = path.read_bytes().decode() if path.exists() else ""
        bom = _BOM * text.startswith(_BOM)
        _replace(path, bom + _with_ports(text.removeprefix(_BOM), entries))
    except (ValueError, yaml.YAMLError):
        lines = as_lines(entries).rstrip()
        raise ValueError(f"cannot edit {path} safely; add these to its `ports`:\n{lines}") from None


def _with_ports(text: str, entries: Entries) -> str:
    newline = "\r\n" if "\r\n" in text else "\n"
    root = yaml.compose(text, yaml.SafeLoader)
    pairs = root.value if isinstance(root, yaml.MappingNode) else []
    key, ports = next((pair for pair in pairs if pair[0].value == "ports"), (None, None))
    as_json = ", ".join(map(json.dumps, entries))
    if ports is not None and getattr(ports, "flow_style", False):
        at, new = text.index("[", ports.start_mark.index) + 1, as_json + ", " * bool(ports.value)
    elif key is not None and ports is not None:
        indent = ports.start_mark.column if ports.value else key.start_mark.column + 2
        at, new = text.find("\n", key.end_mark.index) + 1 or len(text), as_lines(entries, indent)
    elif isinstance(root, yaml.MappingNode) and root.flow_style:
        at = text.index("{", root.start_mark.index) + 1
        new = f'"ports": [{as_json}]' + ", " * bool(pairs)
    else:
        margin, at = (
            (root.start_mark.column, root.end_mark.index) if root and pairs else (0, len(text))
        )
        new = f"{' ' * margin}ports:\n{as_lines(entries, margin + 2)}"
    if new.endswith("\n") and at and text[at - 1] != "\n":
        new = "\n" + new
    return text[:at] + new.replace("\n", newline) + text[at:]


def _replace(path: Path, text: str) -> None:
    # Beside the old one, since a config names other files by their paths from itself.
    handle, name = tempfile.mkstemp(".yaml", f".{path.stem}-", path.parent)
    draft = Path(name)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(text.encode())
        read_config(draft)
        old = path.stat() if path.exists() else None
        draft.chmod(old.st_mode if old else 0o644)
        if old:
            with suppress(PermissionError):
                os.chown(draft, old.st_uid, old.st_gid)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
