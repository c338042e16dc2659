"""GML, as the Internet Topology Zoo, networkx, igraph and yEd write it.

networkx's parser refuses repeated labels and edges and all but ASCII, and keeps no lines.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..documents import limits
from ..documents.errors import quote
from ..documents.text import unescape
from ..draft import NOT_A_SCALAR, Attributes, Draft, attribute_key

# Comments, then a closing bracket, or a key with what follows it, or whatever else is there.
_ENTRY = re.compile(
    r"""\#[^\n]* | (?P<close>\])
    | (?P<key>[^\W\d][\w.-]*) (?![\w.-]) \s*
        (?: (?P<open>\[) | "(?P<string>[^"]*)" | (?P<word>[^\s\[\]"]+) )?
    | (?P<stray>\S+)""",
    re.VERBOSE,
)
_SINGLE_KEYS = ("id", "label", "source", "target")


class _Block:
    __slots__ = ("attributes", "key", "line")

    def __init__(self, key: str, line: int) -> None:
        self.key = key
        self.line = line
        self.attributes: Attributes = {}


def read_gml(text: str, draft: Draft) -> None:
    draft.ids_are_internal = draft.is_undirected = True
    graph = None
    for path, block in _closed_blocks(text, draft):
        if path == ["graph", "node"]:
            draft.add_switch(_take(block, "id", draft), block.attributes, block.line)
        elif path == ["graph", "edge"]:
            a, b = _take(block, "source", draft), _take(block, "target", draft)
            draft.add_link(a, b, block.attributes, block.line)
        elif path == ["graph"]:
            if graph is not None:
                raise draft.error(block.line, "a second graph starts here; a file holds one")
            graph = block
        elif block.key in ("node", "edge"):
            cause = f"this {block.key} is not directly inside `graph [`; check the brackets above"
            raise draft.error(block.line, cause)
    if graph is None:
        raise draft.error(None, "there is no `graph [` in it, so it is not GML")
    if graph.attributes.get("directed") == "1":
        draft.links = [link._replace(directed=True) for link in draft.links]


def _take(block: _Block, key: str, draft: Draft) -> str:
    if key not in block.attributes:
        raise draft.error(block.line, f"this {block.key} has no {key}")
    return block.attributes.pop(key)


def _closed_blocks(text: str, draft: Draft) -> Iterator[tuple[list[str], _Block]]:
    """Each `key [ ... ]` as it closes, with the keys that lead to it."""
    blocks = [_Block("", 1)]
    path: list[str] = []
    line, position = 1, 0
    for count, entry in enumerate(_ENTRY.finditer(text)):
        kind = entry.lastgroup
        line += text.count("\n", position, entry.start())
        position = entry.start()
        if count > limits.MAX_VALUES:
            raise draft.error(line, limits.TOO_MANY_VALUES)
        if kind == "word" or kind == "string":
            _store(blocks[-1], entry["key"], entry[kind], line, draft)
        elif kind == "open":
            if len(path) >= limits.MAX_DEPTH:
                raise draft.error(line, limits.TOO_DEEP)
            path.append(attribute_key(entry["key"]))
            blocks.append(_Block(path[-1], line))
        elif kind == "close":
            if not path:
                raise draft.error(line, "this ] closes nothing")
            block = blocks.pop()
            if block.key == "graphics" and {"x", "y"} <= block.attributes.keys():
                blocks[-1].attributes.update(x=block.attributes["x"], y=block.attributes["y"])
            yield path, block
            path.pop()
        elif kind == "key":
            cause = f"{quote(entry['key'])} has no value; text with spaces goes in double quotes"
            raise draft.error(line, cause)
        elif kind == "stray":
            raise draft.error(line, f"expected a GML key, not {quote(entry['stray'])}")
    if path:
        raise draft.error(blocks[-1].line, f"this `{path[-1]} [` is never closed")


def _store(block: _Block, typed_key: str, text: str, line: int, draft: Draft) -> None:
    key = attribute_key(typed_key)
    if "&" in text:
        text = unescape(text)
    if not text.strip():
        return
    if key == "pos":  # networkx writes a pair by repeating its key
        key = "y" if "x" in block.attributes else "x"
    if key in block.attributes:
        if key in _SINGLE_KEYS and block.key in ("node", "edge"):
            raise draft.error(line, f"the {block.key} on line {block.line} has a second {key}")
        text = NOT_A_SCALAR
    block.attributes[key] = text.strip()
