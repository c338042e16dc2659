"""The core's one entrance: events and the time in, effects out."""

from __future__ import annotations

import hashlib
import math

from swaptree_controller.core import events
from swaptree_controller.core.describe import health
from swaptree_controller.core.describe.snapshot import take_snapshot
from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.effects import Effect
from swaptree_controller.core.links import End
from swaptree_controller.core.moves.stage import Planner
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.stage import NetworkChange, Sensing
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.state.as_json import Json, to_json
from swaptree_controller.core.state.model import State
from swaptree_controller.core.switches.stage import Switches
from swaptree_controller.core.tree.stage import Target, TreeKeeper
from swaptree_controller.core.values.entries import Source
from swaptree_controller.core.values.slices import Sliced, finish
from swaptree_controller.core.values.timing import TICK, Clock
from swaptree_controller.core.values.views import Progress


class Core:
    """Call `handle` for each event, then `poll`; and `poll` again no later than `wakeup`.

    `key` signs the probes. It should be random, and need not survive a restart. An exception
    from either call leaves the core usable.
    """

    def __init__(self, settings: Settings, key: bytes) -> None:
        self._settings = settings
        self._clock = clock = Clock()
        self._effects: list[Effect] = []
        current, outbox = lambda: self._settings, self._effects.append
        log = Journal(outbox, self._switch_name)
        first_slot = int.from_bytes(hashlib.sha256(key).digest()[:2], "big")
        self._switches = switches = Switches(current, clock, outbox, log)
        self._sensing = sensing = Sensing(current, clock, outbox, log, switches.views, key)
        views, topology = switches.views, sensing.topology
        self._moves = moves = Planner(
            current, clock, log, views, sensing.ports, topology, sensing.segments, first_slot
        )
        self._tree = TreeKeeper(current, clock, outbox, log, views, topology, moves.detours)
        self._stages = Stages(current, clock, log, sensing, self._tree, moves, switches)
        self._next_tick = -math.inf
        self._needs_pass = False  # something has happened that the tree has yet to consider

    @property
    def wakeup(self) -> float:
        return max(self._clock.wakeup, self._clock.driver_now)

    def handle(self, event: events.Event, now: float) -> None:
        """Hand the event to the stage that it concerns. What follows from it waits for `poll`."""
        self._clock.advance(now)
        if isinstance(event, events.FrameIn):
            at = self._sensing.receive(event)
            if at and (flapping := self._moves.learn(at, event.frame)):
                self._sensing.look_for_loop(flapping)
        elif isinstance(event, events.BarrierDone):
            self._switches.confirm(event)
            self._moves.confirm(event.dpid)
        elif isinstance(event, events.Counted):
            self._sensing.count(event)
        elif isinstance(event, events.Audited):
            self._switches.check(event)
        elif isinstance(event, events.PortChanged):
            self._sensing.change_port(End(event.dpid, event.port.number), event.port)
        elif isinstance(event, events.PortRemoved):
            self._sensing.change_port(End(event.dpid, event.number), None)
        else:
            self._handle_rare(event)

    def poll(self, now: float) -> list[Effect]:
        self._clock.advance(now)
        try:
            self._run_stages()
        finally:
            stages = self._sensing, self._moves, self._switches
            soonest = min(
                self._next_tick, self._next_pass(), *(stage.next_time for stage in stages)
            )
            self._clock.wake_at(soonest)
        effects, self._effects[:] = self._effects[:], []
        return effects

    def snapshot(self, now: float) -> Sliced[State]:
        """Events may come in its pauses. Start anew after any effect but a `Send`."""
        self._clock.advance(now)
        return take_snapshot(self._stages, self.status)

    def state(self, now: float) -> Json:
        return to_json(finish(self.snapshot(now)))

    def status(self) -> str:
        """The state's `status` alone, at a fraction of the cost."""
        return health.status(self._stages, is_busy=self._next_pass() < math.inf)

    def floods(self, dpid: int, port: int) -> bool:
        """Whether broadcasts leave by this port: it faces hosts, or has a tree link."""
        switch = self._switches.views.get(dpid)
        return switch is not None and port in switch.wanted.host_ports | switch.wanted.flood_ports

    def _run_stages(self) -> None:
        """Sensing, tree, moves, switches. docs/architecture.md follows a failure through them."""
        self._switches.send_probes(self._sensing.probe(self._tree.links, self._tree.suspects))
        if repair := self._moves.repair(self._sensing.take_failures()):
            self._switches.carry_out(repair)
            return  # the rest can wait until these messages have left

        is_tick = self._take_tick()
        progress = self._moves.progress
        answered = self._switches.step(is_tick)
        in_transit = self._tree.detoured | progress.leaving

        network = self._sensing.step(is_tick, self._tree.links, in_transit)
        self._switches.forget(network.gone)
        has_news = bool(answered or network.touched or network.gone)
        target = self._choose_tree(network, progress, has_news, is_tick)
        plan = self._moves.step(network, target, is_tick)
        urgent_messages = self._switches.carry_out(plan)

        if target:
            self._sensing.end_hold_down(target.recalled)
            self._tree.time_failovers(self._moves.progress, urgent_messages)
            self._needs_pass = has_news or self._moves.progress != progress or not progress.began
        self._switches.audit(self._sensing.is_hushed)

    def _take_tick(self) -> bool:
        is_due = self._next_tick <= self._clock.now
        if is_due:
            self._next_tick = self._clock.now + TICK
        return is_due

    def _choose_tree(
        self, network: NetworkChange, progress: Progress, has_news: bool, is_tick: bool
    ) -> Target | None:
        """Most polls only bring a probe back, and need no pass over the tree."""
        if not (has_news or is_tick or self._next_pass() <= self._clock.now):
            return None
        self._needs_pass = False
        return self._tree.step(network, progress.unsure() if has_news else progress)

    def _switch_name(self, dpid: int) -> str:
        return self._settings.switch_name(dpid, self._sensing.ports.switch_name(dpid))

    def _next_pass(self) -> float:
        return -math.inf if self._needs_pass else min(self._tree.next_time, self._moves.next_pass)

    def _handle_rare(self, event: events.Event) -> None:
        if isinstance(event, events.Connected):
            self._switches.connect(event.dpid)
        elif isinstance(event, events.Disconnected):
            self._switches.disconnect(event.dpid)
        elif isinstance(event, events.Snapshot):
            is_first = self._switches.is_newly_connected(event.dpid)
            if self._switches.read(event):
                self._sensing.read_switch(event.dpid, event.ports, is_first)
        elif isinstance(event, events.FlowExpired):
            if isinstance(source := self._switches.expired_entry(event), Source):
                self._moves.expire(event.dpid, source)
        elif isinstance(event, events.Refused):
            self._switches.refuse(event)
            if event.cause == "table-full":
                self._moves.make_room(event.dpid)
        elif isinstance(event, (events.Solved, events.SolveFailed)):
            self._tree.take_answer(event)
            self._needs_pass = True
        elif isinstance(event, events.Reconfigured):
            self._reconfigure(event.settings)
        else:
            raise TypeError(f"{event!r} is not an event")

    def _reconfigure(self, new: Settings) -> None:
        old, self._settings, self._needs_pass = self._settings, new, True
        self._sensing.reconfigure(old)
        inputs = ("criterion", "root", "weights", "reference_mbps", "risks")
        if any(getattr(old, name) != getattr(new, name) for name in inputs):
            self._sensing.reweigh()
            self._tree.reconsider()
        if old.timers.host_age != new.timers.host_age:
            self._moves.rewrite_hosts()
