"""A tree and swap links of the user's own, as they are written in a file or in a config.

    tree: [[s1, s2], {a: s2, a_port: 3, b: s3}]
    swaps:
      - {link: [s1, s2], swap: [s3, s1]}

A link may also be its id, which is how `swaptree solve --json` writes both keys.
"""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from .documents import DocumentError, Value, parse_yaml, read_text
from .documents.json_parser import parse_json

Ends = tuple[Hashable, Hashable]
_PORTS = ("a_port", "b_port")


class WrittenLink(NamedTuple):
    """It has both ends, an id, or all three."""

    place: Value
    ends: tuple[Value, Value] | None
    ports: tuple[Value | None, Value | None] = (None, None)
    id: int | None = None

    def __str__(self) -> str:
        return " - ".join(end.text() for end in self.ends) if self.ends else str(self.id)

    def error(self, cause: str) -> DocumentError:
        return self.place.error(f"the link {self} {cause}")


class TreeFile:
    """A file that holds only a list is the value of the key `wanted`."""

    def __init__(self, path: str | os.PathLike[str], wanted: str) -> None:
        source, text = os.fspath(path), read_text(path, None)
        document = (parse_json if source.lower().endswith(".json") else parse_yaml)(text, source)
        if isinstance(document.content, list):
            self._entries = {wanted: document}
        elif isinstance(document.content, dict) and "links" in document.content:
            self._entries = document.content
        else:
            self._entries = document.mapping(optional=["tree", "swaps"])
        if wanted not in self._entries:
            raise DocumentError(source, None, f"there is no {wanted!r} in this file")
        self._by_id = _described_links(self._entries["links"]) if self.has("links") else {}

    def has(self, key: str) -> bool:
        return key in self._entries

    def tree(self) -> list[WrittenLink]:
        return list(map(self._described, read_tree(self._entries["tree"])))

    def swaps(self) -> list[tuple[WrittenLink, WrittenLink]]:
        pairs = read_swaps(self._entries["swaps"])
        return [(self._described(link), self._described(swap)) for link, swap in pairs]

    def _described(self, link: WrittenLink) -> WrittenLink:
        if link.ends or not self._by_id:
            return link
        if link.id not in self._by_id:
            raise link.error("is not among the ids under 'links'")
        return self._by_id[link.id]


def read_tree(section: Value) -> list[WrittenLink]:
    return list(map(_link, section.sequence()))


def read_swaps(section: Value) -> list[tuple[WrittenLink, WrittenLink]]:
    """Each tree link with its swap link. A swap of `null` chooses nothing."""
    pairs = []
    for value in section.sequence():
        if not isinstance(value.content, dict):
            raise value.error("write a swap as {link: [a, b], swap: [c, d]}")
        entries = value.content if "value" in value.content else value.mapping(["link", "swap"])
        if not value.at("swap").is_empty:
            pairs.append((_link(value.at("link")), _link(entries["swap"])))
    return pairs


def _link(value: Value) -> WrittenLink:
    if isinstance(value.content, str) and value.content.isdecimal():
        return WrittenLink(value, None, id=value.integer())
    if isinstance(value.content, list) and len(value.content) == 2:
        return WrittenLink(value, (value.content[0], value.content[1]))
    if not isinstance(value.content, dict):
        raise value.error("write a link as [a, b] or {a: ..., b: ..., a_port: ...}")
    entries = value.mapping(["a", "b"], _PORTS)
    a_port, b_port = map(entries.get, _PORTS)
    return WrittenLink(value, (entries["a"], entries["b"]), (a_port, b_port))


def _described_links(section: Value) -> dict[int | None, WrittenLink]:
    """By id. Only parallel links keep their ports, since a switch may call those otherwise."""
    parallel: dict[frozenset[str], list[Value]] = {}
    for value in section.sequence():
        if not value.at("id").is_empty:
            parallel.setdefault(frozenset(value.at(end).text() for end in "ab"), []).append(value)
    links: dict[int | None, WrittenLink] = {}
    for values in parallel.values():
        for value in values:
            ports = (value.at(key) for key in _PORTS)
            a_port, b_port = (None if len(values) == 1 or p.is_empty else p for p in ports)
            link_id = value.at("id").integer()
            ends = value.at("a"), value.at("b")
            links[link_id] = WrittenLink(value, ends, (a_port, b_port), link_id)
    return links


class Shape:
    """Checks what needs no network: that there is no cycle, and that each swap link fits."""

    def __init__(self) -> None:
        self._neighbours: dict[Hashable, set[Hashable]] = {}
        self._part: dict[Hashable, list[Hashable]] = {}

    def add(self, link: WrittenLink, ends: Ends) -> None:
        a, b = ends
        if b in self._neighbours.get(a, ()):
            raise link.error("joins two switches that the tree has joined already")
        if self.connects(a, b):
            raise link.error("closes a cycle, which a tree must not have")
        self.join(ends)

    def join(self, ends: Ends) -> None:
        small, large = sorted((self._part.setdefault(end, [end]) for end in ends), key=len)
        large += small
        self._part.update(dict.fromkeys(small, large))
        for near, far in (ends, ends[::-1]):
            self._neighbours.setdefault(near, set()).add(far)

    def connects(self, a: Hashable, b: Hashable) -> bool:
        return a == b or (a in self._part and self._part[a] is self._part.get(b))

    def check_swap(self, written: Sequence[WrittenLink], link: Ends, swap: Ends) -> None:
        """Of a swap link whose ends the tree connects."""
        side, waiting = {link[0]}, [link[0]]
        while waiting:
            found = self._neighbours.get(waiting.pop(), set()) - side - {link[1]}
            side |= found
            waiting += found
        if (swap[0] in side) == (swap[1] in side):
            raise written[1].error(
                f"cannot replace {written[0]}: it does not join the two parts that are left"
            )
