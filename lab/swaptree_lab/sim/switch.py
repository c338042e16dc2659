"""A model OpenFlow 1.3 switch."""

from __future__ import annotations

import math
from collections import Counter, deque
from dataclasses import replace

from swaptree_controller.core.datapath.header import split
from swaptree_controller.core.events import (
    Count,
    Counted,
    Event,
    Port,
    RefusalCause,
    Refused,
    Snapshot,
)
from swaptree_controller.core.openflow import (
    COOKIE,
    COOKIE_MASK,
    GROUP_IDS,
    PATH_GROUP_IDS,
    Action,
    AddFlow,
    AddGroup,
    Change,
    DeleteFlow,
    DeleteGroup,
    DeleteMeter,
    Flow,
    FlowKey,
    Group,
    ModifyGroup,
    SetMeter,
)
from swaptree_lab.sim.datapath import Datapath
from swaptree_lab.sim.validation import actions_fault, flow_fault


class ModelSwitch:
    """Holds flows, groups and ports, refuses what a real switch refuses, and forwards frames.

    To model a lesser switch, set `has_groups`, `has_select_groups`, `has_meters`, `table_size`
    (flows in all), `tables`, `reports_live`, `sends_packet_ins` or `unlisted` (any of groups, ports
    and counters).
    """

    def __init__(self, dpid: int) -> None:
        self.dpid = dpid
        self.has_groups = self.has_select_groups = self.has_meters = True
        self.table_size: int | None = None
        self.reports_live = True
        self.tables = 254
        self.sends_packet_ins = True
        self.unlisted: set[str] = set()
        self.build = 0  # its ports' addresses differ with each
        self.switched_off: set[int] = set()
        self.flows: dict[FlowKey, Flow] = {}
        self.groups: dict[int, Group] = {}
        self.meters: dict[int, int] = {}  # frames a second
        self._credit: dict[int, tuple[float, float]] = {}  # each meter's frames in hand, and when
        self.ports: dict[int, Port] = {}
        self.received: Counter[int] = Counter()  # frames, by port
        self.received_bytes: Counter[int] = Counter()
        self.sent: Counter[int] = Counter()
        self.last_used: dict[FlowKey, float] = {}  # for the flows that have an idle timeout
        self.used: dict[FlowKey, None] = {}  # those that frames have matched since the last audit
        self.datapath = Datapath()
        self._not_yet_acting: deque[list[Change]] = deque()

    def apply(self, change: Change) -> Refused | None:
        """Carry out a change at once, or return the error."""
        refusal = self.accept(change)
        while self._not_yet_acting:
            self.catch_up()
        return refusal

    def accept(self, change: Change) -> Refused | None:
        """Like `apply`, but frames meet the old rules until the matching `catch_up`."""
        refusal = self._refusal(change)
        if refusal is None:
            self._not_yet_acting.append(self._record(change))
        return refusal

    def catch_up(self) -> None:
        """Let the oldest accepted change act on frames."""
        if self._not_yet_acting:
            for change in self._not_yet_acting.popleft():
                self.datapath.apply(change)

    def forward(self, in_port: int, frame: bytes) -> list[tuple[int, bytes]]:
        """The ports that a frame leaves by, CONTROLLER among them, each with its copy."""
        header, body = split(frame)
        outputs = self.datapath.outcome(in_port, header).outputs
        return [(port, copy.pack() + body) for port, copy in outputs]

    def admits(self, meter: int, now: float) -> bool:
        """Count a frame against a meter, which saves up for one second at most."""
        rate = self.meters.get(meter, math.inf)
        credit, since = self._credit.get(meter, (rate, now))
        credit = min(rate, credit + (now - since) * rate) if now > since else min(rate, credit)
        self._credit[meter] = credit - (credit >= 1), now
        return credit >= 1

    def set_port(self, port: Port) -> None:
        self.ports[port.number] = port
        self.datapath.set_live(port.number, port.carrier and port.live)

    def remove_port(self, number: int) -> None:
        del self.ports[number], self.received[number], self.sent[number]
        self.datapath.set_live(number, False)

    def describe(self, port: Port) -> Port:
        """The port as this switch reports it."""
        return replace(
            port,
            live=port.live and self.reports_live,
            enabled=port.number not in self.switched_off,
            address=self.build << 40 | self.dpid << 16 | port.number & 0xFFFF,
        )

    def receive(self, port: int, size: int, frames: int = 1) -> None:
        self.received[port] += frames
        self.received_bytes[port] += frames * size

    def count(self, port: int | None) -> Counted | Refused:
        if "counters" in self.unlisted:
            return Refused(self.dpid, "counters", "it has no counters")
        numbers = self.ports.keys() if port is None else self.ports.keys() & {port}
        counts = {n: Count(self.received[n], self.received_bytes[n], self.sent[n]) for n in numbers}
        return Counted(self.dpid, counts)

    def read_back(self) -> list[Event]:
        if "ports" in self.unlisted:
            return [Refused(self.dpid, "listing", "it lists no ports")]
        if "groups" in self.unlisted:
            return [Refused(self.dpid, "group-listing", "it lists no groups"), self.snapshot()]
        return [self.snapshot()]

    def snapshot(self) -> Snapshot:
        groups = tuple(group for group in self.groups.values() if group.id in GROUP_IDS)
        foreign = [flow for flow in self.flows.values() if not is_ours(flow)]
        return Snapshot(
            self.dpid,
            tuple(self.describe(port) for port in self.ports.values()),
            tuple(flow for flow in self.flows.values() if is_ours(flow)),
            None if "groups" in self.unlisted else groups,
            frozenset(flow.key for flow in foreign if flow.table == 0),
            self.tables,
            frozenset(table for flow in foreign for table in (flow.table, flow.goto or 0)),
        )

    def wipe(self) -> None:
        """Lose every rule and count, as a reboot does."""
        self.received.clear()
        self.received_bytes.clear()
        self.sent.clear()
        self.flows.clear()
        self.groups.clear()
        self.meters.clear()
        self.last_used.clear()
        self.used.clear()
        self._not_yet_acting.clear()
        self.datapath.wipe()

    def _refusal(self, change: Change) -> Refused | None:
        cause: RefusalCause
        if isinstance(change, AddGroup):
            cause = "select-group" if change.group.is_select else "group"
            cause = "path-group" if change.group.id in PATH_GROUP_IDS else cause
            fault = self._group_fault(change.group)
            if change.group.id in self.groups:
                number = change.group.id
                return Refused(self.dpid, "group-exists", f"group {number:#x} exists", number)
        elif isinstance(change, ModifyGroup):
            use = Action("group", change.group.id)
            cause, fault = "other", self._missing_group((use,)) or self._group_fault(change.group)
        elif isinstance(change, AddFlow):
            flow = change.flow
            cause, fault = "other", flow_fault(flow) or self._missing_group(flow.actions)
            if flow.meter and flow.meter not in self.meters:
                fault = f"there is no meter {flow.meter:#x}"
            full = self.table_size is not None and len(self.flows) >= self.table_size
            if not fault and full and flow.key not in self.flows:
                cause, fault = "table-full", "the flow table is full"
        elif isinstance(change, SetMeter):
            cause, fault = "meter", None if self.has_meters else "meters are not supported"
        elif isinstance(change, DeleteGroup):
            buckets = (bucket for group in self.groups.values() for bucket in group.buckets)
            use = Action("group", change.id)
            is_chained = change.id in PATH_GROUP_IDS and any(use in b.actions for b in buckets)
            cause, fault = "other", "another group leads to it" if is_chained else None
        else:
            return None
        return Refused(self.dpid, cause, fault) if fault else None

    def _group_fault(self, group: Group) -> str | None:
        if not self.has_groups:
            return "fast-failover groups are not supported"
        if group.is_select and not self.has_select_groups:
            return "select groups are not supported"
        for actions in {bucket.actions for bucket in group.buckets}:
            if fault := self._missing_group(actions) or actions_fault(actions, tagged=True):
                return fault
        return None

    def _missing_group(self, actions: tuple[Action, ...]) -> str | None:
        for kind, value in actions:
            if kind == "group" and value not in self.groups:
                return f"there is no group {value:#x}"
        return None

    def _record(self, change: Change) -> list[Change]:
        """Update what a read-back shows, and return what the datapath has to do."""
        if isinstance(change, AddFlow):
            self.flows[change.flow.key] = change.flow
            return [change]
        if isinstance(change, (AddGroup, ModifyGroup)):
            self.groups[change.group.id] = change.group
            return [change]
        if isinstance(change, DeleteFlow):
            flow = self.flows.get(change.flow.key)
            return [self._remove(flow)] if flow and is_ours(flow) else []
        if isinstance(change, SetMeter):
            self.meters[change.id] = change.rate
            return []
        if isinstance(change, DeleteMeter):
            self.meters.pop(change.id, None)
            return [
                self._remove(one) for one in list(self.flows.values()) if one.meter == change.id
            ]
        if self.groups.pop(change.id, None) is None:
            return []
        use = Action("group", change.id)
        users = [flow for flow in self.flows.values() if use in flow.actions]
        return [*map(self._remove, users), change]

    def _remove(self, flow: Flow) -> DeleteFlow:
        del self.flows[flow.key]
        return DeleteFlow(flow)


def is_ours(flow: Flow) -> bool:
    return flow.cookie & COOKIE_MASK == COOKIE
