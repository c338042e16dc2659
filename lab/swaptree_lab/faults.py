"""The kinds of fault that the lab injects, each as a plan for one tree link or switch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from swaptree_lab.actions import (
    Action,
    Do,
    Pair,
    flap,
    links_at,
    links_at_risk,
    name_links,
    parts,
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
    named: bool = False  # the user chose this link

    @property
    def ends(self) -> Pair:
        return self.topology.links[self.link][:2]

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


def _controller_stopped(site: Site) -> Plan:
    return _while_stopped(_carrier(site))


def _while_stopped(plan: Plan) -> Plan:
    fault = [Action(Do.PAUSE), *plan.fault, wait(0.3)]
    return plan._replace(fault=fault, between=[Action(Do.RESUME)])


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


def _switch(site: Site) -> Plan | None:
    """A switch that others' traffic passes, if this is the first of its tree links."""
    for switch in site.ends:
        links = links_at(site.topology, switch)
        in_tree = [link for link in links if link in site.tree]
        if len(in_tree) > 1 and (site.named or in_tree[0] == site.link):
            ends = (end for link in in_tree for end in site.topology.links[link][:2])
            first, *others = (end for end in ends if end != switch)
            off, on = Action(Do.SWITCH_OFF, switch=switch), Action(Do.SWITCH_ON, switch=switch)
            pairs = [(first, other) for other in others[:2]]
            return Plan(switch, tuple(links), [off], [on], pairs, returns=False)
    return None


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


def _risk_stopped(site: Site) -> Plan:
    return _while_stopped(_risk(site))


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

    return Fault(f"{summary}, while a swap is active", plan, True, needs_cluster=True)


class Fault(NamedTuple):
    summary: str
    plan: Callable[[Site], Plan | None]
    signals_controller: bool = False
    by_risk: bool = False  # it is tried once for each risk, not for each tree link
    needs_cluster: bool = False


FAULTS = {
    "carrier": Fault("a tree link loses its carrier", _carrier),
    "controller-stopped": Fault(
        "a tree link is cut while the controller is frozen", _controller_stopped, True
    ),
    "silent": Fault("a tree link drops every frame, and keeps its carrier", _silent),
    "one-way": Fault("a tree link drops the frames of one direction", _one_way),
    "liveness": Fault("a tree link falls silent, and the switches' BFD notices", _liveness),
    "with-swap": Fault("a tree link and its swap link fail together", _with_swap),
    "second": Fault("a second tree link fails 10 ms after the first", _second),
    "switch": Fault("a whole switch fails, and returns with no rules", _switch),
    "partition": Fault("the network splits in two, and heals", _partition),
    "risk": Fault("all the links that share a risk fail together", _risk, by_risk=True),
    "risk-stopped": Fault(
        "a risk strikes while the controller is frozen", _risk_stopped, True, True
    ),
    "flap": Fault("a tree link goes down and up ten times, then stays down", _flap),
    "restart": Fault("kill -9 and a new controller, while a swap is active", _restart, True),
    "leader-ended": _cluster_fault("a cluster's leader gets SIGTERM", Do.END_LEADER),
    "leader-killed": _cluster_fault("a cluster's leader gets kill -9", Do.KILL_LEADER),
    "leader-frozen": _cluster_fault("a cluster's leader gets SIGSTOP", Do.FREEZE_LEADER),
    "etcd-stopped": _cluster_fault("a cluster's etcd stops", Do.STOP_ETCD),
}
SYNONYMS = {"cut": "carrier", "silence": "silent", "switch-off": "switch"}
"""A scenario's word for a fault, and the name here. Both are taken in both places."""
