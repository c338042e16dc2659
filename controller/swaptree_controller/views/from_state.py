"""The overview of a running controller."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from swaptree_controller.core.state import model as rows
from swaptree_controller.core.state.model import State

from .longest_paths import Ends, Paths, longest_paths
from .overview import (
    BlockedPort,
    Cluster,
    Drain,
    Failover,
    Host,
    Link,
    Load,
    Overview,
    Plan,
    Port,
    PortVlans,
    Risk,
    Segment,
    Switch,
)
from .wording import listed, risk_outcome

_CAUSES = {"carrier": "carrier lost", "liveness": "port not live", "silent": "probes lost"}


def overview(state: State, dash: str = "–") -> Overview:
    names = _Names(state, dash)
    plans = _plans(state, names)
    linked = {(end.dpid, end.port) for link in state.links for end in (link.a, link.b)}
    lost = _lost(state)
    parts = [part for part in _parts(state) if part[0] not in lost]
    return Overview(
        criterion=state.criterion,
        unit="hops" if all(link.weight == 1 for link in state.links) else "",
        switches={str(row.dpid): _switch(row, linked, names) for row in state.switches},
        links={link.id: link for link in _links(state, plans, names)},
        parts=[list(map(str, part)) for part in parts] if len(parts) > 1 else [],
        lost=list(map(str, sorted(lost))),
        hosts=[_host(row, names) for row in state.host_table],
        host_count=state.hosts,
        risks=[_risk(row, names) for row in state.risks],
        status=state.status,
        role=state.role,
        cluster=state.cluster and _cluster(state.cluster),
        listen=state.listen,
        is_old=bool(state.switches) and not any(row.connected for row in state.switches),
        config_error=state.config_error,
        warnings=[*state.role_warnings, *state.warnings],
        segments=[
            Segment(
                [names.port(*end) for end in row.ports], row.serving and names.port(*row.serving)
            )
            for row in state.segments
        ],
        drains=[_drain(row, names) for row in state.drains],
        failovers=list(_failovers(state, names)),
        paths=state.paths.active if state.paths.wanted == "shortest" else None,
    )


class _Names:
    def __init__(self, state: State, dash: str) -> None:
        self._dash = f" {dash} "
        self._switches = {row.dpid: row for row in state.switches}
        pairs = [frozenset((link.a.dpid, link.b.dpid)) for link in state.links]
        parallel = Counter(pairs)
        self.links = {
            link.id: self._dash.join(self._end(end, parallel[pair] > 1) for end in (link.a, link.b))
            for link, pair in zip(state.links, pairs)
        }

    def switch(self, dpid: int) -> str:
        return self._switches[dpid].name if dpid in self._switches else hex(dpid)

    def link(self, link: str) -> str:
        """A drain or an old failover may name a link that is not there, as `1-2` or `1:3-2:4`."""
        ends = (int(end.partition(":")[0]) for end in link.split("-"))
        return self.links.get(link) or self._dash.join(map(self.switch, ends))

    def port(self, dpid: int, number: int, name: str | None = None) -> Port:
        known = self._switches[dpid].port_names if dpid in self._switches else {}
        return Port(str(dpid), name or known.get(str(number), str(number)))

    def _end(self, end: rows.PortRow, with_port: bool) -> str:
        return self.switch(end.dpid) + (f":{self.port(*end).port}" if with_port else "")


def _lost(state: State) -> set[int]:
    alone = {part[0] for part in _parts(state) if len(part) == 1}
    linked = {end.dpid for link in state.links if link.up for end in (link.a, link.b)}
    return alone.intersection(row.dpid for row in state.switches if not row.connected) - linked


def _parts(state: State) -> tuple[tuple[int, ...], ...]:
    if state.parts or state.status == "discovering":
        return state.parts if state.split else ()
    parts = sorted(_pieces(state), key=len, reverse=True)  # an older controller does not say
    return tuple(parts) if len(parts) > 1 else ()


def _pieces(state: State) -> Iterator[tuple[int, ...]]:
    neighbours = defaultdict(set)
    for link in state.links:
        if link.up:
            neighbours[link.a.dpid].add(link.b.dpid)
            neighbours[link.b.dpid].add(link.a.dpid)
    seen = set()
    for start in state.switches:
        if start.dpid not in seen:
            seen.add(start.dpid)
            piece = [start.dpid]
            for switch in piece:
                piece.extend(sorted(neighbours[switch] - seen))
                seen.update(neighbours[switch])
            yield tuple(piece)


def _switch(row: rows.SwitchRow, linked: set[tuple[int, int]], names: _Names) -> Switch:
    # A switch that is away cannot report a lost carrier, so its dead links' ports look blocked.
    blocked = [n for n in row.blocked_ports if row.connected or (row.dpid, n) not in linked]
    reasons = {each.port: each.reason for each in row.blocked}
    return Switch(
        id=str(row.dpid),
        name=row.name,
        hosts=row.hosts,
        no_backup=None if row.cuts_off is None else row.cuts_off > 0,
        cuts_off=row.cuts_off,
        protected=row.protected,
        unprotected=row.unprotected,
        connected=row.connected,
        trouble=row.problem if row.connected else "not connected",
        flows=row.flows,
        groups=row.groups,
        host_ports=[names.port(row.dpid, n).port for n in row.host_ports],
        blocked=[BlockedPort(names.port(row.dpid, n).port, reasons.get(n)) for n in blocked],
        vlans=_vlans(row, names),
        border_ports=[names.port(row.dpid, n).port for n in row.border_ports],
    )


def _vlans(row: rows.SwitchRow, names: _Names) -> list[PortVlans]:
    """Where some ports have VLANs, those that carry everything are listed too."""
    named = {one.port: (str(one.vlan or ""), one.vlans or "") for one in row.port_vlans}
    alike: dict[tuple[str, str], list[str]] = {}
    for port in row.host_ports if named else ():
        alike.setdefault(named.get(port, ("", "all")), []).append(names.port(row.dpid, port).port)
    return [PortVlans(", ".join(ports), *vlans) for vlans, ports in alike.items()]


def _host(row: rows.HostRow, names: _Names) -> Host:
    return Host(row.mac, names.port(row.dpid, row.port), row.vlan, row.ips, row.last_seen_seconds)


def _links(state: State, plans: dict[str, Plan], names: _Names) -> Iterator[Link]:
    active = {*state.active_swaps, *(row.swap for row in state.waiting)}
    away = {row.dpid for row in state.switches if not row.connected}
    for row in state.links:
        yield Link(
            id=row.id,
            name=names.links[row.id],
            a=names.port(*row.a),
            b=names.port(*row.b),
            weight=row.weight,
            risks=row.risks,
            plan=plans.get(row.id),
            state=row.state,
            active_swap=row.id in active,
            avoided=row.avoided,
            on_paths=row.on_paths,
            poor=row.poor,
            shared=row.shared,
            round_trip_ms=row.round_trip_ms if row.up else None,
            loss=row.loss if row.up else None,
            speed_bps=row.speed_bps,
            a_to_b=Load(*row.a_to_b) if row.up and row.a_to_b else None,
            b_to_a=Load(*row.b_to_a) if row.up and row.b_to_a else None,
            is_old=not away.isdisjoint((row.a.dpid, row.b.dpid)),
        )


def _plans(state: State, names: _Names) -> dict[str, Plan]:
    """For the links that carry the tree's frames: a failed one's stand-in, and not itself."""
    ends = {x.id: (str(x.a.dpid), str(x.b.dpid), x.weight) for x in state.links if x.up}
    tree = [row for row in (*state.swaps, *(x.next for x in state.waiting)) if row.link in ends]
    paths = _paths(
        tuple(str(row.dpid) for row in state.switches),
        tuple((row.link, ends[row.link]) for row in tree),
        tuple((row.link, ends[row.swap]) for row in tree if row.swap in ends),
    )
    return {
        row.link: Plan(
            swap=None if paths[row.link].longest_after is None else row.swap,
            value=row.value,
            no_backup=row.bridge,
            paths=paths[row.link],
            shared_risks=row.shared_risks,
            is_own=row.own,
            protected=row.protected,
            unprotected=row.unprotected,
            second_failure_note=row.second_failure_note if row.protected else None,
            waits_for=list(map(names.switch, row.waits_for)),
        )
        for row in tree
    }


@lru_cache(maxsize=1)  # the pages ask twice a second, and the tree seldom changes
def _paths(
    switches: tuple[str, ...],
    tree: tuple[tuple[str, Ends], ...],
    swaps: tuple[tuple[str, Ends], ...],
) -> dict[str, Paths]:
    return longest_paths(switches, dict(tree), dict(swaps))


def _risk(row: rows.RiskRow, names: _Names) -> Risk:
    replacements = [link for link in row.replacements or () if link in names.links]
    if row.replacements is None:  # an older controller says no more than this
        outcome = "splits the network" if row.splits else "the network stays in one piece"
    else:
        mending = list(map(names.link, row.replacements))
        outcome = risk_outcome(mending, list(map(names.switch, row.cut_off)))
    links = [link for link in row.links if link in names.links]
    return Risk(row.name, links, replacements, list(map(str, row.cut_off)), row.splits, outcome)


def _drain(row: rows.DrainRow, names: _Names) -> Drain:
    if row.switch is not None:
        return Drain("switch", str(row.switch), names.switch(row.switch), row.state, row.reason)
    return Drain("link", str(row.link), names.link(str(row.link)), row.state, row.reason)


def _failovers(state: State, names: _Names) -> Iterator[Failover]:
    def failover(row: rows.WaitingRow | rows.FailoverRow) -> Failover:
        swap_name = names.link(row.swap) if row.swap else "no backup"
        cause = _CAUSES.get(row.cause, row.cause)
        return Failover(row.link, names.link(row.link), row.swap, swap_name, cause, row.age_seconds)

    for waiting in state.waiting:
        away = listed(list(map(names.switch, waiting.waits_for)))
        yield replace(failover(waiting), waiting=f"waits for {away}" if away else "is under way")
    for done in state.failovers:
        # With no backup there is nothing to time, though an older controller did.
        times = (done.total_ms, done.swap_ms) if done.swap else (None, None)
        row = failover(done)
        if done.switch is not None:
            cause = f"{names.switch(done.switch)} is lost"
            row = replace(row, cause=cause, swap_name=row.swap_name if done.swap else "none")
        yield replace(row, way_round_ms=times[0], swap_ms=times[1], messages=done.messages)


def _cluster(row: rows.ClusterRow) -> Cluster:
    others = [member.name for member in row.members]
    if row.member in others:
        others.remove(row.member)  # once, since cloned machines share a name
    leader = row.leader or rows.MemberRow("", None)
    return Cluster(row.name, others, leader.name or None, leader.url)
