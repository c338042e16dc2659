"""From a Forwarding, or an entry, to its rules."""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import Any, cast

from swaptree_controller.core.openflow import Flow
from swaptree_controller.core.rules.fields import PortIndices
from swaptree_controller.core.rules.groups import GroupIds
from swaptree_controller.core.rules.kinds import DERIVED, KINDS, EntryKind, Rule, inputs_of
from swaptree_controller.core.rules.vlans import ProfileNumbers
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import Forwarding

_NEEDS = {name: inputs_of(function) for name, function in DERIVED.items()}
_ORDER = TopologicalSorter({name: set(_NEEDS[name]) - {name} for name in _NEEDS}).static_order()
_DERIVED = [(name, DERIVED[name], _NEEDS[name]) for name in _ORDER if name in DERIVED]
_ENTRY_KINDS = [kind for kind in KINDS.values() if isinstance(kind, EntryKind)]
# Importing the package has filled KINDS: its __init__ lists the files that declare them.
_RENDERERS = [
    (kind.render, inputs_of(kind.render)) for kind in KINDS.values() if kind not in _ENTRY_KINDS
]
_UNSET = object()

# The flows that every switch has, whatever it forwards.
FIXED = tuple(cast(Flow, one) for render, needs in _RENDERERS if not needs for one in render())


def entry_flows(entry: Entry) -> Iterator[Flow]:
    for kind in _ENTRY_KINDS:
        if kind.entry_type is type(entry):
            yield from kind.flows(entry)


class Renderer:
    """One switch's. It renders again only those kinds whose inputs have changed."""

    def __init__(self, index: PortIndices, group_ids: GroupIds, numbers: ProfileNumbers) -> None:
        self._inputs: dict[str, Any] = {"index": index, "group_ids": group_ids}
        self._inputs["profile_numbers"] = numbers
        self._rules: list[dict[int, Rule] | None] = [None] * len(_RENDERERS)

    def update(self, forwarding: Forwarding) -> tuple[list[Rule], list[Rule]]:
        """The rules that go, and those that come. One that stays may be in both lists."""
        inputs, changed = dict(self._inputs), set()

        def put(name: str, value: object) -> None:
            old, inputs[name] = inputs.get(name, _UNSET), value
            if old is not value and old != value:
                changed.add(name)

        for name, value in zip(forwarding._fields, forwarding):
            put(name, value)
        for name, function, needs in _DERIVED:
            if not changed.isdisjoint(needs):
                put(name, function(*map(inputs.get, needs)))
        rules = list(self._rules)
        gone: list[Rule] = []
        come: list[Rule] = []
        for number, (render, needs) in enumerate(_RENDERERS):
            if rules[number] is None or not changed.isdisjoint(needs):
                old = rules[number] or {}
                new = rules[number] = {id(r): r for r in render(*map(inputs.__getitem__, needs))}
                gone += [rule for identity, rule in old.items() if identity not in new]
                come += [rule for identity, rule in new.items() if identity not in old]
        self._inputs, self._rules = inputs, rules  # only now, so that an exception loses nothing
        return gone, come
