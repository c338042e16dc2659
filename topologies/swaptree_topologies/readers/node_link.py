"""Lists of switches and links in YAML or JSON: our own format, and networkx's node-link data."""

from __future__ import annotations

from functools import lru_cache

from ..documents.errors import nearest, quote, suggestion
from ..documents.values import Value
from ..draft import (
    LIST_SEPARATOR,
    NOT_A_SCALAR,
    Attributes,
    Draft,
    DraftDemand,
    as_attributes,
    attribute_key,
    some,
)
from ..joined_ends import MAY_BE_A_PORT
from ..names import check_name
from ..ports import looks_like_port
from ..properties import RISK_KEYS
from ..roles import ROLE
from ..vlans import read_vlan, read_vlans
from ..weights import WEIGHT

_LIST_KEYS = ("links", "edges", "switches", "nodes")
_OTHER_KEYS = ("name", "hosts", "directed", "multigraph", "graph", "description", "notes")
_SOLVE_KEYS = ("cut_switches", "switch_losses")  # in `solve --json`, and no slips for "switches"
_END_KEYS = (
    ("a", "b"),
    ("a", "z"),
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("node1", "node2"),
    ("src_switch", "dst_switch"),
)
_SWITCH_KEYS = ("switch", "node", "device", "dpid", "id", "hostname", "host", "name")
_VLAN_READERS = {"vlan": read_vlan, "vlans": read_vlans}
_HOST_KEYS = ("name", "id", "switch", "port", *_VLAN_READERS)
_LINK_FORMS = "write a link as [a, b], [a, b, weight] or {a: ..., b: ..., weight: ...}"
_COMMA_HINT = "inside brackets a comma separates values, so write 2.5 for 2,5"


def read_node_link(document: Value, draft: Draft) -> None:
    if isinstance(document.content, list):
        top = {"links": document}
    elif isinstance(document.content, dict):
        top = _unwrapped(_fields(document), draft)
    else:
        raise document.error("expected `links:`, followed by lines such as `- [s1, s2]`")
    links, switches = _either(top, "links", "edges"), _either(top, "switches", "nodes")
    _check_unknown_keys(top, draft)
    if links is None:
        raise document.error("the key 'links' is missing")

    if "name" in top and not top["name"].is_empty:
        draft.name = " ".join(top["name"].text().split())
        check_name(draft.name, top["name"].line, draft)
    if switches is not None:
        _read_switches(switches, draft)
    draft.lists_only_switches = "switches" in top
    directed = "directed" in top and top["directed"].flag()
    draft.is_undirected = "directed" in top
    for link in links.sequence():
        if link.content != "":
            draft.add_link(*_link(link), link.line, directed)
    if "hosts" in top:
        _read_hosts(top["hosts"], draft)
    _read_demands(document.at("graph", "demands"), draft)


def _read_demands(demands: Value, draft: Draft) -> None:
    """As topohub keeps SNDlib's: source, then target, then rate."""
    for source, row in demands.content.items() if isinstance(demands.content, dict) else ():
        for target, rate in row.content.items() if isinstance(row.content, dict) else ():
            draft.demands.append(DraftDemand(source, target, str(rate.content), rate.line))


def _unwrapped(top: dict[str, Value], draft: Draft) -> dict[str, Value]:
    """The network may stand under a key of the author's own, as in {"fabric": {"links": ...}}."""
    if "links" in top or "edges" in top:
        return top
    holders = [key for key, value in top.items() if _holds_links(value)]
    if len(holders) > 1:
        raise top[holders[1]].error(
            f"there are links under {some(holders)}; a file holds one network"
        )
    if not holders:
        return top
    holder = top.pop(holders[0])
    draft.notes.append(f"the network was found under {quote(holder.key)}")
    return _unwrapped({**top, **_fields(holder)}, draft)


def _holds_links(value: Value) -> bool:
    return isinstance(value.content, dict) and any(
        isinstance(inner.content, list)
        if key.lower() in ("links", "edges")
        else _holds_links(inner)
        for key, inner in value.content.items()
    )


def _read_hosts(hosts: Value, draft: Draft) -> None:
    """`h1: s1`, `h1: {switch: s1, port: 3, vlan: 10}`, or just names, for links to end at."""
    if isinstance(hosts.content, str):
        if not hosts.is_empty:
            draft.notes.append(f"ignored 'hosts' on line {hosts.line}, which lists no hosts")
        return
    unknown: dict[str, None] = {}
    for host in hosts.content.values() if isinstance(hosts.content, dict) else hosts.content:
        fields = _fields(host) if isinstance(host.content, dict) else {}
        if host.key and isinstance(host.content, str) and not host.is_empty:
            fields = {"switch": host}
        name = host.key or _name(fields.get("name") or fields.get("id") or host)
        draft.add_host(name, host.line)
        draft.host_details[name] = {
            key: read(fields[key]) for key, read in _VLAN_READERS.items() if key in fields
        }
        unknown.update((key, None) for key in fields if key not in _HOST_KEYS)
        if "switch" in fields:
            port = (
                fields["port"].text() if "port" in fields and not fields["port"].is_empty else None
            )
            draft.add_link(name, _name(fields["switch"]), {}, host.line, ports=(None, port))
    if unknown:
        hint = suggestion(next(iter(unknown)), _HOST_KEYS)
        draft.notes.append(f"ignored the hosts' {some(list(unknown))}{hint}")


def _fields(mapping: Value) -> dict[str, Value]:
    fields: dict[str, Value] = {}
    for key, value in mapping.entries().items():
        first = fields.setdefault(attribute_key(key), value)
        if first is not value:
            raise value.error(f"the keys {quote(first.key)} and {quote(key)} mean the same")
    return fields


def _either(fields: dict[str, Value], key: str, synonym: str) -> Value | None:
    if key in fields and synonym in fields:
        raise fields[synonym].error(f"give {key!r} or {synonym!r}, not both")
    return fields.get(key) or fields.get(synonym)


def _check_unknown_keys(top: dict[str, Value], draft: Draft) -> None:
    unknown = [key for key in top if key not in _LIST_KEYS + _OTHER_KEYS + _SOLVE_KEYS]
    for key in unknown[:100]:
        meant = nearest(key, _LIST_KEYS, likeness=0.7)
        if meant and not isinstance(top[key].content, str):
            raise top[key].error(f"unknown key {quote(top[key].key)}; did you mean {meant!r}?")
    if unknown:
        draft.notes.append(f"ignored what is no part of a topology: {some(unknown)}")


def _read_switches(switches: Value, draft: Draft) -> None:
    if isinstance(switches.content, dict):
        for name, switch in switches.content.items():
            switch_id = _name(Value(name, switch.source, switch.line))
            is_point = isinstance(switch.content, list)
            fields = {"pos": switch} if is_point else _fields(switch)
            draft.add_switch(switch_id, _switch_attributes(fields), switch.line)
        return
    for switch in switches.sequence():
        if isinstance(switch.content, dict):
            fields = _fields(switch)
            identity = fields.get("id") or fields.get("name")
            if identity is None:
                raise switch.error("this switch has no 'name' or 'id'")
            draft.add_switch(_name(identity), _switch_attributes(fields), switch.line)
        elif switch.content != "":
            draft.add_switch(_name(switch), {}, switch.line)


def _switch_attributes(fields: dict[str, Value]) -> Attributes:
    if "pos" in fields and isinstance(point := fields["pos"].content, list):
        fields = {**dict(zip("xy", point)), **fields}
    return as_attributes(
        (key, value.content if isinstance(value.content, str) else NOT_A_SCALAR)
        for key, value in fields.items()
        if isinstance(value.content, str) or looks_like_port(key) or ROLE.search(key)
    )


def _link(link: Value) -> tuple[str, str, Attributes]:
    if isinstance(link.content, dict):
        fields = _fields(link)
        for a, b in _END_KEYS:
            if a in fields and b in fields:
                return _end(fields, a, "a"), _end(fields, b, "b"), _link_attributes(fields)
        raise link.error(f"this link does not name both its ends; {_LINK_FORMS}")
    if isinstance(link.content, str):
        raise link.error(f"{quote(link.content)} is not a link; {_LINK_FORMS}")
    if len(link.content) == 4 and list(map(_is_port, link.content)) == [False, True] * 2:
        a, a_port, b, b_port = map(_name, link.content)
        if not b[0].isdigit():  # or it is a rate or a time
            return a, b, {"a_port": a_port, "b_port": b_port}
    if len(link.content) not in (2, 3):
        hint = f"; {_COMMA_HINT}" if len(link.content) == 4 else ""
        raise link.error(f"{_LINK_FORMS}, not as a list of {len(link.content)}{hint}")
    first, second, *rest = link.content
    fields = {}
    if rest:
        fields = _fields(rest[0]) if isinstance(rest[0].content, dict) else {WEIGHT: rest[0]}
    return _name(first), _name(second), _link_attributes(fields)


def _is_port(value: Value) -> bool:
    return isinstance(value.content, str) and bool(MAY_BE_A_PORT.fullmatch(value.content))


def _end(fields: dict[str, Value], key: str, side: str) -> str:
    """Take an end out of a link's fields. One such as {switch: s1, port: 2} leaves `a_port`."""
    end = fields.pop(key)
    parts = _fields(end) if isinstance(end.content, dict) else {}
    if parts and parts.keys().isdisjoint(_SWITCH_KEYS):
        raise end.error(f"{quote(end.key)} has no 'switch'; in YAML, quote a name with a colon")
    for name, part in parts.items():
        if looks_like_port(name) or ROLE.search(name):
            fields[f"{side}_{name}"] = part
    return _name(next((parts[key] for key in _SWITCH_KEYS if key in parts), end))


def _link_attributes(fields: dict[str, Value]) -> Attributes:
    attributes = {}
    for key, value in fields.items():
        if WEIGHT not in fields and _is_misspelt_weight(key):
            raise value.error(f"unknown key {quote(value.key)}; did you mean {WEIGHT!r}?")
        if key in RISK_KEYS and isinstance(value.content, list):
            attributes[key] = "".join(risk.text() + LIST_SEPARATOR for risk in value.content)
        elif not isinstance(value.content, str):
            attributes[key] = NOT_A_SCALAR
        elif not value.is_empty:
            attributes[key] = value.content.strip()
        elif key.isdigit():
            raise value.error(f"{quote(key)} stands alone; {_COMMA_HINT}")
        elif ":" in key:
            raise value.error(f"{quote(value.key)} needs a space after its colon")
    return attributes


@lru_cache(maxsize=1024)
def _is_misspelt_weight(key: str) -> bool:
    return abs(len(key) - len(WEIGHT)) < 2 and nearest(key, [WEIGHT], likeness=0.75) is not None


def _name(value: Value) -> str:
    if isinstance(value.content, list):  # networkx writes the node (0, 1) as [0, 1]
        return f"({', '.join(map(_name, value.content))})"
    if not isinstance(value.content, str):
        raise value.error("a switch's name must be text; put it in quotes if it has a colon")
    if not value.content.strip():
        raise value.error("a switch's name is empty")
    return value.content
