"""A controller's state, for a person to read. What is wrong comes first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TextIO

from swaptree_cli.columns import aligned

Row = Mapping[str, Any]
RECENT = 5


def write_status(state: Row, output: TextIO, everything: bool = False) -> None:
    names = _link_names(state)
    tree = set(state["tree"])
    troubled = [row for row in state["switches"] if row["problem"] or not row["connected"]]
    failed = [[names[link["id"]], link["state"]] for link in state["links"] if not link["up"]]
    spares = [link for link in state["links"] if link["up"] and link["id"] not in tree]
    failovers = state["failovers"] if everything else state["failovers"][:RECENT]
    tables = [
        (
            ["switch", "dpid", "flows", "groups", "hosts", "state"],
            [_switch(row) for row in (state["switches"] if everything else troubled)],
        ),
        (["out of service", "state"], failed),
        (
            ["tree link", "swap link", "value", "note"],
            [_plan(row, names, state["active_swaps"]) for row in state["swaps"]],
        ),
        (
            ["spare link", "weight"],
            [[names[link["id"]], _figure(link["weight"])] for link in spares if everything],
        ),
        (
            ["failover", "failed link", "cause", "swap link", "unicast moved", "all done"],
            [_failover(row, names) for row in failovers],
        ),
    ]
    head = "\n".join([_headline(state), *map(_printable, _role_lines(state))])
    text = "\n\n".join([head, *(_table(*table) for table in tables if table[1])])
    encoding = output.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=output)


def _role_lines(state: Row) -> list[str]:
    warnings = [f"warning: {text}" for text in state.get("role_warnings", ())]
    cluster = state.get("cluster")
    if not cluster:
        return warnings
    if state["role"] == "leader":
        others = [row["name"] for row in cluster["members"] if row != cluster["leader"]]
        detail = f"standing by: {', '.join(others) or 'none'}"
    elif leader := cluster["leader"]:
        detail = f"the leader is {leader['name']}" + f" at {leader['url']}" * bool(leader["url"])
    else:
        detail = "no leader is known"
    return [f"{state['role']} in cluster {cluster['name']}; {detail}", *warnings]


def _headline(state: Row) -> str:
    if state.get("role") == "standby":
        return f"standby: {len(state['switches']):,} switches connected"
    if not state["switches"]:
        return f"{state['status']}: no switch has connected yet"

    def share(rows: Sequence[Row], field: str) -> str:
        return f"{sum(bool(row[field]) for row in rows):,} of {len(rows):,}"

    return (
        f"{state['status']}: {share(state['switches'], 'connected')} switches connected, "
        f"{share(state['links'], 'up')} links up, "
        f"{share(state['swaps'], 'protected')} tree links protected\n"
        f"criterion {state['criterion']}, hosts {state['hosts']:,}"
    )


def _link_names(state: Row) -> dict[str, str]:
    """Each link by its switches' names, and by its ports too if it has a parallel link."""
    switches = {row["dpid"]: row["name"] for row in state["switches"]}
    pairs = [frozenset((link["a"]["dpid"], link["b"]["dpid"])) for link in state["links"]]
    parallel = Counter(pairs)
    return {
        link["id"]: " - ".join(
            f"{switches.get(end['dpid'], end['dpid'])}" + f":{end['port']}" * (parallel[pair] > 1)
            for end in (link["a"], link["b"])
        )
        for link, pair in zip(state["links"], pairs)
    }


def _switch(row: Row) -> list[str]:
    counts = [str(row[field]) for field in ("dpid", "flows", "groups", "hosts")]
    condition = (row["problem"] or "connected") if row["connected"] else "not connected"
    return [row["name"], *counts, condition]


def _plan(row: Row, names: Mapping[str, str], active_swaps: Sequence[str]) -> list[str]:
    remarks = ["active swap"] if row["link"] in active_swaps else []
    if row["swap"] is None:
        swap = "no backup" if row["bridge"] else "not solved yet"
    else:
        swap = names[row["swap"]]
        remarks += [] if row["protected"] else ["no detour installed"]
    return [names[row["link"]], swap, _figure(row["value"]), ", ".join(remarks)]


def _failover(row: Row, names: Mapping[str, str]) -> list[str]:
    link, swap = (names.get(link, link or "none") for link in (row["link"], row["swap"]))
    times = [
        "" if time is None else f"{time:.1f} ms" for time in (row["unicast_ms"], row["total_ms"])
    ]
    return [f"{_age(row['age_seconds'])} ago", link, row["cause"], swap, *times]


def _age(seconds: float) -> str:
    for length, unit in (86400, "d"), (3600, "h"), (60, "min"):
        if seconds >= 2 * length:
            return f"{seconds // length:.0f} {unit}"
    return f"{seconds // 1:.0f} s"


def _figure(value: float | None) -> str:
    return "" if value is None else f"{value:.5g}"


def _table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [[_printable(cell) for cell in row] for row in (headings, *rows)]
    return "\n".join(aligned(lines, text_columns=len(headings)))


def _printable(text: str) -> str:
    """A switch's own words must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
