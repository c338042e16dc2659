"""One reader for each format. A reader fills a draft from a file's text or its parsed values."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Callable

from ..documents.errors import quote, suggestion
from ..documents.json_parser import parse_json
from ..documents.text import decode_text, read_bytes
from ..documents.values import Value
from ..documents.yaml_parser import parse_yaml
from ..draft import Draft
from .containerlab import is_containerlab, read_containerlab
from .controllers import is_onos, is_ryu, read_onos, read_ryu
from .dot import read_dot
from .edge_list import read_table
from .emulators import is_gns3, is_netlab, read_core, read_gns3, read_kathara, read_netlab
from .faucet import is_faucet, read_faucet
from .foreign import foreign_document, has_config_keys
from .gexf import read_gexf
from .gml import read_gml
from .graphml import read_graphml
from .guess import SUFFIXES, TABLE, guess_format
from .matrix import add_matrix, nested_matrix, read_adjacency_list
from .miniedit import is_miniedit, read_miniedit
from .mininet import read_mininet
from .netbox import is_netbox, read_netbox
from .node_link import read_node_link
from .p4 import is_p4, read_p4
from .rocketfuel import read_rocketfuel
from .rows import read_rows
from .sections import read_brite, read_ndnsim, read_ns3, read_repetita
from .sndlib import read_sndlib
from .spreadsheet import ZIP_START, read_workbook

__all__ = ["FORMATS", "SUFFIXES", "read_file"]

_TEXT_READERS: dict[str, Callable[[str, Draft], None]] = {
    "adjlist": read_adjacency_list,
    "brite": read_brite,
    "core": read_core,
    "dot": read_dot,
    "gexf": read_gexf,
    "gml": read_gml,
    "graphml": read_graphml,
    "kathara": read_kathara,
    "mininet": read_mininet,
    "ndnsim": read_ndnsim,
    "ns3": read_ns3,
    "repetita": read_repetita,
    "rocketfuel": read_rocketfuel,
    "sndlib": read_sndlib,
}
# Other tools' layouts of YAML or JSON: how to know each, and how to read it.
_LAYOUTS: dict[str, tuple[Callable[[Value], bool], Callable[[Value, Draft], None]]] = {
    "containerlab": (is_containerlab, read_containerlab),
    "faucet": (is_faucet, read_faucet),
    "gns3": (is_gns3, read_gns3),
    "miniedit": (is_miniedit, read_miniedit),
    "netbox": (is_netbox, read_netbox),
    "netlab": (is_netlab, read_netlab),
    "onos": (is_onos, read_onos),
    "ryu": (is_ryu, read_ryu),
    "p4": (is_p4, read_p4),
}
_TABLE_FORMS = {TABLE: None, "csv": None, "xlsx": None, "edges": "edges", "matrix": "matrix"}
FORMATS = tuple(sorted({"json", "yaml", *_TEXT_READERS, *_LAYOUTS, *_TABLE_FORMS} - {TABLE}))

# Counting these refuses most files with too many links at once, without parsing them.
_LINK_OPENINGS = ("<edge ", "edge [", '"source":', '"a":', "- [", "- {a:", "- a:")
_FENCE = re.compile(r"(\s*)```\w* *(?=\n)")


def read_file(path: str, format: str | None = None, as_written: bool = False) -> Draft:
    stem = "".join(letter if letter.isprintable() else "?" for letter in Path(path).stem)
    draft = Draft(source=path, name=stem.removesuffix(".clab"), as_written=as_written)
    if format is not None and format not in FORMATS:
        hint = suggestion(format, FORMATS) or f"; the formats are {', '.join(FORMATS)}"
        raise draft.error(None, f"no format is named {quote(format)}{hint}")
    data = read_bytes(path)
    draft.spare_values += len(data)
    if data.startswith(ZIP_START) or format == "xlsx":
        read_workbook(data, draft, _TABLE_FORMS.get(format or TABLE))
        return draft
    text = _without_fence(decode_text(data, path, draft.notes))
    del data
    if not text or text.isspace():
        raise draft.error(None, "the file is empty")
    draft.check_link_count(max(map(text.count, _LINK_OPENINGS)))
    _read_text(text, format, draft)
    return draft


def _without_fence(text: str) -> str:
    """What is pasted from a README or a chat may bring its code fence. Line numbers stay."""
    if (opening := _FENCE.match(text)) and (body := text.rstrip()).endswith("\n```"):
        return opening[1] + body[opening.end() : -3]
    return text


def _read_text(text: str, given: str | None, draft: Draft) -> None:
    name = given or guess_format(text, draft)
    starts_as_json = text.lstrip().startswith(("{", "["))
    if name in _TEXT_READERS:
        _TEXT_READERS[name](text, draft)
    elif name in _TABLE_FORMS or (name == "netbox" and not starts_as_json):
        read_table(*read_rows(text, draft), draft, _TABLE_FORMS.get(name))
    else:
        is_json = name == "json" or (name in _LAYOUTS and starts_as_json and '"' in text)
        draft.weights_are_optional = not is_json
        document = (parse_json if is_json else parse_yaml)(text, draft.source)
        _read_document(document, given, draft)


def _read_document(document: Value, given: str | None, draft: Draft) -> None:
    name = given or next((name for name, (fits, _) in _LAYOUTS.items() if fits(document)), None)
    if name in _LAYOUTS:
        _LAYOUTS[name][1](document, draft)
    elif given:
        read_node_link(document, draft)
    elif what := foreign_document(document):
        raise draft.error(None, f"this is {what}")
    elif not draft.as_written and (matrix := nested_matrix(document)):
        draft.notes.append("the lists were taken as a matrix; --as-written takes each as a link")
        add_matrix(matrix, draft)
    else:
        if has_config_keys(document):
            draft.may_be_config = True
            draft.notes.append(
                "this looks like a controller config, whose `links` need not be all that there are"
            )
        read_node_link(document, draft)
