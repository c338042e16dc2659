"""Find the port at each end of a draft's links."""

from __future__ import annotations

from .draft import Draft
from .joined_ends import split_ends
from .names import check_name

_SIDES = (
    ("a", "b"),
    ("a", "z"),
    ("1", "2"),
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("from", "to"),
    ("local", "remote"),
    ("local", "peer"),
    ("local", "neighbor"),
    ("local", "neighbour"),
    ("side_a", "side_b"),
    ("a_end", "b_end"),
    ("a_end", "z_end"),
)
_PORT_KEYS = [
    (form.format(side=a, port=port), form.format(side=b, port=port))
    for a, b in _SIDES
    for port in ("port", "interface", "intf", "intfname", "termination")
    for form in ("{side}_{port}", "{port}_{side}", "{side}{port}", "{port}{side}")
] + [
    (port, f"{far}_{port}")
    for port in ("port", "interface")
    for far in ("remote", "peer", "neighbor", "neighbour", "uplink")
]


def find_ports(draft: Draft) -> None:
    """Take ports from attributes such as `a_port` and `b_port`, or Mininet's `port1`, `port2`."""
    keys = {key for link in draft.links for key in link.attributes}
    for a_key, b_key in _PORT_KEYS:
        # A bare `port` belongs to the first end only beside a column for the other's.
        if b_key in keys or (a_key in keys and a_key not in ("port", "interface")):
            draft.links = [
                link._replace(
                    a_port=link.a_port or link.attributes.get(a_key),
                    b_port=link.b_port or link.attributes.get(b_key),
                )
                for link in draft.links
            ]
    if not draft.as_written:
        split_ends(draft)
    for link in draft.links:
        if link.a_port or link.b_port:
            check_name(link.a_port or "", link.line, draft)
            check_name(link.b_port or "", link.line, draft)
