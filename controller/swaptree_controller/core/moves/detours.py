"""Protect each tree link with a tagged tunnel round its best swap's cycle.

A detour stands in for its link whatever the tree is, so an outdated one is never unsafe. A new
one gets a tag that no switch may still hold, and is used once all its rules are certain.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.draft import Draft
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.values.forwarding import TAGS, Arrival, Protection
from swaptree_controller.core.values.views import SwitchView, SwitchViews


class Detour(NamedTuple):
    link: Link
    path: tuple[Link, ...]  # from the link's `a` end to its `b` end

    def exit_port(self, end: End) -> int:
        return self.path[0 if end == self.link.a else -1].end_at(end.dpid).port

    def arrivals(self) -> Iterator[tuple[int, Arrival]]:
        for end in self.link:
            yield end.dpid, Arrival(self.exit_port(end), end.port)

    def relays(self) -> Iterator[tuple[int, tuple[int, int]]]:
        dpid, entry = self.link.a.dpid, None
        for near, far in self.path:
            if near.dpid != dpid:
                near, far = far, near
            if entry is not None:
                yield dpid, (entry, near.port) if entry < near.port else (near.port, entry)
            dpid, entry = far


class Detours:
    def __init__(self, draft: Draft, switches: SwitchViews, topology: Topology) -> None:
        self._draft, self._switches, self._topology = draft, switches, topology
        self._known: dict[int, Detour] = {}  # by tag: all that are chosen or may be in use
        self._chosen: dict[Link, int] = {}
        self._unfinished: set[int] = set()  # switches that may need a change
        self._basis: tuple[Mapping[Link, Swap], set[int]] | None = None
        self._relays: defaultdict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
        self._arrivals: defaultdict[int, dict[int, Arrival]] = defaultdict(dict)

    def installed_path(self, link: Link) -> tuple[Link, ...]:
        """The detour that both ends of the link have been told to use, if there is one."""
        a, b = (self._known.get(self._tag_at(end)) for end in link)
        return a.path if a and b and a.link == b.link == link else ()

    def is_intact(self, link: Link) -> bool:
        path = self.installed_path(link)
        return (
            bool(path)
            and link in self._topology.links
            and self._topology.in_service.issuperset(path)
        )

    def _tag_at(self, end: End) -> int:
        protection = end.dpid in self._draft and self._draft[end.dpid].wanted.protections.get(
            end.port
        )
        return protection.tag if protection else 0

    def adopt(self, switches: list[SwitchView]) -> None:
        for switch in switches:
            for port, protection in switch.wanted.protections.items():
                if protection.tag not in self._known and (
                    detour := self._trace(End(switch.dpid, port), protection)
                ):
                    self._add(protection.tag, detour)

    def _trace(self, start: End, protection: Protection) -> Detour | None:
        link, tag = self._topology.link(start), protection.tag
        end, path = End(start.dpid, protection.exit_port), []
        while link and (hop := self._topology.link(end)) and hop not in path:
            path.append(hop)
            dpid, port = hop.other(end)
            if dpid not in self._draft:
                break
            state, goal = self._draft[dpid].wanted, link.other(start)
            if dpid == goal.dpid and state.arrivals.get(tag) == (port, goal.port):
                return Detour(link, tuple(path if start == link.a else path[::-1]))
            if port not in state.relays.get(tag, ()):
                break
            end = End(dpid, sum(state.relays[tag]) - port)
        return None

    def revisit(self, switch: SwitchView, detoured: frozenset[Link]) -> None:
        """Look again at a switch whose links or rules have changed.

        Failed links that are still in use must take their detours, whatever the switch believes.
        """
        self._unfinished.add(switch.dpid)
        links = self._topology.link_at.get(switch.dpid, {})
        protections = {
            port: protection._replace(forced=links.get(port) in detoured)
            for port, protection in switch.wanted.protections.items()
            if switch.has_groups
        }
        self._draft.change(switch.dpid, protections=protections)

    def refresh(self, swaps: Mapping[Link, Swap], detoured: frozenset[Link]) -> None:
        """Take the next step towards these swaps' detours."""
        full = {dpid for dpid, switch in self._switches.items() if not switch.has_room}
        if (swaps, full) != self._basis:
            self._basis = swaps, full
            self._choose(swaps, full)
        for tag in self._known.keys() - self._chosen.values():
            if not any(self._may_use(end, tag) for end in self._known[tag].link):
                self._retire(tag)
        self._unfinished &= self._switches.keys()
        for dpid in [dpid for dpid in self._unfinished if self._draft[dpid].reachable]:
            switch = self._draft[dpid]
            relays, arrivals = self._relays[dpid], self._arrivals[dpid]
            if (relays, arrivals) != (switch.wanted.relays, switch.wanted.arrivals):
                self._draft.change(switch.dpid, relays=dict(relays), arrivals=dict(arrivals))
            if self._protect(switch, detoured):
                self._unfinished.remove(dpid)

    def _may_use(self, end: End, tag: int) -> bool:
        states = self._draft[end.dpid].possible if end.dpid in self._draft else ()
        return any(p.tag == tag for state in states for p in state.protections.values())

    def _choose(self, swaps: Mapping[Link, Swap], full: set[int]) -> None:
        tags = {detour: tag for tag, detour in self._known.items()}
        taken = set(self._known)
        for switch in self._switches.values():
            for state in switch.possible:
                taken.update(state.relays, state.arrivals)
                taken.update(protection.tag for protection in state.protections.values())
        free = (tag for tag in TAGS if tag not in taken)
        before, self._chosen = self._chosen, {}
        for link, swap in swaps.items():
            if not swap.detour or (full and any(e.dpid in full for h in swap.detour for e in h)):
                continue
            detour = Detour(link, swap.detour)
            if tag := tags.get(detour) or next(free, 0):
                self._chosen[link] = tag
                if tag not in self._known:
                    self._add(tag, detour)
        for link, _ in before.items() ^ self._chosen.items():
            self._unfinished.update(end.dpid for end in link)

    def _add(self, tag: int, detour: Detour) -> None:
        self._known[tag] = detour
        self._unfinished.update(end.dpid for hop in detour.path for end in hop)
        for dpid, ports in detour.relays():
            self._relays[dpid][tag] = ports
        for dpid, arrival in detour.arrivals():
            self._arrivals[dpid][tag] = arrival

    def _retire(self, tag: int) -> None:
        detour = self._known.pop(tag)
        self._unfinished.update(end.dpid for hop in detour.path for end in hop)
        for dpid, _ in detour.relays():
            self._relays[dpid].pop(tag, None)
        for dpid, _ in detour.arrivals():
            del self._arrivals[dpid][tag]

    def _protect(self, switch: SwitchView, detoured: frozenset[Link]) -> bool:
        """Point a switch's ports at those of their detours that are ready. Are they all?"""
        protections, old, finished = {}, switch.wanted.protections, True
        for port, link in self._topology.link_at.get(switch.dpid, {}).items():
            tag = self._chosen.get(link)
            if tag is None or not switch.has_groups:
                continue
            if port in old:
                protections[port] = old[port]
            if port in old and old[port].tag == tag:
                continue
            if self._is_certain(tag):
                exit_port = self._known[tag].exit_port(End(switch.dpid, port))
                protections[port] = Protection(tag, exit_port, link in detoured)
            else:
                finished = False
        if protections != old:
            self._draft.change(switch.dpid, protections=protections)
        return finished

    def _is_certain(self, tag: int) -> bool:
        detour, draft = self._known[tag], self._draft
        return all(
            tag in state.arrivals for end in detour.link for state in draft[end.dpid].possible
        ) and all(
            state.relays.get(tag) == ports
            for dpid, ports in detour.relays()
            for state in draft[dpid].possible
        )
