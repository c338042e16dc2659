"""The core's one entrance: events and the time in, effects out."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from typing import Any

from swaptree_controller.core import events, probes
from swaptree_controller.core.discovery import Discovery
from swaptree_controller.core.effects import Effect
from swaptree_controller.core.fleet import Fleet
from swaptree_controller.core.links import End
from swaptree_controller.core.liveness import Liveness
from swaptree_controller.core.planner import Planner
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.state import Json, StateView
from swaptree_controller.core.timing import Clock
from swaptree_controller.core.topology import Topology

_HOUSEKEEPING = 0.25


class Core:
    """Call `handle` for each event, then `poll`; and `poll` again no later than `wakeup`.

    `key` signs the probes. It should be random, and need not survive a restart. An exception
    from either call leaves the core usable.
    """

    def __init__(self, settings: Settings, key: bytes) -> None:
        self._clock = Clock()
        self._signer = probes.Signer(key)
        self._fleet = fleet = Fleet(settings, self._clock)
        self._topology = topology = Topology(fleet, self._signer)
        self._liveness = Liveness(fleet, topology, self._signer)
        self._discovery = Discovery(fleet, topology, self._liveness, self._signer)
        first_slot = int.from_bytes(hashlib.sha256(key).digest()[:2], "big")
        self._planner = Planner(fleet, topology, self._discovery, first_slot)
        self._view = StateView(fleet, topology, self._discovery, self._liveness, self._planner)
        self._housekeeping_at = -math.inf
        self._handlers: dict[type, Callable[[Any], None]] = {
            events.Connected: lambda event: fleet.connect(event.dpid),
            events.Disconnected: lambda event: fleet.disconnect(event.dpid),
            events.Snapshot: self._read_switch,
            events.PortChanged: lambda e: self._change_port(e.dpid, e.port.number, e.port),
            events.PortRemoved: lambda e: self._change_port(e.dpid, e.number, None),
            events.FrameIn: self._receive,
            events.FlowExpired: lambda e: self._planner.hosts.expire(e.key, e.dpid),
            events.BarrierDone: self._confirm,
            events.Refused: self._refuse,
            events.Solved: self._accept,
            events.SolveFailed: lambda event: self._planner.table.fail(event.detail),
            events.Reconfigured: self._reconfigure,
        }

    @property
    def wakeup(self) -> float:
        return max(self._clock.wakeup, self._clock.driver_now)

    def handle(self, event: events.Event, now: float) -> None:
        self._clock.advance(now)
        self._handlers[type(event)](event)

    def poll(self, now: float) -> list[Effect]:
        self._clock.advance(now)
        fleet = self._fleet
        try:
            self._work()
        finally:
            timed = fleet, self._discovery, self._liveness, self._planner.hosts
            soonest = min(self._housekeeping_at, *(part.next_time for part in timed))
            self._clock.wake_at(-math.inf if fleet.needs_plan else soonest)
        effects, fleet.effects = fleet.effects, []
        return effects

    def state(self, now: float) -> Json:
        self._clock.advance(now)
        return self._view.describe()

    def status(self) -> str:
        """The state's `status` alone, at a fraction of the cost."""
        return self._view.status()

    def _work(self) -> None:
        fleet, planner = self._fleet, self._planner
        fleet.run_timers()
        if self._housekeeping_at <= self._clock.now:
            self._keep_house()
        try:
            if fleet.needs_plan:
                fleet.needs_plan = False
                planner.plan()
                self._liveness.follow(planner.trees.forest.links)
        finally:
            urgent = fleet.send_urgent()
            planner.failovers.count(urgent)
            if not urgent:
                self._liveness.run_timers()
                self._discovery.run_timers()
                planner.hosts.run_timers()
                fleet.send_frames()
                fleet.send_routine()
        planner.failovers.check(planner.router.done, planner.flooder.done)

    def _keep_house(self) -> None:
        self._housekeeping_at = self._clock.now + _HOUSEKEEPING
        self._fleet.needs_plan |= self._planner.is_waiting
        self._fleet.find_stalls()
        self._discovery.keep_house(_HOUSEKEEPING, self._planner.trees.detoured)
        self._planner.throttle.keep_house()
        self._planner.hosts.keep_house()
        self._planner.forget_lost_switches()

    def _read_switch(self, snapshot: events.Snapshot) -> None:
        is_new = snapshot.dpid not in self._fleet.switches
        if switch := self._fleet.read(snapshot):
            self._discovery.read_switch(switch, snapshot.ports, is_new)

    def _change_port(self, dpid: int, number: int, port: events.Port | None) -> None:
        if switch := self._fleet.switches.get(dpid):
            self._discovery.change_port(switch, number, port)

    def _receive(self, event: events.FrameIn) -> None:
        if event.dpid not in self._fleet.switches:
            return
        at, is_probe = End(event.dpid, event.port), probes.is_probe(event.frame)
        planner = self._planner
        if not self._topology.link(at) and not planner.throttle.allows(at, is_probe):
            return
        if not is_probe:
            is_planned = at.dpid in planner.labels.current and planner.table.has_tree
            if is_planned and self._topology.is_host_port(at) and self._fleet.reachable(at.dpid):
                planner.hosts.see(at, event.frame)
        elif probe := self._signer.read(event.frame):
            if probe.is_hello:
                self._discovery.hear(probe, at)
            else:
                self._liveness.hear(probe, at, event.frame)

    def _confirm(self, event: events.BarrierDone) -> None:
        self._fleet.confirm(event.dpid, event.token)
        self._planner.hosts.confirm(event.dpid)

    def _refuse(self, event: events.Refused) -> None:
        self._fleet.refuse(event)
        if event.cause == "table-full":
            self._planner.hosts.make_room(event.dpid)

    def _accept(self, event: events.Solved) -> None:
        self._planner.table.accept(event.solution)
        self._fleet.needs_plan = True

    def _reconfigure(self, event: events.Reconfigured) -> None:
        old, new = self._fleet.settings, event.settings
        self._fleet.settings = new
        self._fleet.needs_plan = True
        if any(
            getattr(old, name) != getattr(new, name)
            for name in ("criterion", "root", "weights", "reference_mbps")
        ):
            self._planner.table.reconsider()
        if old.timers.host_age != new.timers.host_age:
            self._planner.hosts.rewrite()
