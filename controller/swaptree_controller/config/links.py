"""The config's keys that name links: `links` and `drain`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from swaptree_controller.config.ports import read_port
from swaptree_controller.config.problems import collecting
from swaptree_controller.config.switches import SwitchNames
from swaptree_controller.core.settings import LinkName, LinkWeight
from swaptree_topologies.documents import DocumentError, Value

_PORTS = ("a_port", "b_port")


def read_weight(value: Value) -> float:
    return value.number(above=0, maximum=1e15)


class LinkReader:
    def __init__(self, switches: SwitchNames, problems: list[DocumentError]) -> None:
        self._switches, self._problems = switches, problems

    def read(self, section: Value) -> dict[str, Any]:
        weights: list[LinkWeight] = []
        risks: dict[LinkName, tuple[str, ...]] = {}
        lines: dict[frozenset[tuple[int, int | None]], int] = {}
        for value in section.sequence():
            with collecting(self._problems):
                entries = _described_link(value)
                a, b, a_port, b_port = name = self._name(value, entries)
                if "risks" in entries:
                    risks[name] = risks.get(name, ()) + _risks(entries["risks"])
                if "weight" not in entries:
                    continue
                ends = frozenset([(a, a_port), (b, b_port)])
                if ends in lines:
                    raise value.error(
                        f"line {lines[ends]} already weighs this link; "
                        "tell parallel links apart with a_port or b_port"
                    )
                lines[ends] = value.line
                weights.append(LinkWeight(a, b, read_weight(entries["weight"]), a_port, b_port))
        return {"weights": tuple(weights), "risks": risks}

    def read_drain(self, section: Value) -> dict[str, Any]:
        entries = section.mapping(optional=["links", "switches"], problems=self._problems)
        links, switches = [], []
        for value in entries["links"].sequence() if "links" in entries else ():
            with collecting(self._problems):
                links.append(self._name(value, _drained_link(value)))
        for value in entries["switches"].sequence() if "switches" in entries else ():
            with collecting(self._problems):
                switches.append(self._switches.find(value))
        return {
            "drained_links": tuple(dict.fromkeys(links)),
            "drained_switches": tuple(dict.fromkeys(switches)),
        }

    def _name(self, value: Value, entries: Mapping[str, Value]) -> LinkName:
        a, b = self._switches.find(entries["a"]), self._switches.find(entries["b"])
        if a == b:
            raise value.error("both ends of this link are the same switch")
        return LinkName(a, b, **{key: read_port(entries[key]) for key in _PORTS if key in entries})


def _described_link(value: Value) -> Mapping[str, Value]:
    if isinstance(value.content, list) and len(value.content) == 3:
        return dict(zip(("a", "b", "weight"), value.content))
    if not isinstance(value.content, dict):
        raise value.error("write a link as [a, b, weight] or {a: ..., b: ..., weight: ...}")
    if "risks" in value.entries():
        return value.mapping(["a", "b"], ["weight", "risks", *_PORTS])
    return value.mapping(["a", "b", "weight"], ["risks", *_PORTS])


def _drained_link(value: Value) -> Mapping[str, Value]:
    if isinstance(value.content, list) and len(value.content) == 2:
        return dict(zip("ab", value.content))
    if not isinstance(value.content, dict):
        raise value.error("write a link to drain as [a, b] or {a: ..., b: ..., a_port: ...}")
    return value.mapping(["a", "b"], _PORTS)


def _risks(value: Value) -> tuple[str, ...]:
    names = value.sequence() if isinstance(value.content, list) else [value]
    return tuple(name.text() for name in names)
