"""A state, named and worked out for people: what the pages and `swaptree status` show.

Switches go by their datapath ids as text, since JavaScript's numbers hold fewer than 64 bits.
Fields that an older controller does not send are taken as empty.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from .findings import findings
from .longest_paths import Ends, Outcome, outcomes

Row = Mapping[str, Any]
Json = dict[str, Any]

_PASSED_ON = ("status", "criterion", "role", "cluster", "failovers", "title")
_MEASURED = ("round_trip_ms", "loss", "load_bps")


def overview(state: Row, dash: str = "–") -> Json:
    names = _Names(state, dash)
    links = _links(state, names)
    view = {
        **{key: state.get(key) for key in _PASSED_ON},
        "in_hops": all(link["weight"] == 1 for link in state["links"]),
        "host_count": state["hosts"],
        "switches": {str(row["dpid"]): _switch(row, names) for row in state["switches"]},
        "links": links,
        "parts": _parts(state, links),
        "hosts": [
            {"mac": row["mac"], "vlan": row["vlan"], **names.port(row)}
            for row in state.get("host_table", ())
        ],
        "segments": [
            {
                "ports": list(map(names.port, row["ports"])),
                "serving": row["serving"] and names.port(row["serving"]),
            }
            for row in state.get("segments", ())
        ],
        "drains": [_drain(row, names) for row in state.get("drains", ())],
        "risks": [_risk(row, links, names) for row in state.get("risks", ())],
        "warnings": [*state.get("role_warnings", ()), *state.get("warnings", ())],
    }
    return {**view, "findings": findings(view)}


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

    def port(self, end: Row) -> Json:
        name = end.get("port_name") or self._ports.get((end["dpid"], end["port"]), end["port"])
        return {"switch": str(end["dpid"]), "port": "" if name is None else str(name)}

    def _end(self, end: Row, with_port: bool) -> str:
        port = self.port(end)["port"] if with_port else ""
        return self.switch(end["dpid"]) + f":{port}" * bool(port)


def _parts(state: Row, links: Mapping[str, Row]) -> list[list[str]]:
    """Empty unless the network is split. A report's state, or an older one, does not say."""
    if "split" in state:
        return [list(map(str, part)) for part in state["parts"]] if state["split"] else []
    switches = [str(row["dpid"]) for row in state["switches"]]
    parts = list(_pieces(switches, (link for link in links.values() if link["up"])))
    return parts if len(parts) > 1 and state.get("status") != "discovering" else []


def _switch(row: Row, names: _Names) -> Json:
    def port(number: int) -> str:
        return names.port({"dpid": row["dpid"], "port": number})["port"]

    reasons = {each["port"]: each["reason"] for each in row.get("blocked", ())}
    return {
        **{key: row[key] for key in ("name", "connected", "flows", "groups", "hosts")},
        "id": str(row["dpid"]),
        "trouble": row["problem"] if row["connected"] else "not connected",
        "host_ports": list(map(port, row["host_ports"])),
        "blocked": [{"port": port(n), "reason": reasons.get(n)} for n in row["blocked_ports"]],
    }


def _links(state: Row, names: _Names) -> dict[str, Json]:
    ends = {
        link["id"]: (str(link["a"]["dpid"]), str(link["b"]["dpid"]), link["weight"])
        for link in state["links"]
    }
    rows = state["swaps"]
    what_if = _outcomes(
        tuple((row["link"], ends[row["link"]]) for row in rows),
        tuple((row["link"], ends[row["swap"]]) for row in rows if row["swap"] in ends),
    )
    plans = {row["link"]: _plan(row, what_if[row["link"]]) for row in rows}
    active = set(state["active_swaps"])
    return {
        link["id"]: {
            **{key: link[key] for key in ("id", "up", "state", "weight")},
            **{key: link.get(key) for key in ("poor", "shared")},
            **{key: link.get(key) if link["up"] else None for key in _MEASURED},
            "name": names.links[link["id"]],
            "a": names.port(link["a"]),
            "b": names.port(link["b"]),
            "active_swap": link["id"] in active,
            "risks": link.get("risks", []),
            "plan": plans.get(link["id"]),
        }
        for link in state["links"]
    }


@lru_cache(maxsize=1)  # the pages ask twice a second, and the tree seldom changes
def _outcomes(
    tree: tuple[tuple[str, Ends], ...], swaps: tuple[tuple[str, Ends], ...]
) -> dict[str, Outcome]:
    return outcomes(dict(tree), dict(swaps))


def _plan(row: Row, outcome: Outcome) -> Json:
    """What the failure of a tree link would do."""
    return {
        **{key: row[key] for key in ("value", "protected")},
        **outcome._asdict(),
        "swap": None if outcome.longest_after is None else row["swap"],
        "no_backup": row["bridge"],
        "shared_risks": row.get("shared_risks", []),
        "unprotected": row.get("unprotected"),
    }


def _drain(row: Row, names: _Names) -> Json:
    if row.get("link") is not None:
        subject = {"link": row["link"], "name": names.link(row["link"])}
    else:
        subject = {"switch": str(row["switch"]), "name": names.switch(row["switch"])}
    return {**subject, "state": row["state"], "reason": row.get("reason")}


def _risk(row: Row, links: Mapping[str, Row], names: _Names) -> Json:
    members = [link for link in row["links"] if link in links]
    in_tree = any(links[link]["plan"] for link in members)
    cut_off = _cut_off(links, members) if row["splits"] else []
    if row["splits"]:
        listed = ", ".join(map(names.switch, cut_off[:3]))
        more = f" and {len(cut_off) - 3:,} more" * (len(cut_off) > 3)
        outcome = "splits the network" + f": cuts off {listed}{more}" * bool(cut_off)
    elif in_tree:
        outcome = "other links take over"
    else:
        outcome = "the tree is untouched"
    return {**row, "links": members, "cut_off": cut_off, "outcome": outcome}


def _cut_off(links: Mapping[str, Row], failed: list[str]) -> list[str]:
    """The switches that the failed links part from the largest piece that is left."""
    working = {link for link, row in links.items() if row["up"]}
    starts = [links[link][end]["switch"] for link in failed for end in "ab"]
    pieces = sorted(_pieces(starts, map(links.__getitem__, working.difference(failed))), key=len)
    cut_off = []
    for whole in map(set, _pieces(starts, map(links.__getitem__, working))):
        inside = [piece for piece in pieces if piece[0] in whole]
        cut_off += [switch for piece in inside[:-1] for switch in piece]
    return cut_off


def _pieces(starts: list[str], links: Iterable[Row]) -> Iterator[list[str]]:
    neighbours = defaultdict(set)
    for link in links:
        neighbours[link["a"]["switch"]].add(link["b"]["switch"])
        neighbours[link["b"]["switch"]].add(link["a"]["switch"])
    seen = set()
    for start in starts:
        if start not in seen:
            seen.add(start)
            piece = [start]
            for switch in piece:
                piece.extend(sorted(neighbours[switch] - seen))
                seen.update(neighbours[switch])
            yield piece
