"""Simulators' files that have a section of nodes and then one of edges."""

from __future__ import annotations

import re

from ..draft import Draft
from .lines import records, unexpected

_HEADING = re.compile(r"(nodes|edges|router$|link$)\b[\s:(]{0,9}([0-9]{0,9})[\s:)]*", re.IGNORECASE)
_KINDS = {"router": "nodes", "link": "edges"}

_Section = list[tuple[int, list[str]]]


def read_repetita(text: str, draft: Draft) -> None:
    draft.ids_are_internal = True
    nodes, edges = _sections(text, draft, "label x y", "label src dest weight bw delay")
    for index, (line, (label, x, y, *_)) in enumerate(nodes):
        draft.add_switch(str(index), {"label": label, "x": x, "y": y}, line)
    for line, (_, a, b, weight, rate, delay, *_) in edges:
        attributes = {"weight": weight, "bw": f"{rate}kbit", "delay": f"{delay}us"}
        draft.add_link(a, b, attributes, line, directed=True)


def read_brite(text: str, draft: Draft) -> None:
    draft.ids_are_internal = draft.is_undirected = True
    nodes, edges = _sections(text, draft, "id x y", "id from to length delay bandwidth")
    for line, (node, x, y, *_) in nodes:
        draft.add_switch(node, {"x": x, "y": y}, line)
    for line, (_, a, b, length, delay, rate, *rest) in edges:
        attributes = {"length": length, "bw": f"{rate}Mbit"}
        if not delay.startswith("-"):  # links between autonomous systems have -1
            attributes["delay"] = f"{delay}ms"
        draft.add_link(a, b, attributes, line, directed=rest[-1:] == ["D"])


def read_ndnsim(text: str, draft: Draft) -> None:
    nodes, edges = _sections(text, draft, "name", "from to")
    for line, (name, *details) in nodes:
        draft.add_switch(name, dict(zip("yx", details[1:])), line)
    for line, (a, b, *details) in edges:
        draft.add_link(a, b, dict(zip(("rate", "metric", "delay", "queue"), details)), line)


def read_ns3(text: str, draft: Draft) -> None:
    """As ns-3's RDMA simulators have it: three counts, the switches' numbers, and the links."""
    rows = list(records(text, draft))
    if len(rows) < 2 or len(rows[0][1]) != 3:
        raise draft.error(None, "expected the counts of nodes, switches and links, then switches")
    (first, counts), (second, switches), *links = rows
    if counts[1:] != [str(len(switches)), str(len(links))]:
        cause = f"these counts do not fit the {len(switches)} switches and {len(links)} links below"
        raise draft.error(first, cause)
    for switch in switches:
        draft.add_switch(switch, {}, second)
    for line, words in links:
        if len(words) != 5:
            raise unexpected(words, "`from to rate delay errors`", line, draft)
        draft.add_link(words[0], words[1], {"rate": words[2], "delay": words[3]}, line)
        for node in words[:2]:
            if node not in draft.switches and not draft.as_written:
                draft.add_host(node, line)


def _sections(
    text: str, draft: Draft, node_columns: str, edge_columns: str
) -> tuple[_Section, _Section]:
    columns = {"nodes": node_columns.split(), "edges": edge_columns.split()}
    sections: dict[str, _Section] = {}
    promises = []
    kind = ""
    for line, words in records(text, draft):
        record = " ".join(words)
        if heading := _HEADING.fullmatch(record):
            kind = _KINDS.get(heading[1].lower(), heading[1].lower())
            if kind in sections:
                raise draft.error(line, f"a second section of {kind} starts here")
            sections[kind] = []
            promises.append((line, kind, heading[2]))
        elif kind and record.lower().split() != columns[kind]:
            if len(words) < len(columns[kind]):
                raise unexpected(words, f"`{' '.join(columns[kind])}`", line, draft)
            sections[kind].append((line, words))
    if len(sections) < 2:
        raise draft.error(None, "expected a section of nodes and a section of edges")
    for line, kind, count in promises:
        if count and int(count) != len(sections[kind]):
            raise draft.error(line, f"this says {count} {kind}, but {len(sections[kind])} follow")
    return sections["nodes"], sections["edges"]
