"""The core's sense of time."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Hashable
from itertools import count

_Action = Callable[..., None]
_Call = tuple[_Action, tuple[Hashable, ...]]

TICK = 0.25  # between two rounds of housekeeping
# For this long after a failure the switches are busy taking the detour. Messages would slow them.
FAILING_OVER = 0.1
_TOLERATED_LATENESS = 0.02
_ROUNDING = 1e-6
_TIMERS_A_POLL = 128


class Clock:
    """The driver's time, less the time for which the driver was late.

    Nothing times out while the controller is paused or starved, so it never takes its own
    lateness for a fault in the network.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self.driver_now = 0.0
        self.wakeup = -math.inf  # on the driver's clock
        self._lost = 0.0

    def advance(self, driver_now: float) -> None:
        late = driver_now - self.wakeup - _TOLERATED_LATENESS
        if 0 < late < math.inf:
            self._lost += late
            self.wakeup += late
        self.driver_now = driver_now
        self.now = driver_now - self._lost

    def wake_at(self, when: float) -> None:
        soon = when <= self.now
        self.wakeup = self.driver_now if soon else when + self._lost + _ROUNDING


class Agenda:
    """All of the core's timers. A timer is a call, and has one time: the last that was set."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._heap: list[tuple[float, int, _Call]] = []
        self._timers: dict[_Call, tuple[float, int, _Call]] = {}
        self._serials = count()
        self._chores: dict[_Action, float] = {}  # when each is due

    def set(self, when: float, action: _Action, *arguments: Hashable) -> None:
        call = action, arguments
        self._timers[call] = timer = when, next(self._serials), call
        heapq.heappush(self._heap, timer)

    def set_by(self, when: float, action: _Action, *arguments: Hashable) -> None:
        """As `set`, but an earlier time stays."""
        if when < self._timers.get((action, arguments), (math.inf,))[0]:
            self.set(when, action, *arguments)

    def every(self, interval: float, action: _Action) -> None:
        def repeat() -> None:
            self.set(self._clock.now + interval, repeat)
            action()

        self.set(-math.inf, repeat)

    def chore(self, action: Callable[[], float]) -> None:
        """Repeat a call that may as well come a little early. It returns the time to the next."""

        def repeat() -> None:
            due = max(self._chores[repeat], self._clock.now)
            self._chores[repeat] = due = due + action()
            self.set(due, repeat)

        self._chores[repeat] = -math.inf
        self.set(-math.inf, repeat)

    def do_chores(self, until: float) -> None:
        """Do now those that fall due by then, so that one wake-up of the switches serves all."""
        for repeat in self._chores:
            while self._chores[repeat] < until:
                repeat()

    def cancel(self, action: _Action, *arguments: Hashable) -> None:
        self._timers.pop((action, arguments), None)

    def has(self, action: _Action, *arguments: Hashable) -> bool:
        return (action, arguments) in self._timers

    @property
    def next(self) -> float:
        while self._heap:
            timer = self._heap[0]
            if self._timers.get(timer[2]) is timer:
                return timer[0]
            heapq.heappop(self._heap)
        return math.inf

    def run(self) -> None:
        """Make the calls that are due, a slice of them. One that raises is made again later."""
        newest = next(self._serials)  # what is set meanwhile waits for the next poll
        for _ in range(_TIMERS_A_POLL):
            if self.next > self._clock.now or self._heap[0][1] > newest:
                return
            action, arguments = call = heapq.heappop(self._heap)[2]
            del self._timers[call]
            try:
                action(*arguments)
            except Exception:
                self.set_by(self._clock.now + TICK, action, *arguments)
                raise
