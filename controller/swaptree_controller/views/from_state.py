"""The overview of a running controller. Fields that an older one does not send are empty."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from .longest_paths import Ends, Paths, longest_paths
from .overview import BlockedPort, Drain, Host, Link, Overview, Plan, Port, Risk, Segment, Switch
from .wording import risk_outcome

Row = Mapping[str, Any]

_MEASURED = ("round_trip_ms", "loss", "load_bps")


def overview(state: Row, dash: str = "–") -> Overview:
    names = _Names(state, dash)
    links = _links(state, names)
    return Overview(
        criterion=state["criterion"],
        unit="hops" if all(link["weight"] == 1 for link in state["links"]) else "",
        switches={str(row["dpid"]): _switch(row, names) for row in state["switches"]},
        links=links,
        parts=_parts(state, links),
        hosts=[Host(x["mac"], names.port(x), x["vlan"]) for x in state.get("host_table", ())],
        host_count=state["hosts"],
        risks=[_risk(row, links, names) for row in state.get("risks", ())],
        status=state["status"],
        role=state.get("role"),
        cluster=state.get("cluster"),
        warnings=[*state.get("role_warnings", ()), *state.get("warnings", ())],
        segments=[
            Segment(list(map(names.port, x["ports"])), x["serving"] and names.port(x["serving"]))
            for x in state.get("segments", ())
        ],
        drains=[_drain(row, names) for row in state.get("drains", ())],
        failovers=state["failovers"],
    )


class _Names:
    def __init__(self, state: Row, dash: str) -> None:
        self._dash = f" {dash} "
        self._switches = {str(row["dpid"]): row["name"] for row in state["switches"]}
        self._ports = {
            (row["dpid"], int(port)): name
            for row in state["switches"]
            for port, name in row.get("port_names", {}).items()
        }
        pairs = [frozenset((link["a"]["dpid"], link["b"]["dpid"])) for link in state["links"]]
        parallel = Counter(pairs)
        self.links = {
            link["id"]: self._dash.join(self._end(link[end], parallel[pair] > 1) for end in "ab")
            for link, pair in zip(state["links"], pairs)
        }

    def switch(self, dpid: int | str) -> str:
        return self._switches.get(str(dpid)) or hex(int(dpid))

    def link(self, link: str) -> str:
        """A drain may name a link that is not there, as `1-2` or `1:3-2:4`."""
        ends = (end.partition(":")[0] for end in link.split("-"))
        return self.links.get(link) or self._dash.join(map(self.switch, ends))

    def port(self, end: Row) -> Port:
        name = end.get("port_name") or self._ports.get((end["dpid"], end["port"]), end["port"])
        return Port(str(end["dpid"]), str(name))

    def _end(self, end: Row, with_port: bool) -> str:
        return self.switch(end["dpid"]) + f":{self.port(end).port}" * with_port


def _parts(state: Row, links: Mapping[str, Link]) -> list[list[str]]:
    """Empty unless the network is split. An older state does not say."""
    if "split" in state:
        return [list(map(str, part)) for part in state["parts"]] if state["split"] else []
    switches = [str(row["dpid"]) for row in state["switches"]]
    parts = list(_pieces(switches, (link for link in links.values() if link.state == "up")))
    parts.sort(key=len, reverse=True)
    return parts if len(parts) > 1 and state.get("status") != "discovering" else []


def _switch(row: Row, names: _Names) -> Switch:
    def port(number: int) -> str:
        return names.port({"dpid": row["dpid"], "port": number}).port

    reasons = {each["port"]: each["reason"] for each in row.get("blocked", ())}
    return Switch(
        **{key: row[key] for key in ("name", "connected", "flows", "groups", "hosts")},
        id=str(row["dpid"]),
        trouble=row["problem"] if row["connected"] else "not connected",
        host_ports=list(map(port, row["host_ports"])),
        blocked=[BlockedPort(port(n), reasons.get(n)) for n in row["blocked_ports"]],
    )


def _links(state: Row, names: _Names) -> dict[str, Link]:
    ends = {
        link["id"]: (str(link["a"]["dpid"]), str(link["b"]["dpid"]), link["weight"])
        for link in state["links"]
    }
    rows = state["swaps"]
    paths = _paths(
        tuple(str(row["dpid"]) for row in state["switches"]),
        tuple((row["link"], ends[row["link"]]) for row in rows),
        tuple((row["link"], ends[row["swap"]]) for row in rows if row["swap"] in ends),
    )
    plans = {row["link"]: _plan(row, paths[row["link"]]) for row in rows}
    active = set(state["active_swaps"])
    return {
        link["id"]: Link(
            **{key: link[key] for key in ("id", "state", "weight")},
            **{key: link.get(key) for key in ("poor", "shared")},
            **{key: link[key] for key in _MEASURED if link["up"] and key in link},
            name=names.links[link["id"]],
            a=names.port(link["a"]),
            b=names.port(link["b"]),
            active_swap=link["id"] in active,
            risks=link.get("risks", []),
            plan=plans.get(link["id"]),
        )
        for link in state["links"]
    }


@lru_cache(maxsize=1)  # the pages ask twice a second, and the tree seldom changes
def _paths(
    switches: tuple[str, ...],
    tree: tuple[tuple[str, Ends], ...],
    swaps: tuple[tuple[str, Ends], ...],
) -> dict[str, Paths]:
    return longest_paths(switches, dict(tree), dict(swaps))


def _plan(row: Row, paths: Paths) -> Plan:
    return Plan(
        swap=None if paths.longest_after is None else row["swap"],
        value=row["value"],
        no_backup=row["bridge"],
        paths=paths,
        shared_risks=row.get("shared_risks", []),
        protected=row["protected"],
        unprotected=row.get("unprotected"),
    )


def _drain(row: Row, names: _Names) -> Drain:
    if row.get("link") is not None:
        subject = "link", row["link"], names.link(row["link"])
    else:
        subject = "switch", str(row["switch"]), names.switch(row["switch"])
    return Drain(*subject, row["state"], row.get("reason"))


def _risk(row: Row, links: Mapping[str, Link], names: _Names) -> Risk:
    members = [link for link in row["links"] if link in links]
    replacements = [link for link in row.get("replacements", ()) if link in links]
    cut_off = list(map(str, row.get("cut_off", ())))
    outcome = risk_outcome(list(map(names.link, replacements)), list(map(names.switch, cut_off)))
    if "cut_off" not in row:  # an older controller says no more than this
        outcome = "splits the network" if row["splits"] else "the network stays in one piece"
    return Risk(row["name"], members, replacements, cut_off, row["splits"], outcome)


def _pieces(starts: list[str], links: Iterable[Link]) -> Iterator[list[str]]:
    neighbours = defaultdict(set)
    for link in links:
        neighbours[link.a.switch].add(link.b.switch)
        neighbours[link.b.switch].add(link.a.switch)
    seen = set()
    for start in starts:
        if start not in seen:
            seen.add(start)
            piece = [start]
            for switch in piece:
                piece.extend(sorted(neighbours[switch] - seen))
                seen.update(neighbours[switch])
            yield piece
