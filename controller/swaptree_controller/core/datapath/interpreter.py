"""Run a frame through one switch's flows and groups, as OpenFlow 1.3 defines it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from zlib import crc32

from swaptree_controller.core.datapath.header import Header
from swaptree_controller.core.datapath.table import FlowTable
from swaptree_controller.core.openflow import (
    ANY_PORT,
    CONTROLLER,
    IN_PORT,
    VLAN_PRESENT,
    Action,
    Flow,
    Group,
)


class Outcome:
    """What became of one header on one port."""

    __slots__ = (
        "ambiguous", "chosen_by", "flows", "hashes", "looked_up", "meter", "outputs", "ports",
        "reported_by", "stuck",
    )  # fmt: skip

    def __init__(self) -> None:
        self.outputs: list[tuple[int, Header]] = []
        self.ports: set[int] = set()  # those that it watched or sent to
        self.looked_up: dict[int, dict[str, int]] = {}  # the fields, as each table saw them
        self.flows: list[Flow] = []  # those that matched, in order
        self.ambiguous: list[Flow] = []
        self.meter = 0  # frames beyond its rate reach the controller at most
        self.reported_by: list[int] = []  # the flow's cookie, for each output to the controller
        self.chosen_by: dict[int, Group] = {}  # fast-failover groups, by index in `outputs`
        self.stuck: list[Group] = []  # those that had no live bucket
        self.hashes: list[int] = []  # one for each way that a select group could have sent it


class Interpreter:
    """As Open vSwitch does, it parses only a frame's outer tag, until a select group has it parse
    the frame again. The others are *hidden*: no rule can match, change or pop them.
    """

    def __init__(self) -> None:
        self.parsed_tags = 1
        self.tables: defaultdict[int, FlowTable] = defaultdict(FlowTable)
        self.groups: dict[int, Group] = {}
        self.live_ports: set[int] = set()
        self.hash: Callable[[Header], int] = lambda header: crc32(header.pack())

    def run(self, in_port: int, header: Header, outcome: Outcome) -> None:
        table: int | None = 0
        metadata, hidden = 0, self._hidden(header)
        while table is not None:
            fields = outcome.looked_up[table] = _fields(in_port, header, metadata, hidden)
            best = self.tables[table].best(fields)
            if not best:
                break
            flow = best[0]
            if len(best) > 1 and len({(one.actions, one.metadata, one.goto) for one in best}) > 1:
                outcome.ambiguous = best
            outcome.flows.append(flow)
            outcome.meter = flow.meter or outcome.meter
            header, hidden = self._run_actions(flow.actions, in_port, header, hidden, outcome)
            if flow.metadata:
                value, mask = flow.metadata
                metadata = metadata & ~mask | value & mask
            table = flow.goto

    def _hidden(self, header: Header) -> int:
        return max(0, len(header.tags) - self.parsed_tags)

    def _run_actions(
        self, actions: tuple[Action, ...], in_port: int, header: Header, hidden: int,
        outcome: Outcome,
    ) -> tuple[Header, int]:  # fmt: skip
        for kind, value in actions:
            if kind == "output":
                if value == CONTROLLER:
                    outcome.reported_by.append(outcome.flows[-1].cookie)
                if value != in_port or value == CONTROLLER:
                    port = in_port if value == IN_PORT else value
                    outcome.outputs.append((port, header))
                    outcome.ports.add(port)
            elif kind == "group":
                group = self.groups.get(value) or Group(value, ())
                if group.is_select:
                    hidden = self._hidden(header)
                else:
                    outcome.chosen_by[len(outcome.outputs)] = group
                # The bucket works on a copy, so its header is dropped.
                chosen = self._choose(group, header, outcome)
                self._run_actions(chosen, in_port, header, hidden, outcome)
            elif len(header.tags) > hidden or kind in ("eth_dst", "push_vlan"):
                header = _rewrite(header, kind, value)
        return header, hidden

    def _choose(self, group: Group, header: Header, outcome: Outcome) -> tuple[Action, ...]:
        """As on Open vSwitch, all switches hash alike, and a dead bucket gives way to the next."""
        buckets = group.buckets
        if group.is_select and len(buckets) > 1:
            ways = {one: n for n, one in enumerate(buckets) if one.watch_port in self.live_ports}
            outcome.hashes = [ways[one] for one in sorted(ways)]
            first = self.hash(header) % len(buckets)
            buckets = buckets[first:] + buckets[:first]
        for port, actions in buckets:
            outcome.ports.add(port)
            if port in self.live_ports or (port == ANY_PORT and group.is_select):
                return actions
        outcome.chosen_by.pop(len(outcome.outputs), None)
        outcome.stuck.append(group)
        return ()


def _fields(in_port: int, header: Header, metadata: int, hidden: int) -> dict[str, int]:
    tags = header.tags[: len(header.tags) - hidden]
    eth_type, ip_proto, icmp_type = (
        (header.tags[-hidden] >> 16, 0, 0) if hidden else header.protocol
    )
    return {
        "eth_dst": header.destination,
        "eth_src": header.source,
        "eth_type": eth_type,
        "icmpv6_type": icmp_type,
        "in_port": in_port,
        "ip_proto": ip_proto,
        "metadata": metadata,
        "vlan_pcp": tags[0] >> 13 & 7 if tags else 0,
        "vlan_vid": tags[0] & 0xFFF | VLAN_PRESENT if tags else 0,
    }


def _rewrite(header: Header, kind: str, value: int) -> Header:
    destination, source, tags, protocol = header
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
    return Header(destination, source, tags, protocol)
