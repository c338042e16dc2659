"""GraphML, streamed through expat.

networkx's reader reorders the edges, merges those that share an id, expands entities and keeps no
lines.
"""

from __future__ import annotations

from ..documents.errors import quote
from ..documents.xml_parser import Element, XmlScanner
from ..draft import Attributes, Draft, attribute_key

_TEXT_ELEMENTS = ("data", "default", "NodeLabel")


class _Element(Element):
    __slots__ = ("data",)

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        super().__init__(tag, attributes, line)
        self.data: Attributes = {}


def read_graphml(text: str, draft: Draft) -> None:
    draft.is_undirected = True
    _Reader(draft).read(text)


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._source = draft, draft.source
        self._scanner = XmlScanner(draft.source)
        self._open: list[_Element] = []
        self._characters = self._scanner.characters
        self._key_names: dict[str, str] = {}
        self._defaults: dict[str, Attributes] = {"node": {}, "edge": {}}
        self._groups: set[str] = set()
        self._has_graph = False

    def read(self, text: str) -> None:
        self._scanner.scan(text, self._start, self._end)
        # yEd draws a group as a node around other nodes. It is a switch only if a link says so.
        linked = {end for link in self._draft.links for end in (link.a, link.b)}
        for group in self._groups - linked:
            del self._draft.switches[group]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._open and tag != "graphml":
            raise self._scanner.error(f"this is XML, but its root is {quote(tag)}, not 'graphml'")
        if tag == "hyperedge":
            raise self._scanner.error("a hyperedge is not a link between two switches")
        if tag == "graph":
            self._start_graph()
        self._open.append(_Element(tag, attributes, self._scanner.line))
        if tag in _TEXT_ELEMENTS:
            self._characters.clear()

    def _start_graph(self) -> None:
        if self._open[-1].tag == "node":
            self._groups.add(self._open[-1].required("id", self._source))
        elif self._has_graph:
            raise self._scanner.error("a second graph starts here; a file holds one")
        self._has_graph = True

    def _end(self) -> None:
        element = self._open.pop()
        tag, attributes, line = element.tag, element.attributes, element.line
        if tag in _TEXT_ELEMENTS:
            self._end_text(element, "".join(self._characters).strip())
            self._characters.clear()
        elif tag == "edge":
            a, b = (
                element.required("source", self._source),
                element.required("target", self._source),
            )
            default = self._open[-1].attributes.get("edgedefault") == "directed"
            directed = attributes.get("directed", "true" if default else "") in ("true", "1")
            self._draft.add_link(a, b, self._with_defaults(element), line, directed)
        elif tag == "node":
            self._draft.add_switch(
                element.required("id", self._source), self._with_defaults(element), line
            )
        elif tag == "key":
            self._end_key(element)
        elif tag == "Geometry" and {"x", "y"} <= attributes.keys():
            self._owner().update(x=attributes["x"], y=attributes["y"])

    def _end_text(self, element: _Element, text: str) -> None:
        if not text:
            return
        if element.tag == "NodeLabel":
            self._owner().setdefault("label", text)
        elif element.tag == "default":
            self._open[-1].data["default"] = text
        else:
            key = element.required("key", self._source)
            name = self._key_names.get(key) or attribute_key(key)
            if self._open[-1].data.setdefault(name, text) != text and self._open[-1].tag == "edge":
                raise self._scanner.error(f"this edge has two values for {quote(name)}")

    def _end_key(self, key: _Element) -> None:
        if self._has_graph:
            raise self._scanner.error("a key must be declared before the graph that uses it")
        key_id = key.required("id", self._source)
        name = self._key_names[key_id] = attribute_key(key.attributes.get("attr.name", key_id))
        for kind, defaults in self._defaults.items():
            if "default" in key.data and key.attributes.get("for", "all") in (kind, "all"):
                defaults[name] = key.data["default"]

    def _owner(self) -> Attributes:
        """The data of the node that yEd's drawing instructions are inside."""
        return next((each.data for each in reversed(self._open) if each.tag == "node"), {})

    def _with_defaults(self, element: _Element) -> Attributes:
        # Files written by hand often say <edge weight="2">, with no key or data.
        inline = {
            attribute_key(name): text.strip()
            for name, text in element.attributes.items()
            if name not in ("id", "source", "target", "directed") and text.strip()
        }
        defaults = self._defaults[element.tag]
        self._draft.count_repeated([*defaults, *defaults.values(), *element.data], element.line)
        return {**defaults, **inline, **element.data}
