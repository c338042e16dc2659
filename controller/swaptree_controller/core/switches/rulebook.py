"""One switch's wanted and installed rules, and the messages that turn one into the other."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

from swaptree_controller.core.events import Audited, Snapshot
from swaptree_controller.core.openflow import (
    METER_IDS,
    PATH_GROUP_IDS,
    AddFlow,
    AddGroup,
    Audit,
    Barrier,
    DeleteFlow,
    DeleteGroup,
    DeleteMeter,
    Flow,
    FlowKey,
    Group,
    Message,
    ModifyGroup,
    SetMeter,
)
from swaptree_controller.core.rules.fields import PortIndices
from swaptree_controller.core.rules.flood_limits import meter_of
from swaptree_controller.core.rules.groups import GroupIds
from swaptree_controller.core.rules.kinds import EntryKind, is_entrance, kind_of
from swaptree_controller.core.rules.leases import lease_key
from swaptree_controller.core.rules.reading import Reading
from swaptree_controller.core.rules.rendering import FIXED, Renderer, entry_flows
from swaptree_controller.core.rules.tables import (
    APPS,
    INGRESS,
    MOVABLE,
    SHARED,
    has_place,
    shifted,
    shifts,
)
from swaptree_controller.core.rules.vlans import ProfileNumbers
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import Forwarding

_SPAN = MOVABLE[-1] - MOVABLE[0] + 1
_TABLES_NEEDED = f"swaptree needs table 0 and {len(MOVABLE)} empty ones in a row of {_SPAN}"


class Holdings(NamedTuple):
    """A copy of the rules that a switch has listed, or has been sent since."""

    flows: list[Flow]
    groups: dict[int, Group]
    shift: int
    has_foreign: bool  # other applications' flows may take hosts' frames first


class Rulebook:
    def __init__(self) -> None:
        self._flows: dict[FlowKey, Flow] = {}  # installed, once all that was sent has arrived
        self._groups: dict[int, Group] = {}
        self._meters: dict[int, int] = {}  # the rates that the installed flows call for
        self._wrong_meters: set[int] = set()
        self._wanted: dict[FlowKey, Flow] = {}
        self._wanted_groups: dict[int, Group] = {}
        self._touched: dict[FlowKey, None] = {}
        self._foreign: frozenset[FlowKey] = frozenset()
        self._foreign_tables: frozenset[int] = frozenset()
        self._is_shared = False  # at the latest audit
        self._overwritten: list[Flow] = []
        self._changed: set[FlowKey | int] = set()  # rules, since an audit was asked for
        self._rendered: Forwarding | None = None
        self._renderer = Renderer(PortIndices(), GroupIds(), ProfileNumbers())
        self._lapsed: set[FlowKey] = set()
        self._shift = 0
        self.has_meters = True  # if not, flows that need one are left out, from the next reset on
        self._retiring: frozenset[int] = frozenset()  # tables in use that the pipeline is to leave

    @property
    def size(self) -> tuple[int, int]:
        return len(self._flows), len(self._groups)

    def holdings(self) -> Holdings:
        return Holdings(
            list(self._flows.values()), dict(self._groups), self._shift, self._is_shared
        )

    def recall_groups(self, flows: Iterable[Flow]) -> list[Group]:
        """What we sent of the groups that these flows use. A group that we never sent is empty."""
        used = {value for flow in flows for kind, value in flow.actions if kind == "group"}
        return [self._groups.get(number, Group(number, ())) for number in sorted(used)]

    @property
    def has_changed(self) -> bool:
        """Since the last audit began."""
        return bool(self._changed)

    def begin_audit(self) -> Audit:
        changed, self._changed = self._changed, set()
        return Audit(even_if_same=bool(changed), with_meters=bool(self._meters))

    def audit(self, audited: Audited) -> list[str]:
        """How the rules that the switch listed differ from those that it was sent."""
        flows, groups = audited.flows, audited.groups
        self._is_shared = not audited.foreign_tables.isdisjoint((INGRESS, APPS))
        shared = audited.foreign_tables.intersection(self.tables) - self._foreign_tables
        faults = [f"put other flows in table {table}" for table in sorted(shared)]
        if flows is not None:
            faults += self._audit_flows(flows)
        if groups is not None:
            faults += _differences("group", self._groups, {g.id: g for g in groups}, self._changed)
        if (meters := audited.meters) is not None:
            wrong = {n: meters.get(n) for n, rate in self._meters.items() if meters.get(n) != rate}
            self._wrong_meters = wrong.keys() - self._changed
            faults += _differences("meter", self._meters, {**self._meters, **wrong}, self._changed)
        return faults

    def _audit_flows(self, flows: Sequence[Flow]) -> list[str]:
        sent = self._flows
        odd = {flow.key: flow for flow in flows if sent.get(flow.key) != flow}
        doubtful = {key: sent[key] for key in odd if key in sent}
        if len(flows) - len(odd) + len(doubtful) != len(sent):
            for key in set(sent).difference([flow.key for flow in flows]):
                # A flow with a timeout may be gone before its removal is reported.
                if (sent[key].idle_timeout or sent[key].hard_timeout) and key not in self._changed:
                    del sent[key]
                    self._touched[key] = None
                else:
                    doubtful[key] = sent[key]
        return _differences("flow", doubtful, odd, self._changed)

    @property
    def has_work(self) -> bool:
        return bool(self._touched)

    def take_overwritten(self) -> list[Flow]:
        """Our flows that have just replaced another application's."""
        flows, self._overwritten = self._overwritten, []
        return flows

    def reset(self, snapshot: Snapshot, groups: Iterable[Group], reading: Reading) -> str | None:
        """Start again from what the switch holds. Returns why it cannot be used, if so."""
        shift = _choose_shift(snapshot, reading)
        if shift is None:
            few = next(shifts(snapshot.tables, frozenset()), None) is None
            have = f"only {snapshot.tables}" if few else "other applications' flows in too many"
            return f"it has {have} flow tables, and {_TABLES_NEEDED}"
        entries = (one for one in self._wanted.values() if isinstance(kind_of(one), EntryKind))
        self._wanted = {f.key: f for f in (shifted(one, shift - self._shift) for one in entries)}
        self._wanted_groups, self._lapsed = {}, set()
        self._groups = {group.id: group for group in groups}
        self._shift, self._rendered = shift, None
        self._renderer = Renderer(reading.port_indices, reading.group_ids, reading.profile_numbers)
        self._retiring = reading.tables - set(self.tables)
        self._foreign, self._foreign_tables = snapshot.foreign, snapshot.foreign_tables
        self._flows = {flow.key: flow for flow in snapshot.flows}
        self._meters = dict(meter_of(flow) for flow in snapshot.flows if flow.meter in METER_IDS)
        self._touched = dict.fromkeys([*self._flows, *self._wanted])
        self._changed.update(self._touched)
        return None

    @property
    def tables(self) -> tuple[int, ...]:
        """Ours, besides table 0."""
        return tuple(table + self._shift for table in MOVABLE)

    @property
    def has_fixed_flows(self) -> bool:
        fixed = (shifted(flow, self._shift) for flow in FIXED if has_place(flow, self._shift))
        return all(self._flows.get(flow.key) == flow for flow in fixed)

    def enter(self, entry: Entry, is_wanted: bool) -> None:
        for flow in entry_flows(entry):
            (self._put if is_wanted else self._remove)(flow)

    @property
    def lease(self) -> Flow | None:
        return self._flows.get(lease_key(self._shift))

    def lapse(self, key: FlowKey) -> None:
        """A flow has expired. It may have been sent again since, so a removal still deletes it."""
        if key in self._flows:
            self._lapsed.add(key)

    def _put(self, flow: Flow) -> None:
        if (flow.meter and not self.has_meters) or not has_place(flow, self._shift):
            return
        flow = shifted(flow, self._shift)
        key = flow.key
        self._wanted[key] = flow
        self._touched[key] = None

    def _remove(self, flow: Flow) -> None:
        key = shifted(flow, self._shift).key
        self._wanted.pop(key, None)
        if key in self._flows:
            self._touched[key] = None
        else:
            self._touched.pop(key, None)

    def difference(self, forwarding: Forwarding) -> list[Message]:
        """What to send. Between barriers any order is safe: a frame meets old rules or new."""
        self._render(forwarding)
        others = [g for n, g in self._wanted_groups.items() if self._groups.get(n) is not g]
        changed = [group for group in others if self._groups.get(group.id, group) != group]
        new_groups = [group for group in others if group.id not in self._groups]
        old_groups = [g for n, g in self._groups.items() if n not in self._wanted_groups]
        self._groups = dict(self._wanted_groups)
        self._changed.update(group.id for group in (*old_groups, *changed, *new_groups))
        messages: list[Message] = []
        # Other groups' buckets lead to the paths' select groups. So those come first, and go last.
        selects: list[Message] = [AddGroup(group) for group in new_groups if _is_chained(group)]
        groups: list[Message] = list(map(ModifyGroup, changed))
        groups += (AddGroup(group) for group in new_groups if not _is_chained(group))
        deletions: list[Message] = [DeleteGroup(g.id) for g in old_groups if not _is_chained(g)]
        last: list[Message] = [DeleteGroup(group.id) for group in old_groups if _is_chained(group)]
        steps = self._flow_steps()
        set_meters, unused_meters = self._meter_changes(steps)
        for step in (selects, groups + set_meters, *steps, deletions + unused_meters, last):
            if messages and step:
                messages.append(Barrier())
            messages += step
        return messages

    def _meter_changes(self, steps: list[list[Message]]) -> tuple[list[Message], list[Message]]:
        """Each meter comes and goes with its one flow."""
        changes = (one for step in steps for one in step if isinstance(one, (AddFlow, DeleteFlow)))
        metered = [change for change in changes if change.flow.meter in METER_IDS]
        if not metered and not self._wrong_meters:
            return [], []
        added = dict(meter_of(one.flow) for one in metered if isinstance(one, AddFlow))
        unused = {change.flow.meter for change in metered} - added.keys()
        self._meters = {n: rate for n, rate in {**self._meters, **added}.items() if n not in unused}
        due = sorted(self._meters.keys() & self._wrong_meters.union(added))
        self._wrong_meters = set()
        self._changed.update(due)
        return [SetMeter(n, self._meters[n]) for n in due], list(map(DeleteMeter, sorted(unused)))

    def _flow_steps(self) -> list[list[Message]]:
        """Where the pipeline moves to other tables, it is whole before table 0 leads to it."""
        steps = [list[Message]() for _ in range(5)]
        additions, entrances, past_apps, handover, deletions = steps
        for key in self._touched:
            wanted, installed = self._wanted.get(key), self._flows.get(key)
            message: AddFlow | DeleteFlow
            if wanted and (wanted != installed or key in self._lapsed):
                self._flows[key], message, step = wanted, AddFlow(wanted), additions
                if key in self._foreign and not installed:
                    self._overwritten.append(wanted)
            elif installed and not wanted:
                message, step = DeleteFlow(self._flows.pop(key)), deletions
            else:
                if wanted:
                    self._flows[key] = wanted  # so that its copy from the switch can be freed
                continue
            self._changed.add(key)
            self._lapsed.discard(key)
            if self._retiring and message.flow.table == INGRESS:
                step = handover
            elif self._retiring and wanted and wanted.table in SHARED:
                step = past_apps
            elif message.flow.table not in self._retiring and is_entrance(message.flow):
                step = entrances
            step.append(message)
        self._touched, self._retiring = {}, frozenset()
        return steps

    def _render(self, forwarding: Forwarding) -> None:
        if forwarding is self._rendered:
            return
        gone, come = self._renderer.update(forwarding)
        self._rendered = forwarding
        for rule in gone:
            if isinstance(rule, Flow):
                self._remove(rule)
            else:
                self._wanted_groups.pop(rule.id, None)
        for rule in come:
            if isinstance(rule, Flow):
                self._put(rule)
            else:
                self._wanted_groups[rule.id] = rule


def _is_chained(group: Group) -> bool:
    return group.is_select and group.id in PATH_GROUP_IDS


def _choose_shift(snapshot: Snapshot, reading: Reading) -> int | None:
    """Our tables stay where they are, unless another application has come to use one."""
    theirs, shift = snapshot.foreign_tables, reading.shift
    if shift is not None and theirs.isdisjoint(table + shift for table in MOVABLE):
        return shift
    return next(shifts(snapshot.tables, theirs | reading.tables), shift)


def _differences(
    what: str, sent: Mapping[Any, object], found: Mapping[Any, object], ignored: Set[object]
) -> list[str]:
    counts = {
        "deleted": len(sent.keys() - found.keys() - ignored),
        "changed": sum(sent[key] != found[key] for key in (sent.keys() & found.keys()) - ignored),
        "added": len(found.keys() - sent.keys() - ignored),
    }
    return [f"{verb} {n} {what}{'s' * (n > 1)}" for verb, n in counts.items() if n]
