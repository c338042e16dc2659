"""A controller's state, for a person to read. What is wrong comes first."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TextIO

from swaptree_cli.columns import aligned
from swaptree_controller.core.state.model import State
from swaptree_controller.views.findings import findings
from swaptree_controller.views.from_state import overview
from swaptree_controller.views.overview import (
    Failover,
    Host,
    Link,
    Load,
    Overview,
    Plan,
    Port,
    Switch,
)
from swaptree_controller.views.wording import FAILOVER_TIMES, figure

Table = tuple[list[str], list[list[str]]]
RECENT = 5
_DRAINS = {"moving": "still in use", "safe": "safe to unplug"}


def write_status(state: State, output: TextIO, everything: bool = False) -> None:
    view = overview(state, dash="-")
    sentences = list(map(str, findings(view)))
    head = [*_counts(view), *_role_lines(view)]
    if view.parts or view.lost or view.is_old:
        head.insert(0, sentences.pop(0))
    elif view.role == "standby" or not view.switches:
        del sentences[0]  # the counts have said it
    write_blocks([head, sentences], _tables(view, everything), output)
    if view.failovers:
        print("", *FAILOVER_TIMES, sep="\n", file=output)


def write_hosts(state: State, output: TextIO) -> None:
    view = overview(state)
    if view.role == "standby":
        write_blocks([["A standby knows no hosts.", *_role_lines(view)]], [], output)
        return
    headings = ["host", "vlan", "switch", "port", "last seen", "IP addresses"]
    count = f"hosts: {view.host_count:,}; a host is known once it has sent a frame"
    write_blocks([[count]], [(headings, [_host(view, row) for row in view.hosts])], output)


def write_blocks(paragraphs: list[list[str]], tables: Iterable[Table], output: TextIO) -> None:
    blocks = ["\n".join(map(printable, lines)) for lines in paragraphs if lines]
    text = "\n\n".join([*blocks, *(_table(*table) for table in tables if table[1])])
    encoding = output.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=output)


def _tables(view: Overview, everything: bool) -> Iterator[Table]:
    switches, links = view.switches.values(), view.links.values()
    yield (
        ["switch", "dpid", "flows", "groups", "hosts", "state"],
        [_switch(row) for row in switches if everything or row.trouble],
    )
    yield ["out of service", "state"], [[x.name, x.state] for x in links if x.state != "up"]
    yield (
        ["blocked port", "why"],
        [
            [f"{row.name}:{port.port}", port.reason]
            for row in switches
            for port in row.blocked
            if port.reason
        ],
    )
    yield (
        ["switch", "untagged VLAN", "tagged VLANs", "ports"],
        [[row.name, x.untagged, x.tagged, x.ports] for row in switches for x in row.vlans],
    )
    yield (
        ["drain", "state", "why"],
        [[x.name, _DRAINS.get(x.state, x.state), x.reason or ""] for x in view.drains],
    )
    yield (
        ["segment served by", "its ports"],
        [
            [_ports(view, filter(None, [x.serving])) or "no port", _ports(view, x.ports)]
            for x in view.segments
        ],
    )
    yield (
        ["tree link", "swap link", "longest path", "note"],
        [_plan(link, link.plan, view.links) for link in links if link.plan],
    )
    yield (
        ["shared risk", "links", "if they all fail"],
        [[x.name, str(len(x.links)), x.outcome] for x in view.risks],
    )
    yield (
        ["link", "role", "weight", "swap's value", "load ->", "load <-", "round trip", "loss"],
        [_measured(link) for link in links if link.state == "up" and (everything or link.poor)],
    )
    yield (
        ["failover", "failed link", "cause", "swap link", "way round", "swap done"],
        [_failover(x) for x in view.failovers[: None if everything else RECENT]],
    )


def _role_lines(view: Overview) -> list[str]:
    cluster = view.cluster
    if not cluster:
        return []
    if view.role == "leader":
        detail = f"standing by: {', '.join(cluster.others) or 'none'}"
    elif cluster.leader:
        address = f" at {cluster.leader_url}" if cluster.leader_url else ""
        detail = f"the leader is {cluster.leader}{address}"
    else:
        detail = "no leader is known"
    return [f"{view.role} in cluster {cluster.name}; {detail}"]


def _counts(view: Overview) -> list[str]:
    if view.role == "standby":
        return [f"standby: {len(view.switches):,} switches connected"]
    if not view.switches:
        return [f"{view.status}: no switch has connected yet"]

    def share(flags: Sequence[object]) -> str:
        return f"{sum(map(bool, flags)):,} of {len(flags):,}"

    connected = share([switch.connected for switch in view.switches.values()])
    up = share([link.state == "up" for link in view.links.values()])
    protected = share([link.plan.protected for link in view.links.values() if link.plan])
    return [
        f"{view.status}: {connected} switches connected{'; when last seen' * view.is_old}, "
        f"{up} links up, {protected} tree links protected",
        f"criterion {view.criterion}, hosts {view.host_count:,}"
        + (f", paths {view.paths}" if view.paths else ""),
    ]


def _switch_name(view: Overview, end: Port) -> str:
    return view.switches[end.switch].name if end.switch in view.switches else hex(int(end.switch))


def _ports(view: Overview, ends: Iterable[Port]) -> str:
    return ", ".join(f"{_switch_name(view, end)}:{end.port}" for end in ends)


def _switch(row: Switch) -> list[str]:
    counts = map(str, (row.flows, row.groups, row.hosts))
    state = [row.trouble or "connected"]
    if row.no_backup:
        state.append("no backup")
    elif row.unprotected:
        state.append(f"no detours for its loss: {row.unprotected}")
    return [row.name, hex(int(row.id)), *counts, "; ".join(state)]


def _host(view: Overview, row: Host) -> list[str]:
    seen = "" if row.last_seen_seconds is None else f"{_age(row.last_seen_seconds)} ago"
    place = _switch_name(view, row.at), row.at.port
    return [row.name, _text(row.vlan), *place, seen, ", ".join(row.ips)]


def _plan(link: Link, plan: Plan, links: Mapping[str, Link]) -> list[str]:
    remarks = ["active swap"] * link.active_swap
    if plan.swap is None:
        swap, change = "no backup" if plan.no_backup else "not solved yet", ""
    else:
        swap = links[plan.swap].name
        change = f"{figure(plan.paths.longest_before)} -> {figure(plan.paths.longest_after or 0)}"
        if plan.shared_risks:
            remarks.append(f"shares {', '.join(plan.shared_risks)} with its swap link")
        if plan.waits_for:
            remarks.append(f"may not work without {', '.join(plan.waits_for)}")
        if plan.second_failure_note:
            remarks.append(f"no detour for a second failure: {plan.second_failure_note}")
        if not plan.protected:
            remarks.append(": ".join(filter(None, ["no detour installed", plan.unprotected])))
    return [link.name, swap, change, "; ".join(remarks)]


def _measured(link: Link) -> list[str]:
    return [
        link.name,
        ("tree" if link.plan else "shortest path" if link.on_paths else "spare")
        + ", loses frames" * link.poor
        + ", old figures" * link.is_old,
        figure(link.weight),
        _text(link.plan.value if link.plan else None, "{:.5g}"),
        _load(link.a_to_b),
        _load(link.b_to_a),
        _text(link.round_trip_ms, "{:.1f} ms"),
        _text(link.loss, "{:.1%}"),
    ]


def _load(load: Load | None) -> str:
    return f"{load.bps / 1e6:,.3f} Mbit/s{_text(load.share, ' ({:.1%})')}" if load else ""


def _failover(row: Failover) -> list[str]:
    way_round, done = (_text(ms, "{:.1f} ms") for ms in (row.way_round_ms, row.swap_ms))
    when = f"{_age(row.age_seconds)} ago"
    return [when, row.name, row.cause, row.swap_name, way_round, row.waiting or done]


def _age(seconds: float) -> str:
    for length, unit in (86400, "d"), (3600, "h"), (60, "min"):
        if seconds >= 2 * length:
            return f"{seconds // length:.0f} {unit}"
    return f"{seconds // 1:.0f} s"


def _text(value: float | None, form: str = "{}") -> str:
    return "" if value is None else form.format(value)


def _table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [[printable(cell) for cell in row] for row in (headings, *rows)]
    return "\n".join(aligned(lines, text_columns=len(headings)))


def printable(text: str) -> str:
    """A switch's own words must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
