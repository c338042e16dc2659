"""Read a user's timeline of faults, with its expectations."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, TypeVar

from swaptree_lab.actions import (
    DRAINING,
    ON_CONTROLLER,
    Action,
    Command,
    Damage,
    Do,
    Pair,
    flap,
    links_at,
    links_at_risk,
    links_between,
    name_links,
    restart,
    wait,
)
from swaptree_lab.daemon_config import DaemonConfig, Setup
from swaptree_lab.faults import FAULTS, SYNONYMS
from swaptree_lab.hosts import with_hosts
from swaptree_lab.load import Load
from swaptree_lab.scenario_commands import read_command
from swaptree_topologies import Host, Topology
from swaptree_topologies.documents import Value, read_yaml, suggestion
from swaptree_topologies.units import in_seconds, parse_rate, parse_share, parse_time
from swaptree_topologies.vlans import VlanSet, read_vlan, read_vlans

_Parsed = TypeVar("_Parsed")

_ON_LINKS = {
    "cut": Do.CUT,
    "silence": Do.SILENCE,
    "liveness": Do.LOSE_LIVENESS,
    "repair": Do.REPAIR,
}
_ON_SWITCH = {  # and how the switch must be
    "switch-off": (Do.SWITCH_OFF, "on"),
    "switch-on": (Do.SWITCH_ON, "off"),
    "hang": (Do.HANG, "on"),
    "wake": (Do.WAKE, "hung"),
    "reconnect": (Do.RECONNECT, "on"),
}
_ON_CONTROLLER = {"stop": Do.PAUSE, "continue": Do.RESUME, "kill": Do.KILL, "start": Do.START}
VERBS = [
    *_ON_LINKS,
    "one-way",
    "flap",
    "shape",
    *_ON_SWITCH,
    "drain",
    "undrain",
    "controller",
    "wait",
    "run",
    "start",
]
_BY_FAULT = {fault: verb for verb, fault in SYNONYMS.items()}
# The other faults depend on the tree, so such a step is a whole trial, with its repair.
_TRIALS = [fault for fault in FAULTS if fault not in (*VERBS, *_BY_FAULT)]
_LIMITS = ["max_outage_ms", "max_broadcast_pause_ms", "max_lost"]
_LONGEST_WAIT = 3600
_MOST_PAIRS = 8


@dataclass(frozen=True)
class Expectation:
    max_outage_ms: float | None = None
    max_broadcast_pause_ms: float | None = None
    max_lost: float | None = None
    swap: int | None = None
    split: bool | None = None
    refused: bool | None = None


@dataclass(frozen=True)
class Step:
    fault: str
    subject: str
    actions: Sequence[Action]
    expect: Expectation
    load: Load | None = None
    trial_at: tuple[int, ...] = ()  # the links that it strikes, if the step is a whole trial
    name: str = ""  # of the risk or the switch that has those links
    described: tuple[str, ...] = ()  # each thing that it does, as "cut a – b"


@dataclass(frozen=True)
class Scenario:
    steps: Sequence[Step]
    traffic: Sequence[Pair] = ()
    notes: Sequence[str] = ()  # what was assumed in reading the file
    hosts: Sequence[Host] = ()  # those that it gives VLANs

    @property
    def signals_controller(self) -> bool:
        by_actions = any(action.do in (*ON_CONTROLLER, *DRAINING) for action in self._actions)
        return by_actions or any(FAULTS[fault].signals_controller for fault in self.faults)

    @property
    def runs_commands(self) -> bool:
        return any(action.command for action in self._actions)

    @property
    def faults(self) -> list[str]:
        """Of the steps that are whole trials."""
        return [step.fault for step in self.steps if step.trial_at]

    @property
    def _actions(self) -> list[Action]:
        return [action for step in self.steps for action in step.actions]

    def step_of(self, command: Command) -> int:
        return next(
            number
            for number, step in enumerate(self.steps)
            if any(action.command is command for action in step.actions)
        )

    def prepare(self, topology: Topology) -> Topology:
        """Add its VLANs, and a delay of 0 where a step shapes a perfect link, so that it can."""
        shaped = {link for each in self._actions if each.do is Do.SHAPE for link in each.links}
        links = (
            link._replace(delay=link.delay or 0.0) if number in shaped else link
            for number, link in enumerate(topology.links)
        )
        return with_hosts(replace(topology, links=tuple(links)), self.hosts)

    @property
    def needs_real_frames(self) -> bool:
        """Whether it has a limit that the model cannot judge: any but `max_lost: 0`."""
        return any(
            step.expect.max_outage_ms is not None
            or step.expect.max_broadcast_pause_ms is not None
            or step.expect.max_lost
            for step in self.steps
        )


def read_scenario(path: str | PathLike[str], topology: Topology) -> Scenario:
    """Raises a ValueError that names the line and the cause of the first mistake."""
    notes: list[str] = []
    top = read_yaml(path, notes).mapping(["steps"], optional=["expect", "traffic", "hosts"])
    reader = _Reader(topology)
    default = Expectation()
    if "expect" in top:
        default = reader.expectation(top["expect"], default, _LIMITS)
    traffic = top["traffic"].sequence() if "traffic" in top else []
    if len(traffic) > _MOST_PAIRS:
        raise top["traffic"].error(f"at most {_MOST_PAIRS} pairs of hosts can be watched")
    steps = [reader.step(step, default) for step in top["steps"].sequence()]
    if not steps:
        raise top["steps"].error("there are no steps")
    pairs = [reader.pair(pair) for pair in traffic]
    hosts = [reader.host(*one) for one in top["hosts"].entries().items()] if "hosts" in top else []
    return Scenario(steps, pairs, [f"{path}: {note}" for note in notes], hosts)


class _Reader:
    """Follows the damage along the timeline, so as to refuse a step that could do nothing."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._damage = Damage(topology)
        self._config = DaemonConfig(topology, Setup())

    def host(self, name: str, value: Value) -> Host:
        if name not in self._damage.hosts:
            raise value.error(f"there is no host {name!r}{suggestion(name, self._damage.hosts)}")
        keys = value.mapping(optional=["vlan", "vlans"])
        known = next((one for one in self._topology.hosts if one.name == name), Host(name, name))
        return known._replace(
            vlan=read_vlan(keys["vlan"]) if "vlan" in keys else None,
            vlans=read_vlans(keys["vlans"]) if "vlans" in keys else VlanSet(),
        )

    def step(self, value: Value, default: Expectation) -> Step:
        keys = [*VERBS, *_BY_FAULT, *_TRIALS, "do", "name", "expect", "load"]
        entries = dict(value.mapping(optional=keys))
        load = _parsed(entries.pop("load"), Load.parse) if "load" in entries else None
        name, expect = entries.pop("name", None), entries.pop("expect", None)
        verbs = [_only(value, entries)]
        if verbs[0].key == "do":
            items = verbs[0].sequence()
            if not items:
                raise verbs[0].error("'do' lists nothing")
            verbs = [_only(item, item.mapping(optional=[*VERBS, *_BY_FAULT])) for item in items]
        subjects, actions = [], []
        trial_at, place = self._trial(verbs[0]) if verbs[0].key in _TRIALS else ((), "")
        if trial_at:
            subjects = [place or name_links(self._topology, trial_at)]
            default = replace(default, split=verbs[0].key == "partition")
        for verb in [] if trial_at else verbs:
            subject, its_actions = self._verb(verb)
            for action in its_actions:
                self._damage.record(action)
                self._config.record(action)
            subjects.append(subject)
            actions += its_actions
        described = tuple(f"{verb.key} {subject}" for verb, subject in zip(verbs, subjects))
        if expect is not None:
            default = self.expectation(expect, default, [*_LIMITS, "swap", "split", "refused"])
        title = (
            " ".join(name.text().split())
            if name
            else "; ".join(described if verbs[1:] else subjects)
        )
        if name and re.search(r"[\0-\x1f\x7f-\x9f]", title):
            raise name.error("a name may not hold control characters")
        fault = verbs[0].key if len(verbs) == 1 else "do"
        return Step(fault, title, actions, default, load, trial_at, place, described)

    def _trial(self, value: Value) -> tuple[tuple[int, ...], str]:
        damage, config = self._damage, self._config
        drained = config.drained_links or config.drained_switches
        if damage.broken or damage.off or not damage.controlled or drained:
            raise value.error(f"{value.key!r} needs all to be repaired and running at this step")
        if value.key == "restart" and not isinstance(value.content, list):
            raise value.error("write `controller: restart`, or give a link to fail first")
        strikes = FAULTS[value.key].strikes
        if strikes == "risk":
            return self._risk(value), value.text()
        if strikes == "switch":
            if links := links_at(self._topology, self._switch(value)):
                return tuple(links), value.text()
            raise value.error(f"{value.text()} has no link")
        if strikes == "pair":
            if len(pair := self._links(value)) != 2:
                raise value.error("a pair is two links, such as [[s1, s2], [s2, s3]]")
            return pair, ""
        return (self._link(value),), ""

    def expectation(self, value: Value, base: Expectation, keys: list[str]) -> Expectation:
        for key, entry in value.mapping(optional=keys).items():
            if key == "swap":
                base = replace(base, swap=self._link(entry))
            elif key == "split":
                base = replace(base, split=entry.flag())
            elif key == "refused":
                base = replace(base, refused=entry.flag())
            else:
                has_unit = key.endswith("_ms") and str(entry.content).endswith(("s", "sec", "min"))
                limit = 1000 * _parsed(entry, parse_time) if has_unit else entry.number(minimum=0)
                base = replace(base, **{key: limit})  # type: ignore[arg-type]
        return base

    def pair(self, value: Value) -> Pair:
        names = [self._switch(item) for item in value.sequence()]
        if len(names) != 2 or names[0] == names[1]:
            raise value.error("a pair is two different switches, such as [s1, s2]")
        return names[0], names[1]

    def _verb(self, value: Value) -> tuple[str, list[Action]]:
        verb = _BY_FAULT.get(value.key, value.key)
        if verb == "wait":
            seconds = in_seconds(value).number(minimum=0, maximum=_LONGEST_WAIT)
            return f"{seconds:g} s", [wait(seconds)]
        if verb == "controller":
            return value.text(), self._on_controller(value)
        if verb in ("run", "start"):
            command = read_command(value, list(self._damage.hosts))
            return str(command), [Action(Do.RUN if verb == "run" else Do.SPAWN, command=command)]
        if verb == "shape":
            return self._shape(value)
        if verb in ("drain", "undrain"):
            return self._drain(value)
        if verb in _ON_SWITCH:
            switch = self._switch(value)
            damage, (do, needed) = self._damage, _ON_SWITCH[verb]
            now = "hung" if switch in damage.hung else "off" if switch in damage.off else "on"
            if now != needed:
                raise value.error(f"{switch} is {now} at this step")
            return switch, [Action(do, switch=switch)]
        links = self._links(value)
        if isinstance(value.content, dict):  # a risk, some of whose links may be down already
            fitting = self._damage.broken if verb == "repair" else self._damage.working()
            links = tuple(link for link in links if link in fitting) or links
        for link in links:
            if verb == "repair" and link not in self._damage.broken:
                raise value.error(f"{name_links(self._topology, [link])} is not broken here")
            if verb != "repair" and link not in self._damage.working():
                raise value.error(f"{name_links(self._topology, [link])} is down already")
        if verb == "one-way":
            sender, receiver = (item.text() for item in value.sequence()[:2])
            return f"{sender} → {receiver}", [Action(Do.SILENCE, links, sender)]
        actions = flap(links, 10) if verb == "flap" else [Action(_ON_LINKS[verb], links)]
        return name_links(self._topology, links), actions

    def _shape(self, value: Value) -> tuple[str, list[Action]]:
        entries = dict(value.mapping(optional=["link", "rate", "queue", "delay", "loss"]))
        chosen = entries.pop("link", None)
        links = tuple(range(len(self._topology.links))) if chosen is None else self._links(chosen)
        if not entries:
            raise value.error("'shape' needs a rate, a queue, a delay or a loss")
        parsers = {"rate": parse_rate, "delay": parse_time, "loss": parse_share}
        changes: dict[str, Any] = {}
        for key, entry in entries.items():
            if key == "queue":
                changes[key] = entry.integer(minimum=1)
            elif key == "rate" and entry.content == "none":
                changes[key] = None
            else:
                changes[key] = _parsed(entry, parsers[key])
        actions = []
        for link in links:
            quality = self._damage.qualities[link]._replace(**changes)
            if "queue" in changes and quality.rate is None:
                raise value.error("only a link with a rate has a queue")
            try:
                quality.check()
            except ValueError as error:
                raise value.error(str(error)) from None
            actions.append(Action(Do.SHAPE, (link,), quality=quality))
        subject = "all links" if chosen is None else name_links(self._topology, links)
        given = ", ".join(f"{key} {entry.text()}" for key, entry in entries.items())
        return f"{subject}: {given}", actions

    def _drain(self, value: Value) -> tuple[str, list[Action]]:
        config, undo = self._config, value.key == "undrain"
        do = Do.UNDRAIN if undo else Do.DRAIN
        if not self._damage.controlled:
            raise value.error("the controller is not running at this step")
        if undo and value.content == "all" and "all" not in self._topology.switches:
            actions = [Action(do, (link,)) for link in sorted(config.drained_links)]
            actions += [Action(do, switch=switch) for switch in sorted(config.drained_switches)]
            if not actions:
                raise value.error("nothing is drained at this step")
            return "all", actions
        if isinstance(value.content, str):
            subject = self._switch(value)
            action, drained = Action(do, switch=subject), {subject in config.drained_switches}
        else:
            action = Action(do, self._links(value))
            subject = name_links(self._topology, action.links)
            drained = {link in config.drained_links for link in action.links}
        if drained != {undo}:
            raise value.error(f"{subject} is {'not drained' if undo else 'drained already'}")
        return subject, [action]

    def _on_controller(self, value: Value) -> list[Action]:
        word = value.choice([*_ON_CONTROLLER, "restart"])
        if self._damage.killed:
            now, allowed = "killed", ["start"]
        elif self._damage.paused:
            now, allowed = "stopped", ["continue", "kill", "restart"]
        else:
            now, allowed = "running", ["stop", "kill", "restart"]
        if word not in allowed:
            raise value.error(f"the controller is {now} at this step: it can {', '.join(allowed)}")
        return restart() if word == "restart" else [Action(_ON_CONTROLLER[word])]

    def _links(self, value: Value) -> tuple[int, ...]:
        if value.key == "repair" and value.content == "all":
            if not self._damage.broken:
                raise value.error("no link is broken at this step")
            return tuple(sorted(self._damage.broken))
        items = value.content
        if isinstance(items, dict) and value.key != "one-way":
            return self._risk(value.mapping(["risk"])["risk"])
        several = isinstance(items, list) and items and isinstance(items[0].content, list)
        if several and value.key != "one-way":
            return tuple(dict.fromkeys(self._link(item) for item in value.sequence()))
        return (self._link(value),)

    def _risk(self, value: Value) -> tuple[int, ...]:
        links = links_at_risk(self._topology, value.text())
        if not links:
            risks = {risk for link in self._topology.links for risk in link.risks}
            hint = suggestion(value.text(), sorted(risks))
            raise value.error(f"no link has the risk {value.text()!r}{hint}")
        return links

    def _link(self, value: Value) -> int:
        items = value.content
        if not isinstance(items, list) or len(items) not in (2, 3):
            raise value.error("a link is its two switches, such as [s1, s2]")
        a, b = self._switch(items[0]), self._switch(items[1])
        links = links_between(self._topology, a, b)
        if not links:
            raise value.error(f"there is no link between {a} and {b}")
        if len(items) == 3:
            return links[items[2].integer(minimum=1, maximum=len(links)) - 1]
        if len(links) > 1:
            raise value.error(f"{len(links)} links join {a} and {b}; say which, as [{a}, {b}, 1]")
        return links[0]

    def _switch(self, value: Value) -> str:
        name, switches = value.text(), self._topology.switches
        if name not in switches:
            hint = suggestion(name, switches)
            raise value.error(f"{self._topology.name} has no switch {name!r}{hint}")
        return name


def _parsed(value: Value, parse: Callable[[str], _Parsed]) -> _Parsed:
    text = value.text()
    try:
        return parse(text)
    except ValueError as error:
        raise value.error(f"{value.key!r}: {text!r} {error}") from None


def _only(step: Value, entries: dict[str, Value]) -> Value:
    if not entries:
        raise step.error(f"this does nothing; give it one of {', '.join(VERBS)}")
    if len(entries) > 1:
        raise step.error(f"this has {' and '.join(entries)}; list several things under 'do'")
    return next(iter(entries.values()))
