"""Decide which of the drains that the config asks for can be carried out, and follow each."""

from __future__ import annotations

import logging
from collections import Counter
from typing import Literal, NamedTuple, Union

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
from swaptree_controller.core.tree.active_tree import ActiveTree
from swaptree_controller.core.values.forest import extend_acyclic, switches_of
from swaptree_controller.core.values.views import DetourView

Subject = Union[Link, LinkName, int]  # a name, if no known link has it; a number, for a switch

_SPLITS = "it would split the network"
# The tree takes the links that cost least. So a drained switch becomes a leaf of an undrained one.
_SWITCH_COST, _LINK_COST = 2, 8


class Drain(NamedTuple):
    subject: Subject
    links: frozenset[Link]
    refusal: str | None


class Outcome(NamedTuple):
    state: Literal["moving", "safe", "refused"]
    reason: str | None = None


class Drains:
    def __init__(
        self, context: Context, topology: Topology, tree: ActiveTree, detours: DetourView
    ) -> None:
        self._context, self._log, self._topology = context, context.log, topology
        self._tree, self._detours = tree, detours
        self._inbox = context.changes.subscribe(
            LinkChange, SettingsChanged, SwitchForgotten, SwitchRead
        )
        self._reported: dict[Subject, Outcome] = {}
        self._is_partial = False
        self.all: list[Drain] = []
        self.costs: Counter[Link] = Counter()  # of the links of the drains that are not refused
        self.switches: set[int] = set()

    def review(self, is_partial: bool) -> None:
        """Take the drains in the config's order, each on top of those before it.

        While some of the network is unknown, no drain is refused for want of other links.
        """
        if not self._inbox.read() and is_partial == self._is_partial:
            return
        settings, topology, self._is_partial = self._context.settings, self._topology, is_partial
        self.all, self.costs, self.switches = [], Counter(), set()
        for name in settings.drained_links:
            links = sorted(k for k in topology.links_of(name.a) if name in names_of(k))
            for link in links:
                self._consider(link, frozenset([link]))
            if not links:
                self.all.append(Drain(name, frozenset(), "no such link is known"))
        for dpid in settings.drained_switches:
            if dpid in topology.ports.host_ports:
                self._consider(dpid, frozenset(topology.links_of(dpid)))
            else:
                self.all.append(Drain(dpid, frozenset(), "no such switch is known"))

    def _consider(self, subject: Link | int, links: frozenset[Link]) -> None:
        refusal = None if self._is_partial else self._obstacle(subject, links)
        self.all.append(Drain(subject, links, refusal))
        if refusal is None and isinstance(subject, int):
            self.switches.add(subject)
            self.costs.update(dict.fromkeys(links, _SWITCH_COST))
        elif refusal is None:
            self.costs.update(dict.fromkeys(links, _LINK_COST))

    def _obstacle(self, subject: Link | int, links: frozenset[Link]) -> str | None:
        """A drained switch keeps one link for its own hosts, so it may need one and no more."""
        working = self._topology.in_service
        left = working - self.costs.keys()
        if len(extend_acyclic(left - links, left & links)) > isinstance(subject, int):
            return _SPLITS
        for dpid in sorted(self.switches):
            uplinks = {k for k in self._topology.links_of(dpid) if self.costs[k] == _SWITCH_COST}
            if uplinks & working and uplinks & working <= links:
                return f"switch {self._log.name(dpid)}, which is drained too, depends on it"
        return None

    def outcome(self, drain: Drain) -> Outcome:
        """It is safe once no frame and no detour can use it, but for a switch's own hosts."""
        if drain.refusal:
            return Outcome("refused", drain.refusal)
        views, tree = self._context.switches, self._tree
        used = {
            link
            for link in drain.links
            if link in tree.forest.links
            or any(
                views[dpid].may_route(port)
                or views[dpid].may_flood(port)
                or port in views[dpid].path_ports
                for dpid, port in link
                if dpid in views and not views[dpid].may_serve(port)
            )
        }
        if isinstance(drain.subject, int) and self.is_unplugged(drain.subject):
            return Outcome("safe")
        detoured = self._detours.links_in_use() & drain.links
        if not detoured and len(used) <= isinstance(drain.subject, int):
            return Outcome("safe")
        spares = self._topology.in_service - tree.forest.links if tree.away else ()
        near = switches_of(used | detoured | tree.forest.on_cycles(filter(tree.usable, spares)))
        names = ", ".join(self._log.name(dpid) for dpid in tree.away if dpid in near)
        return Outcome("moving", f"it waits for {names}, out of reach" if names else None)

    def is_unplugged(self, dpid: int) -> bool:
        """Whether it is drained, and has no working link left."""
        links = self._topology.links_of(dpid)
        return dpid in self.switches and self._topology.in_service.isdisjoint(links)

    def report(self) -> None:
        before, self._reported = self._reported, {d.subject: self.outcome(d) for d in self.all}
        for subject in [one for one in before if one not in self._reported]:
            self._log.withdraw("drain-refused", subject)
            if before[subject].state != "refused":
                self._tell(logging.INFO, "drain-ended", subject, "is no longer drained")
        for subject, outcome in self._reported.items():
            if outcome != before.get(subject):
                self._report_change(subject, before.get(subject), outcome)

    def _report_change(self, subject: Subject, before: Outcome | None, now: Outcome) -> None:
        why, was = f": {now.reason}" if now.reason else "", before and before.state
        self._log.withdraw("drain-refused", subject)
        if was == "safe":
            text = f"carries traffic again, and is no longer safe to unplug{why}"
            self._tell(logging.WARNING, "drain-undone", subject, text)
        if now.state == "refused":
            self._log.warn("drain-refused", subject, f"{self._name(subject)} is not drained{why}")
            return
        if was in (None, "refused"):
            self._tell(logging.INFO, "drain-started", subject, "is being drained")
        if now.state == "safe":
            self._tell(logging.INFO, "drain-safe", subject, "is drained, and safe to unplug")
        elif now.reason:
            self._tell(logging.WARNING, "drain-waiting", subject, f"is not drained yet{why}")

    def _tell(self, level: int, kind: str, subject: Subject, text: str) -> None:
        self._log.write(level, kind, f"{self._name(subject)} {text}", subject)

    def _name(self, subject: Subject) -> str:
        if isinstance(subject, int):
            return f"switch {self._log.name(subject)}"
        if isinstance(subject, Link):
            return f"link {self._log.link(subject)}"
        return f"the link between {self._log.name(subject.a)} and {self._log.name(subject.b)}"
