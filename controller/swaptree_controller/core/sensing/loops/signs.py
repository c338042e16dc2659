"""Watch the hosts' own frames for signs of a loop: an address that moves, or a frame that recurs.

Any host can forge those. So they only start a search with probes, but for one case: a frame that
has been at two other ports keeps coming in at a third.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from dataclasses import dataclass, field

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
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
        self._unswept: deque[End] = deque()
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
            self._breaker.note(Path(ends[1], at), probes.Disguise.of(frame), is_probed=False)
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
            self._context.agenda.set(now + _LONGEST_LAP, self._begin_sweep, at, disguise)
        if now - self._searched_at.get(at, -math.inf) >= _SEARCH:
            self._searched_at[at] = now
            self._discovery.search(at, disguise)

    def _begin_sweep(self, at: End, disguise: probes.Disguise) -> None:
        if self._ports.has_hosts(at) and not self._breaker.involves(at) and not self._unswept:
            host_ports = self._ports.host_ports.items()
            self._unswept += (End(dpid, port) for dpid, ports in host_ports for port in ports)
            self._sweep(disguise)

    def _sweep(self, disguise: probes.Disguise) -> None:
        for _ in range(min(len(self._unswept), _SWEEP_PORTS)):
            if in_reach(self._context.switches, (end := self._unswept.popleft()).dpid):
                self._discovery.send_probes(end, disguise)
        if self._unswept:
            self._context.agenda.set(self._context.now + _SWEEP_PAUSE, self._sweep, disguise)
