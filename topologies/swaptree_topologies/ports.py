"""Find the port at each end of a draft's links."""

from __future__ import annotations

import re

from .draft import Draft, some
from .joined_ends import split_ends
from .names import check_name
from .sides import values_at_ends

PORT = re.compile(
    r"(?:(?<!trans)(?<!sup)(?<!air)(?<!ex)(?<!im)(?<!\bre)port|interface|intf|iface|termination"
    r"|if_?(?:name|index)|(?<![a-z])(?:if|int|nic)(?![a-z]))(?:_?(?:number|num|no)(?![a-z]))?"
)
# These say something about a port, and do not name it.
_QUALITY = re.compile(r"type|speed|enabled|stat(us|e)|descr|mode|count|mtu|cost|vlan|priority")


def looks_like_port(key: str) -> bool:
    """Graphviz's labels at an edge's ends mostly are ports too."""
    return key in ("taillabel", "headlabel") or bool(PORT.search(key) and not _QUALITY.search(key))


def find_ports(draft: Draft) -> None:
    """Take ports from attributes such as `a_port` and `b_port`, and name those that are left."""
    ports, used = values_at_ends(draft, PORT)
    for index, (link, (a_port, b_port)) in enumerate(zip(draft.links, ports)):
        draft.links[index] = link._replace(
            a_port=link.a_port or a_port or None, b_port=link.b_port or b_port or None
        )
    keys = draft.link_keys() | {
        key: None for node in draft.switches.values() for key in node.attributes
    }
    if unused := [key for key in keys if key not in used and looks_like_port(key)]:
        advice = "" if used else "; a link's ports are called `source_port` and `target_port`"
        draft.notes.append(f"took no ports from {some(unused)}{advice}")
    if not draft.as_written:
        split_ends(draft)
    for link in draft.links:
        if link.a_port or link.b_port:
            check_name(link.a_port or "", link.line, draft)
            check_name(link.b_port or "", link.line, draft)
