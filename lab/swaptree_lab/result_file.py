"""A result as JSON, and back again, whichever release wrote it."""

from __future__ import annotations

import json
from dataclasses import MISSING, asdict, fields, is_dataclass, replace
from datetime import datetime
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, Optional, Union, get_args, get_origin, get_type_hints

from swaptree_lab import summary
from swaptree_lab.actions import Action, Damage, Do
from swaptree_lab.results import LabResult, Run, Trial
from swaptree_topologies import Host, Link, Topology
from swaptree_topologies.documents import Value
from swaptree_topologies.vlans import read_vlans

_hints = cache(get_type_hints)
_NOUNS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
_LARGEST = 1e15


def as_json(result: LabResult) -> dict[str, Any]:
    topology = result.topology
    return {
        "topology": topology.name,
        "command": result.command,
        "started": result.started and result.started.isoformat(timespec="seconds"),
        "version": result.version,
        "backend": result.backend,
        "datapath": result.datapath,
        "mode": result.mode,
        "criterion": result.criterion,
        "weighed_by": topology.weighed_by,
        "seed": result.seed,
        "passed": result.passed,
        "coverage": summary.coverage(result),
        "notes": result.notes,
        "nodes": list(topology.switches),
        "places": dict(topology.positions),
        "links": [
            {"id": n, **link._asdict(), **vars(link)} for n, link in enumerate(topology.links)
        ],
        "hosts": [host.as_json() for host in topology.hosts],
        "runs": [_run_json(result, run) for run in result.runs],
    }


def _run_json(result: LabResult, run: Run) -> dict[str, Any]:
    return {
        **asdict(replace(run, trials=[])),
        "trials": [{**asdict(trial), "passed": trial.passed} for trial in run.trials],
        "passed": run.passed,
        "headline": summary.headline(result, run),
        "outages": [
            {"fault": group.fault, "kind": group.kind, **outage._asdict()}
            for group in summary.groups(run)
            if (outage := group.outage)
        ],
    }


def read_result(path: str | PathLike[str]) -> LabResult:
    """What `swaptree lab --json` printed. Raises a ValueError that names what is wrong with it."""
    try:
        return _result(json.loads(Path(path).read_bytes()))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a result of `swaptree lab --json`: {error}") from None


def _result(document: object) -> LabResult:
    def field(key: str, kind: Any, default: object = MISSING) -> Any:
        return _field(document, key, kind, "", default)

    topology = Topology(
        field("topology", str),
        field("nodes", tuple[str, ...]),
        tuple(_link(link, f"links[{n}]") for n, link in enumerate(field("links", list[Any]))),
        {name: _place(place) for name, place in field("places", dict, {}).items()},
        hosts=tuple(_host(h, f"hosts[{n}]") for n, h in enumerate(field("hosts", list[Any], []))),
        weighed_by=field("weighed_by", str, "the weights in the result"),
    )
    started = field("started", Optional[str], None)
    result = LabResult(
        topology,
        field("backend", str),
        field("mode", str),
        field("criterion", str),
        field("runs", list[Run]),
        field("notes", list[str], []),
        field("seed", Optional[int], None),
        field("datapath", Optional[str], None),
        field("command", Optional[str], None),
        started and datetime.fromisoformat(started),
        field("version", Optional[str], None),
    )
    _check(result)
    for run in result.runs:
        run.trials = [_completed(result, trial) for trial in run.trials]
        run.tried = run.tried or tuple(sorted({n for trial in run.trials for n in trial.links}))
    return result


def _link(entry: object, where: str) -> Link:
    details = {key: _field(entry, key, Optional[str], where, None) for key in ("a_port", "b_port")}
    for key in "rate", "capacity", "delay", "loss":
        details[key] = _field(entry, key, Optional[float], where, None)
    details["queue"] = _field(entry, "queue", Optional[int], where, None)
    details["risks"] = _field(entry, "risks", tuple[str, ...], where, None)
    a, b = (_field(entry, key, str, where) for key in "ab")
    return Link(a, b, _field(entry, "weight", float, where), **details)


def _host(entry: object, where: str) -> Host:
    name, switch = (_field(entry, key, str, where) for key in ("name", "switch"))
    port, vlans = (_field(entry, key, Optional[str], where, None) for key in ("port", "vlans"))
    host = Host(name, switch, port, _field(entry, "vlan", Optional[int], where, None))
    return host._replace(vlans=read_vlans(Value(vlans, where, 1, "vlans"))) if vlans else host


def _place(entry: object) -> tuple[float, float]:
    x, y = _convert(entry, tuple[float, ...], "places")
    return x, y


def _field(entry: object, key: str, kind: Any, where: str, default: object = MISSING) -> Any:
    if not isinstance(entry, dict):
        raise ValueError(f"{where or 'it'} must be an object")
    place = f"{where}.{key}".lstrip(".")
    if key in entry:
        return _convert(entry[key], kind, place)
    if default is MISSING:
        raise ValueError(f"{place} is missing")
    return default


def _convert(value: Any, kind: Any, where: str) -> Any:
    """Keys that a later release has added are passed over."""
    outer, inner = get_origin(kind), get_args(kind)
    if outer is Union:
        return None if value is None else _convert(value, inner[0], where)
    if outer in (list, tuple):
        if not isinstance(value, list):
            raise ValueError(f"{where} must be a list")
        return outer(_convert(item, inner[0], f"{where}[{n}]") for n, item in enumerate(value))
    if isinstance(kind, type) and is_dataclass(kind):
        present = value if isinstance(value, dict) else {}
        names = (
            each.name
            for each in fields(kind)
            if each.name in present or each.default is each.default_factory is MISSING
        )
        return kind(**{name: _field(value, name, _hints(kind)[name], where) for name in names})
    fits = kind is Any or type(value) is kind or (kind is float and type(value) is int)
    if not fits or (kind is float and not abs(value) < _LARGEST):
        raise ValueError(f"{where} must be {_NOUNS.get(kind, 'an object')}")
    return value


def _check(result: LabResult) -> None:
    topology = result.topology
    if not result.runs or not topology.links:
        raise ValueError("it has no runs or no links")
    if result.mode not in ("faults", "scenario", "chaos") or result.backend not in ("ovs", "sim"):
        raise ValueError("its mode or backend is unknown")
    ends = {end for link in topology.links for end in link[:2]}
    if unknown := ends.difference(topology.switches):
        raise ValueError(f"the switch {min(unknown)!r} is not among its nodes")
    for run in result.runs:
        links = {*run.tree, *run.tried}.union(*(t.links + t.swaps for t in run.trials))
        if strays := links.difference(range(len(topology.links))):
            raise ValueError(f"there is no link {min(strays)}")


def _completed(result: LabResult, trial: Trial) -> Trial:
    """Earlier releases did not say which switch failed, or who was cut off."""
    if trial.fault in ("switch", "switch-off") and trial.subject in result.topology.switches:
        trial = replace(trial, switches=trial.switches or (trial.subject,))
    if trial.bridge and not trial.cut_off and trial.repair:  # a whole trial starts undamaged
        damage = Damage(result.topology)
        before = damage.part
        damage.record(Action(Do.CUT, trial.links))
        for switch in trial.switches:
            damage.record(Action(Do.SWITCH_OFF, switch=switch))
        trial = replace(trial, cut_off=damage.cut_off_since(before))
    return trial
