"""Tell each switch which of its ports face hosts, and which links may bring frames in."""

from __future__ import annotations

from swaptree_controller.core.links import End, Link
from swaptree_controller.core.moves.draft import Draft
from swaptree_controller.core.moves.labels import Labels
from swaptree_controller.core.moves.routing import Router
from swaptree_controller.core.sensing.topology import Topology
from swaptree_controller.core.tree.stage import Target
from swaptree_controller.core.values.forwarding import LinkRecord


class PortRoles:
    """Spare links stay open, with no route over them, so that a swap need only change routes."""

    def __init__(self, draft: Draft, topology: Topology, labels: Labels, router: Router) -> None:
        self._draft, self._topology, self._labels, self._router = draft, topology, labels, router
        self._due: set[int] = set()
        self.done = True

    def step(self, target: Target, touched: set[int], leaving: frozenset[Link]) -> None:
        draft = self._draft
        self._due = (self._due | touched) & target.forest.ports.keys()
        ready = [dpid for dpid in self._due if draft[dpid].reachable]
        self._due.difference_update(ready)
        doubtful = []
        for dpid in ready:
            links = self._topology.link_at.get(dpid, {})
            records = {
                port: LinkRecord(link.other(End(dpid, port)), link in target.home)
                for port, link in links.items()
            }
            open_ports = frozenset(
                p for p, link in links.items() if link in leaving or self._carries(link, target)
            )
            for port in open_ports - draft[dpid].wanted.open_ports:
                peer = records[port].peer
                if draft[peer.dpid].may_route(peer.port):
                    open_ports -= {port}
                    doubtful.append(End(dpid, port))
            draft.change(
                dpid,
                host_ports=frozenset(self._topology.host_ports[dpid]),
                links=records,
                open_ports=open_ports,
                label=self._labels.current[dpid],
            )
        self.done = not doubtful or self._router.may_open(doubtful)
        for dpid, port in doubtful:
            if self.done:
                draft.change(dpid, open_ports=draft[dpid].wanted.open_ports | {port})
            else:
                self._due.add(dpid)

    def _carries(self, link: Link, target: Target) -> bool:
        if link in target.forest.links:
            return True
        members = target.forest.ports
        return link in self._topology.in_service and all(dpid in members for dpid, _ in link)
