"""What a switch's flows and groups do to a frame, as OpenFlow 1.3 defines it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from swaptree_controller.core.openflow import (
    CONTROLLER,
    IN_PORT,
    VLAN_PRESENT,
    Action,
    AddFlow,
    AddGroup,
    Change,
    DeleteFlow,
    DeleteGroup,
    Flow,
    FlowKey,
    Group,
    ModifyGroup,
)
from swaptree_lab.sim.frames import Header
from swaptree_lab.sim.table import FlowTable

_MOST_CACHED = 8192


class Outcome:
    """What became of one header on one port. It holds until `stale` is set."""

    __slots__ = ("ambiguous", "looked_up", "meter", "outputs", "ports", "stale", "timed")

    def __init__(self) -> None:
        self.outputs: list[tuple[int, Header]] = []
        self.ports: set[int] = set()  # those that it watched or sent to
        self.looked_up: dict[int, dict[str, int]] = {}  # the fields, as each table saw them
        self.timed: list[FlowKey] = []  # the flows used that have an idle timeout
        self.ambiguous: list[Flow] = []
        self.meter = 0  # frames beyond its rate reach the controller at most
        self.stale = False


class Datapath:
    """Executes rules that the switch has already accepted, and caches the outcomes.

    As Open vSwitch does, it parses only a frame's outer tag, until a select group has it parse the
    frame again. The others are *hidden*: no rule can match, change or pop them.
    """

    def __init__(self) -> None:
        self.parsed_tags = 1
        self._tables: defaultdict[int, FlowTable] = defaultdict(FlowTable)
        self._groups: dict[int, Group] = {}
        self._live_ports: set[int] = set()
        self._cache: dict[tuple[int, Header], Outcome] = {}

    def apply(self, change: Change) -> None:
        if isinstance(change, AddGroup):
            self._groups[change.group.id] = change.group
        elif isinstance(change, ModifyGroup):
            self._groups[change.group.id] = change.group
            self._forget(self._cache)
        elif isinstance(change, DeleteGroup):
            del self._groups[change.id]
        elif isinstance(change, (AddFlow, DeleteFlow)):
            if isinstance(change, AddFlow):
                self._tables[change.flow.table].add(change.flow)
            else:
                self._tables[change.flow.table].remove(change.flow)
            self._forget_matching(change.flow)

    def set_live(self, port: int, live: bool) -> None:
        if live:
            self._live_ports.add(port)
        else:
            self._live_ports.discard(port)
        self.forget_port(port)

    def forget_port(self, port: int) -> None:
        self._forget([key for key, outcome in self._cache.items() if port in outcome.ports])

    def wipe(self) -> None:
        self._tables.clear()
        self._groups.clear()
        self._forget(self._cache)

    def outcome(self, in_port: int, header: Header) -> Outcome:
        outcome = self._cache.get((in_port, header))
        if outcome is None:
            if len(self._cache) >= _MOST_CACHED:
                self._forget(self._cache)
            outcome = self._cache[in_port, header] = self._run_tables(in_port, header)
        return outcome

    def _forget(self, keys: Iterable[tuple[int, Header]]) -> None:
        for key in list(keys):
            self._cache.pop(key).stale = True

    def _forget_matching(self, flow: Flow) -> None:
        table = flow.table
        seen = [
            (key, one.looked_up[table])
            for key, one in self._cache.items()
            if table in one.looked_up
        ]
        for name, value, mask in flow.match:
            seen = [entry for entry in seen if entry[1][name] & mask == value]
        self._forget(key for key, _ in seen)

    def _run_tables(self, in_port: int, header: Header) -> Outcome:
        outcome = Outcome()
        table: int | None = 0
        metadata, hidden = 0, self._hidden(header)
        while table is not None:
            fields = outcome.looked_up[table] = _fields(in_port, header, metadata, hidden)
            best = self._tables[table].best(fields)
            if not best:
                break
            flow = best[0]
            if len(best) > 1 and len({(one.actions, one.metadata, one.goto) for one in best}) > 1:
                outcome.ambiguous = best
            outcome.meter = flow.meter or outcome.meter
            if flow.idle_timeout:
                outcome.timed.append(flow.key)
            header, hidden = self._run_actions(flow.actions, in_port, header, hidden, outcome)
            if flow.metadata:
                value, mask = flow.metadata
                metadata = metadata & ~mask | value & mask
            table = flow.goto
        return outcome

    def _hidden(self, header: Header) -> int:
        return max(0, len(header.tags) - self.parsed_tags)

    def _run_actions(
        self, actions: tuple[Action, ...], in_port: int, header: Header, hidden: int,
        outcome: Outcome,
    ) -> tuple[Header, int]:  # fmt: skip
        for kind, value in actions:
            if kind == "output":
                if value != in_port or value == CONTROLLER:
                    port = in_port if value == IN_PORT else value
                    outcome.outputs.append((port, header))
                    outcome.ports.add(port)
            elif kind == "group" and self._groups[value].is_select:
                hidden = self._hidden(header)
                for bucket in self._groups[value].buckets[:1]:
                    self._run_actions(bucket.actions, in_port, header, hidden, outcome)
            elif kind == "group":
                for bucket in self._groups[value].buckets:
                    outcome.ports.add(bucket.watch_port)
                    if bucket.watch_port in self._live_ports:
                        # The bucket works on a copy, so its header is dropped.
                        self._run_actions(bucket.actions, in_port, header, hidden, outcome)
                        break
            elif len(header.tags) > hidden or kind in ("eth_dst", "push_vlan"):
                header = _rewrite(header, kind, value)
        return header, hidden


def _fields(in_port: int, header: Header, metadata: int, hidden: int) -> dict[str, int]:
    tags = header.tags[: len(header.tags) - hidden]
    return {
        "eth_dst": header.destination,
        "eth_src": header.source,
        "eth_type": header.tags[-hidden] >> 16 if hidden else 0,  # a payload's is not modelled
        "in_port": in_port,
        "metadata": metadata,
        "vlan_pcp": tags[0] >> 13 & 7 if tags else 0,
        "vlan_vid": tags[0] & 0xFFF | VLAN_PRESENT if tags else 0,
    }


def _rewrite(header: Header, kind: str, value: int) -> Header:
    destination, source, tags = header
    if kind == "eth_dst":
        destination = value
    elif kind == "push_vlan":
        # A new tag starts with the id and the priority of the one beneath it.
        tags = (value << 16 | (tags[0] & 0xEFFF if tags else 0), *tags)
    elif kind == "pop_vlan":
        tags = tags[1:]
    elif kind == "vlan_vid" and tags:
        tags = (tags[0] & ~0xFFF | value & 0xFFF, *tags[1:])
    elif kind == "vlan_pcp" and tags:
        tags = (tags[0] & ~0xE000 | value << 13, *tags[1:])
    return Header(destination, source, tags)
