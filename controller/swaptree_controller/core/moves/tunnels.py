"""Tunnels, as the switches' relays make them up, and the way that a frame takes through one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.values.forwarding import Attempts, Forwarding, Hop

Place = tuple[int, Hop]  # a switch, and how the frame comes in
LinkAt = Callable[[End], "Link | None"]
# A large network has a million hops, of a few thousand values.
shared_hop = lru_cache(maxsize=1 << 15)(Hop)


class Arrival(NamedTuple):
    """The frame counts as having come in on this port. At any other switch, a stand-in has it."""

    port: End


UNREAD = Arrival(End(-1, 0))  # the frame has come to a switch whose rules we have never read


def step_at(state: Forwarding, place: Place) -> Attempts | Arrival:
    """What a switch does with a tunnel's frame. With no attempts, it drops it."""
    dpid, hop = place
    if hop in state.relays:
        return state.relays[hop]
    if hop in state.arrivals:
        return Arrival(End(dpid, state.arrivals[hop]))
    for lost, stand_in in state.stand_ins.items():
        if hop in stand_in.inlets:
            return Arrival(End(lost, stand_in.inlets[hop]))
    return ()


class Way(NamedTuple):
    links: tuple[Link, ...]
    passed_over: tuple[End, ...]  # the dead ports
    goal: int | None  # the switch at which it leaves the tunnel; None if it is dropped


class Tunnel:
    """It carries what is sent out of the port `start`, from the switch `origin` on.

    A *detour* begins at that port's own switch. An *outlet* begins at that switch's stand-in.
    """

    def __init__(
        self, start: End, origin: int, exits: Attempts,
        step_at: Callable[[Place], Attempts | Arrival], link_at: LinkAt,
    ) -> None:  # fmt: skip
        self.start, self.origin, self.exits = start, origin, exits
        self.steps: dict[Place, Attempts | Arrival] = {}
        self.stand_in: int | None = None  # the switch that its last attempt leads to
        self.is_whole = True  # no way through it leads nowhere
        self._hops: dict[tuple[int, int], tuple[Link, End, End]] = {}  # by the near end
        unfollowed = [(origin, hop) for hop in exits]
        while unfollowed:
            dpid, (port, tag) = unfollowed.pop()
            if not (link := link_at(near := End(dpid, port))):
                self.is_whole = False
                continue
            near, far = link if near == link.a else link[::-1]
            self._hops[near] = link, near, far
            if (place := (far.dpid, shared_hop(far.port, tag))) in self.steps:
                continue
            step = self.steps[place] = step_at(place)
            self.is_whole &= bool(step)
            if not isinstance(step, Arrival):
                unfollowed += [(far.dpid, hop) for hop in step]
            elif step is not UNREAD and step.port.dpid != far.dpid:
                self.stand_in = far.dpid
        self.links = frozenset(link for link, _, _ in self._hops.values())
        self._arrivals = {step for step in self.steps.values() if isinstance(step, Arrival)}
        offered: list[Attempts] = []
        first = self.follow(lambda _: False, offered)
        self.path, self.goal = () if first.goal is None else first.links, first.goal
        # How many links of that path have no way round.
        self.gaps = sum(len(one) < 2 or one[1].tag != one[0].tag for one in offered)

    @property
    def is_outlet(self) -> bool:
        return self.origin != self.start.dpid

    @property
    def is_known(self) -> bool:
        return self.is_whole and UNREAD not in self._arrivals

    @property
    def is_partly_unread(self) -> bool:
        return UNREAD in self._arrivals

    def serves(self, link: Link | None) -> bool:
        """It no longer does once its port's cable leads somewhere else."""
        return link is not None and self._arrivals <= {UNREAD, Arrival(link.other(self.start))}

    @property
    def switches(self) -> set[int]:
        return {self.origin, *(dpid for dpid, _ in self.steps)}

    @property
    def stand_in_places(self) -> list[Place]:
        """Those by which frames reach a stand-in, or leave one."""
        return [p for p in self.steps if self.is_outlet or p[1].tag != self.exits[0].tag]

    def follow(self, is_dead: Callable[[End], bool], offered: list[Attempts] | None = None) -> Way:
        links: list[Link] = []
        dead: list[End] = []
        dpid, step = self.origin, self.exits
        while len(links) <= len(self.steps):
            if offered is not None:
                offered.append(step)
            for hop in step:
                if (known := self._hops.get((dpid, hop.port))) and not is_dead(known[1]):
                    break
                dead.append(End(dpid, hop.port))
            else:
                break
            link, _, (dpid, port) = known
            links.append(link)
            if isinstance(after := self.steps[dpid, shared_hop(port, hop.tag)], Arrival):
                return Way(tuple(links), tuple(dead), dpid)
            step = after
        return Way(tuple(links), tuple(dead), None)


class Sketch(NamedTuple):
    """A tunnel whose tags, 0 and perhaps 1, have yet to be given real numbers."""

    exits: Attempts
    steps: Mapping[Place, Attempts | Arrival]

    def tunnel(self, start: End, origin: int, tags: list[int], link_at: LinkAt) -> Tunnel:
        def tagged(attempts: Attempts) -> Attempts:
            return tuple([shared_hop(port, tags[tag]) for port, tag in attempts])

        steps = {
            (dpid, shared_hop(port, tags[tag])): step if isinstance(step, Arrival) else tagged(step)
            for (dpid, (port, tag)), step in self.steps.items()
        }
        return Tunnel(start, origin, tagged(self.exits), lambda p: steps.get(p, ()), link_at)
