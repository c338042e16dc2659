"""Move flooding to the tree, break before make.

A link floods only if both its ends do, so either end can break it. A failed link still counts
until that is certain, since its detour floods for it.
"""

from __future__ import annotations

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.draft import Draft
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.values.forest import Forest


class Flooder:
    def __init__(self, draft: Draft, topology: Topology) -> None:
        self._draft, self._topology = draft, topology
        self._links: frozenset[Link] = frozenset()
        self._suspects: set[int] = set()  # any other switch is certain to flood on the tree alone
        self.done = True  # every switch in reach has been given its flood ports

    def step(self, forest: Forest, touched: set[int]) -> None:
        """Close what must close, and open what can open now."""
        draft = self._draft
        if forest.links is not self._links:
            self._suspects.update(dpid for link in forest.links ^ self._links for dpid, _ in link)
            self._links = forest.links
        switches = [draft[d] for d in sorted(self._suspects | touched) if d in forest.ports]
        wrong = {s.dpid for s in switches if forest.ports[s.dpid].keys() != s.wanted.flood_ports}
        self._suspects = wrong.union(s.dpid for s in switches if not (s.settled and s.reachable))
        behind = [s for s in switches if s.reachable and s.dpid in wrong]
        blocked = self._blocked(forest) if behind else frozenset()
        self.done = True
        for switch in behind:
            ports = frozenset(
                port
                for port, link in forest.ports[switch.dpid].items()
                if port in switch.wanted.flood_ports
                or (link not in blocked and not self._may_face_hosts(link))
            )
            self.done &= len(ports) == len(forest.ports[switch.dpid])
            draft.change(switch.dpid, flood_ports=ports)

    def _blocked(self, forest: Forest) -> frozenset[Link]:
        """The tree links that could close a cycle with a link that may still flood."""
        extras = set()
        for dpid in self._suspects:
            for port, link in self._topology.link_at.get(dpid, {}).items():
                if link in forest.links or not self._draft[dpid].may_flood(port):
                    continue
                peer = link.other(End(dpid, port))
                if peer.dpid not in forest.ports:
                    return forest.links  # nothing is known of the links beyond it
                if self._draft[peer.dpid].may_flood(peer.port):
                    extras.add(link)
        return frozenset(forest.on_cycles(extras))

    def _may_face_hosts(self, link: Link) -> bool:
        return any(p in state.host_ports for d, p in link for state in self._draft[d].possible)
