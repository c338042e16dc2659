"""One switch's wanted and installed rules, and the messages that turn one into the other."""

from __future__ import annotations

from collections.abc import Iterable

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
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import Forwarding


class Rulebook:
    def __init__(self) -> None:
        self._flows: dict[FlowKey, Flow] = {}  # installed, once all that was sent has arrived
        self._groups: dict[int, Group] = {}
        self._wanted = {flow.key: flow for flow in pipeline.BASE}
        self._wanted_groups: dict[int, Group] = {}
        self._touched: dict[FlowKey, None] = {}
        self._rendered: Forwarding | None = None
        self._sections: list[dict[int, pipeline.Rule]] = [{} for _ in pipeline.SECTIONS]

    @property
    def size(self) -> tuple[int, int]:
        return len(self._flows), len(self._groups)

    def reset(self, flows: Iterable[Flow], groups: Iterable[Group]) -> None:
        self._flows = {flow.key: flow for flow in flows}
        self._groups = {group.id: group for group in groups}
        self._touched = dict.fromkeys([*self._flows, *self._wanted])

    def _put(self, flow: Flow) -> None:
        key = flow.key
        self._wanted[key] = flow
        self._touched[key] = None

    def enter(self, entry: Entry, is_wanted: bool) -> None:
        for flow in pipeline.entry_flows(entry):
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
                (entrances if pipeline.is_entrance(wanted) else additions).append(AddFlow(wanted))
            elif installed and not wanted:
                del self._flows[key]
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
