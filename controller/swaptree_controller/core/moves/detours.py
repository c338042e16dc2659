"""Protect each tree link with tunnels round it, and say what becomes of a failed link's frames.

A detour stands in for its link whatever the tree is, so an outdated one is never unsafe. A new
tunnel is used once all its rules are certain, and an old one is removed once none may use it.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from itertools import count

from swaptree_controller.core.changes import (
    Afresh,
    SettingsChanged,
    SolverAnswered,
    SwitchAway,
    SwitchBack,
    SwitchRead,
)
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.coverage import Coverage
from swaptree_controller.core.moves.stand_ins import StandIns
from swaptree_controller.core.moves.tunnel_choice import Chooser
from swaptree_controller.core.moves.tunnel_store import TunnelStore
from swaptree_controller.core.moves.tunnels import Arrival, Tunnel
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.tree.stage import Target
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forwarding import Attempts, Hop, StandIn
from swaptree_controller.core.values.timing import FAILING_OVER
from swaptree_controller.core.values.views import SwitchView

# Slices of one pass, so that none holds up a repair.
_SWITCHES_A_PASS = 16
_CHOOSING_A_PASS = 24
_BETWEEN_SWEEPS = 0.01


class Detours:
    def __init__(self, context: Context, draft: Draft, sensing: Sensing) -> None:
        self._context, self._draft, self._switches = context, draft, context.switches
        self._ports, self._topology = sensing.ports, sensing.topology
        self._store = store = TunnelStore(draft, sensing.topology)
        self._chooser = Chooser(context.switches, sensing.topology, store)
        self.stand_ins = StandIns(draft, sensing.topology, store)
        self.coverage = Coverage(context, draft, sensing.topology, store, self._chooser)
        self._inbox = context.changes.subscribe(
            SettingsChanged, SolverAnswered, SwitchAway, SwitchBack, SwitchRead
        )
        self._choosing: Iterator[int] | None = None
        self._kept: frozenset[Link] = frozenset()
        self._outdated: set[Tunnel] = set()
        self._sweep: list[int] = []  # the changed switches that are yet to be visited
        self._may_have_missed_news = False
        self._passed_over: set[End] = set()
        self._held: set[End] = set()  # those of them that are forced even without carrier
        self._adopted: set[int] = set()
        self._untraced: dict[int, dict[Hop, Attempts | Arrival]] = {}  # while switches are presumed
        self._must_install = False

    def force(self, dpids: Iterable[int], detoured: frozenset[Link]) -> None:
        """Make failed links' frames pass over the dead ports that their switches take for live.

        A switch that sees the failure itself is busy failing over; a message would hold it up.
        But soon it is told of a lost switch, which may come back with carrier and no rules.
        """
        dead = {end for link in detoured for end in self.coverage.passed_over(link)}
        held = set(filter(self._faces_lost_switch, dead))
        dpids = {*dpids, *(end.dpid for end in dead ^ self._passed_over | held ^ self._held)}
        for dpid in dpids & self._switches.keys():
            switch = self._draft[dpid]
            self._store.changed.add(dpid)
            if not switch.has_groups:
                if switch.reachable:
                    relays = {hop: attempts[:1] for hop, attempts in switch.wanted.relays.items()}
                    self._draft.change(dpid, protections={}, relays=relays, forced=frozenset())
            elif switch.reachable and not (detoured and self.coverage.is_lost(dpid)):
                forced = frozenset(
                    end.port
                    for end in (*dead, *self._dead_hops(switch))
                    if end.dpid == dpid
                    and (
                        end in held or self._ports.is_live(end) or end.port in switch.wanted.forced
                    )
                )
                self._draft.change(dpid, forced=forced)
        self._passed_over, self._held = dead, held

    def _faces_lost_switch(self, end: End) -> bool:
        link = self._topology.link(end)
        if link is None or not self.coverage.is_lost(link.other(end).dpid):
            return False
        is_over = self._context.now >= self._topology.links[link].since + FAILING_OVER
        return is_over or end in self._held

    def _dead_hops(self, switch: SwitchView) -> Iterator[End]:
        for port in switch.wanted.paths.ports if switch.wanted.paths else ():
            if self._topology.link(end := End(switch.dpid, port)) not in self._topology.in_service:
                yield end

    def adopt(self, switches: list[SwitchView]) -> None:
        """Take over the tunnels that begin at these switches, or could not be traced before."""
        for tunnel in [one for one in self._store if not one.is_known]:
            if self._store.in_use(tunnel.start, tunnel.origin) is tunnel:
                self._chooser.drop(tunnel)
                self._outdated.discard(tunnel)
                self._store.retire(tunnel)
                self._adopt(tunnel.start, tunnel.origin, tunnel.exits)
        for switch in switches:
            dpid, state = switch.dpid, switch.wanted
            for port, exits in state.protections.items():
                self._adopt(End(dpid, port), dpid, exits)
            for lost, stand_in in state.stand_ins.items():
                for port, hop in stand_in.outlets.items():
                    self._adopt(End(lost, port), dpid, (hop,))
            self.stand_ins.note(dpid)
            (self._adopted.discard if switch.is_presumed else self._adopted.add)(dpid)
        if any(switch.is_presumed for switch in self._switches.values()):
            self._keep_untraced([switch for switch in switches if not switch.is_presumed])

    def _adopt(self, start: End, origin: int, exits: Attempts) -> None:
        if tunnel := self._store.adopt(start, origin, exits):
            self._chooser.adopt(tunnel)

    def _keep_untraced(self, switches: list[SwitchView]) -> None:
        """A presumed switch may send frames into these. But those of a stand-in that it may hold
        are dropped where they would arrive, since nothing keeps its copy right."""
        for switch in switches:
            state, steps = switch.wanted, self._untraced.setdefault(switch.dpid, {})
            steps.update(state.relays)
            for port, tag in {hop for attempts in state.relays.values() for hop in attempts}:
                if onward := self._topology.link(near := End(switch.dpid, port)):
                    dpid, its_port = onward.other(near)
                    self._store.reserved[dpid].add(Hop(its_port, tag))
            for hop, port in state.arrivals.items():
                end = End(switch.dpid, port)
                link = self._topology.link(end)
                far = self._switches.get(link.other(end).dpid) if link else None
                exits = far.wanted.protections.get(link.other(end).port) if link and far else None
                if far is None or far.is_presumed or (exits and exits[0].tag == hop.tag):
                    steps[hop] = Arrival(end)
            for lost, stand_in in state.stand_ins.items():
                steps.update((hop, Arrival(End(lost, p))) for hop, p in stand_in.inlets.items())
        self._store.changed.update(self._untraced)
        self._must_install = True

    def refresh(self, target: Target, kept: frozenset[Link]) -> None:
        """Take the next step towards the swaps' detours. Those of the `kept` links stay."""
        if not target.is_partly_unknown:
            self._store.changed.update(self._untraced)
            self._untraced = {}
            self._store.reserved.clear()
        if (changes := self._inbox.read()) or kept != self._kept:
            self._kept = kept
            if SettingsChanged() in changes:
                self._chooser.cramped.clear()
            self._chooser.cramped -= {d for d, s in self._switches.items() if s.away_since}
            self._store.changed.update(self._switches if Afresh() in changes else ())
            swaps = target.swaps if self._context.settings.protection and target.swaps else {}
            self._chooser.survey(target.forest.ports, target.avoided)
            self._choosing = self._chooser.choose_all({k: s.detour for k, s in swaps.items()}, kept)
        if self._choosing:
            work = 0
            for more in self._choosing:
                if (work := work + more) > _CHOOSING_A_PASS:
                    self._context.plan_again_at(self._context.now)
                    return
            self._choosing = None
            self._list_outdated()
        self.install(kept)

    def prepare(self, target: Target, entering: Iterable[Link], kept: frozenset[Link]) -> None:
        """Protect links that a move is about to use, by any way round, until the solver answers."""
        if self._context.settings.protection:
            self._chooser.survey(target.forest.ports, target.avoided)
            for link in entering:
                self._chooser.paths.setdefault(link, ())
            for dpid in sorted({dpid for link in entering for dpid, _ in link}):
                self._chooser.choose_at(dpid, kept)
            self._list_outdated()

    def is_installing(self, dpid: int, but: Container[Link]) -> bool:
        """Whether a tunnel to or from this switch has yet to be put to use, and can be."""
        for link in self._topology.in_service.intersection(self._topology.links_of(dpid)):
            end = link.end_at(dpid)
            both = self._chooser.detours.get(link.other(end)), self._chooser.outlets.get(end)
            due = (one for one in both if one and link not in but and self._can_install(one))
            if not all(map(self._store.is_certain_in_use, due)):
                return True
        return False

    def _can_install(self, tunnel: Tunnel) -> bool:
        switches = map(self._switches.get, tunnel.switches)
        return tunnel.is_known and all(
            s and s.reachable and s.has_groups and s.has_room for s in switches
        )

    def _list_outdated(self) -> None:
        self._outdated = {one for one in self._store if not self._chooser.is_chosen(one)}
        self._sweep = []

    @property
    def is_changing(self) -> bool:
        return bool(self._inbox or self._choosing or self._store.changed)

    @property
    def cannot_wait(self) -> bool:
        """A stand-in has to be cut off."""
        return self._must_install or self.stand_ins.is_cutting_off

    def install(self, kept: frozenset[Link]) -> None:
        """Give some of the switches their part in the tunnels."""
        if not self._sweep:
            self._begin_sweep()
        for _ in range(min(len(self._sweep), _SWITCHES_A_PASS)):
            dpid = self._sweep.pop()
            if dpid in self._draft and self._draft[dpid].reachable:
                self._store.changed.discard(dpid)
                self._install_at(self._draft[dpid], kept)
        self._must_install &= bool(self._sweep)
        if self._sweep or self._may_have_missed_news:
            pause = 0 if self._sweep else _BETWEEN_SWEEPS
            self._context.plan_again_at(self._context.now + pause)

    def _begin_sweep(self) -> None:
        store = self._store
        self._outdated = {one for one in self._outdated if not self._chooser.is_chosen(one)}
        for tunnel in [one for one in self._outdated if not store.may_be_used(one)]:
            self._outdated.remove(tunnel)
            store.retire(tunnel)
        store.changed &= self._switches.keys()
        self._sweep = [d for d in store.changed & self._adopted if self._draft[d].reachable]
        # What becomes certain in the course of a long sweep may concern a switch behind it.
        self._may_have_missed_news = len(self._sweep) > _SWITCHES_A_PASS and not all(
            switch.certain for switch in self._switches.values() if switch.reachable
        )

    def _install_at(self, switch: SwitchView, kept: frozenset[Link]) -> None:
        dpid = switch.dpid
        relays: dict[Hop, Attempts] = {}
        arrivals: dict[Hop, int] = {}
        inlets: dict[int, dict[Hop, int]] = {}
        for hop, step in {**self._untraced.get(dpid, {}), **self._store.steps[dpid]}.items():
            if not isinstance(step, Arrival):
                if step:
                    relays[hop] = step if switch.has_groups else step[:1]
            elif step.port.dpid == dpid:
                arrivals[hop] = step.port.port
            else:
                inlets.setdefault(step.port.dpid, {})[hop] = step.port.port
        protections = dict(self._protections(switch, kept)) if switch.has_groups else {}
        stand_ins = self._stand_ins(switch, inlets, kept)
        self._draft.change(
            dpid, relays=relays, arrivals=arrivals, protections=protections, stand_ins=stand_ins
        )
        if stand_ins:
            self.stand_ins.note(dpid)

    def _protections(
        self, switch: SwitchView, kept: Container[Link]
    ) -> Iterator[tuple[int, Attempts]]:
        for port, link in self._topology.link_at.get(switch.dpid, {}).items():
            start = End(switch.dpid, port)
            old, new = switch.wanted.protections.get(port), self._chooser.detours.get(start)
            is_wanted = link in kept or link in self._chooser.paths
            if new and new.exits != old and self._is_ready(new, link not in kept):
                yield port, new.exits
            elif old and is_wanted and not self._store.is_misled(start, switch.dpid):
                yield port, old

    def _is_ready(self, tunnel: Tunnel, is_free: bool = True) -> bool:
        if not tunnel.serves(self._topology.link(tunnel.start)):
            return False
        if is_free and self._store.is_certain(tunnel):
            return True
        self._store.changed.add(tunnel.origin)
        return False

    def _stand_ins(
        self, switch: SwitchView, inlets: dict[int, dict[Hop, int]], kept: Container[Link]
    ) -> dict[int, StandIn]:
        olds, stand_ins = switch.wanted.stand_ins, {}
        taken = {one.slot for state in switch.possible for one in state.stand_ins.values()}
        slots = (slot for slot in count() if slot not in taken)
        for lost in sorted(inlets.keys() | self._store.outlets_at[switch.dpid].keys()):
            old = olds.get(lost)
            if old is None and lost not in self._draft:
                continue
            old = old or StandIn(next(slots), {}, {}, self._draft[lost].wanted.transit)
            outlets = {}
            for port, link in self._topology.link_at.get(lost, {}).items():
                new, hop = self._chooser.outlets.get(End(lost, port)), old.outlets.get(port)
                hop = None if self._store.is_misled(End(lost, port), switch.dpid) else hop
                is_ours = new and new.origin == switch.dpid
                if new and is_ours and (new.exits == (hop,) or self._is_ready(new)):
                    outlets[port] = new.exits[0]
                elif hop and (is_ours or link in kept or (new and lost in inlets)):
                    outlets[port] = hop
            stand_ins[lost] = old._replace(inlets=inlets.get(lost, {}), outlets=outlets)
        return stand_ins
