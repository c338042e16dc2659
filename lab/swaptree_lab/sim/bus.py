"""The fake topology bus: it drives the real core, as the daemon does, with no sockets."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from swaptree_controller.core.effects import Effect, Failover, Log, Send, Solve
from swaptree_controller.core.engine import Core
from swaptree_controller.core.events import (
    Audited,
    Connected,
    Counted,
    Disconnected,
    Event,
    FrameIn,
    IngressListed,
    Reconfigured,
    Solved,
    SolveFailed,
)
from swaptree_controller.core.openflow import (
    Audit,
    Barrier,
    ListIngress,
    Message,
    ReadBack,
    ReadCounters,
    SendFrame,
)
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.shortest_paths import PathProblem, PathSolution
from swaptree_controller.core.solving import Problem, Solution, solve
from swaptree_lab.sim.agents import Agents
from swaptree_lab.sim.channel import Channel
from swaptree_lab.sim.clock import Lane

# Time passes between two polls, even if the core asks for the next one at once.
_POLL_SECONDS = 1e-5

_solve = lru_cache(maxsize=512)(solve)


class FakeBus:
    """The controller's process and its connections to the switches."""

    def __init__(self, agents: Agents, settings: Settings) -> None:
        self.settings = settings
        self.core: Core | None = None
        # A ValueError becomes SolveFailed.
        self.solver: Callable[[Problem | PathProblem], Solution | PathSolution] = _solve
        self.paused = False
        self.logs: deque[Log] = deque(maxlen=1000)
        self.failovers: deque[Failover] = deque(maxlen=1000)
        self.changes: Counter[int] = Counter()  # flow and group messages sent, by switch
        self.probes: Counter[int] = Counter()
        self.packet_ins: Counter[int] = Counter()
        self.taps: list[Callable[[Effect], None]] = []
        self._agents = agents
        self._clock = agents.clock
        self._starts = 0
        self._cut_off: set[int] = set()
        self._not_reading: set[int] = set()
        self._channels: dict[int, Channel] = {}  # the open ones
        self._known: dict[int, Channel] = {}  # those that the core takes to be open
        self._uplinks: defaultdict[int, Lane] = defaultdict(lambda: Lane(self._clock))
        self._backlog: deque[tuple[Event, Channel | None]] = deque()
        self._next_poll = math.inf
        self._in_flight = 0
        agents.report = self._report

    @property
    def connected(self) -> set[int]:
        return set(self._channels)

    @property
    def idle(self) -> bool:
        """No change, answer or solve is on its way. Probes, audits and packet-ins do not count."""
        return not (self._in_flight or self._backlog or any(self._agents.lagging.values()))

    def state(self) -> dict[str, Any]:
        """What the daemon serves as /api/state."""
        if self.core is None:
            raise ValueError("the controller is not running")
        return self.core.state(self._clock.now)

    def start(self) -> None:
        """Start a new controller, which knows nothing, in place of any that is running."""
        self.kill()
        self._starts += 1
        self.core = Core(self.settings, self._starts.to_bytes(32, "big"))
        self._poll_at(self._clock.now)
        for dpid in self._agents.fabric.switches:
            self.switch_on(dpid)

    def kill(self) -> None:
        """Messages that the switches have not yet executed are lost."""
        for channel in self._channels.values():
            channel.open = False
        for held in (self._channels, self._known, self._uplinks, self._backlog):
            held.clear()
        self.core, self.paused, self._next_poll = None, False, math.inf

    def pause(self) -> None:
        """As SIGSTOP: events queue up, and the core is not polled."""
        self.paused = True

    def resume(self) -> None:
        self.paused = False
        self._poll_at(self._clock.now)

    def reconfigure(self, settings: Settings) -> None:
        self.settings = settings
        self.inject(Reconfigured(settings))
        self._agents.run_hooks()  # the next may come before any switch has acted on this one

    def inject(self, event: Event) -> None:
        """Hand the core an event, as if it had just arrived."""
        self._arrive(self.core, event, None)

    def disconnect(self, dpid: int, noticed_after: float = 0.0) -> None:
        """Take a switch's control connection away until `connect`. It keeps forwarding."""
        self._cut_off.add(dpid)
        self.switch_off(dpid, noticed_after)

    def connect(self, dpid: int) -> None:
        self._cut_off.discard(dpid)
        self.switch_on(dpid)

    def stop_reading(self, dpid: int) -> None:
        """The switch leaves its messages unread until `resume_reading`. It still sends its own."""
        self._not_reading.add(dpid)

    def resume_reading(self, dpid: int) -> None:
        self._not_reading.discard(dpid)
        channel = self._channels.get(dpid)
        if channel:
            unread, channel.unread = channel.unread, []
            for message in unread:
                self._agents.execute(dpid, message)

    def switch_on(self, dpid: int) -> None:
        away = dpid in self._cut_off or dpid in self._agents.fabric.powered_off
        if self.core is not None and not away and dpid not in self._channels:
            self._channels[dpid] = Channel(dpid, self._clock)
            self._report(dpid, Connected(dpid))

    def switch_off(self, dpid: int, noticed_after: float) -> None:
        if dpid in self._channels:
            self._report(dpid, Disconnected(dpid), noticed_after)
            self._channels.pop(dpid).open = False

    def _report(self, dpid: int, event: Event, extra_delay: float = 0.0) -> None:
        channel = self._channels.get(dpid)
        if channel is None:
            return
        delay = self._agents.delay(self._agents.timing.latency) + extra_delay
        if isinstance(event, (FrameIn, Counted, Audited, IngressListed)):
            self.packet_ins[dpid] += isinstance(event, FrameIn)
            self._uplinks[dpid].after(delay, self._arrive, self.core, event, channel)
        else:
            self._in_flight += 1
            self._uplinks[dpid].after(delay, self._land, self._arrive, self.core, event, channel)

    def _land(self, call: Callable[..., None], *arguments: Any) -> None:
        self._in_flight -= 1
        call(*arguments)

    def _arrive(self, core: object, event: Event, channel: Channel | None) -> None:
        if core is self.core and core is not None:
            self._backlog.append((event, channel))
            self._poll_at(self._clock.now)

    def _poll_at(self, time: float) -> None:
        if time < self._next_poll:
            self._next_poll = time
            self._clock.at(time, self._poll, time)

    def _poll(self, time: float) -> None:
        if time != self._next_poll:
            return
        self._next_poll = math.inf
        if self.paused or self.core is None:
            return
        now = self._clock.now
        wakeup = now  # if the core raises, the next run carries on from here
        try:
            while self._backlog:
                event, channel = self._backlog.popleft()
                if isinstance(event, Connected) and channel:
                    self._known[event.dpid] = channel
                self.core.handle(event, now)
            for effect in self.core.poll(now):
                self._carry_out(effect)
            wakeup = self.core.wakeup
        finally:
            self._poll_at(max(wakeup, now + _POLL_SECONDS))

    def _carry_out(self, effect: Effect) -> None:
        for tap in self.taps:
            tap(effect)
        if isinstance(effect, Send):
            self._send(effect)
        elif isinstance(effect, Solve):
            self._in_flight += 1
            seconds = self._agents.timing.solve
            self._clock.after(seconds, self._land, self._solve, self.core, effect.problem)
        elif isinstance(effect, Log):
            self.logs.append(effect)
        elif isinstance(effect, Failover):
            self.failovers.append(effect)

    def _solve(self, core: object, problem: Problem | PathProblem) -> None:
        try:
            event: Event = Solved(self.solver(problem))
        except ValueError as error:
            event = SolveFailed(str(error), problem)
        self._arrive(core, event, None)

    def _send(self, send: Send) -> None:
        channel = self._known.get(send.dpid)
        if channel is None or not channel.open:
            return
        for message in send.messages:
            due = channel.due(message, self._agents.delay(self._agents.timing.latency))
            if isinstance(message, (SendFrame, ReadCounters, Audit, ListIngress)):
                self.probes[send.dpid] += isinstance(message, SendFrame)
                self._clock.at(due, self._deliver, channel, message)
                continue
            if not isinstance(message, (Barrier, ReadBack)):
                self.changes[send.dpid] += 1
            self._in_flight += 1
            self._clock.at(due, self._land, self._deliver, channel, message)

    def _deliver(self, channel: Channel, message: Message) -> None:
        if not channel.open:
            return
        if channel.dpid in self._not_reading:
            channel.unread.append(message)
        else:
            self._agents.execute(channel.dpid, message)
