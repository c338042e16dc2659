"""Move flooding to the tree, break before make.

A link floods only if both its ends do, so either end can break it. A failed link still counts
until that is certain, since its detour floods for it.
"""

from __future__ import annotations

from swaptree_controller.core.fleet import Fleet
from swaptree_controller.core.forest import Forest
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.switch import Switch
from swaptree_controller.core.topology import Topology


class Flooder:
    def __init__(self, fleet: Fleet, topology: Topology) -> None:
        self._members = fleet.members
        self._topology = topology
        self.done = True  # every switch in reach has been given its flood ports

    def step(self, forest: Forest) -> list[int]:
        """Close what must close, and open what can open now. Returns the switches that changed."""
        astray = [
            switch
            for dpid, switch in self._members.items()
            if len(switch.possible) > 1
            or not switch.reachable
            or forest.ports[dpid].keys() != switch.possible[0].flood_ports
        ]
        behind = [
            switch
            for switch in astray
            if switch.reachable and forest.ports[switch.dpid].keys() != switch.wanted.flood_ports
        ]
        blocked = self._blocked(forest, astray) if behind else frozenset()
        changed = []
        self.done = True
        for switch in behind:
            ports = frozenset(
                port
                for port, link in forest.ports[switch.dpid].items()
                if port in switch.wanted.flood_ports
                or (link not in blocked and not self._may_face_hosts(link))
            )
            self.done &= len(ports) == len(forest.ports[switch.dpid])
            if switch.change(flood_ports=ports):
                changed.append(switch.dpid)
        return changed

    def _blocked(self, forest: Forest, astray: list[Switch]) -> frozenset[Link]:
        """The tree links that could close a cycle with a link that may still flood."""
        extras = set()
        for switch in astray:
            for port, link in self._topology.link_at.get(switch.dpid, {}).items():
                if link in forest.links or not switch.may_flood(port):
                    continue
                peer = link.other(End(switch.dpid, port))
                if peer.dpid not in self._members:
                    return forest.links  # nothing is known of the links beyond it
                if self._members[peer.dpid].may_flood(peer.port):
                    extras.add(link)
        return frozenset(forest.on_cycles(extras))

    def _may_face_hosts(self, link: Link) -> bool:
        return any(
            port in state.host_ports
            for dpid, port in link
            for state in self._members[dpid].possible
        )
