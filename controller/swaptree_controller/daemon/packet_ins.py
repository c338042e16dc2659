"""Keep a flood of packet-ins from delaying anything else."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from swaptree_controller.core.events import Event, FrameIn
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.settings import Settings
from swaptree_controller.daemon.metrics import Metrics

_MOST_WAITING = 512  # for each switch
_MOST_COUNTED = 100_000
_PER_TURN = 64


class PacketIns:
    """Each port has an allowance a second for hosts' frames, and another for probes.

    Probes go straight to the core. Hosts' frames wait, and go a few in each turn of the loop,
    or ahead of their switch's next event, so that one switch's events stay in order.
    """

    def __init__(self, handle: Callable[[Event], None], metrics: Metrics) -> None:
        self._handle = handle
        self._metrics = metrics
        self._waiting: dict[int, deque[FrameIn]] = {}
        self._counts: dict[tuple[int, int, bool], int] = {}
        self._next_second = 0.0
        self._allowances = (0, 0)

    def configure(self, settings: Settings) -> None:
        # The core must see a port pass its limit in order to mute it.
        hosts = 2 * settings.limits.packet_ins_per_second + 10
        self._allowances = (hosts, hosts + int(4 / settings.timers.probe_interval))

    @property
    def waiting(self) -> bool:
        return bool(self._waiting)

    def offer(self, dpid: int, port: int, frame: bytes) -> None:
        is_probe = probes.is_probe(frame)
        key = dpid, port, is_probe
        count = self._counts.get(key, 0)
        if count >= self._allowances[is_probe]:
            self._metrics.dropped_packet_ins += 1
            return
        self._counts[key] = count + 1
        if is_probe:
            self.flush(dpid)
            self._handle(FrameIn(dpid, port, frame))
        elif len(waiting := self._waiting.setdefault(dpid, deque())) < _MOST_WAITING:
            waiting.append(FrameIn(dpid, port, frame))
        else:
            self._metrics.dropped_packet_ins += 1

    def flush(self, dpid: int) -> None:
        for event in self._waiting.pop(dpid, ()):
            self._handle(event)

    def turn(self, now: float) -> None:
        if now >= self._next_second or len(self._counts) > _MOST_COUNTED:
            self._counts.clear()
            self._next_second = now + 1
        for _ in range(_PER_TURN):
            if not self._waiting:
                return
            dpid = next(iter(self._waiting))
            frames = self._waiting.pop(dpid)
            self._handle(frames.popleft())
            if frames:
                self._waiting[dpid] = frames  # to the back of the line
