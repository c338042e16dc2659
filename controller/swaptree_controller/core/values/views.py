"""What an early stage may know of a late one. It can change none of it."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple, Protocol

from swaptree_controller.core.links import Link
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import Forwarding, LabelSet
from swaptree_controller.core.values.switch_states import SwitchState

_READY = SwitchState.READY


class SwitchView(NamedTuple):
    """A change is possible from when it is planned, and certain a guard time after its barrier.

    `possible` holds every Forwarding that may be acting on frames, the newest last. A step is
    taken only if it is safe beside all of them, on every switch. That one rule covers slow
    switches, lost connections, overlapping updates and restarts.
    """

    dpid: int
    state: SwitchState
    possible: tuple[Forwarding, ...]
    away_since: float | None  # None while it is connected
    listens: bool  # it has the rules that pass probes up
    has_groups: bool
    has_room: bool
    sent: bool  # all that was planned is on its way
    confirmed: bool  # it has acknowledged all that was planned
    certain: bool  # and all of that has had its guard time
    asked: int  # the latest barrier's token
    answered: int
    inherited: tuple[Entry, ...]  # what it knew of hosts when it first connected
    latency: float  # of a prompt answer to a barrier

    @property
    def reachable(self) -> bool:
        return self.state is _READY

    @property
    def wanted(self) -> Forwarding:
        return self.possible[-1]

    @property
    def settled(self) -> bool:
        return len(self.possible) == 1

    def may_route(self, port: int) -> LabelSet:
        labels = 0
        for state in self.possible:
            labels |= state.routes.get(port, 0)
            if state.overlay:
                labels |= state.overlay.routes.get(port, 0)
        return labels

    def may_accept(self, port: int) -> bool:
        return self._may_tag(port) or any(port in state.open_ports for state in self.possible)

    def may_serve(self, port: int) -> bool:
        return any(port in state.host_ports for state in self.possible)

    def may_flood(self, port: int) -> bool:
        plainly = any(port in s.flood_ports or port in s.host_ports for s in self.possible)
        return plainly or self._may_tag(port)

    def _may_tag(self, port: int) -> bool:
        return any(s.overlay and port in s.overlay.tagged_ports for s in self.possible)


SwitchViews = Mapping[int, SwitchView]  # every switch that has been read back


def in_reach(switches: SwitchViews, dpid: int) -> bool:
    return dpid in switches and switches[dpid].reachable


class DetourView(Protocol):
    """`moves.detours.Detours` is one."""

    def installed_path(self, link: Link) -> tuple[Link, ...]: ...

    def is_intact(self, link: Link) -> bool: ...


class Pace(Enum):
    MOVING = auto()  # an overlay is up
    STUCK = auto()  # and it waits for a switch that is out of reach
    CHANGING = auto()  # routes or flood ports are changing, or news may have upset them
    QUIET = auto()  # none are, on the switches in reach
    STEADY = auto()  # and those have all that was planned, so that a move can start


class Progress(NamedTuple):
    """How far the switches have followed the tree."""

    pace: Pace = Pace.CHANGING
    routes_confirmed: bool = False
    flooding_confirmed: bool = False
    leaving: frozenset[Link] = frozenset()  # out of the tree, but in use until its move ends
    stale_transit: bool = False  # the tree leads through a switch that misroutes, out of reach

    @property
    def is_calm(self) -> bool:
        return self.pace in (Pace.QUIET, Pace.STEADY)
