"""Read a config file, and find all of its mistakes in one pass."""

from __future__ import annotations

import os
import ssl
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from swaptree import CRITERIA
from swaptree_controller.config import tls
from swaptree_controller.config.addresses import Address, parse_address
from swaptree_controller.config.cluster import read_cluster
from swaptree_controller.config.links import LinkReader, read_weight
from swaptree_controller.config.model import Config
from swaptree_controller.config.own_tree import OwnTreeReader
from swaptree_controller.config.places import read_places
from swaptree_controller.config.ports import read_flood_limit, read_ports
from swaptree_controller.config.problems import collecting
from swaptree_controller.config.switches import SwitchNames
from swaptree_controller.core.settings import PATHS, Limits, Settings, Timers
from swaptree_topologies.documents import DocumentError, Value, read_yaml
from swaptree_topologies.loader import is_topology_file
from swaptree_topologies.units import in_seconds

_Parser = Callable[[Value], Any]
_Record = TypeVar("_Record")

_YEAR = 365 * 86400
_TIMERS: dict[str, _Parser] = {
    "settle": partial(Value.number, minimum=0, maximum=3600),
    "guard": partial(Value.number, minimum=0, maximum=10),
    "probe_interval": partial(Value.number, minimum=0.001, maximum=3600),
    "hold_down": partial(Value.number, minimum=0, maximum=_YEAR),
    "hold_down_max": partial(Value.number, minimum=0, maximum=_YEAR),
    "lasting": partial(Value.number, above=0, maximum=_YEAR),
    "forget": partial(Value.number, above=0, maximum=_YEAR),
    "host_age": partial(Value.integer, minimum=1, maximum=0xFFFF),  # a flow's idle timeout
    "stp_lease": partial(Value.integer, minimum=0, maximum=0xFFFF),  # a flow's hard timeout
    "switch_timeout": partial(Value.number, minimum=0.5, maximum=3600),
    "solve_timeout": partial(Value.number, minimum=0.1, maximum=86400),
}
_LIMITS: dict[str, _Parser] = {
    **{each.name: partial(Value.integer, minimum=1, maximum=10**7) for each in fields(Limits)},
    "host_mtu": partial(Value.integer, minimum=68, maximum=65000),
    "send_queue_bytes": partial(Value.integer, minimum=100_000, maximum=10**10),
}


class ConfigError(ValueError):
    """Every mistake in a config, one a line, in the file's order."""

    def __init__(self, problems: list[DocumentError]) -> None:
        super().__init__("\n".join(map(str, sorted(problems, key=lambda each: each.line or 0))))


def read_config(path: str | os.PathLike[str], *, under_manager: bool = False) -> Config:
    reader = _Reader(Path(path).parent, under_manager)
    notes: list[str] = []
    with collecting(reader.problems):
        config = reader.config(read_yaml(path, notes))
    if reader.problems:
        if is_topology_file(path):
            cause = "this looks like a topology, which is for `swaptree solve` and `swaptree lab`"
            reader.problems.append(DocumentError(os.fspath(path), None, cause))
        raise ConfigError(reader.problems)
    return replace(config, notes=tuple(f"{os.fspath(path)}: {note}" for note in notes))


class _Reader:
    def __init__(self, folder: Path, under_manager: bool) -> None:
        self.problems: list[DocumentError] = []
        self._folder = folder
        self._under_manager = under_manager
        self._switches = SwitchNames()
        self._links = LinkReader(self._switches, self.problems)
        self._own = OwnTreeReader(self._switches, folder, self.problems)

    def config(self, document: Value) -> Config:
        found = self._section(
            document,
            {
                "switches": self._names,  # first, because the other keys use the names
                "criterion": partial(Value.choice, choices=CRITERIA),
                "root": self._switches.find,
                "paths": partial(Value.choice, choices=PATHS),
                "protection": Value.flag,
                "reference_mbps": read_weight,
                "links": self._links.read,
                "ports": partial(read_ports, switches=self._switches, problems=self.problems),
                "flood_limit": read_flood_limit,
                "tree": self._own.read_tree,
                "swaps": self._own.read_swaps,
                "drain": self._links.read_drain,
                "avoid_poor_links": Value.flag,
                "places": partial(read_places, switches=self._switches, folder=self._folder),
                "timers": self._timers,
                "limits": partial(self._section, parsers=_LIMITS),
                "listen": _address,
                "http": _address_or_off,
                "log": partial(Value.choice, choices=("text", "json")),
                "allowed": self._allowed,
                "tls": self._tls,
                "cluster": partial(read_cluster, folder=self._folder),
            },
        )
        found.update({**found.get("timers", {}), **found.get("limits", {})})
        found.update(is_blank=document.is_empty)
        found.update(names=self._switches.by_dpid)
        for section in ("links", "ports", "tree", "swaps", "drain"):
            found.update(found.get(section, {}))
        found.update(timers=_build(Timers, found), limits=_build(Limits, found))
        return _build(Config, {**found, "settings": _build(Settings, found)})

    def _section(self, section: Value, parsers: Mapping[str, _Parser]) -> dict[str, Any]:
        entries = section.mapping(optional=parsers, problems=self.problems)
        found = {}
        for key, parse in parsers.items():
            if key in entries:
                with collecting(self.problems):
                    found[key] = parse(entries[key])
        return found

    def _names(self, section: Value) -> None:
        for key, value in section.entries().items():
            with collecting(self.problems):
                self._switches.add(key, value)

    def _timers(self, section: Value) -> dict[str, Any]:
        with_units = {key: partial(_timer, parse) for key, parse in _TIMERS.items()}
        found = self._section(section, with_units)
        hold_down = found.get("hold_down", Timers.hold_down)
        longest = found.get("hold_down_max", Timers.hold_down_max)
        if hold_down > longest:
            raise section.error(f"hold_down ({hold_down:g}) is above hold_down_max ({longest:g})")
        return found

    def _allowed(self, section: Value) -> frozenset[int]:
        if not section.sequence():
            raise section.error("'allowed' lists no switch; leave it out to admit any")
        allowed = set()
        for value in section.sequence():
            with collecting(self.problems):
                allowed.add(self._switches.find(value))
        return frozenset(allowed)

    def _tls(self, section: Value) -> ssl.SSLContext | None:
        if self._under_manager:
            raise section.error(
                "'tls' works only under `swaptree run`; "
                "a manager's own flags are --ctl-cert, --ctl-privkey and --ca-certs"
            )
        entries = section.mapping(tls.KEYS, problems=self.problems)
        return tls.load_tls(entries, self._folder) if len(entries) == len(tls.KEYS) else None


def _build(record: type[_Record], found: Mapping[str, Any]) -> _Record:
    names = [each.name for each in fields(record)]  # type: ignore[arg-type]
    return record(**{name: found[name] for name in names if name in found})


def _timer(parse: _Parser, value: Value) -> Any:
    return parse(in_seconds(value))


def _address(value: Value) -> Address:
    text = value.text()
    try:
        return parse_address(text)
    except ValueError as error:
        raise value.error(f"{value.key!r}: {error}") from None


def _address_or_off(value: Value) -> Address | None:
    return None if value.text().lower() in ("off", "no", "false") else _address(value)
