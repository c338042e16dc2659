"""The tunnels that are chosen or may still be in use, their tags, and each switch's part."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from swaptree_controller.core.links import End
from swaptree_controller.core.moves.tunnels import UNREAD, Arrival, Place, Sketch, Tunnel, step_at
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forwarding import (
    DETOUR_TAGS,
    OVERLAID,
    Attempts,
    Forwarding,
    Hop,
)


class TunnelStore:
    """A new tunnel gets a tag that none of its ports may still know. Others may have the same."""

    def __init__(self, draft: Draft, topology: Topology) -> None:
        self._draft, self._topology = draft, topology
        self._by_start: dict[End, list[Tunnel]] = {}
        self.steps: defaultdict[int, dict[Hop, Attempts | Arrival]] = defaultdict(dict)
        self.further_load = Counter[End]()  # how many come in on each port, but for first detours
        self.outlets_at: defaultdict[int, Counter[int]] = defaultdict(Counter)  # by lost switch
        self.changed: set[int] = set()  # the switches whose part may not be what they were given
        self.reserved: defaultdict[int, set[Hop]] = defaultdict(set)  # untraced relays lead there
        self._taken: dict[int, defaultdict[int, int]] = {}  # each port's tags, one bit each

    def __iter__(self) -> Iterator[Tunnel]:
        return (tunnel for tunnels in self._by_start.values() for tunnel in tunnels)

    def starting_at(self, start: End) -> list[Tunnel]:
        return self._by_start.get(start, [])

    def in_use(self, start: End, origin: int) -> Tunnel | None:
        """The one that its first switch has been told to use."""
        first = (
            _first_hop(self._draft[origin].wanted, start, origin) if origin in self._draft else None
        )
        tunnels = self.starting_at(start)
        return next((one for one in tunnels if (one.origin, one.exits[0]) == (origin, first)), None)

    def is_misled(self, start: End, origin: int) -> bool:
        """Whether the tunnel in use is for a cable that the port no longer has."""
        tunnel = self.in_use(start, origin)
        return tunnel is not None and not tunnel.serves(self._topology.link(start))

    def may_be_used(self, tunnel: Tunnel) -> bool:
        start, origin = tunnel.start, tunnel.origin
        states = self._draft[origin].possible if origin in self._draft else ()
        return any(_first_hop(state, start, origin) == tunnel.exits[0] for state in states)

    def is_certain_in_use(self, tunnel: Tunnel) -> bool:
        start, origin, states = tunnel.start, tunnel.origin, self._draft[tunnel.origin].possible
        return all(_first_hop(state, start, origin) == tunnel.exits[0] for state in states)

    def is_certain(self, tunnel: Tunnel) -> bool:
        draft = self._draft
        for place, step in tunnel.steps.items():
            if place[0] not in draft:
                return False
            for state in draft[place[0]].possible:
                if step_at(state, place) != step:
                    return False
        return True

    def may_pass(self, places: Iterable[Place]) -> bool:
        return all(
            place[0] not in self._draft
            or any(step_at(state, place) for state in self._draft[place[0]].possible)
            for place in places
        )

    def adopt(self, start: End, origin: int, exits: Attempts) -> Tunnel | None:
        """Trace a tunnel through the switches' rules, unless it is known."""

        def found_at(place: Place) -> Attempts | Arrival:
            if place[0] not in self._draft:
                return ()
            switch = self._draft[place[0]]
            is_detour = origin == start.dpid and place[1].tag == exits[0].tag
            return UNREAD if switch.is_presumed and is_detour else step_at(switch.wanted, place)

        if not exits or self.in_use(start, origin):
            return None
        return self._add(Tunnel(start, origin, exits, found_at, self._topology.link))

    def create(self, start: End, origin: int, sketch: Sketch) -> Tunnel | None:
        """None if there is no free tag. A port's detour and its outlet never have the same."""
        tags: list[int] = []
        others = {one.exits[0].tag for one in self.starting_at(start) if one.origin != origin}
        for part in sorted({hop.tag for _, hop in sketch.steps}):
            clashes = sum({1 << tag % OVERLAID for tag in (*tags, *others)})
            for dpid, hop in sketch.steps:
                if hop.tag == part:
                    clashes |= self._taken_at(dpid)[hop.port]
            tags.append(DETOUR_TAGS.start + (~clashes & clashes + 1).bit_length() - 1)
            if tags[-1] not in DETOUR_TAGS:
                return None
        return self._add(sketch.tunnel(start, origin, tags, self._topology.link))

    def forget_taken_tags(self) -> None:
        self._taken = {}

    def _taken_at(self, dpid: int) -> defaultdict[int, int]:
        if dpid not in self._taken:
            hops = {*self.steps[dpid], *self.reserved.get(dpid, ())}
            for state in self._draft[dpid].possible:
                hops.update(
                    state.relays, state.arrivals, *(s.inlets for s in state.stand_ins.values())
                )
            self._taken[dpid] = defaultdict(int)
            for hop in hops:
                self._taken[dpid][hop.port] |= 1 << hop.tag % OVERLAID
        return self._taken[dpid]

    def _add(self, tunnel: Tunnel) -> Tunnel:
        self._by_start.setdefault(tunnel.start, []).append(tunnel)
        self._count(tunnel, 1)
        for (dpid, hop), step in tunnel.steps.items():
            self.steps[dpid][hop] = step
            if dpid in self._taken:
                self._taken[dpid][hop.port] |= 1 << hop.tag % OVERLAID
        return tunnel

    def _count(self, tunnel: Tunnel, change: int) -> None:
        self.changed |= tunnel.switches
        if tunnel.is_outlet:
            self.outlets_at[tunnel.origin] += Counter({tunnel.start.dpid: change})
        first = () if tunnel.is_outlet else {end for link in tunnel.path for end in link}
        for dpid, (port, tag) in tunnel.steps:
            if (dpid, port) not in first or tag != tunnel.exits[0].tag:
                self.further_load[End(dpid, port)] += change

    def retire(self, tunnel: Tunnel) -> None:
        self._by_start[tunnel.start].remove(tunnel)
        if not self._by_start[tunnel.start]:
            del self._by_start[tunnel.start]
        self._count(tunnel, -1)
        for dpid, hop in tunnel.steps:
            self.steps[dpid].pop(hop, None)

    def cut_off_stand_in(self, tunnel: Tunnel) -> bool:
        """Drop its frames to or from a stand-in, but keep its tags. Is that news?"""
        places = [place for place in tunnel.stand_in_places if tunnel.steps[place]]
        for dpid, hop in places:
            tunnel.steps[dpid, hop] = self.steps[dpid][hop] = ()
            tunnel.is_whole = False
            self.changed.add(dpid)
        return bool(places)


def _first_hop(state: Forwarding, start: End, origin: int) -> Hop | None:
    if origin == start.dpid:
        return next(iter(state.protections.get(start.port, ())), None)
    stand_in = state.stand_ins.get(start.dpid)
    return stand_in.outlets.get(start.port) if stand_in else None
