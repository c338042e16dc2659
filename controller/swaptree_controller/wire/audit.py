"""Collect the answers to an audit, and spare the decoding where no rule has changed."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from swaptree_controller.core.events import Audited
from swaptree_controller.core.openflow import Audit, Flow, FlowKey
from swaptree_controller.wire import decode, layout

_ALWAYS = {layout.FLOW_STATS, layout.GROUP_DESC, layout.TABLE_STATS}
AUDITED = {*_ALWAYS, layout.METER_CONFIG}


class _Listing:
    """One list of flows. It is decoded part by part, since a long one would hold up a repair."""

    def __init__(self) -> None:
        self.flows: list[Flow] = []
        self.timed: list[tuple[FlowKey, slice]] = []  # each with the place of its frame count
        self.mask = bytearray()
        self._parts_done = 0

    def catch_up(self, parts: list[bytes]) -> None:
        for part in parts[self._parts_done :]:
            self.flows += decode.flows(part)
            self.timed += decode.timed_flows(part, len(self.mask))
            self.mask += decode.rule_mask(part)
        self._parts_done = len(parts)


class AuditReader:
    def __init__(self, dpid: int) -> None:
        self._dpid = dpid
        self._even_if_same, self._expected = True, _ALWAYS
        self._parts: dict[int, list[bytes]] = {}
        self._lists: dict[int, bytes | None] = {}
        self._listing = _Listing()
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
        if kind == layout.FLOW_STATS and self._even_if_same:
            self._listing.catch_up(self._parts[kind])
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
        listing, self._listing = self._listing, _Listing()
        if flows is None:
            return Audited(self._dpid, None, None)
        if not self._even_if_same and self._sum(flows, groups) == self._digest:
            return Audited(self._dpid, None, None, *self._foreign(sizes), self._used(flows))
        if len(listing.mask) != len(flows):  # no change was expected
            listing = _Listing()
            listing.catch_up([flows])
        self._mask, self._even_if_same = int.from_bytes(listing.mask, "little"), False
        self._digest = self._sum(flows, groups)
        listed = None if groups is None else tuple(decode.groups(groups))
        ours, self._timed = tuple(listing.flows), listing.timed
        self._ours = Counter(flow.table for flow in ours)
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
