"""Checks of what swaptree promises, made by tracing frames through the installed rules."""

from __future__ import annotations

from collections import defaultdict
from itertools import product
from typing import NamedTuple, NoReturn

from networkx.utils import UnionFind

from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import mac_text
from swaptree_controller.core.vlans import PortVlans
from swaptree_lab.sim.datapath import CachedOutcome
from swaptree_lab.sim.errors import InvariantError
from swaptree_lab.sim.fabric import Host, Trace
from swaptree_lab.sim.frames import BROADCAST, ethernet
from swaptree_lab.sim.network import SimNetwork
from swaptree_lab.sim.truth import untold
from swaptree_lab.sim.vlans import switched, tags_to_try

_NOBODY = 0x02FFFFFFFFFF


class _Frame(NamedTuple):
    host: Host
    address: int
    tags: tuple[int, ...]

    def pack(self) -> bytes:
        return ethernet(self.address, self.host.mac, vlans=self.tags)


class Invariants:
    """Traces a frame from every host to every other, to all, and to an unknown address. Where the
    config has VLANs, it does so with several tags too.

    A frame is traced again only if a rule that it met has changed, so the checks are cheap
    enough to serve as hooks.
    """

    def __init__(self, network: SimNetwork) -> None:
        self._network = network
        self._version = -1
        self._places: list[End] = []
        self._traces: dict[_Frame, Trace] = {}
        self._due: dict[_Frame, None] = {}  # dicts serve as sets that keep their order
        self._users: defaultdict[CachedOutcome, dict[_Frame, None]] = defaultdict(dict)
        self._owed: list[tuple[_Frame, _Frame, _Frame, Host]] = []  # unicast, broadcast, unknown
        # Every config since the network last settled, as a switch may still follow any of them.
        self._configs = [network.controller.settings.vlans]

    def check_safe(self) -> None:
        """No frame loops, arrives twice, returns to its sender, leaves its VLAN, arrives changed,
        or crosses a link that the controller cannot know about. This must hold at every moment."""
        network = self._network
        if (vlans := network.controller.settings.vlans) is not self._configs[-1]:
            self._configs.append(vlans)
            self._version, self._places = -1, []
        if self._version != network.fabric.version:
            self._version = network.fabric.version
            self._list_frames()
        for outcome in [outcome for outcome in self._users if outcome.stale]:
            self._due.update(self._users.pop(outcome))
        for key in list(self._due):
            trace = self._traces[key] = network.trace(key.host, key.pack())
            self._check_trace(key, trace)
            for _, outcome in trace.outcomes:
                self._users[outcome][key] = None
            del self._due[key]

    def check_unicast(self) -> None:
        """As `check_safe`, and hosts that working links connect reach each other by unicast, in
        the VLANs that they share."""
        self.check_safe()
        for unicast, _, _, peer in self._owed:
            if not self._traces[unicast].copies(peer):
                self._fail(unicast, f"does not reach {peer}")

    def check_lossless(self) -> None:
        """As `check_unicast`, and so do their broadcasts. This must hold at every moment of a
        change that the controller makes by its own choice."""
        self.check_unicast()
        for _, broadcast, unknown, peer in self._owed:
            for flood in (broadcast, unknown):
                if not self._traces[flood].copies(peer):
                    self._fail(flood, f"does not reach {peer}")

    def check_delivery(self) -> None:
        """As `check_lossless`, by the latest config alone, and no frame's fate is left to a
        switch's choice between flows. This must hold once the network has settled."""
        self.forget_earlier_configs()
        self.check_lossless()
        for frame, trace in self._traces.items():
            for dpid, outcome in trace.outcomes:
                if outcome.ambiguous:
                    self._fail(frame, f"matches on switch {dpid}: {outcome.ambiguous}")

    def check_truth(self) -> None:
        """As `check_safe`, and the state tells of any hosts that working links connect but frames
        do not. This must hold whenever the controller runs and has nothing left to do."""
        self.check_safe()
        state = self._network.controller.state()
        for unicast, broadcast, _, peer in self._owed:
            for frame in (unicast, broadcast):
                is_lost = not self._traces[frame].copies(peer)
                if is_lost and (lie := untold(state, frame.host, peer)):
                    self._fail(frame, f"does not reach {peer}, but {lie}")

    def forget_earlier_configs(self) -> None:
        """From now on, every switch must follow the VLANs that the config has now."""
        if self._configs != (latest := [self._network.controller.settings.vlans]):
            self._configs, self._version, self._places = latest, -1, []

    def _list_frames(self) -> None:
        hosts, all_tags = self._network.hosts, tags_to_try(self._configs[-1])
        if (places := [host.at for host in hosts]) != self._places:
            self._places = places
            addresses = [BROADCAST, _NOBODY, *(host.mac for host in hosts)]
            frames = (_Frame(*one) for one in product(hosts, addresses, all_tags))
            self._due.update((one, None) for one in frames if one.address != one.host.mac)
        self._owed = []
        for host, peers in _peers(self._network).items():
            for tags in all_tags:
                broadcast, unknown = _Frame(host, BROADCAST, tags), _Frame(host, _NOBODY, tags)
                for peer in peers:
                    ways = self._port_vlans(host, peer)
                    if ways == {(None, None)} or (
                        len(ways) == 1 and switched(broadcast.pack(), *ways.pop())
                    ):
                        self._owed.append((_Frame(host, peer.mac, tags), broadcast, unknown, peer))

    def _port_vlans(self, one: Host, other: Host) -> set[tuple[PortVlans | None, PortVlans | None]]:
        """What these hosts' ports may carry. One on an ordinary switch has that one's uplinks."""
        fabric = self._network.fabric

        def carried(at: End) -> set[PortVlans | None]:
            ends = [at]
            if at.dpid in fabric.ordinary:
                cables = fabric.cables.items()
                ends = [cable.link.other(end) for end, cable in cables if end.dpid == at.dpid]
            return {vlans.get(end) for vlans in self._configs for end in ends or [at]}

        if one.at.dpid == other.at.dpid in fabric.ordinary:
            return {(None, None)}
        return set(product(carried(one.at), carried(other.at)))

    def _check_trace(self, sent: _Frame, trace: Trace) -> None:
        if trace.looped:
            self._fail(sent, "loops")
        reached, has_vlans = set(), any(self._configs)
        for receiver, frame in trace.deliveries:
            if receiver is sent.host:
                self._fail(sent, "returns to its sender")
            if receiver in reached:
                self._fail(sent, f"reaches {receiver} twice")
            due: set[bytes | None] = {trace.frame}
            if has_vlans:
                due = {switched(trace.frame, *way) for way in self._port_vlans(sent.host, receiver)}
            if not any(due):
                self._fail(sent, f"leaves its VLAN, and reaches {receiver}")
            if frame not in due:
                self._fail(sent, f"reaches {receiver} changed: {frame[:22].hex(' ', 2)}")
            reached.add(receiver)
        cables, ordinary = self._network.fabric.cables, self._network.fabric.ordinary
        for link in trace.links:
            if not cables[link.a].probed and ordinary.isdisjoint(dpid for dpid, _ in link):
                self._fail(sent, f"crosses {link}, which no probe has crossed")

    def _fail(self, frame: _Frame, what: str) -> NoReturn:
        network, (host, address, tags) = self._network, frame
        path = " ".join(map(str, network.trace(host, frame.pack()).links[:40])) or "none"
        kind = f"a frame with tag {tags[0]}" if tags else "a frame"
        text = f"at {network.now:.4f} s, {kind} from {host} to {mac_text(address)} {what}"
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
