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
_INQUIRIES = 400  # the probes a second that doubt about a link may take


class PacketIns:
    """Each port has an allowance a second for hosts' frames, for snooped ones, and for probes.

    An allowance fills up steadily, so a flood that has been muted hides nothing after it.

    Probes go straight to the core. Hosts' frames wait, and go a few in each turn of the loop,
    or ahead of their switch's next event, so that one switch's events stay in order.
    """

    def __init__(self, handle: Callable[[Event], None], metrics: Metrics) -> None:
        self._handle = handle
        self._metrics = metrics
        self._waiting: dict[int, deque[FrameIn]] = {}
        self._counts: dict[tuple[int, int, bool, bool], tuple[float, float]] = {}
        self._now = self._next_second = 0.0
        self._allowances = (0, 0)

    def configure(self, settings: Settings) -> None:
        # The core must see a port pass its limit in order to mute it.
        hosts = 2 * settings.limits.packet_ins_per_second + 10
        self._allowances = (hosts, hosts + _INQUIRIES + int(2 / settings.timers.probe_interval))

    @property
    def waiting(self) -> bool:
        return bool(self._waiting)

    def offer(self, dpid: int, port: int, frame: bytes, is_snooped: bool = False) -> None:
        is_probe = probes.is_probe(frame)
        key = dpid, port, is_probe, is_snooped
        allowance, (count, at) = self._allowances[is_probe], self._counts.get(key, (0, self._now))
        count = max(0, count - allowance * (self._now - at))
        if count + 1 > allowance:
            self._metrics.dropped_packet_ins += 1
            return
        self._counts[key] = count + 1, self._now
        room = _MOST_WAITING // 2 if is_snooped else _MOST_WAITING  # learning comes first
        if is_probe:
            self.flush(dpid)
            self._handle(FrameIn(dpid, port, frame))
        elif len(waiting := self._waiting.setdefault(dpid, deque())) < room:
            waiting.append(FrameIn(dpid, port, frame, is_snooped))
        else:
            self._metrics.dropped_packet_ins += 1

    def flush(self, dpid: int) -> None:
        for event in self._waiting.pop(dpid, ()):
            self._handle(event)

    def turn(self, now: float) -> None:
        self._now = now
        if len(self._counts) > _MOST_COUNTED:
            self._counts.clear()
        elif now >= self._next_second:
            self._counts = {key: one for key, one in self._counts.items() if one[1] > now - 1}
            self._next_second = now + 1
        for _ in range(_PER_TURN):
            if not self._waiting:
                return
            dpid = next(iter(self._waiting))
            frames = self._waiting.pop(dpid)
            self._handle(frames.popleft())
            if frames:
                self._waiting[dpid] = frames  # to the back of the line
