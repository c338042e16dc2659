"""Protect each tree link with a tagged tunnel round its best swap's cycle.

A detour stands in for its link whatever the tree is, so an outdated one is never unsafe. A new
one gets a tag that no switch may still hold, and is used once all its rules are certain.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from swaptree_controller.core import pipeline
from swaptree_controller.core.fleet import Fleet
from swaptree_controller.core.forwarding import Arrival, Protection
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.switch import Switch
from swaptree_controller.core.topology import Topology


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
    def __init__(self, fleet: Fleet, topology: Topology) -> None:
        self._fleet = fleet
        self._members = fleet.members
        self._topology = topology
        self._known: dict[int, Detour] = {}  # by tag: all that are chosen or may be in use
        self._chosen: dict[Link, int] = {}
        self._basis: tuple[Mapping[Link, Swap], set[int], bool] | None = None
        self._relays: defaultdict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
        self._arrivals: defaultdict[int, dict[int, Arrival]] = defaultdict(dict)

    def installed_path(self, link: Link) -> tuple[Link, ...]:
        """The detour that both ends of the link have been told to use, if there is one."""
        tags = [self._tag_at(end) for end in link]
        detours = [self._known.get(tag) for tag in tags if tag]
        if len(detours) == 2 and all(detour and detour.link == link for detour in detours):
            return self._known[tags[0]].path
        return ()

    def _tag_at(self, end: End) -> int:
        protection = self._members[end.dpid].wanted.protections.get(end.port)
        return protection.tag if protection else 0

    def adopt(self, switches: list[Switch]) -> None:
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
            if dpid not in self._members:
                break
            state, goal = self._members[dpid].wanted, link.other(start)
            if dpid == goal.dpid and state.arrivals.get(tag) == (port, goal.port):
                return Detour(link, tuple(path if start == link.a else path[::-1]))
            if port not in state.relays.get(tag, ()):
                break
            end = End(dpid, sum(state.relays[tag]) - port)
        return None

    def force(self, switch: Switch, detoured: set[Link]) -> bool:
        """Send the frames of failed links that stay in the tree round their detours."""
        links = self._topology.link_at.get(switch.dpid, {})
        protections = {
            port: protection._replace(forced=links.get(port) in detoured)
            for port, protection in switch.wanted.protections.items()
            if switch.has_groups
        }
        return switch.change(protections=protections)

    def refresh(self, swaps: Mapping[Link, Swap], detoured: set[Link]) -> None:
        """Take the next step towards the table's detours."""
        full = {dpid for dpid, switch in self._members.items() if not switch.has_room}
        basis = swaps, full, self._fleet.settings.protection
        if basis != self._basis:
            self._basis = basis
            self._choose(swaps if self._fleet.settings.protection else {}, full)
        in_reach = [switch for switch in self._members.values() if switch.reachable]
        for switch in in_reach:
            self._protect(switch, detoured)
        in_use = set(self._chosen.values())
        if len(in_use) < len(self._known):
            for switch in self._members.values():
                in_use.update(p.tag for s in switch.possible for p in s.protections.values())
            for tag in self._known.keys() - in_use:
                self._retire(tag)
        for switch in in_reach:
            relays, arrivals = self._relays[switch.dpid], self._arrivals[switch.dpid]
            if (relays, arrivals) != (switch.wanted.relays, switch.wanted.arrivals):
                switch.change(relays=dict(relays), arrivals=dict(arrivals))

    def _choose(self, swaps: Mapping[Link, Swap], full: set[int]) -> None:
        tags = {detour: tag for tag, detour in self._known.items()}
        taken = set(self._known)
        for switch in self._fleet.switches.values():
            for state in switch.possible:
                taken.update(state.relays, state.arrivals)
                taken.update(protection.tag for protection in state.protections.values())
        free = (tag for tag in pipeline.TAGS if tag not in taken)
        self._chosen = {}
        for link, swap in swaps.items():
            if not swap.detour or (full and any(e.dpid in full for h in swap.detour for e in h)):
                continue
            detour = Detour(link, swap.detour)
            if tag := tags.get(detour) or next(free, 0):
                self._chosen[link] = tag
                if tag not in self._known:
                    self._add(tag, detour)

    def _add(self, tag: int, detour: Detour) -> None:
        self._known[tag] = detour
        for dpid, ports in detour.relays():
            self._relays[dpid][tag] = ports
        for dpid, arrival in detour.arrivals():
            self._arrivals[dpid][tag] = arrival

    def _retire(self, tag: int) -> None:
        detour = self._known.pop(tag)
        for dpid, _ in detour.relays():
            self._relays[dpid].pop(tag, None)
        for dpid, _ in detour.arrivals():
            del self._arrivals[dpid][tag]

    def _protect(self, switch: Switch, detoured: set[Link]) -> None:
        protections, old = {}, switch.wanted.protections
        for port, link in self._topology.link_at.get(switch.dpid, {}).items():
            tag = self._chosen.get(link)
            if tag is None or not switch.has_groups:
                continue
            if (port not in old or old[port].tag != tag) and self._is_certain(tag):
                exit_port = self._known[tag].exit_port(End(switch.dpid, port))
                protections[port] = Protection(tag, exit_port, link in detoured)
            elif port in old:
                protections[port] = old[port]
        if protections != old:
            switch.change(protections=protections)

    def _is_certain(self, tag: int) -> bool:
        detour, members = self._known[tag], self._members
        return all(
            tag in state.arrivals for end in detour.link for state in members[end.dpid].possible
        ) and all(
            state.relays.get(tag) == ports
            for dpid, ports in detour.relays()
            for state in members[dpid].possible
        )
