"""Recover a switch's Forwarding from the rules that it holds, even in mid-update."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import dropwhile, filterfalse
from typing import NamedTuple

from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import COOKIE_MASK, MAX_PORT, VLAN_PRESENT, Flow, Group
from swaptree_controller.core.switches import pipeline
from swaptree_controller.core.values import locators
from swaptree_controller.core.values.forwarding import (
    DROP,
    EVERY_LABEL,
    LOCAL,
    OVERLAY_TAGS,
    Arrival,
    Forwarding,
    LabelSet,
    LinkRecord,
    Overlay,
    Protection,
)


class Reading(NamedTuple):
    forwarding: Forwarding  # what to keep installed
    leftovers: Forwarding  # what else half-changed rules may still do


def read_forwarding(flows: Iterable[Flow], groups: Iterable[Group]) -> Reading:
    tables: defaultdict[int, list[Flow]] = defaultdict(list)
    for flow in flows:
        tables[flow.table].append(flow)
    ingress = [flow for flow in tables[pipeline.INGRESS] if pipeline.is_entrance(flow)]
    senders = {
        f.match[0].value: f.cookie & pipeline.FROM_MASK
        for f in ingress
        if f.goto == pipeline.FILTER
    }
    links, label = _records(tables[pipeline.RECORDS])
    overlay = _overlay(tables)
    for table in (pipeline.ROUTE, pipeline.OUTPUT, pipeline.FLOOD):
        tables[table] = [flow for flow in tables[table] if not _is_overlaid(flow)]
    relays, arrivals = _detours(tables[pipeline.DETOUR])
    routes, hidden_routes = _routes(tables[pipeline.ROUTE])
    forwarding = Forwarding(
        host_ports=frozenset(senders),
        shared_ports=frozenset(f.match[0].value for f in ingress if f.goto == pipeline.DETOUR),
        bonds={port: sender for port, sender in senders.items() if sender},
        links=links,
        open_ports=frozenset(f.match[0].value for f in ingress if f.goto == pipeline.ROUTE),
        flood_ports=frozenset(
            fields(flow).get("metadata", 0) for flow in tables[pipeline.FLOOD]
        ).intersection(links),
        routes=routes,
        protections=_protections(tables[pipeline.OUTPUT], {g.id: g for g in groups}),
        relays=relays,
        arrivals=arrivals,
        overlay=overlay,
        label=label,
    )
    flood_outputs = {
        action.value
        for flow in tables[pipeline.FLOOD]
        for action in flow.actions
        if action.kind == "output"
    }
    leftovers = Forwarding(
        open_ports=frozenset(arrival.protected_port for arrival in arrivals.values()),
        flood_ports=frozenset(flood_outputs),
        routes=hidden_routes,
    )
    return Reading(forwarding, leftovers)


def fields(flow: Flow) -> dict[str, int]:
    return {field.name: field.value for field in flow.match}


def _records(flows: list[Flow]) -> tuple[dict[int, LinkRecord], int | None]:
    links, label = {}, None
    for flow in flows:
        match, payload = fields(flow), flow.cookie & ~COOKIE_MASK
        if "in_port" in match:
            peer = End(match.get("metadata", 0), payload % pipeline.RECORD_HOME)
            links[match["in_port"]] = LinkRecord(peer, bool(payload & pipeline.RECORD_HOME))
        elif payload < 1 << locators.LABEL_BITS:
            label = payload
    return links, label


def _detours(flows: list[Flow]) -> tuple[dict[int, tuple[int, int]], dict[int, Arrival]]:
    relays, arrivals = {}, {}
    for flow in flows:
        match = fields(flow)
        if match.keys() != {"in_port", "vlan_vid"} or not flow.actions:
            continue
        in_port, tag = match["in_port"], match["vlan_vid"] & ~VLAN_PRESENT
        if flow.metadata and not _ends_overlay_hop(flow):
            arrivals[tag] = Arrival(in_port, flow.metadata[0] & ~pipeline.OVERLAID)
        elif not flow.metadata:
            out_port = flow.actions[0].value
            relays[tag] = min(in_port, out_port), max(in_port, out_port)
    return relays, arrivals


def _is_overlaid(flow: Flow) -> bool:
    return bool(fields(flow).get("metadata", 0) & pipeline.OVERLAID)


def _ends_overlay_hop(flow: Flow) -> bool:
    in_port = fields(flow).get("in_port", 0)
    return flow.metadata == (in_port | pipeline.OVERLAID, pipeline.FROM_MASK)


def _overlay(tables: Mapping[int, list[Flow]]) -> Overlay | None:
    """Whatever is there of an overlay, which may be half added or half removed."""
    tags, tagged, flooding = set(), set(), set()
    for flow in filter(_ends_overlay_hop, tables[pipeline.DETOUR]):
        tags.add(fields(flow).get("vlan_vid", 0))
        tagged.add(fields(flow).get("in_port", 0))
    for flow in filter(_is_overlaid, tables[pipeline.OUTPUT]):
        port = fields(flow)["metadata"] >> pipeline.TO_SHIFT
        flooding.add(port)
        if tag := dict(flow.actions).get("vlan_vid"):
            tags.add(tag)
            tagged.add(port)
    floods = list(filter(_is_overlaid, tables[pipeline.FLOOD]))
    for flow in floods:
        under_tag = dropwhile(lambda action: action.kind != "push_vlan", flow.actions)
        tagged.update(v for kind, v in under_tag if kind == "output" and v <= MAX_PORT)
    routes = list(filter(_is_overlaid, tables[pipeline.ROUTE]))
    if not (tagged or flooding or floods or routes):
        return None
    entrances = [*tables[pipeline.INGRESS], *tables[pipeline.FILTER]]
    entrances += filterfalse(_ends_overlay_hop, tables[pipeline.DETOUR])
    return Overlay(
        min(tags, default=OVERLAY_TAGS.start) & ~VLAN_PRESENT,
        frozenset(tagged),
        frozenset(flooding | tagged),
        _routes(routes)[0],
        in_use=any(flow.metadata and flow.metadata[0] & pipeline.OVERLAID for flow in entrances),
    )


def _routes(flows: list[Flow]) -> tuple[dict[int, LabelSet], dict[int, LabelSet]]:
    """The routes in force, and those that a deletion could uncover."""
    routes: dict[int, LabelSet] = {}
    hidden = {DROP: EVERY_LABEL}
    unclaimed = EVERY_LABEL
    for flow in sorted(flows, key=lambda flow: -flow.priority):
        if not flow.match:
            continue
        if flow.metadata:
            port = flow.metadata[0] >> pipeline.TO_SHIFT
        else:
            port = DROP if flow.goto is None else LOCAL
        is_default = pipeline.is_entrance(flow)
        labels = unclaimed if is_default else locators.labels_matched(flow.match[0])
        routes[port] = routes.get(port, 0) | labels & unclaimed
        hidden[port] = hidden.get(port, 0) | labels & ~unclaimed
        unclaimed &= ~labels
    routes[DROP] = routes.get(DROP, 0) | unclaimed
    return {port: labels for port, labels in routes.items() if labels}, hidden


def _protections(flows: list[Flow], groups: Mapping[int, Group]) -> dict[int, Protection]:
    protections = {}
    for flow in flows:
        match = fields(flow)
        if match.keys() != {"metadata"} or not flow.actions or flow.actions[0].kind != "group":
            continue
        group = groups.get(flow.actions[0].value)
        if group and group.buckets:
            detour = group.buckets[-1]
            tag = dict(detour.actions).get("vlan_vid", 0) & ~VLAN_PRESENT
            port = match["metadata"] >> pipeline.TO_SHIFT
            protections[port] = Protection(tag, detour.watch_port, len(group.buckets) == 1)
    return protections
