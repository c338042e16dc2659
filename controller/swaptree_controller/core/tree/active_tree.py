"""The tree that should forward now, and the home tree that it returns to."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.values.forest import Forest, extend_acyclic
from swaptree_controller.core.values.views import DetourView, SwitchViews, in_reach


class Mend(NamedTuple):
    link: Link
    swap: Link | None
    value: float | None


class ActiveTree:
    def __init__(
        self, log: Journal, switches: SwitchViews, topology: Topology, detours: DetourView
    ) -> None:
        self._log, self._switches, self._topology, self._detours = log, switches, topology, detours
        self.forest = Forest((), ())
        self.home: frozenset[Link] = frozenset()
        # Failed links whose detours carry their frames. One is in the tree while every swap
        # would change a switch that is out of reach, and out of it while its routes move away.
        self.detoured: frozenset[Link] = frozenset()

    def usable(self, link: Link) -> bool:
        return link in self._topology.in_service and self._among_members(link)

    def _among_members(self, link: Link) -> bool:
        return link.a.dpid in self.forest.ports and link.b.dpid in self.forest.ports

    def _in_reach(self, link: Link) -> bool:
        return in_reach(self._switches, link.a.dpid) and in_reach(self._switches, link.b.dpid)

    def drop(self, dpids: frozenset[int]) -> None:
        links = (link for link in self.forest.links if dpids.isdisjoint((link.a.dpid, link.b.dpid)))
        self.forest = Forest(self.forest.ports.keys() - dpids, links)

    def adopt(self, dpids: list[int]) -> None:
        """Take over the tree that newly admitted switches are forwarding on."""
        self.forest = Forest([*self.forest.ports, *dpids], self.forest.links)
        home, flooding, routing = [], [], []
        for dpid in dpids:
            for port, link in self._topology.link_at.get(dpid, {}).items():
                record = self._switches[dpid].wanted.links.get(port)
                if record and record.home and record.peer == link.other(End(dpid, port)):
                    home.append(link)
                if self._among_members(link):
                    ends = [(self._switches[d].wanted, p) for d, p in link]
                    if all(port in state.flood_ports for state, port in ends):
                        flooding.append(link)
                    elif any(port in state.routes for state, port in ends):
                        routing.append(link)
        self.home = self.home.union(extend_acyclic(self.home, home))
        in_use = extend_acyclic(self.forest.links, flooding + routing)
        self.forest = Forest(self.forest.ports, self.forest.links.union(in_use))

    def move(self, links: frozenset[Link]) -> None:
        """Make a fresh tree the home tree."""
        self.forest = Forest(self.forest.ports, filter(self.usable, links))
        self.home = self.forest.links

    def mend(self, swaps: Mapping[Link, Swap], swaps_are_current: bool) -> tuple[list[Mend], bool]:
        """Replace each failed tree link: by a look-up, unless the table's swap is unusable.

        Also returns whether frames are being lost. If the news came late and the detour has
        taken over, there is time to move the routes without loss.
        """
        mends: list[Mend] = []
        before, is_losing = self.detoured, False
        detoured = set()
        for link in before - self.forest.links - self._topology.in_service:
            if any(d in self._switches and self._switches[d].may_route(p) for d, p in link):
                if self._detours.is_intact(link):
                    detoured.add(link)
                else:
                    is_losing = True
        for link in sorted(self.forest.links - self._topology.in_service):
            best = swaps.get(link)
            swap = self._choose_swap(link, best.link if best else None)
            if swap == link:
                detoured.add(link)
                if link not in before:
                    text = f"link {self._log.link(link)} stays on its detour"
                    why = "every swap would change a switch that is out of reach"
                    self._log.write(logging.WARNING, "link-detoured", f"{text}: {why}")
                continue
            state = self._topology.links.get(link)
            if state and (link in before or state.learnt_late) and self._detours.is_intact(link):
                detoured.add(link)
            else:
                is_losing = True
            is_exact = best and best.link == swap and swaps_are_current and not mends
            mends.append(Mend(link, swap, best.value if best and is_exact else None))
            self.forest = self.forest.replace(link, swap)
        self.detoured = frozenset(detoured)
        return mends, is_losing

    def _choose_swap(self, link: Link, best: Link | None) -> Link | None:
        """The swap link; the failed link itself, to stay on its detour; or None for a bridge."""
        first = None
        for swap in self._candidates(link, best):
            first = first or swap
            cycle = self.forest.path(swap.a.dpid, swap.b.dpid)
            if all(map(self._in_reach, cycle)):
                return swap
        return link if first and self._detours.is_intact(link) else first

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
        return not self._in_reach(link), link not in self.home, self._topology.weight(link), link

    def join(self, shortest_hold_down: float) -> list[Link]:
        """Connect the components that a link can connect, even one in hold-down."""
        root = self.forest.root
        if len(root) - len(self.forest.links) <= 1:
            return []
        candidates: list[Link] = []
        for links in (self._topology.in_service, self._topology.held_down(shortest_hold_down)):
            among = filter(self._among_members, links)
            between = (link for link in among if root[link.a.dpid] != root[link.b.dpid])
            candidates += sorted(between, key=self._preference)
        joins = extend_acyclic(self.forest.links, candidates) if candidates else []
        if joins:
            self.forest = Forest(self.forest.ports, self.forest.links.union(joins))
        return joins

    def bypass_unreachable(self) -> None:
        """Make leaves of the switches that are out of reach, as far as other links allow."""

        def may_not_flood(link: Link) -> bool:
            ends = ((self._switches[dpid], port) for dpid, port in link)
            return any(port not in s.flood_ports for one, port in ends for s in one.possible)

        links = set(filter(self._in_reach, self.forest.links))
        spare = filter(self.usable, filter(self._in_reach, self._topology.in_service - links))
        if bypasses := extend_acyclic(links, sorted(spare, key=self._preference)):
            others = sorted(sorted(self.forest.links - links), key=may_not_flood)
            links.update(bypasses)
            self.forest = Forest(self.forest.ports, links.union(extend_acyclic(links, others)))
            text = "routing round a switch that is out of reach, since its rules are outdated"
            self._log.write(logging.WARNING, "switch-bypassed", text)

    def tidy_home(self) -> None:
        """Drop forgotten links from the home tree, and let it reach new switches."""
        home = self._topology.links.keys() & self.home
        if away := self.forest.links - home:
            home.update(extend_acyclic(home, sorted(away)))
        if home != self.home:
            self.home = frozenset(home)

    def return_home(self) -> None:
        """Put repaired home links back in the place of their swap links."""
        repaired = sorted(filter(self.usable, self.home - self.forest.links))
        for link in repaired:
            cycle = self.forest.path(link.a.dpid, link.b.dpid)
            swap = max((hop for hop in cycle if hop not in self.home), key=self._preference)
            self.forest = self.forest.replace(swap, link)
            names = self._log.link(link), self._log.link(swap)
            text = "link {} returns to the tree, in place of {}".format(*names)
            self._log.write(logging.INFO, "link-returned", text)
