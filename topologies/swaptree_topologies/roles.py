"""Keep hosts, placeholders and unused cables from passing for switches and links.

Each would offer a backup that the network does not have.
"""

from __future__ import annotations

import re
from collections import Counter

from .draft import Draft, DraftLink, attribute_key, counted, some
from .hosts import note_guessed_hosts
from .names import node_labels
from .sides import sided_keys, values_at_ends

ROLE = re.compile(r"type|kind|role|function")

_NODE_ROLE = re.compile(rf"((node|device)_?)?({ROLE.pattern})|.*_role")
_HOST = re.compile(r"(end_?)?host|server|client|pc|vpcs|workstation|desktop|laptop|printer|vm")
_FAKE = re.compile(r"fake|dummy|placeholder|unused|unused_port")
_SWITCH = re.compile(r"switch|router|bridge|hub|leaf|spine|core|agg|dist|access|edge|^tor$|^ovs")
_NO_NAME = re.compile(r"[-–—?.]{1,9}|#?n/a", re.IGNORECASE)
_NO_PEER = re.compile(
    r"none|null|nan?|tb[ad]|unknown|unused|empty|free|spare|(not |un|dis)connected|n/?c",
    re.IGNORECASE,
)
_STATE = re.compile(r"(?:(?:link|cable|port|interface|admin|oper)_?){0,2}(?:status|state|enabled)$")
_OFF = ("false", "no", "down", "disabled", "shutdown", "inactive", "planned", "decommissioning")


def apply_roles(draft: Draft) -> None:
    if draft.as_written:
        return
    _drop_links_out_of_service(draft)
    if draft.is_table and not draft.switches:
        _drop_links_to_nothing(draft)
    roles = _roles(draft)
    fakes = _having(_FAKE, roles, draft)
    hosts = {} if draft.lists_only_switches else _having(_HOST, roles, draft)
    nodes = {*draft.switches, *(end for link in draft.links for end in link[:2])} if hosts else ()
    if len(hosts) == len(nodes):  # then they must forward
        hosts = {}
    if hosts or fakes:
        _take_out(hosts, fakes, draft)
    others = dict.fromkeys(
        role for node, role in roles if node not in draft.hosts and node not in fakes
    )
    if unknown := [role for role in others if not _SWITCH.search(attribute_key(role))]:
        draft.notes.append(f"nodes whose role or type is {some(unknown)} were taken as switches")


def _roles(draft: Draft) -> dict[tuple[str, str], int | None]:
    """Each node with each role that it or one of its links gives it, and the line."""
    roles: dict[tuple[str, str], int | None] = {}
    for node, (attributes, line) in draft.switches.items():
        for key, text in attributes.items():
            if _NODE_ROLE.fullmatch(key):
                roles[node, text] = line
            elif key in ("ishost", "is_host") and text.lower() in ("true", "yes", "1"):
                roles[node, "host"] = line
    at_ends, used = values_at_ends(draft, ROLE)
    for link, pair in zip(draft.links, at_ends):
        for node, role in zip(link[:2], pair):
            if role:
                roles.setdefault((node, role), link.line)
    left = [key for key in draft.link_keys() if key not in used and ROLE.search(key)]
    # A bare `type` is mostly the cable's.
    of_hosts = {
        key
        for link in (draft.links if left else ())
        for key, text in link.attributes.items()
        if _HOST.fullmatch(text.lower())
    }
    unused = [key for key in left if key in of_hosts or re.search("role|^node|^device", key)]
    if unused:
        draft.notes.append(
            f"took no roles from {some(unused)}; the roles of a link's ends are called "
            "`source_role` and `target_role`"
        )
    return roles


def _having(
    kind: re.Pattern[str], roles: dict[tuple[str, str], int | None], draft: Draft
) -> dict[str, int | None]:
    return {
        node: line
        for (node, role), line in roles.items()
        if kind.fullmatch(attribute_key(role)) and node not in draft.hosts
    }


def _take_out(hosts: dict[str, int | None], fakes: dict[str, int | None], draft: Draft) -> None:
    labels = node_labels(draft)
    uses = Counter(labels.values())
    for node in *hosts, *fakes:
        draft.switches.pop(node, None)
    for node, line in hosts.items():
        draft.add_host(node, line)
        if label := labels.get(node):
            draft.host_details[node] = {"name": label if uses[label] == 1 else f"{label}#{node}"}
    if hosts:
        note_guessed_hosts(draft, "by role or type")
    if fakes:
        draft.links = [link for link in draft.links if fakes.keys().isdisjoint(link[:2])]
        draft.notes.append(
            f"ignored {counted(len(fakes), 'placeholder')} and the links there: "
            f"{some([labels.get(node, node) for node in fakes])}; --as-written makes every node "
            "a switch"
        )


def _drop_links_to_nothing(draft: Draft) -> None:
    """A switch may be called Spare, but then it has rows of its own."""
    near, far = {link.a for link in draft.links}, {link.b for link in draft.links}
    names = {*filter(_NO_NAME.fullmatch, near | far), *filter(_NO_PEER.fullmatch, far - near)}
    if names:
        why = f"to {some(sorted(names))} (a switch only with --as-written)"
        draft.ignore_links(lambda link: not names.isdisjoint(link[:2]), "link", why)


def _drop_links_out_of_service(draft: Draft) -> None:
    states = {
        key
        for key in draft.link_keys()
        if _STATE.search(key)
        and key != "linkstatus"  # the Topology Zoo's maps count what they draw
        and sided_keys([key, "peer_state"], _STATE).get(key)
    }

    def is_off(link: DraftLink) -> bool:
        return any(key in states and text.lower() in _OFF for key, text in link.attributes.items())

    def cable(link: DraftLink) -> frozenset[tuple[str, str | None]]:
        return frozenset({(link.a, link.a_port), (link.b, link.b_port)})

    if states:  # a cable that is listed from both ends is off if either is
        off = {cable(link) for link in draft.links if link.a_port and is_off(link)}
        why = "out of service (kept with --as-written)"
        draft.ignore_links(lambda link: is_off(link) or cable(link) in off, "link", why)
