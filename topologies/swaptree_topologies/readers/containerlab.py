"""containerlab's topology files, with links in the brief or the extended form."""

from __future__ import annotations

import re
from collections import defaultdict
from functools import cache

from ..documents.errors import quote
from ..documents.values import Value
from ..draft import Attributes, Draft
from ..hosts import note_guessed_hosts
from .emulators import join
from .fields import first_has, items, scalars

_OUTSIDE = ("host", "mgmt-net", "macvlan")
_PLAIN_KINDS = ("linux", "ext-container", "host")
_FORWARDING_IMAGE = re.compile(r"frr|bird|quagga|ovs|switch|router|sonic|cumulus|vyos|bmv2", re.I)
_HOST_NAME = re.compile(r"client|host|server|srv|^(h|pc)[0-9]", re.IGNORECASE)


def is_containerlab(document: Value) -> bool:
    topology = document.at("topology")
    return document.at("links").is_empty and (
        isinstance(topology.at("nodes").content, dict)
        or first_has(items(topology, "links"), "endpoints")
    )


def read_containerlab(document: Value, draft: Draft) -> None:
    topology = document.at("topology")
    nodes = topology.at("nodes").entries()
    for name, settings in nodes.items():
        draft.add_switch(name, {}, settings.line)
    outward = []
    for link in topology.at("links").sequence():
        ends = [_end(end) for end in link.at("endpoints").sequence()]
        if not link.at("endpoint").is_empty or any(
            node in _OUTSIDE and node not in nodes for node, _ in ends
        ):
            outward.append(link.line)
            continue
        if len(ends) != 2:
            raise link.error(f"a link has two `endpoints`, and this has {len(ends)}")
        join(ends, {**scalars(link.at("labels")), **scalars(link.at("vars"))}, link.line, draft)
    draft.note_ignored(outward, "link", "leading out of the lab")

    hosts = set() if draft.as_written else _hosts(topology, draft)
    for name in filter(hosts.__contains__, nodes):
        draft.add_host(name, draft.switches.pop(name).line)
    note_guessed_hosts(draft, "among the plain Linux containers")


def _end(end: Value) -> tuple[str, str]:
    if isinstance(end.content, dict):
        return end.at("node").text(), end.at("interface").text()
    node, _, interface = map(str.strip, end.text().partition(":"))
    if not node or not interface:
        raise end.error(f"the endpoint {quote(end.text())} is not written as node:interface")
    return node, interface


def _hosts(topology: Value, draft: Draft) -> set[str]:
    """Routers and switches run in Linux containers too, but they have the image or the cabling."""
    nodes, groups, kinds = (
        {name: scalars(settings) for name, settings in topology.at(key).entries().items()}
        for key in ("nodes", "groups", "kinds")
    )
    defaults = scalars(topology.at("defaults"))
    is_forwarding = cache(_FORWARDING_IMAGE.search)  # many nodes share an image

    def setting(key: str, *levels: Attributes) -> str:
        return next((level[key] for level in levels if key in level), "")

    plain = set()
    for name, node in nodes.items():
        group = groups.get(setting("group", node, defaults), node)
        kind = setting("kind", node, group, defaults)
        image = setting("image", node, group, kinds.get(kind, node), defaults)
        if kind in _PLAIN_KINDS and not is_forwarding(image):
            plain.add(name)
    neighbours = defaultdict(set)
    for a, b, *_ in draft.links:
        neighbours[a].add(b)
        neighbours[b].add(a)
    hosts = {
        name
        for name in plain
        if _HOST_NAME.search(name) or len(neighbours[name]) < 2 or not neighbours[name] & plain
    }
    return hosts if len(hosts) < len(nodes) else set()
