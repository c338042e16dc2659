"""A model switch's rules in action, with a cache like a real one's."""

from __future__ import annotations

from collections.abc import Iterable

from swaptree_controller.core.datapath.header import Header
from swaptree_controller.core.datapath.interpreter import Interpreter, Outcome
from swaptree_controller.core.openflow import (
    AddFlow,
    AddGroup,
    Change,
    DeleteFlow,
    DeleteGroup,
    Flow,
    ModifyGroup,
)

_MOST_CACHED = 8192


class CachedOutcome(Outcome):
    """It holds until `stale` is set."""

    __slots__ = ("stale",)

    def __init__(self) -> None:
        super().__init__()
        self.stale = False


class Datapath(Interpreter):
    """Executes rules that the switch has already accepted, and caches the outcomes."""

    def __init__(self) -> None:
        super().__init__()
        self._cache: dict[tuple[int, Header], CachedOutcome] = {}

    def apply(self, change: Change) -> None:
        if isinstance(change, AddGroup):
            self.groups[change.group.id] = change.group
        elif isinstance(change, ModifyGroup):
            self.groups[change.group.id] = change.group
            self._forget(self._cache)
        elif isinstance(change, DeleteGroup):
            del self.groups[change.id]
        elif isinstance(change, (AddFlow, DeleteFlow)):
            if isinstance(change, AddFlow):
                self.tables[change.flow.table].add(change.flow)
            else:
                self.tables[change.flow.table].remove(change.flow)
            self._forget_matching(change.flow)

    def set_live(self, port: int, live: bool) -> None:
        if live:
            self.live_ports.add(port)
        else:
            self.live_ports.discard(port)
        self.forget_port(port)

    def forget_port(self, port: int) -> None:
        self._forget([key for key, outcome in self._cache.items() if port in outcome.ports])

    def wipe(self) -> None:
        self.tables.clear()
        self.groups.clear()
        self._forget(self._cache)

    def outcome(self, in_port: int, header: Header) -> CachedOutcome:
        outcome = self._cache.get((in_port, header))
        if outcome is None:
            if len(self._cache) >= _MOST_CACHED:
                self._forget(self._cache)
            outcome = self._cache[in_port, header] = CachedOutcome()
            self.run(in_port, header, outcome)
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
