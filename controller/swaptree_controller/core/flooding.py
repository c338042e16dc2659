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
        self._links: frozenset[Link] = frozenset()
        self.suspects: set[int] = set()  # any other switch is certain to flood on the tree alone
        self.done = True  # every switch in reach has been given its flood ports

    def step(self, forest: Forest) -> list[int]:
        """Close what must close, and open what can open now. Returns the switches that changed."""
        self.suspects.update(dpid for link in forest.links ^ self._links for dpid, _ in link)
        self._links = forest.links
        astray = [
            switch
            for dpid in sorted(self.suspects)
            if (switch := self._members.get(dpid))
            and (
                not switch.settled
                or not switch.reachable
                or forest.ports[dpid].keys() != switch.wanted.flood_ports
            )
        ]
        self.suspects = {switch.dpid for switch in astray}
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
