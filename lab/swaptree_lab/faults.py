"""The kinds of fault that the lab injects, each as a plan for the place where it strikes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, Optional

from swaptree_lab.actions import (
    Action,
    Do,
    Pair,
    flap,
    links_at,
    links_at_risk,
    name_links,
    parts,
    preparations,
    restart,
    wait,
)
from swaptree_topologies import Topology

_BEYOND_A_LEASE = 3.0


class Site(NamedTuple):
    """Where a fault strikes."""

    topology: Topology
    tree: Sequence[int]
    link: int
    swap: Callable[[], int | None]  # the link that would take over
    turn: int  # how many trials of this fault came before
    risk: str = ""  # which of the link's risks, for a fault that strikes one
    switch: str = ""  # which of its ends, for a fault that strikes a switch
    other: int | None = None  # the second link, for a fault that strikes a pair

    @property
    def ends(self) -> Pair:
        return self.topology.links[self.link][:2]

    def busy_end(self) -> str:
        """The link's first end that others' traffic passes, if it has one."""
        return max(self.ends, key=lambda end: len(self.tree_neighbours(end)) > 1)

    def tree_neighbours(self, switch: str) -> list[str]:
        links = (self.topology.links[n] for n in self.tree)
        return [b if a == switch else a for a, b, _ in links if switch in (a, b)]

    def survives(self, other: int) -> bool:
        """Whether the network stays in one piece without this link and another."""
        links = range(len(self.topology.links))
        left = (link for link in links if link not in (self.link, other))
        return parts(self.topology, left) == parts(self.topology, links)


class Plan(NamedTuple):
    subject: str
    links: tuple[int, ...]
    fault: Sequence[Action]
    repair: Sequence[Action]
    pairs: Sequence[Pair]
    before: Sequence[Action] = ()  # these two are not measured
    after: Sequence[Action] = ()
    between: Sequence[Action] = ()  # ahead of the repair; may lose frames, but duplicate none
    by_table: bool = False  # the swap table's link must take over
    returns: bool = True  # the repair must bring the tree back
    lossless: bool = False  # the fault itself may lose nothing
    cause: str | None = None  # how the controller must notice
    switch: str | None = None  # the one that fails
    is_leaf: bool = False  # no other switch's traffic passes that one
    if_protected: bool = False  # traffic must flow only if the state has said that it would


Planner = Callable[[Site], Optional[Plan]]


def _one_link(site: Site, *fault: Action) -> Plan:
    links = (site.link,)
    subject = name_links(site.topology, links)
    return Plan(subject, links, fault, [Action(Do.REPAIR, links)], [site.ends], by_table=True)


def _many_links(site: Site, links: tuple[int, ...], *fault: Action) -> Plan:
    subject = name_links(site.topology, links[:2])
    if len(links) > 2:
        subject = f"{name_links(site.topology, links[:1])} and {len(links) - 1} more"
    return Plan(subject, links, fault, [Action(Do.REPAIR, links)], [site.ends])


def _carrier(site: Site) -> Plan:
    return _one_link(site, Action(Do.CUT, (site.link,)))


def _while_stopped(plan_at: Planner, *, if_protected: bool = False) -> Planner:
    def plan(site: Site) -> Plan | None:
        made = plan_at(site)
        return made and made._replace(
            fault=[Action(Do.PAUSE), *made.fault, wait(0.3)],
            between=[Action(Do.RESUME)],
            if_protected=if_protected,
        )

    return plan


def _silent(site: Site) -> Plan:
    return _one_link(site, Action(Do.SILENCE, (site.link,)))


def _one_way(site: Site) -> Plan:
    sender, receiver = site.ends[:: 1 if site.turn % 2 == 0 else -1]
    plan = _one_link(site, Action(Do.SILENCE, (site.link,), sender))
    return plan._replace(subject=f"{sender} → {receiver}")


def _liveness(site: Site) -> Plan:
    links = (site.link,)
    return _one_link(site, Action(Do.LOSE_LIVENESS, links))._replace(
        before=[Action(Do.START_BFD, links), Action(Do.SETTLE), Action(Do.SLOW_PROBES)],
        after=[Action(Do.USUAL_PROBES), Action(Do.STOP_BFD, links)],
        cause="liveness",
    )


def _with_swap(site: Site) -> Plan | None:
    swap = site.swap()
    if swap is None or not site.survives(swap):
        return None
    # The swap link goes first, so that the detour never gets to work.
    return _many_links(site, (site.link, swap), Action(Do.CUT, (swap, site.link)))


def _second(site: Site) -> Plan | None:
    """Of the other tree links, prefer one next to the first: their detours likely overlap."""
    beside = {link for switch in site.ends for link in links_at(site.topology, switch)}
    others = [n for n in site.tree if n != site.link and n in beside and site.survives(n)]
    others = others or [n for n in site.tree if n != site.link and site.survives(n)][:1]
    if not others:
        return None
    second = others[site.turn % len(others)]
    fault = Action(Do.CUT, (site.link,)), wait(0.01), Action(Do.CUT, (second,))
    plan = _many_links(site, (site.link, second), *fault)
    return plan._replace(pairs=[site.ends, site.topology.links[second][:2]])


def _pair(site: Site) -> Plan | None:
    if site.other is None:
        return None
    first, second = sorted((site.link, site.other), key=lambda link: link not in site.tree)
    plan = _many_links(site, (first, second), Action(Do.CUT, (second, first)))
    pairs = [site.topology.links[link][:2] for link in plan.links if link in site.tree]
    return plan._replace(pairs=pairs or plan.pairs)


def _whole_switch(site: Site, fail: Do, repair: Do) -> Plan:
    switch = site.switch or site.busy_end()
    links = links_at(site.topology, switch)
    part = parts(site.topology, set(range(len(site.topology.links))).difference(links))
    neighbours = site.tree_neighbours(switch)
    # Watch neighbours that stay joined, if there are such: only they have an outage to measure.
    company = Counter(part[neighbour] for neighbour in neighbours)
    neighbours.sort(key=lambda neighbour: (-company[part[neighbour]], part[neighbour]))
    pairs = [(neighbours[0], other) for other in neighbours[1:3]]
    if not pairs:  # watch the traffic next door, which it should not disturb
        near = neighbours[0] if neighbours else next(end for end in site.ends if end != switch)
        beyond = [other for other in site.tree_neighbours(near) if other != switch]
        pairs = [(near, beyond[0] if beyond else switch)]
    fault = [Action(fail, switch=switch)]
    return Plan(
        switch,
        tuple(links),
        fault,
        [Action(repair, switch=switch)],
        pairs,
        before=preparations(fault),
        returns=False,
        switch=switch,
        is_leaf=len(neighbours) < 2,
    )


def _switch(site: Site) -> Plan:
    return _whole_switch(site, Do.SWITCH_OFF, Do.SWITCH_ON)


def _hang(site: Site) -> Plan:
    return _whole_switch(site, Do.HANG, Do.WAKE)


def _partition(site: Site) -> Plan:
    topology = site.topology
    side = parts(topology, (link for link in site.tree if link != site.link))
    across = [n for n, (a, b, _) in enumerate(topology.links) if side[a] != side[b]]
    links = (site.link, *(link for link in across if link != site.link))
    plan = _many_links(site, links, Action(Do.CUT, links))
    inside = {side[topology.links[n].a]: topology.links[n][:2] for n in site.tree if n not in links}
    pairs = [inside[side[end]] for end in site.ends if side[end] in inside]
    return plan._replace(pairs=[site.ends, *pairs])


def _risk(site: Site) -> Plan:
    links = (site.link, *(n for n in links_at_risk(site.topology, site.risk) if n != site.link))
    pairs = [site.topology.links[link][:2] for link in links if link in site.tree]
    plan = _many_links(site, links, Action(Do.CUT, links))
    return plan._replace(subject=site.risk, pairs=pairs[:3])


def _flap(site: Site) -> Plan:
    return _one_link(site, *flap((site.link,), 10), Action(Do.CUT, (site.link,)))


def _restart(site: Site) -> Plan | None:
    if site.swap() is None:
        return None
    # A new daemon cannot know the tree from before the swap, so it need not return to it.
    plan = _one_link(site, *restart())
    return plan._replace(before=[Action(Do.CUT, (site.link,))], lossless=True, returns=False)


def _cluster_fault(summary: str, do: Do) -> Fault:
    def plan(site: Site) -> Plan | None:
        restarted = _restart(site)
        return restarted and restarted._replace(
            fault=[Action(do), wait(_BEYOND_A_LEASE if do is Do.STOP_ETCD else 0)],
            repair=[Action(Do.REVIVE), *restarted.repair],
        )

    return Fault(
        f"{summary}, while a swap is active", plan, True, needs_cluster=True, alone=[Action(do)]
    )


def _stopped(fault: Fault) -> Fault:
    """The same with no controller to help, for a fault that the switches may not survive."""
    return fault._replace(
        summary=f"{fault.summary}, while the controller is frozen",
        plan=_while_stopped(fault.plan, if_protected=True),
        signals_controller=True,
    )


class Fault(NamedTuple):
    summary: str
    plan: Planner
    signals_controller: bool = False
    strikes: str = "link"  # it is tried at each tree "link", "risk", "switch" or "pair" of links
    needs_cluster: bool = False
    needs_tree: bool = False  # what it does depends on the tree
    alone: Sequence[Action] = ()  # what it does to the controller, if that can be done by itself

    @property
    def by_risk(self) -> bool:
        return self.strikes == "risk"


_WITH_SWAP = Fault("a tree link and its swap link fail together", _with_swap, needs_tree=True)
_PAIR = Fault("any two links fail together", _pair, strikes="pair")
_SWITCH = Fault("a switch loses all its links and its rules", _switch, strikes="switch")
_HANG = Fault("a switch hangs, and keeps its carriers", _hang, strikes="switch")

FAULTS = {
    "carrier": Fault("a tree link loses its carrier", _carrier),
    "controller-stopped": Fault(
        "a tree link is cut while the controller is frozen",
        _while_stopped(_carrier),
        True,
        alone=[Action(Do.PAUSE)],
    ),
    "silent": Fault("a tree link drops every frame, and keeps its carrier", _silent),
    "one-way": Fault("a tree link drops the frames of one direction", _one_way),
    "liveness": Fault("a tree link falls silent, and the switches' BFD notices", _liveness),
    "with-swap": _WITH_SWAP,
    "with-swap-stopped": _stopped(_WITH_SWAP),
    "second": Fault("a second tree link fails 10 ms after the first", _second, needs_tree=True),
    "pair": _PAIR,
    "pair-stopped": _stopped(_PAIR),
    "switch": _SWITCH,
    "switch-stopped": _stopped(_SWITCH),
    "switch-hang": _HANG,
    "switch-hang-stopped": _stopped(_HANG),
    "partition": Fault("the network splits in two, and heals", _partition, needs_tree=True),
    "risk": Fault("all the links that share a risk fail together", _risk, strikes="risk"),
    "risk-stopped": Fault(
        "a risk strikes while the controller is frozen", _while_stopped(_risk), True, "risk"
    ),
    "flap": Fault("a tree link goes down and up ten times, then stays down", _flap),
    "restart": Fault(
        "kill -9 and a new controller, while a swap is active", _restart, True, alone=restart()
    ),
    "leader-ended": _cluster_fault("a cluster's leader gets SIGTERM", Do.END_LEADER),
    "leader-killed": _cluster_fault("a cluster's leader gets kill -9", Do.KILL_LEADER),
    "leader-frozen": _cluster_fault("a cluster's leader gets SIGSTOP", Do.FREEZE_LEADER),
    "etcd-stopped": _cluster_fault("a cluster's etcd stops", Do.STOP_ETCD),
}
SYNONYMS = {"cut": "carrier", "silence": "silent", "switch-off": "switch", "hang": "switch-hang"}
"""A scenario's word for a fault, and the name here. Both are taken in both places."""
