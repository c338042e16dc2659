"""Decide which of the drains that the config asks for can be carried out."""

from __future__ import annotations

from typing import NamedTuple

from swaptree_controller.core.changes import (
    LinkChange,
    SettingsChanged,
    SwitchForgotten,
    SwitchRead,
)
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.settings import LinkName, names_of
from swaptree_controller.core.values.forest import extend_acyclic

_SPLITS = "it would split the network"


class Drain(NamedTuple):
    subject: Link | LinkName | int  # a name, if no known link has it; a number, for a switch
    links: frozenset[Link]
    refusal: str | None


class Drains:
    def __init__(self, context: Context, topology: Topology) -> None:
        self._context, self._log, self._topology = context, context.log, topology
        self._inbox = context.changes.subscribe(
            LinkChange, SettingsChanged, SwitchForgotten, SwitchRead
        )
        self._reported: set[Link | LinkName | int] = set()
        self._is_partial = False
        self.all: list[Drain] = []
        self.links: frozenset[Link] = frozenset()

    def review(self, is_partial: bool) -> None:
        """Take the drains in the config's order, each on top of those before it.

        While some of the network is unknown, no drain is refused for want of other links.
        """
        if not self._inbox.read() and is_partial == self._is_partial:
            return
        self._is_partial = is_partial
        settings, topology = self._context.settings, self._topology
        self.all, self.links = [], frozenset()
        for name in settings.drained_links:
            links = sorted(k for k in topology.links_of(name.a) if name in names_of(k))
            for link in links:
                self._consider(link, frozenset([link]), may_lose=0)
            if not links:
                self.all.append(Drain(name, frozenset(), "no such link is known"))
        for dpid in settings.drained_switches:
            if dpid in topology.ports.host_ports:
                self._consider(dpid, frozenset(topology.link_at.get(dpid, {}).values()), may_lose=1)
            else:
                self.all.append(Drain(dpid, frozenset(), "no such switch is known"))

    def report(self) -> None:
        refused = {drain.subject: drain.refusal for drain in self.all if drain.refusal}
        for subject in self._reported - refused.keys():
            self._log.withdraw("drain-refused", subject)
        for subject, why in refused.items():
            self._log.warn("drain-refused", subject, f"{self._name(subject)} is not drained: {why}")
        self._reported = set(refused)

    def _consider(self, subject: Link | int, links: frozenset[Link], may_lose: int) -> None:
        """A drained switch keeps one link for its own hosts, so it may need one and no more."""
        left = self._topology.in_service - self.links
        needed = [] if self._is_partial else extend_acyclic(left - links, left & links)
        self.all.append(Drain(subject, links, _SPLITS if len(needed) > may_lose else None))
        if len(needed) <= may_lose:
            self.links |= links

    def _name(self, subject: Link | LinkName | int) -> str:
        if isinstance(subject, int):
            return f"switch {self._log.name(subject)}"
        if isinstance(subject, Link):
            return f"link {self._log.link(subject)}"
        return f"the link between {self._log.name(subject.a)} and {self._log.name(subject.b)}"
