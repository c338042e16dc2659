"""XML through expat, with line numbers and within the limits. Entities are never expanded."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable
from xml.parsers import expat

from . import limits
from .errors import DocumentError, quote


class XmlScanner:
    """Calls `start(tag, attributes)` and `end()` for each element. Tags lose their prefix."""

    def __init__(self, source: str) -> None:
        self.characters: list[str] = []
        """The text since the caller last cleared it."""
        self._source = source
        self._parser = expat.ParserCreate()
        self._skipped_lines = self._depth = self._values = 0

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped_lines

    @property
    def offset(self) -> int:
        return self._parser.CurrentByteIndex

    def error(self, cause: str) -> DocumentError:
        return DocumentError(self._source, self.line, cause)

    def scan(
        self,
        xml: str | bytes,
        start: Callable[[str, dict[str, str]], None],
        end: Callable[[], None],
    ) -> None:
        def on_start(qualified_tag: str, attributes: dict[str, str]) -> None:
            self._depth += 1
            if self._depth > limits.MAX_DEPTH:
                raise self.error(limits.TOO_DEEP)
            self._values += 1
            if self._values > limits.MAX_VALUES:
                raise self.error(limits.TOO_MANY_VALUES)
            start(qualified_tag.rpartition(":")[2], attributes)

        def on_end(qualified_tag: str) -> None:
            self._depth -= 1
            end()

        if isinstance(xml, str):  # expat allows nothing before the XML declaration
            stripped = xml.lstrip()
            self._skipped_lines = xml.count("\n", 0, len(xml) - len(stripped))
            xml = stripped
        parser = self._parser
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = on_start, on_end
        parser.CharacterDataHandler = self.characters.append
        parser.StartDoctypeDeclHandler = self._doctype
        parser.SkippedEntityHandler = self._unknown_entity
        try:
            parser.Parse(xml, True)
        except expat.ExpatError as error:
            cause = f"this is not valid XML: {expat.ErrorString(error.code)}"
            raise DocumentError(self._source, error.lineno + self._skipped_lines, cause) from None

    def _doctype(self, name: str, system: object, public: object, has_declarations: bool) -> None:
        if has_declarations:
            raise self.error("entity declarations are refused, since they can expand without limit")

    def _unknown_entity(self, name: str, is_parameter: bool) -> None:
        raise self.error(f"the entity {quote(name)} is not defined")


class Element:
    __slots__ = ("attributes", "children", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag = tag
        self.attributes = attributes
        self.line = line
        self.children: list[Element] = []
        self.text = ""

    def find(self, tag: str, *deeper: str) -> Iterator[Element]:
        """The elements at the end of a path of tags."""
        for child in self.children:
            if child.tag == tag:
                yield from child.find(*deeper) if deeper else (child,)

    def attribute(self, name: str, *path: str) -> str:
        """An attribute of this element, or of the first at the end of `path`, or ""."""
        owner = next(self.find(*path), None) if path else self
        return owner.attributes.get(name, "").strip() if owner else ""

    def required(self, name: str, source: str) -> str:
        if not self.attribute(name):
            raise DocumentError(source, self.line, f"this {self.tag} has no {name}")
        return self.attributes[name]

    def text_at(self, *path: str) -> str:
        return next((each.text for each in self.find(*path)), "")


def parse_xml(text: str, source: str, root_tag: str) -> Element:
    """The root element, which must be a `root_tag`."""
    scanner = XmlScanner(source)
    unclosed = [Element("", {}, 1)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(unclosed) == 1 and tag != root_tag:
            raise scanner.error(f"this is XML, but its root is {quote(tag)}, not {root_tag!r}")
        unclosed.append(Element(tag, attributes, scanner.line))
        unclosed[-2].children.append(unclosed[-1])
        scanner.characters.clear()

    def end() -> None:
        unclosed.pop().text = "".join(scanner.characters).strip()
        scanner.characters.clear()

    scanner.scan(text, start, end)
    return unclosed[0].children[0]
