"""What an early stage may know of a late one. It can change none of it."""

from __future__ import annotations

from collections.abc import Mapping, Set
from typing import NamedTuple, Protocol

from swaptree_controller.core.links import Link
from swaptree_controller.core.values.entries import Entry
from swaptree_controller.core.values.forwarding import LOCAL, Forwarding, LabelSet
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
    is_presumed: bool  # it has never been read: `possible` is a guess from its neighbours' rules
    away_since: float | None  # None while it is connected
    listens: bool  # it has the rules that pass probes up
    has_groups: bool
    has_select_groups: bool
    has_room: bool
    takes_paths: bool  # it has refused none of the shortest paths' rules
    sent: bool  # all that was planned is on its way
    acknowledged: Forwarding  # the latest that it is known to have taken
    confirmed: bool  # it has acknowledged all that was planned, hosts' entries too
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

    @property
    def path_ports(self) -> set[int]:
        """Those that may be next hops."""
        return {port for state in self.possible if state.paths for port in state.paths.ports}

    def may_route(self, port: int) -> LabelSet:
        labels = ~self.wanted.routes.get(LOCAL, 0) if self.is_presumed else 0
        for state in self.possible:
            labels |= state.routes.get(port, 0)
            if state.overlay:
                labels |= state.overlay.routes.get(port, 0)
        return labels

    def may_accept(self, port: int) -> bool:
        is_open = self.is_presumed or any(port in state.open_ports for state in self.possible)
        return is_open or self._may_tag(port)

    @property
    def drops_bpdus(self) -> bool:
        """For as long as it is out of reach, STP cannot see a loop through it."""
        return not self.reachable and self.acknowledged.bpdu_ports is None

    def may_serve(self, port: int) -> bool:
        return any(port in state.host_ports for state in self.possible)

    def may_flood(self, port: int) -> bool:
        return self.is_presumed or any(
            port in state.flood_ports
            or port in state.host_ports
            or (state.overlay is not None and port in state.overlay.flood_ports)
            for state in self.possible
        )

    def is_certain_to_flood(self, ports: Set[int]) -> bool:
        """On these link ports, and on no other."""
        return all(s.flood_ports == ports and s.open_ports >= ports for s in self.possible)

    def _may_tag(self, port: int) -> bool:
        return any(s.overlay and port in s.overlay.tagged_ports for s in self.possible)


SwitchViews = Mapping[int, SwitchView]  # every switch that has been read back


def in_reach(switches: SwitchViews, dpid: int) -> bool:
    return dpid in switches and switches[dpid].reachable


class DetourView(Protocol):
    """`moves.coverage.Coverage` is one."""

    def installed_path(self, link: Link) -> tuple[Link, ...]: ...

    def links_in_use(self) -> set[Link]: ...

    def carries(self, link: Link) -> bool: ...

    def is_lost(self, dpid: int) -> bool: ...


class Exchange(NamedTuple):
    leaving: frozenset[Link]
    entering: frozenset[Link]


class Progress(NamedTuple):
    """How far the switches have followed the tree."""

    is_calm: bool = False  # no switch in reach is changing, or a slow one has had its time
    busy: frozenset[int] = frozenset()  # switches that are changing, so no move can begin there
    moving: frozenset[int] = frozenset()  # those of them that take part in a move
    frozen: frozenset[int] = frozenset()  # those whose move waits for a switch out of reach
    outdated: frozenset[int] = frozenset()  # out of reach, and maybe not following the tree
    misrouting: frozenset[int] = frozenset()  # those of them that send others' frames astray
    leaving: frozenset[Link] = frozenset()  # out of the tree, but in use until its move ends
    laying: tuple[Exchange, ...] = ()  # of the moves that no frame follows yet
    stood_in: frozenset[int] = frozenset()  # lost switches whose stand-ins a running move needs
    routes_confirmed: bool = False
    flooding_confirmed: bool = False
