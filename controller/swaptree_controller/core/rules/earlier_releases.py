"""Read the rules of releases 5222b97 and 04e79d0, which stored neither a version nor kinds.

They did the same to frames as today's do. They used tables 0 and 40 to 48, and their metadata held
two whole port numbers: *to* above *from*, whose top bit marked the overlay.
"""

from __future__ import annotations

from swaptree_controller.core.openflow import Flow
from swaptree_controller.core.rules import (
    detours,
    flooding,
    host_edge,
    hosts,
    links,
    overlay,
    records,
    routes,
)
from swaptree_controller.core.rules.fields import PLANE, done, matched, metadata
from swaptree_controller.core.rules.kinds import Kind, note_of

_OVERLAID = 1 << 31
_BY_GOTO = {40: links.SharedPorts, 41: host_edge.HostPorts, 44: links.OpenPorts}
_BY_MATCH: dict[tuple[int, str], type[Kind]] = {
    (0, "vlan_pcp"): links.Defaults,
    (41, ""): host_edge.Admissions,
    (41, "vlan_pcp"): host_edge.Admissions,
    (42, "eth_src in_port"): hosts.Sources,
    (43, "eth_dst"): hosts.Destinations,
    (46, "eth_dst"): hosts.Deliveries,
    (46, "eth_dst in_port"): hosts.NoReturns,
    (48, ""): records.LabelRecord,
    (48, "in_port metadata"): records.LinkRecords,
}


def translate(flow: Flow) -> Flow:
    """The flow with the kind, note and plane that it would have today, if it is worth reading."""
    write, seen = flow.metadata[0] if flow.metadata else 0, matched(flow, "metadata")
    kind, note = _classify(flow, write, seen)
    if kind is None:
        return flow
    if flow.table == 47:
        flow = flow._replace(match=(metadata(PLANE(bool(seen & _OVERLAID))),))
    return flow._replace(cookie=kind.cookie | note, metadata=PLANE(bool(write & _OVERLAID)))


def _classify(flow: Flow, write: int, seen: int) -> tuple[type[Kind] | None, int]:
    if flow.table == 0 and matched(flow, "in_port"):
        return _BY_GOTO.get(flow.goto or 0), note_of(flow)
    if flow.table == 40 and write == matched(flow, "in_port") | _OVERLAID:
        return overlay.OverlayArrivals, 0
    if flow.table == 40:
        note = write % _OVERLAID or done(flow.actions, "output")
        return detours.Arrivals if write else detours.Relays, note
    if flow.table == 44:
        return routes.OverlayRoutes if seen else routes.TreeRoutes, write >> 32
    if flow.table == 45:
        return overlay.OverlayOutputs if seen & _OVERLAID else detours.Outputs, seen >> 32
    if flow.table == 47:
        return flooding.Floods, seen % _OVERLAID
    names = " ".join(field.name for field in flow.match if field.name != "vlan_vid")
    return _BY_MATCH.get((flow.table, names)), note_of(flow)
