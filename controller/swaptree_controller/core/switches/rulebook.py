"""One switch's wanted and installed rules, and the messages that turn one into the other."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from typing import Any

from swaptree_controller.core.openflow import (
    AddFlow,
    AddGroup,
    Barrier,
    DeleteFlow,
    DeleteGroup,
    Flow,
    FlowKey,
    Group,
    Message,
    ModifyGroup,
)
from swaptree_controller.core.switches import pipeline
from swaptree_controller.core.switches.entry_rules import entry_flows
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import Forwarding


class Rulebook:
    def __init__(self) -> None:
        self._flows: dict[FlowKey, Flow] = {}  # installed, once all that was sent has arrived
        self._groups: dict[int, Group] = {}
        self._wanted = {flow.key: flow for flow in pipeline.BASE}
        self._wanted_groups: dict[int, Group] = {}
        self._touched: dict[FlowKey, None] = {}
        self._foreign: frozenset[FlowKey] = frozenset()
        self._overwritten: list[Flow] = []
        self._changed: set[FlowKey | int] = set()  # flows and groups, since an audit was asked for
        self._rendered: Forwarding | None = None
        self._sections: list[dict[int, pipeline.Rule]] = [{} for _ in pipeline.SECTIONS]

    @property
    def size(self) -> tuple[int, int]:
        return len(self._flows), len(self._groups)

    def recall_groups(self, flows: Iterable[Flow]) -> list[Group]:
        """What we sent of the groups that these flows use. A group that we never sent is empty."""
        used = {value for flow in flows for kind, value in flow.actions if kind == "group"}
        return [self._groups.get(number, Group(number, ())) for number in sorted(used)]

    def begin_audit(self) -> bool:
        """Returns whether anything has changed since the last one began."""
        changed, self._changed = self._changed, set()
        return bool(changed)

    def audit(self, flows: Iterable[Flow] | None, groups: Iterable[Group] | None) -> list[str]:
        """How the rules that the switch listed differ from those that it was sent."""
        faults = []
        if flows is not None:
            found = {flow.key: flow for flow in flows}
            # A flow with a timeout may be gone before its removal is reported.
            for key in [
                k for k in self._flows.keys() - found.keys() if self._flows[k].idle_timeout
            ]:
                if key not in self._changed:
                    del self._flows[key]
                    self._touched[key] = None
            faults += _differences("flow", self._flows, found, self._changed)
        if groups is not None:
            faults += _differences("group", self._groups, {g.id: g for g in groups}, self._changed)
        return faults

    @property
    def has_work(self) -> bool:
        return bool(self._touched)

    def take_overwritten(self) -> list[Flow]:
        """Our flows that have just replaced another application's."""
        flows, self._overwritten = self._overwritten, []
        return flows

    def reset(
        self, flows: Iterable[Flow], groups: Iterable[Group], foreign: frozenset[FlowKey]
    ) -> None:
        self._foreign = foreign
        self._flows = {flow.key: flow for flow in flows}
        self._groups = {group.id: group for group in groups}
        self._touched = dict.fromkeys([*self._flows, *self._wanted])
        self._changed.update(self._touched)

    def _put(self, flow: Flow) -> None:
        key = flow.key
        self._wanted[key] = flow
        self._touched[key] = None

    def enter(self, entry: Entry, is_wanted: bool) -> None:
        for flow in entry_flows(entry):
            if is_wanted:
                self._put(flow)
            else:
                self._remove(flow.key)

    def _remove(self, key: FlowKey) -> None:
        self._wanted.pop(key, None)
        if key in self._flows:
            self._touched[key] = None
        else:
            self._touched.pop(key, None)

    def difference(self, forwarding: Forwarding) -> list[Message]:
        """What to send. Between barriers any order is safe: a frame meets old rules or new."""
        self._render(forwarding)
        changed = [g for n, g in self._wanted_groups.items() if self._groups.get(n, g) != g]
        new_groups = [g for n, g in self._wanted_groups.items() if n not in self._groups]
        old_groups = [n for n in self._groups if n not in self._wanted_groups]
        self._groups = dict(self._wanted_groups)
        self._changed.update(old_groups, (group.id for group in (*changed, *new_groups)))
        messages: list[Message] = []
        groups: list[Message] = [*map(ModifyGroup, changed), *map(AddGroup, new_groups)]
        for step in (
            groups,
            *self._flow_steps(),
            list(map(DeleteGroup, old_groups)),
        ):
            if messages and step:
                messages.append(Barrier())
            messages += step
        return messages

    def _flow_steps(self) -> tuple[list[Message], list[Message], list[Message]]:
        additions: list[Message] = []
        entrances: list[Message] = []
        deletions: list[Message] = []
        for key in self._touched:
            wanted, installed = self._wanted.get(key), self._flows.get(key)
            if wanted and wanted != installed:
                self._flows[key] = wanted
                self._changed.add(key)
                if key in self._foreign and not installed:
                    self._overwritten.append(wanted)
                (entrances if pipeline.is_entrance(wanted) else additions).append(AddFlow(wanted))
            elif installed and not wanted:
                del self._flows[key]
                self._changed.add(key)
                step = entrances if pipeline.is_entrance(installed) else deletions
                step.append(DeleteFlow(installed))
        self._touched = {}
        return additions, entrances, deletions

    def _render(self, forwarding: Forwarding) -> None:
        before, self._rendered = self._rendered, forwarding
        if before is forwarding:
            return
        new_rules: list[pipeline.Rule] = []
        for index, section in enumerate(pipeline.SECTIONS):
            if before and section.inputs(before) == section.inputs(forwarding):
                continue
            old, new = self._sections[index], {id(r): r for r in section.render(forwarding)}
            self._sections[index] = new
            new_rules += [rule for identity, rule in new.items() if identity not in old]
            for rule in [rule for identity, rule in old.items() if identity not in new]:
                if isinstance(rule, Flow):
                    self._remove(rule.key)
                else:
                    self._wanted_groups.pop(rule.id, None)
        for rule in new_rules:
            if isinstance(rule, Flow):
                self._put(rule)
            else:
                self._wanted_groups[rule.id] = rule


def _differences(
    what: str, sent: Mapping[Any, object], found: Mapping[Any, object], ignored: Set[object]
) -> list[str]:
    counts = {
        "deleted": len(sent.keys() - found.keys() - ignored),
        "changed": sum(sent[key] != found[key] for key in (sent.keys() & found.keys()) - ignored),
        "added": len(found.keys() - sent.keys() - ignored),
    }
    return [f"{verb} {n} {what}{'s' * (n > 1)}" for verb, n in counts.items() if n]
