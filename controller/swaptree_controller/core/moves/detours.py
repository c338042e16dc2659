"""Protect each tree link with a tagged tunnel round its best swap's cycle.

A detour stands in for its link whatever the tree is, so an outdated one is never unsafe. A new
one gets a tag that none of its switches may still hold, and is used once all its rules are
certain. Detours that share no switch may share a tag.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from swaptree_controller.core.changes import Afresh, SettingsChanged, SolverAnswered, SwitchRead
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing.stage import Sensing
from swaptree_controller.core.solving import Swap
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.forwarding import DETOUR_TAGS, Arrival, Protection
from swaptree_controller.core.values.views import SwitchView

_SWITCHES_A_PASS = 32


class Detour(NamedTuple):
    link: Link
    tag: int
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
    def __init__(self, context: Context, draft: Draft, sensing: Sensing) -> None:
        self._draft, self._switches = draft, context.switches
        self._ports, self._topology = sensing.ports, sensing.topology
        self._inbox = context.changes.subscribe(SettingsChanged, SolverAnswered, SwitchRead)
        self._known: dict[tuple[Link, int], Detour] = {}  # all that are chosen or may be in use
        self._chosen: dict[Link, Detour] = {}
        self._untagged: set[Link] = set()
        self._outdated: set[Detour] = set()
        self._unfinished: set[int] = set()  # switches that may need a change
        self._sweep: list[int] = []  # those of them that are yet to be visited
        self._may_have_missed_news = False
        self._relays: defaultdict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
        self._arrivals: defaultdict[int, dict[int, Arrival]] = defaultdict(dict)

    def installed_path(self, link: Link) -> tuple[Link, ...]:
        """The detour that both ends of the link have been told to use, if there is one."""
        a, b = (self._known.get((link, self._tag_at(end))) for end in link)
        return a.path if a and b else ()

    def is_intact(self, link: Link) -> bool:
        path, topology = self.installed_path(link), self._topology
        return bool(path) and link in topology.links and topology.in_service.issuperset(path)

    def carries(self, link: Link) -> bool:
        """Whether a failed link's frames take its detour at both ends, or can be made to."""
        return self.is_intact(link) and all(self._takes_detour(link, end) for end in link)

    def _takes_detour(self, link: Link, end: End) -> bool:
        switch = self._draft[end.dpid]
        held = switch.acknowledged.protections.get(end.port)
        is_seen = self._topology.links[link].cause != "silent"
        return switch.reachable or (held is not None and (held.forced or is_seen))

    def links_in_use(self) -> set[Link]:
        return {hop for detour in self._known.values() for hop in detour.path}

    def lacks_tag(self, link: Link) -> bool:
        return link in self._untagged

    def _tag_at(self, end: End) -> int:
        protections = self._draft[end.dpid].wanted.protections if end.dpid in self._draft else {}
        return protections[end.port].tag if end.port in protections else 0

    def force(self, dpid: int, detoured: frozenset[Link]) -> None:
        """Make failed links take their detours, where the switch does not see the failure itself.

        A switch that does see it is busy failing over, and a message would only hold it up.
        """
        switch, links = self._draft[dpid], self._topology.link_at.get(dpid, {})
        self._unfinished.add(dpid)
        if switch.reachable:
            protections = {
                port: old._replace(
                    forced=self._is_forced(End(dpid, port), links.get(port) in detoured)
                )
                for port, old in switch.wanted.protections.items()
                if switch.has_groups
            }
            self._draft.change(dpid, protections=protections)

    def _is_forced(self, end: End, is_detoured: bool) -> bool:
        old = self._draft[end.dpid].wanted.protections.get(end.port)
        return is_detoured and (self._ports.is_live(end) or (old is not None and old.forced))

    def adopt(self, switches: list[SwitchView]) -> None:
        for switch in switches:
            for port, protection in switch.wanted.protections.items():
                detour = self._trace(End(switch.dpid, port), protection)
                if detour and (detour.link, detour.tag) not in self._known:
                    self._add(detour)
                    self._outdated.add(detour)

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
                return Detour(link, tag, tuple(path if start == link.a else path[::-1]))
            if port not in state.relays.get(tag, ()):
                break
            end = End(dpid, sum(state.relays[tag]) - port)
        return None

    def refresh(self, swaps: Mapping[Link, Swap], detoured: frozenset[Link]) -> None:
        """Take the next step towards these swaps' detours. One that carries frames stays."""
        if changes := self._inbox.read():
            self._choose(swaps, {dpid for dpid, one in self._switches.items() if not one.has_room})
            self._unfinished.update(self._switches if Afresh() in changes else ())
            self._sweep = []
        if not self._sweep:
            self._begin_sweep()
        for _ in range(min(len(self._sweep), _SWITCHES_A_PASS)):
            dpid = self._sweep.pop()
            if dpid in self._draft and self._draft[dpid].reachable:
                relays, arrivals = self._relays[dpid], self._arrivals[dpid]
                self._draft.change(dpid, relays=dict(relays), arrivals=dict(arrivals))
                if self._protect(self._draft[dpid], detoured):
                    self._unfinished.discard(dpid)

    @property
    def wants_pass(self) -> bool:
        return bool(self._sweep) or self._may_have_missed_news

    def _begin_sweep(self) -> None:
        """Many switches are visited over several passes, so that none holds up a repair."""
        for detour in [one for one in self._outdated if not self._may_be_used(one)]:
            self._retire(detour)
        self._unfinished &= self._switches.keys()
        self._sweep = [dpid for dpid in self._unfinished if self._draft[dpid].reachable]
        # What becomes certain in the course of a long sweep may concern a switch behind it.
        self._may_have_missed_news = len(self._sweep) > _SWITCHES_A_PASS and not all(
            switch.certain for switch in self._switches.values() if switch.reachable
        )

    def _may_be_used(self, detour: Detour) -> bool:
        return any(
            port in state.protections and state.protections[port].tag == detour.tag
            for dpid, port in detour.link
            if dpid in self._draft
            for state in self._draft[dpid].possible
        )

    def _choose(self, swaps: Mapping[Link, Swap], full: set[int]) -> None:
        by_way = {(detour.link, detour.path): detour for detour in self._known.values()}
        taken: dict[int, int] = {}
        before, self._chosen, self._untagged = self._chosen, {}, set()
        for link, swap in swaps.items():
            path = swap.detour
            if not path or (full and any(end.dpid in full for hop in path for end in hop)):
                continue
            if detour := by_way.get((link, path)) or self._create(link, path, taken):
                self._chosen[link] = detour
            else:
                self._untagged.add(link)
        self._outdated = {
            one for one in self._known.values() if self._chosen.get(one.link) is not one
        }
        for link in before.keys() | self._chosen.keys():
            if before.get(link) is not self._chosen.get(link):
                self._unfinished.update(end.dpid for end in link)

    def _create(self, link: Link, path: tuple[Link, ...], taken: dict[int, int]) -> Detour | None:
        """`taken` remembers each switch's tags, one bit each."""
        dpids, clashes = {end.dpid for hop in path for end in hop}, (1 << DETOUR_TAGS.start) - 1
        for dpid in dpids:
            if dpid not in taken:
                tags = {*self._relays[dpid], *self._arrivals[dpid]}
                for state in self._draft[dpid].possible:
                    tags.update(state.relays, state.arrivals)
                    tags.update(protection.tag for protection in state.protections.values())
                taken[dpid] = sum(1 << tag for tag in tags)
            clashes |= taken[dpid]
        tag = (~clashes & clashes + 1).bit_length() - 1
        if tag not in DETOUR_TAGS:
            return None
        for dpid in dpids:
            taken[dpid] |= 1 << tag
        self._add(detour := Detour(link, tag, path))
        return detour

    def _add(self, detour: Detour) -> None:
        self._known[detour.link, detour.tag] = detour
        self._unfinished.update(end.dpid for hop in detour.path for end in hop)
        for dpid, ports in detour.relays():
            self._relays[dpid][detour.tag] = ports
        for dpid, arrival in detour.arrivals():
            self._arrivals[dpid][detour.tag] = arrival

    def _retire(self, detour: Detour) -> None:
        del self._known[detour.link, detour.tag]
        self._outdated.remove(detour)
        self._unfinished.update(end.dpid for hop in detour.path for end in hop)
        for dpid, _ in detour.relays():
            self._relays[dpid].pop(detour.tag, None)
        for dpid, _ in detour.arrivals():
            self._arrivals[dpid].pop(detour.tag, None)

    def _protect(self, switch: SwitchView, detoured: frozenset[Link]) -> bool:
        """Point a switch's ports at those of their detours that are ready. Are they all?"""
        protections, old, finished = {}, switch.wanted.protections, True
        links = self._topology.link_at.get(switch.dpid, {}) if switch.has_groups else {}
        for port, link in links.items():
            detour = self._chosen.get(link)
            if port in old and (detour or link in detoured):
                protections[port] = old[port]
            if detour is None:
                continue
            exit_port = detour.exit_port(End(switch.dpid, port))
            if port in old and old[port][:2] == (detour.tag, exit_port):
                continue
            if link not in detoured and self._is_certain(detour):
                protections[port] = Protection(detour.tag, exit_port)
            else:
                finished = False
        self._draft.change(switch.dpid, protections=protections)
        return finished

    def _is_certain(self, detour: Detour) -> bool:
        draft, tag = self._draft, detour.tag
        return all(
            state.arrivals.get(tag) == arrival
            for dpid, arrival in detour.arrivals()
            for state in draft[dpid].possible
        ) and all(
            state.relays.get(tag) == ports
            for dpid, ports in detour.relays()
            for state in draft[dpid].possible
        )
