"""Graphviz's DOT language.

pydot keeps no lines, takes 3 ms an edge, and doubles its time with each level of braces.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, product
from typing import NamedTuple, Optional

from ..documents import limits
from ..documents.errors import DocumentError, quote
from ..documents.text import unescape
from ..draft import Attributes, Draft, as_attributes

_TOKEN = re.compile(
    r"""(?: \s+ | //[^\n]* | \#[^\n]* | /\*.*?\*/ )
    | (?P<mark> -- | -> | [{}\[\];,=:+] )
    | "(?P<quoted> [^"\\]* (?:\\.[^"\\]*)* )"
    | (?P<word> (?<!\w) -?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+) (?![\w.]) | [\w\x80-\U0010ffff]+ )
    | (?P<html> < )""",
    re.VERBOSE | re.DOTALL,
)
_ANGLE = re.compile(r"[<>]")
_TAG = re.compile(r"<[^<>]*>")
_LINE_BREAK = re.compile(r"\\[nlr]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_COMPASS = ("n", "ne", "e", "se", "s", "sw", "w", "nw", "c", "_")
_DRAWING = ("penwidth", "fontsize", "arrowsize", "minlen", "len", "labelangle", "labeldistance")
_VALUES_IN_A_LINK = 4
_NAME, _END = "a name", "the end of the file"

_End = tuple[str, Optional[str]]


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def read_dot(text: str, draft: Draft) -> None:
    draft.is_undirected = True
    _Parser(text, draft).read()


def _tokens(text: str, draft: Draft) -> Iterator[_Token]:
    line, position = 1, 0
    while position < len(text):
        found = _TOKEN.match(text, position)
        if found is None:
            rest = text[position : position + 80].partition("\n")[0]
            if rest.startswith(('"', "/*")):
                raise draft.error(line, f"the quote or comment at {quote(rest)} is never closed")
            raise draft.error(line, f"the text before and at {quote(rest)} needs double quotes")
        end, word = found.end(), found[0]
        if found.lastgroup == "mark":
            yield _Token(word, word, line)
        elif found.lastgroup == "word":
            yield _Token(word.lower() if word.lower() in _KEYWORDS else _NAME, word, line)
        elif found.lastgroup == "quoted":
            yield _Token(_NAME, found["quoted"].replace("\\\n", "").replace('\\"', '"'), line)
        elif found.lastgroup == "html":
            end = _html_end(text, position, line, draft)
            words = _TAG.sub(" ", text[position + 1 : end - 1]).split()
            yield _Token(_NAME, unescape(" ".join(words)), line)
        line += text.count("\n", position, end)
        position = end
    while True:
        yield _Token(_END, "", line)


def _html_end(text: str, start: int, line: int, draft: Draft) -> int:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if not depth:
            return angle.end()
    raise draft.error(line, "this < is never closed")


class _Parser:
    def __init__(self, text: str, draft: Draft) -> None:
        self._draft = draft
        self._tokens = _tokens(text, draft)
        self._next = next(self._tokens)
        self._values = 0
        self._arrow = "--"
        self._strict_links: dict[object, Attributes] | None = None
        self._nodes: dict[str, tuple[Attributes, int]] = {}
        self._subgraphs: dict[str, dict[str, None]] = {}
        self._lists_nodes = False

    def read(self) -> None:
        if self._skip("strict"):
            self._strict_links = {}
        if self._skip("digraph"):
            self._arrow = "->"
        else:
            self._take("graph")
        if self._next.kind == _NAME:
            self._name()
        self._block({"node": {}, "edge": {}}, 1)
        if self._next.kind in ("strict", "graph", "digraph"):
            raise self._draft.error(self._next.line, "a second graph starts here; a file holds one")
        self._skip(";")
        self._take(_END)
        self._finish()

    def _finish(self) -> None:
        draft = self._draft
        draft.ignore_links(
            lambda link: "invis" in link.attributes.get("style", ""), "edge", "drawn invisibly"
        )
        if not self._lists_nodes:  # then a name such as "elm:eth1" may yet be split
            return
        linked = {end for link in draft.links for end in link[:2]}
        for name, (attributes, line) in self._nodes.items():
            if name not in linked and "invis" in attributes.get("style", ""):
                continue
            if label := attributes.get("label"):
                draft.count_repeated([name] * label.count("\\N"), line)
                attributes["label"] = _LINE_BREAK.sub(" ", label).replace("\\N", name).strip()
            attributes.update(zip("xy", attributes.get("pos", "").rstrip("!").split(",", 2)))
            draft.add_switch(name, attributes, line)

    def _block(self, outer: dict[str, Attributes], depth: int) -> dict[str, None]:
        """Read `{ ... }`, and return the nodes in it."""
        if depth > limits.MAX_DEPTH:
            raise self._draft.error(self._next.line, limits.TOO_DEEP)
        self._take("{")
        defaults = dict(outer)
        members: dict[str, None] = {}
        while not self._skip("}"):
            if self._next.kind in ("graph", "node", "edge"):
                kind = self._take(self._next.kind)
                defaults[kind] = self._combined(defaults.get(kind, {}), self._attributes())
            elif not self._skip(";"):
                self._statement(defaults, depth, members)
        return members

    def _statement(
        self, defaults: dict[str, Attributes], depth: int, members: dict[str, None]
    ) -> None:
        line, is_subgraph = self._next.line, self._next.kind != _NAME
        groups = [self._ends(defaults, depth)]
        while self._skip(self._arrow):
            groups.append(self._ends(defaults, depth))
        if self._next.kind in ("--", "->"):
            cause = f"edges are written with {self._arrow} in this kind of graph"
            raise self._draft.error(self._next.line, cause)
        attributes = self._attributes()
        members.update((name, None) for group in groups for name, _ in group)
        if len(groups) == 1 and not is_subgraph:
            for name, _ in groups[0]:
                self._lists_nodes = True
                self._draft.count_repeated(attributes.values(), line)
                self._nodes[name][0].update(attributes)
        for tails, heads in zip(groups, groups[1:]):
            self._draft.check_link_count(len(self._draft.links) + len(tails) * len(heads))
            self._draft.count_repeated((), line, _VALUES_IN_A_LINK * len(tails) * len(heads))
            for tail, head in product(tails, heads):
                self._add_edge(tail, head, self._combined(defaults["edge"], attributes), line)

    def _add_edge(self, tail: _End, head: _End, attributes: Attributes, line: int) -> None:
        for key in _DRAWING:
            attributes.pop(key, None)
        tail_port, head_port = (_port(attributes.pop(key, "")) for key in ("tailport", "headport"))
        if self._strict_links is not None:
            pair = tail[0], head[0]
            same = pair if self._arrow == "->" else frozenset(pair)
            first = self._strict_links.setdefault(same, attributes)
            if first is not attributes:
                first.update(attributes)
                return
        ports = tail[1] or tail_port, head[1] or head_port
        self._draft.add_link(tail[0], head[0], attributes, line, self._arrow == "->", ports)

    def _ends(self, defaults: dict[str, Attributes], depth: int) -> list[_End]:
        """A subgraph's nodes, or `a:port, b`. A graph's `key = value` has none."""
        if self._next.kind in ("subgraph", "{"):
            members: dict[str, None] = {}
            if self._skip("subgraph") and self._next.kind == _NAME:
                members = self._subgraphs.setdefault(self._name(), members)
            members.update(self._block(defaults, depth + 1))
            self._draft.count_repeated((), self._next.line, len(members))
            return [(name, None) for name in members]
        ends: list[_End] = []
        while not ends or self._skip(","):
            line, name = self._next.line, self._name()
            if self._skip("="):
                self._name()
                break
            if not name.strip():
                raise self._draft.error(line, "a switch's name is empty")
            port = _port(self._name()) if self._skip(":") else None
            if self._skip(":"):
                self._name()
            if name not in self._nodes:
                self._nodes[name] = self._combined(defaults["node"], {}), line
            ends.append((name, port))
        return ends

    def _attributes(self) -> Attributes:
        entries = []
        while self._skip("["):
            while not self._skip("]"):
                key = self._name()
                self._take("=")
                entries.append((key, self._name()))
                if not self._skip(","):
                    self._skip(";")
        return as_attributes(entries)

    def _combined(self, defaults: Attributes, own: Attributes) -> Attributes:
        combined = {**defaults, **own}
        self._draft.count_repeated(chain(combined, combined.values()), self._next.line)
        return combined

    def _name(self) -> str:
        parts = [self._take(_NAME)]
        while self._skip("+"):
            parts.append(self._take(_NAME))
        return "".join(parts)

    def _skip(self, kind: str) -> bool:
        if self._next.kind != kind:
            return False
        self._values += kind == _NAME or kind == "{"
        if self._values > limits.MAX_VALUES:
            raise self._draft.error(self._next.line, limits.TOO_MANY_VALUES)
        self._next = next(self._tokens)
        return True

    def _take(self, kind: str) -> str:
        token = self._next
        if not self._skip(kind):
            raise self._unexpected(kind if kind in (_NAME, _END) else repr(kind))
        return kind if kind in _KEYWORDS else token.text

    def _unexpected(self, expected: str) -> DocumentError:
        found = _END if self._next.kind == _END else quote(self._next.text)
        return self._draft.error(self._next.line, f"Graphviz expects {expected} here, not {found}")


def _port(text: str) -> str | None:
    """A compass point only says where to draw the edge."""
    name = text.partition(":")[0]
    return name if name and name not in _COMPASS else None
