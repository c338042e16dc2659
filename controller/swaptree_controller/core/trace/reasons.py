"""Say why a frame gets no further."""

from __future__ import annotations

from swaptree_controller.core.datapath.interpreter import Outcome
from swaptree_controller.core.describe.blocked_ports import why_blocked
from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import VLAN_ID, Group
from swaptree_controller.core.rules import detours, host_edge, hosts, links, probes, routes
from swaptree_controller.core.rules.groups import Choice
from swaptree_controller.core.rules.kinds import Kind, kind_of
from swaptree_controller.core.rules.tables import CLASSIFY, DETOUR, FLOOD, INGRESS, OUTPUT
from swaptree_controller.core.trace.endpoints import Frame
from swaptree_controller.core.trace.walk import Visit, our_tag

_BY_KIND: dict[type[Kind], str] = {
    host_edge.Filters: "its address is one that no switch forwards",
    probes.Probes: "its address is one that no switch forwards",
    routes.RouteSet: "it has no route to the destination's switch",
    hosts.EmptySlots: "the destination is no longer on this switch",
    hosts.NoReturns: "both ends are on one bond, so the switch does not send it back",
    hosts.Deliveries: "both ends are behind this port, so the switch does not send it back",
    detours.Outputs: "its route leads back to where it came from",
}


def why_dropped(stages: Stages, visit: Visit, outcome: Outcome) -> str:
    log, at = stages.context.log, visit.at
    if outcome.stuck:
        return _why_stuck(stages, at.dpid, outcome.stuck[0])
    table = list(outcome.looked_up)[-1]
    if len(outcome.flows) < len(outcome.looked_up):
        return _why_unmatched(stages, visit, table)
    kind = kind_of(outcome.flows[-1])
    if isinstance(kind, links.Defaults):
        if stages.sensing.topology.link(at) in stages.sensing.topology.in_service:
            return f"port {log.port(at)} has a link that is not in the tree, and takes no frame in"
        return f"port {log.port(at)} is blocked: {why_blocked(at, stages.sensing, log)}"
    known = (why for one, why in _BY_KIND.items() if isinstance(kind, one))
    return next(known, f"its rule in table {table} sends it nowhere")


def _why_stuck(stages: Stages, dpid: int, group: Group) -> str:
    ports = dict.fromkeys(bucket.watch_port for bucket in Choice.of(group).buckets)
    if not ports:
        return "its group is empty, or the switch does not list it"
    first, *others = (stages.context.log.port(End(dpid, port)) for port in ports)
    return f"port {first} is down, and so is each way round it: {', '.join(others)}"


def _why_unmatched(stages: Stages, visit: Visit, table: int) -> str:
    port, tags = stages.context.log.port(visit.at), visit.header.tags
    if table == INGRESS:
        return "it has none of swaptree's rules"
    what = vlan_name(tags[0] & VLAN_ID if tags else 0)
    reasons = {
        CLASSIFY: f"port {port} does not carry {what}",
        DETOUR: f"it has no rule for tag {our_tag(visit.header)} on port {port}",
        OUTPUT: "its route leads to a port that is not open",
        FLOOD: f"it floods nothing that comes in on port {port}",
    }
    shift = stages.switches.holdings(visit.at.dpid).shift
    return reasons.get(table - shift, f"no rule in table {table} matches it")


def why_left_out(stages: Stages, frame: Frame, came_in_at: End, target: End) -> str:
    """Of a port that works, by its own switch's flood."""
    log, sensing, theirs = stages.context.log, stages.sensing, frame.destination.vlan
    port = log.port(target)
    if target == came_in_at:
        return f"both ends are behind port {port}, so the switch does not send it back"
    if not sensing.ports.is_host_port(target):
        if sensing.topology.link(target) in sensing.topology.in_service:
            return f"port {port} has a link, and no hosts"
        return f"port {port} is blocked: {why_blocked(target, sensing, log)}"
    if stages.hosts.table.egress(target, frame.vlan) is not None:
        return f"its rules do not flood to port {port}"
    what = f"port {port} does not carry {vlan_name(frame.vlan)}"
    return f"{what}; the destination is in VLAN {theirs}" if theirs else what


def link_fault(stages: Stages, link: Link) -> str:
    known = stages.sensing.topology.links.get(link)
    state = known.state.name.lower() if known else "gone"
    words = {"up": "not in the tree", "hold_down": "held down"}.get(state, state)
    return f"link {stages.context.log.link(link)} is {words}"


def vlan_name(vlan: int) -> str:
    return f"VLAN {vlan}" if vlan else "untagged frames"
