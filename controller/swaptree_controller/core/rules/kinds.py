"""How a kind of rule is declared.

A flow's cookie holds our mark, the format's version, its kind's number, and a note of 36 bits for
what cannot be read off the flow itself, such as the port behind an index.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from inspect import signature
from typing import Any, ClassVar, TypeVar, Union

from swaptree_controller.core.openflow import COOKIE, Action, Field, Flow, Group
from swaptree_controller.core.rules.fields import Masked, PortIndices
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import OVERLAY_TAGS, Forwarding, Overlay
from swaptree_controller.core.vlans import PortVlans

VERSION = 3
_VERSION_AT, _KIND_AT = 44, 36

Rule = Union[Flow, Group]
_Function = TypeVar("_Function", bound=Callable[..., Any])

KINDS: dict[int, Kind] = {}  # by number
DERIVED: dict[str, Callable[..., Any]] = {}


@dataclass
class Found:
    """What the kinds have read so far. `parts` and `leftovers` are fields of a Forwarding."""

    groups: Mapping[int, Group]
    parts: dict[str, Any] = field(default_factory=dict)  # what to keep installed
    leftovers: dict[str, Any] = field(default_factory=dict)  # what half-changed rules may also do
    entries: list[Entry] = field(default_factory=list)
    index: PortIndices = field(default_factory=PortIndices)
    profiles: dict[int, PortVlans] = field(default_factory=dict)  # by number
    overlay: dict[str, Any] = field(default_factory=dict)  # the fields of an Overlay, if any
    stand_ins: dict[int, Found] = field(default_factory=dict)  # by slot, until they are whole

    def add_to_overlay(self, **sets: Iterable[int]) -> None:
        for name, values in sets.items():
            self.overlay[name] = frozenset(values).union(self.overlay.get(name, ()))

    def stand_in(self, slot: int) -> Found:
        return self.stand_ins.setdefault(slot, Found({}, {"inlets": {}, "outlets": {}}))

    def whole_overlay(self) -> Overlay | None:
        """Whatever is there of an overlay, which may be half added or half removed."""
        if not self.overlay.keys() - {"in_use"}:
            return None
        blank = Overlay(OVERLAY_TAGS.start, frozenset(), frozenset(), Forwarding().routes)
        overlay = blank._replace(**self.overlay)
        return overlay._replace(flood_ports=overlay.flood_ports | overlay.tagged_ports)


class Kind:
    """Subclass it with a number, which must never change or be used again, and a table.

    `render` yields the kind's rules. Its parameters name its inputs, and it runs again only when
    one of them changes. They are fields of Forwarding, `derived` values, or the switch's `index`
    (PortIndices), `group_ids` and `profile_numbers`. `read` is its inverse, and gets the switch's
    flows of this kind.

    An *entrance* is added after the flows that its frames go on to, and deleted before them.
    """

    render: Callable[..., Iterable[Rule]]
    table: ClassVar[int]
    cookie: ClassVar[int]
    _entrance: ClassVar[bool]

    def __init_subclass__(cls, number: int = 0, table: int = 0, entrance: bool = False) -> None:
        cls.table, cls._entrance = table, entrance
        cls.cookie = COOKIE | VERSION << _VERSION_AT | number << _KIND_AT
        if number in KINDS:
            raise ValueError(f"{cls.__name__} has the number of {type(KINDS[number]).__name__}")
        if number:
            KINDS[number] = cls()

    def read(self, flows: list[Flow], found: Found) -> None:
        """By default the flows say nothing that other kinds do not."""

    def is_entrance(self, flow: Flow) -> bool:
        return self._entrance

    @classmethod
    def flow(
        cls, priority: int, *match: Field, do: tuple[Action, ...] = (), write: Masked | None = None,
        goto: int | None = None, note: int = 0, idle_timeout: int = 0,
    ) -> Flow:  # fmt: skip
        conditions = tuple(sorted(match))
        return Flow(
            cls.table, priority, conditions, do, write, goto, cls.cookie | note, idle_timeout
        )


class EntryKind(Kind):
    """The flows for one type of Entry. They are given one entry at a time, and not rendered."""

    entry_type: ClassVar[type]
    flows: Callable[..., Iterable[Flow]]

    def entry(self, flow: Flow) -> Entry | None:
        """By default the entry is not worth taking over."""
        return None

    def read(self, flows: list[Flow], found: Found) -> None:
        found.entries += filter(None, map(self.entry, flows))


def derived(function: _Function) -> _Function:
    """Make a function's result an input, under the function's name. It has inputs of its own.

    If it names itself among them, it gets its previous result, or None.
    """
    DERIVED[function.__name__] = function
    return function


def inputs_of(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(signature(function).parameters)


def version_of(flow: Flow) -> int:
    """0 for the rules of releases that stored none."""
    return flow.cookie >> _VERSION_AT & 0xF


def kind_of(flow: Flow) -> Kind | None:
    return KINDS.get(flow.cookie >> _KIND_AT & 0xFF) if version_of(flow) == VERSION else None


def is_entrance(flow: Flow) -> bool:
    kind = kind_of(flow)
    return kind is not None and kind.is_entrance(flow)


def note_of(flow: Flow) -> int:
    return flow.cookie & (1 << _KIND_AT) - 1
