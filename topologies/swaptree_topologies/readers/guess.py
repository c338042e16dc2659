"""Tell a file's format from its name and its first lines."""

from __future__ import annotations

import re
from pathlib import Path

from ..draft import Draft
from . import foreign

TABLE = "table"
"""Links or a matrix: the rows decide."""

SUFFIXES: dict[str, str | None] = {
    **dict.fromkeys((".yaml", ".yml"), "yaml"),
    **dict.fromkeys((".json", ".mn", ".gns3"), "json"),
    **dict.fromkeys((".csv", ".tsv", ".edges", ".edgelist"), TABLE),
    **dict.fromkeys((".dot", ".gv"), "dot"),
    **dict.fromkeys((".cch", ".intra"), "rocketfuel"),
    **dict.fromkeys((".graphml", ".xml"), "graphml"),
    **{f".{name}": name for name in ("gml", "gexf", "adjlist", "brite")},
    **dict.fromkeys((".xlsx", ".txt"), None),  # editors add .txt to any name
}
_SNIFFED_CHARACTERS = 20_000
_XML_ROOT = re.compile(r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)")
_XML_COMMENT = re.compile(r"<!--.*?(-->|\Z)", re.DOTALL)
_XML_FORMATS = {"gexf": "gexf", "network": "sndlib", "scenario": "core"}
# No table of links has a line like these, so they count for more than a table's suffix.
_CLEAR_SIGNS = (
    (r"^\?SNDlib native|^NODES \($", "sndlib"),
    (r"""^[ \t]*[\w.-]+\[[0-9]+\] ?= ?["']?\w""", "kathara"),
    (r"\A(?:[ \t]*(?:#.*)?\n)*router[ \t]*\n(?s:.*)^link[ \t]*$", "ndnsim"),
    (
        r"\A\s*([0-9]+[ \t]+){2}[0-9]+\s*\n[0-9][0-9 \t]*\n\s*([0-9]+[ \t]+){2}[0-9.]+[kmg]?bps",
        "ns3",
    ),
    (r"^Topology: *\( *[0-9]+ Nodes", "brite"),
    (r"^NODES( [0-9]+)? *\n\s*label x y", "repetita"),
    (r"^ *[^\s<]+(-eth[0-9]+ ?<-> ?\S+-eth[0-9]+ *$| ?<-> ?\S+ +\((OK|MISSING) )", "mininet"),
    (r"^ *[^\s:]+ +(lo: +[^\s:]+:\S|[^\s:]+-eth[0-9]+:[^\s:]+-eth[0-9])", "mininet"),
    (r"^[0-9]+[ \t]+@\S+[ \t].*->", "rocketfuel"),
    (r"^(\S+[ \t]+)?[^\s,]+,\+[A-Z][^\s,]*[ \t]+(\S+[ \t]+)?[0-9.]+[ \t]*$", "rocketfuel"),
    (r'^[ \t]*(strict\s+)?(di)?graph(\s+("[^"\n]*"|[\w.]+))?\s*\{(?!\'|\})', "dot"),
)
_SIGNS = (
    (r'\A\s*(\{\s*"|\[\s*[\[{])', "json"),
    (r"^ *graph\s*\[", "gml"),
    (r"^\{? *(links|edges|switches|nodes|topology|dps) *:\s*([-\[{#]|$)|^ *- +[\[{]", "yaml"),
    (r"^(steps|timers|limits|cluster):\s*$|^(criterion|listen): ", "yaml"),
    (r"\A#.*\n# GMT .*\n#", "adjlist"),
)


def guess_format(text: str, draft: Draft) -> str:
    """A format's name, or TABLE. A known format that we do not read is refused."""
    head, suffix = text[:_SNIFFED_CHARACTERS], Path(draft.source).suffix.lower()
    by_suffix = SUFFIXES.get(suffix)
    if re.match(r"\s*<(\?xml|!|graphml|gexf|network|scenario|html|svg|mx)", head, re.IGNORECASE):
        root = _XML_ROOT.search(_XML_COMMENT.sub("", head))
        tag = root[1] if root else ""
        _refuse(foreign.XML_ROOTS.get(tag), draft)
        return _XML_FORMATS.get(tag, "graphml")
    if by_suffix not in (None, TABLE):
        return by_suffix or TABLE
    _refuse(foreign.foreign_text(head) or foreign.SUFFIXES.get(suffix), draft)
    for sign, name in _CLEAR_SIGNS if by_suffix else _SIGNS[:1] + _CLEAR_SIGNS + _SIGNS:
        if re.search(sign, head, re.MULTILINE | re.IGNORECASE):
            return name
    return TABLE


def _refuse(what: str | None, draft: Draft) -> None:
    if what:
        raise draft.error(None, f"this is {what}")
