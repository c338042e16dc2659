"""Keep each stand-in's copy in step with the switch that it is for.

A stand-in acts whenever that switch's links die, with no controller to ask. So whatever a copy may
do counts as possible for the switch itself, and every step of a move waits for both. A stand-in
that is out of reach and has fallen behind is cut off at the other switches, and holds up nothing.

While a stand-in acts, its copy stays, even if the lost switch comes back with no rules. But one
that is lost in mid-move is *proxied*: it is still planned, and its copy takes the steps for it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Set

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.tunnel_store import TunnelStore
from swaptree_controller.core.moves.tunnels import Tunnel
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forwarding import Transit


class StandIns:
    def __init__(self, draft: Draft, topology: Topology, store: TunnelStore) -> None:
        self._draft, self._topology, self._store = draft, topology, store
        self._holders: defaultdict[int, set[int]] = defaultdict(set)  # that may have a copy of each
        self._behind: set[int] = set()  # any other switch's copies are certain to be right
        self.is_cutting_off = False

    def note(self, holder: int) -> None:
        """The switch has been read, or given other stand-ins."""
        for state in self._draft[holder].possible:
            for dpid in state.stand_ins:
                self._holders[dpid].add(holder)
                self._behind.add(dpid)

    def find_acting(self, failed: Iterable[Link], moving: Set[int]) -> None:
        """Before a pass: of these links in use, some may lead to a stand-in now."""
        draft = self._draft
        draft.stood_in, draft.proxied = {}, frozenset()
        for link in failed:
            for end in link:
                links = self._topology.link_at.get(end.dpid, {}).values()
                if self._is_read(end.dpid) and self._topology.in_service.isdisjoint(links):
                    inward = self._store.in_use(far := link.other(end), far.dpid)
                    if inward and inward.stand_in is not None and inward.stand_in in draft:
                        draft.stood_in.setdefault(end.dpid, set()).add(inward.stand_in)
        draft.proxied = {
            dpid
            for dpid, holders in draft.stood_in.items()
            if dpid in moving
            and all(draft[d].reachable and d not in draft.stood_in for d in holders)
        }

    def _can_follow(self, holder: int) -> bool:
        return self._draft[holder].reachable and holder not in self._draft.proxied

    def show_copies(self) -> None:
        """Before a pass: let the planners see what the copies may do."""
        draft = self._draft
        draft.copies, self.is_cutting_off = {}, False
        for dpid in list(self._behind):
            copies = list(self._other_copies(dpid)) if self._is_read(dpid) else []
            if copies:
                draft.copies[dpid] = copies
            elif not any(self._is_behind(holder, dpid) for holder in self._holders[dpid]):
                self._behind.remove(dpid)

    def _is_read(self, dpid: int) -> bool:
        """A presumed switch's copy is better than our guess, and stays."""
        return dpid in self._draft and not self._draft[dpid].is_presumed

    def _other_copies(self, dpid: int) -> Iterable[Transit]:
        draft, right = self._draft, self._draft[dpid].wanted.transit
        for holder in list(self._holders[dpid]):
            states = draft[holder].possible if holder in draft else ()
            copies = [state.stand_ins[dpid].transit for state in states if dpid in state.stand_ins]
            if not copies:
                self._holders[dpid].remove(holder)
            elif self._can_follow(holder) or self._may_act(holder, dpid):
                others = [copy for copy in copies if copy != right]
                self.is_cutting_off |= bool(others) and not self._can_follow(holder)
                yield from others

    def _is_behind(self, holder: int, dpid: int) -> bool:
        if holder not in self._draft or not self._is_read(dpid):
            return False
        stand_in = self._draft[holder].wanted.stand_ins.get(dpid)
        return stand_in is not None and stand_in.transit != self._draft[dpid].wanted.transit

    def update_copies(self, detoured: frozenset[Link]) -> None:
        """After a pass."""
        draft = self._draft
        self._behind.update(dpid for dpid in draft.changed if dpid in self._holders)
        for dpid in self._behind:
            for holder in self._holders[dpid]:
                if holder not in draft or not self._is_read(dpid) or self._is_fixed(dpid, detoured):
                    continue
                if not self._can_follow(holder):
                    self.is_cutting_off |= self._cut_off(holder, dpid)
                elif self._is_behind(holder, dpid):
                    old = draft[holder].wanted.stand_ins
                    new = old[dpid]._replace(transit=draft[dpid].wanted.transit)
                    draft.change(holder, stand_ins={**old, dpid: new})

    def _cut_off(self, holder: int, dpid: int) -> bool:
        right = self._draft[dpid].wanted.transit
        found = (state.stand_ins.get(dpid) for state in self._draft[holder].possible)
        if all(one is None or one.transit == right for one in found):
            return False
        return sum(self._store.cut_off_stand_in(one) for _, one in self._tunnels(holder, dpid)) > 0

    def _is_fixed(self, dpid: int, detoured: frozenset[Link]) -> bool:
        if dpid in self._draft.proxied:
            return False
        links = self._topology.link_at.get(dpid, {}).values()
        return not detoured.isdisjoint(links) and self._topology.in_service.isdisjoint(links)

    def _tunnels(self, holder: int, dpid: int) -> Iterable[tuple[int, Tunnel]]:
        """Those that lead to the stand-in or from it, each with the lost switch's port."""
        for port, link in self._topology.link_at.get(dpid, {}).items():
            for tunnel in self._store.starting_at(End(dpid, port)):
                if tunnel.origin == holder:
                    yield port, tunnel
            for tunnel in self._store.starting_at(link.other(End(dpid, port))):
                if tunnel.stand_in == holder:
                    yield port, tunnel

    def _may_act(self, holder: int, dpid: int) -> bool:
        """Whether a frame can reach the stand-in, and get from there to another neighbour."""
        ports: tuple[set[int], set[int]] = set(), set()
        for port, tunnel in self._tunnels(holder, dpid):
            if self._store.may_pass(tunnel.stand_in_places):
                ports[tunnel.is_outlet].add(port)
        return all(ports) and len(ports[0] | ports[1]) > 1
