"""Checks of what swaptree promises, made by tracing frames through the installed rules."""

from __future__ import annotations

from collections import defaultdict
from typing import NoReturn

from networkx.utils import UnionFind

from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import mac_text
from swaptree_lab.sim.datapath import Outcome
from swaptree_lab.sim.errors import InvariantError
from swaptree_lab.sim.fabric import Host, Trace
from swaptree_lab.sim.frames import BROADCAST
from swaptree_lab.sim.network import SimNetwork
from swaptree_lab.sim.truth import untold

_NOBODY = 0x02FFFFFFFFFF
_Frame = tuple[Host, int]  # the sender and the address


class Invariants:
    """Traces a frame from every host to every other, to all, and to an unknown address.

    A frame is traced again only if a rule that it met has changed, so the checks are cheap
    enough to serve as hooks.
    """

    def __init__(self, network: SimNetwork) -> None:
        self._network = network
        self._version = -1
        self._places: list[End] = []
        self._traces: dict[_Frame, Trace] = {}
        self._due: dict[_Frame, None] = {}  # dicts serve as sets that keep their order
        self._users: defaultdict[Outcome, dict[_Frame, None]] = defaultdict(dict)
        self._peers: dict[Host, list[Host]] = {}

    def check_safe(self) -> None:
        """No frame loops, arrives twice, returns to its sender, arrives changed, or crosses a
        link that the controller cannot know about. This must hold at every moment."""
        network = self._network
        if self._version != network.fabric.version:
            self._version, self._peers = network.fabric.version, _peers(network)
            places = [host.at for host in network.hosts]
            if places != self._places:
                self._places = places
                addresses = [BROADCAST, _NOBODY, *(host.mac for host in network.hosts)]
                self._due = {
                    (host, to): None for host in network.hosts for to in addresses if to != host.mac
                }
        for outcome in [outcome for outcome in self._users if outcome.stale]:
            self._due.update(self._users.pop(outcome))
        for key in list(self._due):
            trace = self._traces[key] = network.trace(*key)
            self._check_trace(*key, trace)
            for _, outcome in trace.outcomes:
                self._users[outcome][key] = None
            del self._due[key]

    def check_unicast(self) -> None:
        """As `check_safe`, and hosts that working links connect reach each other by unicast."""
        self.check_safe()
        for host, peers in self._peers.items():
            for peer in peers:
                if not self._traces[host, peer.mac].copies(peer):
                    self._fail(host, peer.mac, f"does not reach {peer}")

    def check_lossless(self) -> None:
        """As `check_unicast`, and so do their broadcasts. This must hold at every moment of a
        change that the controller makes by its own choice."""
        self.check_unicast()
        for host, peers in self._peers.items():
            for address in (BROADCAST, _NOBODY):
                reached = {delivery.host for delivery in self._traces[host, address].deliveries}
                for peer in peers:
                    if peer not in reached:
                        self._fail(host, address, f"does not reach {peer}")

    def check_delivery(self) -> None:
        """As `check_lossless`, and no frame's fate is left to a switch's choice between flows.
        This must hold once the network has settled."""
        self.check_lossless()
        for (host, address), trace in self._traces.items():
            for dpid, outcome in trace.outcomes:
                if outcome.ambiguous:
                    self._fail(host, address, f"matches on switch {dpid}: {outcome.ambiguous}")

    def check_truth(self) -> None:
        """As `check_safe`, and the state tells of any hosts that working links connect but frames
        do not. This must hold whenever the controller runs and has nothing left to do."""
        self.check_safe()
        state = self._network.controller.state()
        for host, peers in self._peers.items():
            for peer in peers:
                for address in (peer.mac, BROADCAST):
                    is_lost = not self._traces[host, address].copies(peer)
                    if is_lost and (lie := untold(state, host, peer)):
                        self._fail(host, address, f"does not reach {peer}, but {lie}")

    def _check_trace(self, host: Host, address: int, trace: Trace) -> None:
        if trace.looped:
            self._fail(host, address, "loops")
        reached = set()
        for receiver, frame in trace.deliveries:
            if receiver is host:
                self._fail(host, address, "returns to its sender")
            if receiver in reached:
                self._fail(host, address, f"reaches {receiver} twice")
            if frame != trace.frame:
                self._fail(host, address, f"reaches {receiver} changed: {frame[:22].hex(' ', 2)}")
            reached.add(receiver)
        cables, ordinary = self._network.fabric.cables, self._network.fabric.ordinary
        for link in trace.links:
            if not cables[link.a].probed and ordinary.isdisjoint(dpid for dpid, _ in link):
                self._fail(host, address, f"crosses {link}, which no probe has crossed")

    def _fail(self, host: Host, address: int, what: str) -> NoReturn:
        network = self._network
        path = " ".join(map(str, network.trace(host, address).links[:40])) or "none"
        text = f"at {network.now:.4f} s, a frame from {host} to {mac_text(address)} {what}"
        text += f"\nlinks crossed: {path}"
        if network.recent:
            text += "\nlast change: at {:.4f} s on switch {}: {}".format(*network.recent[-1])
        raise InvariantError(text)


def _peers(network: SimNetwork) -> dict[Host, list[Host]]:
    parts = UnionFind()
    for link in network.links:
        if network.fabric.works(link):
            parts.union(link.a.dpid, link.b.dpid)
    off = network.fabric.powered_off
    part = {host: parts[host.at.dpid] for host in network.hosts if host.at.dpid not in off}
    return {
        host: [peer for peer in part if peer is not host and part[peer] == part[host]]
        for host in part
    }
