"""Switches, their ports, and the ordinary switches behind those."""

from __future__ import annotations

from types import MappingProxyType

from swaptree_controller.core.describe.blocked_ports import why_blocked
from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.state.model import (
    BlockedPort,
    PortRow,
    PortVlansRow,
    SegmentRow,
    SwitchRow,
)


def switch_row(stages: Stages, dpid: int, cuts_off: int) -> SwitchRow:
    sensing, topology = stages.sensing, stages.sensing.topology
    ports, host_ports = sensing.ports.of(dpid), topology.ports.host_ports[dpid]
    links = topology.link_at.get(dpid, {})
    blocked = sorted(
        port.number
        for port in ports
        if port.carrier and not (port.enabled and port.number in host_ports)
        if links.get(port.number) not in topology.in_service
    )
    tree_links = list(stages.tree.active.forest.ports.get(dpid, {}).values())
    why = _why_unprotected(stages, dpid, tree_links, cuts_off) if len(tree_links) > 1 else None
    return SwitchRow(
        dpid=dpid,
        name=stages.context.log.name(dpid),
        connected=stages.context.switches[dpid].away_since is None,
        **stages.switches.describe(dpid),  # type: ignore[arg-type]
        host_ports=tuple(sorted(host_ports)),
        blocked_ports=tuple(blocked),
        blocked=tuple(
            BlockedPort(port, why_blocked(End(dpid, port), sensing, stages.context.log))
            for port in blocked
        ),
        port_names=MappingProxyType({str(port.number): port.name for port in ports if port.name}),
        hosts=stages.hosts.table.count(dpid),
        port_vlans=tuple(
            PortVlansRow(port, one.native or None, str(one.trunk_ids) or None)
            for port, one in sorted(stages.context.switches[dpid].wanted.vlans.items())
        ),
        border_ports=tuple(sorted(end.port for end in sensing.ports.borders if end.dpid == dpid)),
        cuts_off=cuts_off,
        protected=why is None if len(tree_links) > 1 else None,
        unprotected=why,
    )


def _why_unprotected(stages: Stages, dpid: int, links: list[Link], cuts_off: int) -> str | None:
    if stages.moves.coverage.is_stood_in_for(dpid, links):
        return None
    if cuts_off:
        return "it has no backup"
    if not stages.context.settings.protection:
        return "protection is off in the config"
    if not all(map(stages.moves.coverage.is_intact, links)):
        return "one of its tree links is unprotected"
    if stages.moves.detours.is_changing or not stages.tree.table.is_current:
        return "its stand-in is being installed"
    return "its stand-in would need tags, room or groups that are lacking, or an avoided link"


def port_row(stages: Stages, end: End) -> PortRow:
    port = stages.sensing.ports.get(end)
    return PortRow(end.dpid, end.port, (port and port.name) or None)


def segment_rows(stages: Stages) -> tuple[SegmentRow, ...]:
    return tuple(
        SegmentRow(
            ports=tuple(port_row(stages, end) for end in sorted(segment.members)),
            serving=segment.serving and port_row(stages, segment.serving),
        )
        for segment in stages.sensing.segments.all()
    )
