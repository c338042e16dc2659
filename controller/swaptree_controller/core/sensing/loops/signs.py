"""Watch the hosts' own frames for signs of a loop: an address that moves, or a frame that recurs.

Any host can forge those. So they only start a search with probes, but for one case: a frame that
has been at two other ports keeps coming in at a third.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import VLAN_ID
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.loops.breaker import LoopBreaker
from swaptree_controller.core.sensing.loops.probing import LoopProbes, Path
from swaptree_controller.core.sensing.ports.discovery import PortDiscovery
from swaptree_controller.core.sensing.ports.states import PortState
from swaptree_controller.core.sensing.ports.table import Ports
from swaptree_controller.core.values.timing import TICK
from swaptree_controller.core.values.views import in_reach

_LONGEST_LAP = 0.2
_COPIES_OF_A_STORM = 30
_MOST_FRAMES = 4096
_SEARCH = 1.0  # the least time between two of one port
_SIGN_LIFE = 10.0
_SWEEP_REST = 30.0  # between two that one port causes
_MOST_VLANS = 8  # of one sweep
_SWEEP_PORTS, _SWEEP_PAUSE = 32, 0.01


@dataclass
class _Copies:
    """Of one flooded frame."""

    seen_at: float
    counts: Counter[End] = field(default_factory=Counter)  # in the order of their first
    repeaters: set[End] = field(default_factory=set)


class LoopSigns:
    def __init__(
        self, context: Context, ports: Ports, discovery: PortDiscovery, breaker: LoopBreaker
    ) -> None:
        self._context, self._ports = context, ports
        self._discovery, self._breaker = discovery, breaker
        self._probes: LoopProbes = discovery.loop_probes
        self._copies: dict[bytes, _Copies] = {}
        self._searched_at: dict[End, float] = {}
        self._swept_at: dict[End, float] = {}
        self._unswept: deque[tuple[End, list[probes.Disguise]]] = deque()
        # The hosts' stage sets this: each known address and VLAN, with its port.
        self.host_places: Callable[[], Iterable[tuple[tuple[int, int], End]]] = list
        context.agenda.every(TICK, self._drop_old)

    def _drop_old(self) -> None:
        now = self._context.now
        self._copies = {
            k: one for k, one in self._copies.items() if now - one.seen_at < _LONGEST_LAP
        }
        self._searched_at = {k: at for k, at in self._searched_at.items() if now - at < _SIGN_LIFE}
        self._swept_at = {k: at for k, at in self._swept_at.items() if now - at < _SWEEP_REST}

    def hear_probe(self, at: End, frame: bytes) -> None:
        if found := self._probes.hear(at, frame):
            path, disguise = found
            # A switch answers on blocked ports too, so that alone must not close a host port.
            is_in_doubt = self._ports.state(at) is PortState.PROBING or at in self._searched_at
            if path.arrival or is_in_doubt or self._breaker.knows(path):
                self._breaker.note(path, disguise)

    def is_copy(self, at: End, frame: bytes) -> bool:
        """For a host's frame. A copy says nothing of where its sender is."""
        self._probes.note_host_frame(frame)
        copies, now = self._copies.get(frame), self._context.now
        if copies is None or now - copies.seen_at > _LONGEST_LAP:
            if probes.is_flooded(frame) and len(self._copies) < _MOST_FRAMES:
                self._copies[frame] = _Copies(now, Counter([at]))
            return False
        copies.seen_at = now
        copies.counts[at] += 1
        ends = list(filter(self._ports.has_hosts, copies.counts))
        self._search(at, frame, has_moved=len(ends) > 1)
        if at in ends[:2]:
            return False
        if at not in copies.repeaters and not self._breaker.are_joined(ends[1], at):
            return False
        copies.repeaters.add(at)
        if copies.counts[at] >= _COPIES_OF_A_STORM:
            self._breaker.note_storm(Path(ends[1], at), probes.Disguise.of(frame))
        return True

    def note_move(self, frame: bytes, left: End, at: End) -> None:
        """The frame's sender was known at another port."""
        if (copies := self._copies.get(frame)) and left not in copies.counts:
            copies.counts = Counter({left: 0, **copies.counts})
        self._search(at, frame, has_moved=probes.is_flooded(frame))

    def _search(self, at: End, frame: bytes, has_moved: bool) -> None:
        now, disguise = self._context.now, probes.Disguise.of(frame)
        if has_moved and at in self._searched_at and at not in self._swept_at:
            # A loop may run one way only. Then it shows only to a probe from its other port.
            self._swept_at[at] = now
            self._context.agenda.set(now + _LONGEST_LAP, self._begin_sweep, at, frame)
        if now - self._searched_at.get(at, -math.inf) >= _SEARCH:
            self._searched_at[at] = now
            self._discovery.search(at, disguise)

    def _begin_sweep(self, at: End, frame: bytes) -> None:
        if not self._ports.has_hosts(at) or self._breaker.involves(at) or self._unswept:
            return
        disguise, senders = probes.Disguise.of(frame), self._senders(at, frame)
        # If the loop passes through other VLANs, the frame's sender has been seen in them too.
        mac = int.from_bytes(frame[6:12], "big")
        vlans = [vlan & VLAN_ID for (one, vlan), _ in self.host_places() if one == mac]
        tags = (probes.tags([vlan] if vlan else []) for vlan in vlans[-_MOST_VLANS:])
        disguises = [disguise._replace(tag=tag) for tag in dict.fromkeys([disguise.tag, *tags])]
        for dpid, ports in self._ports.host_ports.items():
            for end in (End(dpid, port) for port in ports):
                borrowed = [disguise._replace(sender=senders[end])] if end in senders else []
                self._unswept.append((end, disguises + borrowed))
        self._sweep()

    def _senders(self, at: End, frame: bytes) -> dict[End, bytes]:
        """For each port, a host's address that a probe may borrow, in case ours is dropped.

        Switches beyond the port learn from it, so it is one whose broadcasts leave there anyway.
        """
        island, bonds = self._breaker.islands(), self._context.settings.bonds
        ends = [
            End(dpid, port)
            for dpid, ports in self._ports.host_ports.items()
            if island[dpid] == island[at.dpid]
            for port in ports
        ]
        plug = bonds.get(at, at.port)
        others = {e for e in ends if (e.dpid, bonds.get(e, e.port)) != (at.dpid, plug)}
        senders = dict.fromkeys(others, frame[6:12])
        # A switch that is away can send no probe, and only sends back one from this port.
        if not all(switch.reachable for switch in self._context.switches.values()):
            vlan = probes.Disguise.of(frame).vlan
            elsewhere = (
                mac.to_bytes(6, "big")
                for (mac, its_vlan), end in self.host_places()
                if end in others and its_vlan & VLAN_ID == vlan
            )
            senders[at] = next(elsewhere, frame[6:12])
        return senders

    def _sweep(self) -> None:
        for _ in range(min(len(self._unswept), _SWEEP_PORTS)):
            end, disguises = self._unswept.popleft()
            if in_reach(self._context.switches, end.dpid):
                self._discovery.send_probes(end, *disguises)
        if self._unswept:
            self._context.agenda.set(self._context.now + _SWEEP_PAUSE, self._sweep)
