"""What a reader found, as text, before names and weights are settled."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import Any, Callable, NamedTuple

from .documents import limits
from .documents.errors import DocumentError, quote

MAX_LINKS = 2_000_000
MAX_SWITCHES = 2_000_000
LONGEST_NAME = 1000

Attributes = dict[str, str]
"""Values as typed, under keys that have been through `attribute_key`. None is empty."""

NOT_A_SCALAR = "[...]"
"""Stands for a list or a mapping, so that choosing it as the weight is an error."""

LIST_SEPARATOR = "\0"
"""Ends each name in a list of risks. No file's text has it."""

_KEY_SPACING = re.compile(r"[\s_-]+")


class DraftSwitch(NamedTuple):
    attributes: Attributes
    line: int | None


class DraftLink(NamedTuple):
    a: str
    b: str
    attributes: Attributes
    line: int | None
    directed: bool
    a_port: str | None = None
    b_port: str | None = None

    def reversed(self) -> DraftLink:
        return self._replace(a=self.b, b=self.a, a_port=self.b_port, b_port=self.a_port)


class DraftDemand(NamedTuple):
    source: str
    target: str
    rate: str
    line: int | None


@dataclass
class Draft:
    source: str
    name: str = ""
    switches: dict[str, DraftSwitch] = field(default_factory=dict)
    links: list[DraftLink] = field(default_factory=list)
    hosts: dict[str, int | None] = field(default_factory=dict)
    """The line of each host. Links that end at one say where it is."""
    host_details: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Keyword arguments for Host."""
    demands: list[DraftDemand] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    ids_are_internal: bool = False
    """The format names switches by label, whatever their ids look like."""
    weights_are_optional: bool = False
    """The format says that a bare link weighs 1, so that needs no note."""
    usual_decimal_mark: str = "."
    """How to read 1.234 if no other number settles it; "" if the format does not say."""
    is_undirected: bool = False
    """The format says so, and then a few edges back are parallel links beyond doubt."""
    lists_only_switches: bool = False
    """The file calls them switches, whatever roles it gives them."""
    is_table: bool = False
    columns: Sequence[str] = ()
    """The keys of a table's header, also those whose cells are all empty."""
    may_be_config: bool = False
    as_written: bool = False
    """The user wants no guess: each row is a link of its own, and each name a switch."""
    spare_values: int = limits.MAX_ALIASED_VALUES
    """How many more values may be repeated. Each byte of the file adds one."""

    def add_switch(self, switch_id: str, attributes: Attributes, line: int | None = None) -> None:
        if switch_id in self.switches:
            first = self.switches[switch_id].line
            raise self.error(line, f"the switch {quote(switch_id)} is already on line {first}")
        self.check_switch_count(len(self.switches) + 1, line)
        self.switches[switch_id] = DraftSwitch(attributes, line)

    def add_link(
        self,
        a: str,
        b: str,
        attributes: Attributes,
        line: int | None = None,
        directed: bool = False,
        ports: tuple[str | None, str | None] = (None, None),
    ) -> None:
        if len(a) > LONGEST_NAME or len(b) > LONGEST_NAME:  # before many links repeat it
            self.check_length(max(a, b, key=len), line)
        self.links.append(DraftLink(a, b, attributes, line, directed, *ports))
        self.check_link_count(len(self.links))

    def add_host(self, name: str, line: int | None = None) -> None:
        if len(self.hosts) >= MAX_SWITCHES:
            raise self.error(line, f"there are more than the limit of {MAX_SWITCHES:,} hosts")
        self.hosts[name] = line

    def link_keys(self) -> dict[str, None]:
        """The keys of all links' attributes, in order."""
        return dict.fromkeys(chain.from_iterable(link.attributes for link in self.links))

    def ignore_links(self, is_ignored: Callable[[DraftLink], bool], noun: str, why: str) -> None:
        self.note_ignored([link.line for link in self.links if is_ignored(link)], noun, why)
        self.links = [link for link in self.links if not is_ignored(link)]

    def count_repeated(self, texts: Iterable[str], line: int | None, more: int = 0) -> None:
        """Count what is written once and used again here, so that a small file stays small."""
        self.spare_values -= more + sum(1 + len(t) // limits.CHARACTERS_PER_VALUE for t in texts)
        if self.spare_values < 0:
            raise self.error(line, limits.TOO_MANY_REPEATS)

    def check_length(self, name: str, line: int | None) -> None:
        if len(name) > LONGEST_NAME:
            raise self.error(line, f"a name is over the limit of {LONGEST_NAME:,} characters")

    def note_ignored(self, lines: Sequence[int | None], noun: str, why: str) -> None:
        if lines:
            self.notes.append(
                f"ignored {counted(len(lines), noun)} {why}, the first on line {lines[0]}"
            )

    def check_switch_count(self, count: int, line: int | None = None) -> None:
        if count > MAX_SWITCHES:
            raise self.error(line, f"there are more than the limit of {MAX_SWITCHES:,} switches")

    def check_link_count(self, count: int) -> None:
        if count > MAX_LINKS:
            raise self.error(None, f"there are more than the limit of {MAX_LINKS:,} links")

    def error(self, line: int | None, cause: str) -> DocumentError:
        return DocumentError(self.source, line, cause)


@lru_cache(maxsize=1024)
def attribute_key(typed: str) -> str:
    """One spelling for `Link Cost`, `link_cost` and `LINK-COST`."""
    return _KEY_SPACING.sub("_", typed.strip().casefold())


def as_attributes(entries: Iterable[tuple[str, str]]) -> Attributes:
    return {attribute_key(key): text.strip() for key, text in entries if text.strip()}


def counted(count: int, noun: str) -> str:
    plural = "es" if noun.endswith("ch") else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def some(texts: Sequence[str]) -> str:
    """The first few of `texts`, quoted, for a note."""
    return ", ".join(map(quote, texts[:3])) + (", ..." if len(texts) > 3 else "")
