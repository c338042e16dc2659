"""The changes that the planners have decided on, until they are handed over as a Plan."""

from __future__ import annotations

from collections.abc import Mapping, Set
from typing import Any, NamedTuple

from swaptree_controller.core.values.entries import Entry, EntryChange
from swaptree_controller.core.values.forwarding import Forwarding, Transit
from swaptree_controller.core.values.switch_states import SwitchState
from swaptree_controller.core.values.views import SwitchView, SwitchViews


class Plan(NamedTuple):
    forwarding: Mapping[int, Forwarding]  # of the switches that change
    entries: tuple[EntryChange, ...]
    urgent: tuple[int, ...]  # the switches that traffic waits for, in sending order


class Draft:
    """Shows each switch as it will be, so that one planner sees another's steps as possible."""

    def __init__(self, switches: SwitchViews) -> None:
        self._switches = switches
        self._changed: dict[int, SwitchView] = {}
        self._entries: list[EntryChange] = []
        self._urgent: list[int] = []
        self.copies: dict[int, list[Transit]] = {}  # what each one's stand-in may do in its place
        self.stood_in: dict[int, set[int]] = {}  # lost switches, and those that forward for them
        self.proxied: Set[int] = frozenset()  # those of them that count as in reach, through these
        self._with_copies: dict[int, tuple[SwitchView, list[Transit], SwitchView]] = {}

    def __getitem__(self, dpid: int) -> SwitchView:
        switch = self._changed.get(dpid) or self._switches[dpid]
        if dpid in self.proxied:
            switch = switch._replace(state=SwitchState.READY)
        if dpid not in self.copies:
            return switch
        copies, known = self.copies[dpid], self._with_copies.get(dpid)
        if not (known and known[0] is switch and known[1] is copies):
            states = map(switch.wanted.with_transit, copies)
            both = switch._replace(possible=(*states, *switch.possible))
            known = self._with_copies[dpid] = switch, copies, both
        return known[2]

    def acting(self, dpid: int) -> SwitchView:
        """The switch as frames meet it now. For a lost one, that is its stand-in's copy alone.

        This says whether a step has been taken, and never whether one is safe.
        """
        switch = self[dpid]
        if dpid not in self.stood_in:
            return switch
        held = (s.stand_ins.get(dpid) for d in self.stood_in[dpid] for s in self[d].possible)
        copies = tuple(switch.wanted.with_transit(one.transit) for one in held if one)
        return switch._replace(possible=copies, acknowledged=copies[-1]) if copies else switch

    def __contains__(self, dpid: int) -> bool:
        return dpid in self._switches

    @property
    def changed(self) -> Set[int]:
        return self._changed.keys()

    @property
    def is_empty(self) -> bool:
        return not (self._changed or self._entries)

    @property
    def has_entries(self) -> bool:
        return bool(self._entries)

    def change(self, dpid: int, **parts: Any) -> None:
        """`parts` are fields of Forwarding. `Installer.carry_out` sends their rules."""
        switch = self[dpid]
        state = switch.wanted._replace(**parts)
        if state != switch.wanted:
            possible = (*self._switches[dpid].possible, state)
            self._changed[dpid] = switch._replace(possible=possible, confirmed=False, certain=False)

    def put(self, dpid: int, entry: Entry) -> None:
        self._entries.append(EntryChange(dpid, entry, True))

    def remove(self, dpid: int, entry: Entry) -> None:
        self._entries.append(EntryChange(dpid, entry, False))

    def mark_urgent(self) -> list[int]:
        """Traffic waits for the changes so far. Returns their switches."""
        self._urgent = sorted(self._changed)
        return self._urgent

    def plan(self) -> Plan:
        forwarding = {dpid: switch.wanted for dpid, switch in self._changed.items()}
        entries = tuple(change for change in self._entries if change.dpid in self._switches)
        return Plan(forwarding, entries, tuple(self._urgent))

    def abandon(self) -> None:
        """Half a pass may not be safe. Entries stay, since each is safe alone."""
        self._changed, self._urgent = {}, []

    def clear(self) -> None:
        self._changed, self._urgent, self._entries, self._with_copies = {}, [], [], {}
