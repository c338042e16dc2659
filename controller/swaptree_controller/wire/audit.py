"""Collect the answers to an audit, and spare the decoding where no rule has changed."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from swaptree_controller.core.events import Audited
from swaptree_controller.core.openflow import Audit, FlowKey
from swaptree_controller.wire import decode, layout

_ALWAYS = {layout.FLOW_STATS, layout.GROUP_DESC, layout.TABLE_STATS}
AUDITED = {*_ALWAYS, layout.METER_CONFIG}


class AuditReader:
    def __init__(self, dpid: int) -> None:
        self._dpid = dpid
        self._even_if_same, self._expected = True, _ALWAYS
        self._parts: dict[int, list[bytes]] = {}
        self._lists: dict[int, bytes | None] = {}
        self._mask = 0
        self._digest: object = None
        self._ours: Counter[int] = Counter()  # flows, by table
        self._timed: list[tuple[FlowKey, slice]] = []
        self._counts: dict[FlowKey, bytes] | None = None
        self.size = 0

    def expect(self, audit: Audit) -> None:
        self._even_if_same |= audit.even_if_same
        self._expected = AUDITED if audit.with_meters else _ALWAYS

    def take(self, kind: int, body: bytes | None, is_last: bool) -> Audited | None:
        """A body of None stands for a refusal."""
        self._parts.setdefault(kind, []).append(body or b"")
        self.size += len(body or b"")
        if is_last:
            whole = b"".join(self._parts.pop(kind))
            self._lists[kind] = None if body is None else whole
        if not self._lists.keys() >= self._expected:
            return None
        meters, found = self._lists.pop(layout.METER_CONFIG, None), self._rules()
        is_listed = meters is not None and layout.METER_CONFIG in self._expected
        return replace(found, meters=dict(decode.meters(meters or b""))) if is_listed else found

    def _rules(self) -> Audited:
        flows, groups = self._lists.pop(layout.FLOW_STATS), self._lists.pop(layout.GROUP_DESC)
        sizes, self.size = decode.table_sizes(self._lists.pop(layout.TABLE_STATS) or b""), 0
        if flows is None:
            return Audited(self._dpid, None, None)
        if not self._even_if_same and self._sum(flows, groups) == self._digest:
            return Audited(self._dpid, None, None, *self._foreign(sizes), self._used(flows))
        self._mask, self._even_if_same = decode.rule_mask(flows), False
        self._digest = self._sum(flows, groups)
        listed = None if groups is None else tuple(decode.groups(groups))
        ours = tuple(decode.flows(flows))
        self._ours = Counter(flow.table for flow in ours)
        self._timed = list(decode.timed_flows(flows))
        return Audited(self._dpid, ours, listed, *self._foreign(sizes), self._used(flows))

    def _used(self, flows: bytes) -> tuple[FlowKey, ...]:
        """The first counts say nothing of when their frames came."""
        before, self._counts = self._counts, {key: flows[place] for key, place in self._timed}
        if before is None:
            return ()
        counts = self._counts.items()
        return tuple(key for key, count in counts if count != before.get(key) and any(count))

    def _foreign(self, sizes: dict[int, int]) -> tuple[frozenset[int], int]:
        """Counting is cheap, and listing another application's flows may not be."""
        tables = frozenset(table for table, size in sizes.items() if size > self._ours[table])
        return tables, max(0, sizes.get(0, 0) - self._ours[0])

    def _sum(self, flows: bytes, groups: bytes | None) -> object:
        return len(flows), hash(int.from_bytes(flows, "little") & self._mask), hash(groups)
