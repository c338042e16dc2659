"""The labs of GNS3, CORE, netlab and Kathará: nodes with roles, and what joins their ports."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from ..documents.errors import quote, suggestion
from ..documents.values import Value
from ..documents.xml_parser import parse_xml
from ..draft import Attributes, Draft, as_attributes
from .columns import end_columns
from .fields import first_has, items, named, optional_text, scalars, screen_place
from .lines import records, unexpected

_Plugs = list[tuple[str, str]]
"""Nodes, each with its port or ""."""

_SEGMENTS = "each segment that three or more nodes share was taken as a switch, named lan-..."
_NETLAB_KEYS = ("provider", "defaults", "defaults.device", "module")
_KATHARA_PORT = re.compile(r"""([^\s\[]+)\[([0-9]+)\] ?= ?["']?([\w.-]+)""")


def join(plugs: _Plugs, attributes: Attributes, line: int, draft: Draft, name: str = "") -> None:
    """Two plugs are a link. More share a segment, which is one thing that can fail: a switch."""
    for node, _ in plugs:
        if node not in draft.switches:
            raise draft.error(line, f"{quote(node)} is no node{suggestion(node, draft.switches)}")
    if len(plugs) == 2:
        (a, a_port), (b, b_port) = plugs
        draft.add_link(a, b, attributes, line, ports=(a_port or None, b_port or None))
    elif len(plugs) > 2:
        name = f"lan-{name or len(draft.links) + 1}"
        draft.add_switch(name, {}, line)
        if _SEGMENTS not in draft.notes:
            draft.notes.append(_SEGMENTS)
        for node, port in plugs:
            draft.count_repeated([*attributes, *attributes.values()], line)
            draft.add_link(node, name, attributes, line, ports=(port or None, None))


def is_gns3(document: Value) -> bool:
    return not document.at("project_id").is_empty and not document.at("topology").is_empty


def read_gns3(document: Value, draft: Draft) -> None:
    draft.ids_are_internal = draft.is_undirected = True
    for node in document.at("topology", "nodes").sequence():
        fields = scalars(node)
        kind = fields.get("node_type", "")
        role = "host" if kind in ("cloud", "nat") else kind
        details = as_attributes([("label", fields.get("name", "")), ("role", role)])
        draft.add_switch(node.at("node_id").text(), details | screen_place(fields), node.line)
    for link in document.at("topology", "links").sequence():
        plugs = [(end.at("node_id").text(), _gns3_port(end)) for end in link.at("nodes").sequence()]
        is_off = link.at("suspend").content == "true"
        join(plugs, {"status": "down"} if is_off else {}, link.line, draft)


def _gns3_port(end: Value) -> str:
    return "/".join(filter(None, map(scalars(end).get, ("adapter_number", "port_number"))))


def read_core(text: str, draft: Draft) -> None:
    draft.ids_are_internal = draft.is_undirected = True
    scenario = parse_xml(text, draft.source, "scenario")
    for node in *scenario.find("networks", "network"), *scenario.find("devices", "device"):
        details = as_attributes((key, node.attribute(key)) for key in ("name", "type"))
        place = screen_place(
            as_attributes((axis, node.attribute(axis, "position")) for axis in "xy")
        )
        draft.add_switch(node.attribute("id"), details | place, node.line)
    for link in scenario.find("links", "link"):
        plugs = [(link.attribute(f"node{n}"), link.attribute("name", f"iface{n}")) for n in "12"]
        options = {  # zero stands for "none"
            key: text + unit
            for key, unit in (("bandwidth", "bit"), ("delay", "us"), ("loss", "%"))
            if (text := link.attribute(key, "options")).strip("0.")
        }
        join(plugs, options, link.line, draft)


def is_netlab(document: Value) -> bool:
    """Our own layout has `nodes` and `links` too, but no link such as `r1-r2` or {r1:, r2:}."""
    links = items(document, "links")
    if document.at("nodes").is_empty:
        return False
    if all(document.at(key).is_empty for key in _NETLAB_KEYS):
        return bool(links) and all("-" in optional_text(link) for link in links)
    return (
        isinstance(document.at("links").content, dict)
        or first_has(links, "interfaces")
        or any("-" in optional_text(link) or _has_nodes_as_keys(link) for link in links)
    )


def _has_nodes_as_keys(link: Value) -> bool:
    """Whether two keys have no plain value, and so are nodes, with no key that names an end."""
    entries = link.content if isinstance(link.content, dict) else {}
    nodes = [
        key for key, value in entries.items() if value.is_empty or isinstance(value.content, dict)
    ]
    names_ends = end_columns([key for key in entries if not entries[key].is_empty])
    return len(nodes) > 1 and not names_ends


def read_netlab(document: Value, draft: Draft) -> None:
    draft.is_undirected = True
    inherited = {}
    for group in document.at("groups").entries().values():
        settings = scalars(group)
        inherited.update({member.text(): settings for member in items(group, "members")})
    usual = optional_text(document.at("defaults.device")) or optional_text(
        document.at("defaults", "device")
    )
    for name, node in named(document.at("nodes")):
        own, shared = scalars(node), inherited.get(name, {})
        device = own.get("device") or shared.get("device") or usual
        role = own.get("role") or shared.get("role") or ("host" if device == "linux" else "router")
        draft.count_repeated([role], node.line)
        draft.add_switch(name, {"role": role}, node.line)
    nodes = set(draft.switches)
    for link in _netlab_links(document.at("links")):
        if isinstance(link.content, dict):
            ends = [(key, end) for key, end in link.content.items() if key in nodes]
            ends += [(end.at("node").text(), end) for end in items(link, "interfaces")]
            ends += [
                (key, end) for key, end in link.content.items() if key not in nodes and end.is_empty
            ]
        elif isinstance(link.content, list):
            ends = [(optional_text(end) or end.at("node").text(), end) for end in link.content]
        else:
            names = [link.content] if link.content in nodes else link.text().split("-")
            ends = [(name.strip(), link) for name in names]
        plugs = [(name, optional_text(end.at("ifname"))) for name, end in ends]
        # A link's `role` names its pool of addresses.
        attributes = {key: text for key, text in scalars(link).items() if key != "role"}
        join(plugs, attributes, link.line, draft)


def _netlab_links(links: Value) -> Iterator[Value]:
    """Links may be filed under headings, or be the `members` of a group."""
    if isinstance(links.content, dict):
        for section in links.content.values():
            yield from _netlab_links(section)
        return
    for link in links.sequence():
        members = link.at("members")
        yield from (link,) if members.is_empty else _netlab_links(members)


def read_kathara(text: str, draft: Draft) -> None:
    """Lines such as `r1[0]=A` plug a machine's port into a collision domain."""
    draft.is_undirected = True
    domains: dict[str, tuple[int, _Plugs]] = {}
    for line, words in records(text, draft):
        if found := _KATHARA_PORT.match(" ".join(words)):
            domains.setdefault(found[3], (line, []))[1].append((found[1], f"eth{found[2]}"))
            if found[1] not in draft.switches:
                draft.add_switch(found[1], {}, line)
        elif "=" not in "".join(words):
            raise unexpected(words, "`machine[0]=domain`", line, draft)
    for machine, ports in Counter(
        node for _, plugs in domains.values() for node, _ in plugs
    ).items():
        if ports == 1:
            draft.switches[machine].attributes["role"] = "host"
    for name, (line, plugs) in domains.items():
        join(plugs, {}, line, draft, name)
