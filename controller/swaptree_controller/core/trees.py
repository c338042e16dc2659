"""The tree that should forward now, and the home tree that it returns to."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from swaptree_controller.core.detours import Detours
from swaptree_controller.core.fleet import Fleet
from swaptree_controller.core.forest import Forest, extend_acyclic
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.topology import Topology


class Mend(NamedTuple):
    link: Link
    swap: Link | None
    value: float | None


class Trees:
    def __init__(self, fleet: Fleet, topology: Topology, detours: Detours) -> None:
        self._fleet = fleet
        self._topology = topology
        self._detours = detours
        self.forest = Forest((), ())
        self.home: set[Link] = set()
        # Failed links whose detours carry their frames. One is in the tree while every swap
        # would change a switch that is out of reach, and out of it while its routes move away.
        self.detoured: set[Link] = set()

    def usable(self, link: Link) -> bool:
        return link in self._topology.in_service and self._among_members(link)

    def _among_members(self, link: Link) -> bool:
        return link.a.dpid in self._fleet.members and link.b.dpid in self._fleet.members

    def adopt(self, dpids: list[int]) -> None:
        """Take over the tree that newly admitted switches are forwarding on."""
        home, flooding, routing = [], [], []
        for dpid in dpids:
            for port, link in self._topology.link_at.get(dpid, {}).items():
                note = self._fleet.members[dpid].wanted.notes.get(port)
                if note and note.home and note.peer == link.other(End(dpid, port)):
                    home.append(link)
                if self._among_members(link):
                    ends = [(self._fleet.members[d].wanted, p) for d, p in link]
                    if all(port in state.flood_ports for state, port in ends):
                        flooding.append(link)
                    elif any(port in state.routes for state, port in ends):
                        routing.append(link)
        self._set_home(self.home.union(extend_acyclic(self.home, home)))
        in_use = extend_acyclic(self.forest.links, flooding + routing)
        self.forest = Forest(self._fleet.members, self.forest.links.union(in_use))

    def move(self, links: frozenset[Link]) -> None:
        """Make a fresh tree the home tree."""
        self.forest = Forest(self._fleet.members, filter(self.usable, links))
        self._set_home(set(self.forest.links))

    def mend(self, swaps: Mapping[Link, Swap], swaps_are_current: bool) -> tuple[list[Mend], bool]:
        """Replace each failed tree link: by a look-up, unless the table's swap is unusable.

        Also returns whether frames are being lost. If the news came late and the detour has
        taken over, there is time to move the routes without loss.
        """
        mends: list[Mend] = []
        before, is_losing = self.detoured, False
        self.detoured = set()
        for link in before - self.forest.links - self._topology.in_service:
            if any(self._fleet.members[dpid].may_route(port) for dpid, port in link):
                if self._has_detour(link):
                    self.detoured.add(link)
                else:
                    is_losing = True
        for link in sorted(self.forest.links - self._topology.in_service):
            best = swaps.get(link)
            swap = self._choose_swap(link, best.link if best else None)
            if swap == link:
                self.detoured.add(link)
                if link not in before:
                    text = f"link {self._fleet.link_name(link)} stays on its detour"
                    why = "every swap would change a switch that is out of reach"
                    self._fleet.log(logging.WARNING, "link-detoured", f"{text}: {why}")
                continue
            state = self._topology.links.get(link)
            if state and (link in before or state.learnt_late) and self._has_detour(link):
                self.detoured.add(link)
            else:
                is_losing = True
            is_exact = best and best.link == swap and swaps_are_current and not mends
            mends.append(Mend(link, swap, best.value if best and is_exact else None))
            self.forest = self.forest.replace(link, swap)
        for link in before ^ self.detoured:
            self._topology.touch(link.a.dpid, link.b.dpid)
        if self.forest.ports.keys() != self._fleet.members.keys():
            self.forest = Forest(self._fleet.members, self.forest.links)
        return mends, is_losing

    def _has_detour(self, link: Link) -> bool:
        return link in self._topology.links and self._detours.is_intact(link)

    def _choose_swap(self, link: Link, best: Link | None) -> Link | None:
        """The swap link; the failed link itself, to stay on its detour; or None for a bridge."""
        first = None
        for swap in self._candidates(link, best):
            first = first or swap
            cycle = self.forest.path(swap.a.dpid, swap.b.dpid)
            if all(self._fleet.reachable(end.dpid) for hop in cycle for end in hop):
                return swap
        return link if first and self._has_detour(link) else first

    def _candidates(self, link: Link, best: Link | None) -> Iterator[Link]:
        below, root = self.forest.below(link), self.forest.root

        def reconnects(swap: Link) -> bool:
            a, b = swap.a.dpid, swap.b.dpid
            return (a in below) != (b in below) and self.usable(swap) and root.get(a) == root.get(b)

        # After a restart there is no table yet, but the detour shows what the last one held.
        yield from filter(
            reconnects, [*([best] if best else []), *self._detours.installed_path(link)]
        )
        yield from sorted(filter(reconnects, self._topology.in_service), key=self._preference)

    def _preference(self, link: Link) -> tuple[bool, bool, float, Link]:
        in_reach = self._fleet.reachable(link.a.dpid) and self._fleet.reachable(link.b.dpid)
        return not in_reach, link not in self.home, self._topology.weight(link), link

    def join(self, just_split: bool) -> bool:
        """Connect the components that a link can connect. Were there any?

        A link in hold-down is better than a partition, but a flapping bridge waits the basic time.
        """
        root = self.forest.root
        if len(root) - len(self.forest.links) <= 1:
            return False
        candidates: list[Link] = []
        wait = 0 if just_split else self._fleet.settings.timers.hold_down
        for links in (self._topology.in_service, self._topology.held_down(wait)):
            among = filter(self._among_members, links)
            between = (link for link in among if root[link.a.dpid] != root[link.b.dpid])
            candidates += sorted(between, key=self._preference)
        joins = extend_acyclic(self.forest.links, candidates) if candidates else []
        for link in joins:
            if link not in self._topology.in_service:
                self._topology.enter_service(link)
        if joins:
            self.forest = Forest(self._fleet.members, self.forest.links.union(joins))
        return bool(joins)

    def bypass_unreachable(self) -> None:
        """Make leaves of the switches that are out of reach, as far as other links allow."""

        def in_reach(link: Link) -> bool:
            return self._fleet.reachable(link.a.dpid) and self._fleet.reachable(link.b.dpid)

        def may_not_flood(link: Link) -> bool:
            ends = ((self._fleet.members[dpid], port) for dpid, port in link)
            return any(port not in s.flood_ports for one, port in ends for s in one.possible)

        links = set(filter(in_reach, self.forest.links))
        spare = filter(self.usable, filter(in_reach, self._topology.in_service - links))
        if bypasses := extend_acyclic(links, sorted(spare, key=self._preference)):
            others = sorted(sorted(self.forest.links - links), key=may_not_flood)
            links.update(bypasses)
            self.forest = Forest(self._fleet.members, links.union(extend_acyclic(links, others)))
            text = "routing round a switch that is out of reach, since its rules are outdated"
            self._fleet.log(logging.WARNING, "switch-bypassed", text)

    def tidy_home(self) -> None:
        """Drop forgotten links from the home tree, and let it reach new switches."""
        home = self.home & self._topology.links.keys()
        if away := self.forest.links - home:
            home.update(extend_acyclic(home, sorted(away)))
        self._set_home(home)

    def return_home(self) -> bool:
        """Put repaired home links back in the place of their swap links. Were there any?"""
        repaired = sorted(filter(self.usable, self.home - self.forest.links))
        for link in repaired:
            cycle = self.forest.path(link.a.dpid, link.b.dpid)
            swap = max((hop for hop in cycle if hop not in self.home), key=self._preference)
            self.forest = self.forest.replace(swap, link)
            names = self._fleet.link_name(link), self._fleet.link_name(swap)
            text = "link {} returns to the tree, in place of {}".format(*names)
            self._fleet.log(logging.INFO, "link-returned", text)
        return bool(repaired)

    def _set_home(self, home: set[Link]) -> None:
        for link in home ^ self.home:
            self._topology.touch(link.a.dpid, link.b.dpid)
        self.home = home
