"""Tell each switch which of its ports face hosts, and which links may bring frames in."""

from __future__ import annotations

from swaptree_controller.core.fleet import Fleet
from swaptree_controller.core.forwarding import Note
from swaptree_controller.core.labels import Labels
from swaptree_controller.core.links import End
from swaptree_controller.core.routing import Router
from swaptree_controller.core.switch import Switch
from swaptree_controller.core.topology import Topology
from swaptree_controller.core.trees import Trees


class Gates:
    """Spare links stay open, with no route over them, so that a swap need only change routes."""

    def __init__(
        self, fleet: Fleet, topology: Topology, trees: Trees, labels: Labels, router: Router
    ) -> None:
        self._fleet = fleet
        self._topology = topology
        self._trees = trees
        self._labels = labels
        self._router = router
        self.done = True

    def step(self) -> list[int]:
        """Plan the ports of the switches that the topology has touched. Returns those changed."""
        topology, members = self._topology, self._fleet.members
        topology.touched.intersection_update(self._fleet.switches)
        switches = [members[d] for d in topology.touched if d in members and members[d].reachable]
        topology.touched.difference_update(switch.dpid for switch in switches)
        changed, doubtful = [], []
        for switch in switches:
            notes, open_ports = self._link_ports(switch)
            for port in open_ports - switch.wanted.open_ports:
                peer = notes[port].peer
                if members[peer.dpid].may_route(peer.port):
                    open_ports -= {port}
                    doubtful.append(End(switch.dpid, port))
            if switch.change(
                host_ports=frozenset(topology.host_ports.get(switch.dpid, ())),
                notes=notes,
                open_ports=open_ports,
                label=self._labels.current[switch.dpid],
            ):
                changed.append(switch.dpid)
        self.done = not doubtful or self._router.may_open(doubtful)
        for dpid, port in doubtful:
            if self.done:
                members[dpid].change(open_ports=members[dpid].wanted.open_ports | {port})
                changed.append(dpid)
            else:
                topology.touched.add(dpid)
        return changed

    def _link_ports(self, switch: Switch) -> tuple[dict[int, Note], frozenset[int]]:
        trees = self._trees
        links = self._topology.link_at.get(switch.dpid, {})
        notes = {
            port: Note(link.other(End(switch.dpid, port)), link in trees.home)
            for port, link in links.items()
        }
        usable = (p for p, link in links.items() if trees.usable(link) or link in trees.detoured)
        return notes, frozenset(usable)
