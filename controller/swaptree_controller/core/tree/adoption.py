"""Read off switches' rules which tree an earlier controller left them forwarding on."""

from __future__ import annotations

from typing import NamedTuple

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.presumed import unseen_links
from swaptree_controller.core.values.forest import components, switches_of
from swaptree_controller.core.values.views import SwitchViews


class FoundTree(NamedTuple):
    home: list[Link]
    flooding: list[Link]
    routing: list[Link]  # these only have routes
    overlaid: list[Link]  # the tagged links of the moves that are whole, and carry frames


def find_tree(dpids: list[int], switches: SwitchViews, topology: Topology) -> FoundTree:
    home, flooding, routing = [], [], []
    for dpid in dpids:
        for port, link in topology.link_at.get(dpid, {}).items():
            record = switches[dpid].wanted.links.get(port)
            if record and record.home and record.peer == link.other(End(dpid, port)):
                home.append(link)
            if link.a.dpid in switches and link.b.dpid in switches:
                ends = [(switches[d].wanted, p) for d, p in link]
                if all(port in state.flood_ports for state, port in ends):
                    flooding.append(link)
                elif any(port in state.routes for state, port in ends):
                    routing.append(link)
    unseen = {link for dpid in dpids for link in unseen_links(switches[dpid])}
    flooding[:0] = sorted(unseen)  # no choice of ours can take these out
    return FoundTree(home, flooding, routing, _overlaid(dpids, switches, topology))


def _overlaid(dpids: list[int], switches: SwitchViews, topology: Topology) -> list[Link]:
    overlays = {dpid: overlay for dpid in dpids if (overlay := switches[dpid].wanted.overlay)}
    ends = {End(dpid, port) for dpid, one in overlays.items() for port in one.tagged_ports}
    links = {link for link in map(topology.link, ends) if link and ends.issuperset(link)}
    whole = []
    for group in components(links):
        found = [overlays[dpid] for dpid in switches_of(group)]
        if (
            sum(len(one.tagged_ports) for one in found) == 2 * len(group)
            and len({one.tag for one in found}) == 1
            and any(one.in_use for one in found)
            and group <= topology.in_service
        ):
            whole += sorted(group)
    return whole
