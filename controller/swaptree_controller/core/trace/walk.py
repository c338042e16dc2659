"""Take a frame from switch to switch, and note every copy of it and every way that it may go."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from swaptree_controller.core.datapath.header import Header
from swaptree_controller.core.datapath.interpreter import Interpreter, Outcome
from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import CONTROLLER, VLAN_ID, Group
from swaptree_controller.core.rules.fields import TAG_PRIORITY
from swaptree_controller.core.sensing.links.states import LinkState
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.forwarding import DETOUR_TAGS
from swaptree_controller.core.values.slices import Sliced

_MOST_ADDED_TAGS = 8  # a frame that gains more is circling, although its header never repeats
_KEPT_SWITCHES = 16
_FLOWS_AT_ONCE = 64


class Exit(NamedTuple):
    """One copy of the frame, as it leaves a switch."""

    port: int
    header: Header
    group: Group | None  # the fast-failover group that chose the port
    link: Link | None
    loss: str | None  # why it gets no further
    reaches_hosts: bool
    arrivals: list[Visit]


@dataclass(eq=False)
class Visit:
    """A frame that comes in on a port."""

    at: End
    header: Header
    step: int
    outcomes: list[Outcome] = field(default_factory=list)  # several if a hash chooses; or none
    exits: list[Exit] = field(default_factory=list)
    causes: list[Visit] = field(default_factory=list)

    @property
    def is_circling(self) -> bool:
        return len(self.header.tags) > _MOST_ADDED_TAGS


def our_tag(header: Header) -> int | None:
    outer = header.tags[0] if header.tags else 0
    is_ours = outer >> 13 & 7 == TAG_PRIORITY and outer & VLAN_ID >= DETOUR_TAGS.start
    return outer & VLAN_ID if is_ours else None


class Walk:
    def __init__(self, stages: Stages) -> None:
        self._stages, self._log = stages, stages.context.log
        self._ports, self._topology = stages.sensing.ports, stages.sensing.topology
        self._switches: dict[int, Interpreter] = {}
        self._found: dict[tuple[End, Header], Visit] = {}
        self._visits: list[Visit] = []

    def follow(self, at: End, header: Header) -> Sliced[list[Visit]]:
        """The visits, the earliest first. A switch whose rules are unknown has no outcome."""
        self._arrive(at, header, None)
        for visit in self._visits:
            view = self._stages.context.switches.get(visit.at.dpid)
            if view and not view.is_presumed and not visit.is_circling:
                self._run((yield from self._load(visit.at.dpid)), visit)
            yield
        return self._visits

    def _arrive(self, at: End, header: Header, cause: Visit | None) -> Visit:
        if (at, header) not in self._found:
            self._found[at, header] = Visit(at, header, cause.step + 1 if cause else 1)
            self._visits.append(self._found[at, header])
        self._found[at, header].causes += [cause] if cause else []
        return self._found[at, header]

    def _load(self, dpid: int) -> Sliced[Interpreter]:
        if dpid not in self._switches:
            held, switch = self._stages.switches.holdings(dpid), Interpreter()
            switch.groups = held.groups
            ends = (End(dpid, port.number) for port in self._ports.of(dpid))
            switch.live_ports = {end.port for end in ends if self._is_live(end)}
            for count, flow in enumerate(held.flows, 1):
                switch.tables[flow.table].add(flow)
                if count % _FLOWS_AT_ONCE == 0:
                    yield
            self._switches[dpid] = switch
            if len(self._switches) > _KEPT_SWITCHES:
                del self._switches[next(iter(self._switches))]
        return self._switches[dpid]

    def _is_live(self, end: End) -> bool:
        """An away switch reports nothing, but its neighbour sees the same cable."""
        switches, link = self._stages.context.switches, self._topology.link(end)
        if (
            link
            and switches[end.dpid].away_since is not None
            and not self._topology.is_shared(link)
        ):
            far = switches.get(link.other(end).dpid)
            if far and far.away_since is None:
                return self._ports.is_live(link.other(end))
        return self._ports.is_live(end)

    def _run(self, switch: Interpreter, visit: Visit) -> None:
        def outcome_if(hashed_to: int) -> Outcome:
            switch.hash = lambda _: hashed_to
            switch.run(visit.at.port, visit.header, outcome := Outcome())
            return outcome

        first = outcome_if(0)
        visit.outcomes = list(map(outcome_if, first.hashes)) or [first]
        for outcome in visit.outcomes:
            for index, (port, header) in enumerate(outcome.outputs):
                if port != CONTROLLER:
                    visit.exits.append(
                        self._leave(visit, port, header, outcome.chosen_by.get(index))
                    )

    def _leave(self, visit: Visit, port: int, header: Header, group: Group | None) -> Exit:
        end, ports = End(visit.at.dpid, port), self._ports
        link = self._topology.link(end)
        is_internal = (
            our_tag(header) or header.destination & locators.PREFIX_MASK == locators.PREFIX
        )
        if ports.shares_segment(end):
            far = sorted(filter(ports.has_carrier, ports.segment_of[end].members - {end}))
            reaches_hosts = not is_internal
        else:
            far, reaches_hosts = [link.other(end)] if link else [], not link and not is_internal
        link = link if is_internal or not ports.is_host_port(end) else None
        if loss := self._loss(end, link):
            return Exit(port, header, group, link, loss, False, [])
        if not far and not reaches_hosts:
            loss = f"no link is known at port {self._log.port(end)}"
        arrivals = [self._arrive(one, header, visit) for one in far]
        return Exit(port, header, group, link, loss, reaches_hosts, arrivals)

    def _loss(self, end: End, link: Link | None) -> str | None:
        for one in (end, link.other(end)) if link else (end,):
            if why := self.port_fault(one):
                return why
        if link and self._topology.links[link].state in (LinkState.SILENT, LinkState.NEW):
            return f"link {self._log.link(link)} passes no probes, in one direction at least"
        return None

    def port_fault(self, end: End) -> str | None:
        view, port = self._stages.context.switches.get(end.dpid), self._ports.get(end)
        is_stale = view is None or view.away_since is not None
        if (is_stale and self._topology.link(end)) or self._ports.works(end):
            if not is_stale or view is None or view.is_presumed or self._is_live(end):
                return None
            fault = "is down"
        elif port is None:
            fault = "is gone"
        elif not port.carrier:
            fault = "has no carrier"
        else:
            fault = "is not live" if port.enabled else "is switched off"
        return f"port {self._log.port(end)} {fault}"
