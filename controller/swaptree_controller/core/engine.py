"""The core's one entrance: events and the time in, effects out."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable

from swaptree_controller.core import events
from swaptree_controller.core.changes import SettingsChanged, Tick, WaitEnded
from swaptree_controller.core.context import Context
from swaptree_controller.core.describe import health
from swaptree_controller.core.describe.snapshot import take_snapshot
from swaptree_controller.core.describe.stages import Stages
from swaptree_controller.core.effects import Effect
from swaptree_controller.core.hosts.stage import HostTracker
from swaptree_controller.core.hosts.table import Address
from swaptree_controller.core.links import End
from swaptree_controller.core.moves.stage import Planner
from swaptree_controller.core.rules.hosts import expired_source
from swaptree_controller.core.sensing.stage import NetworkChange, Sensing
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.shortest_paths import PathProblem, PathSolution
from swaptree_controller.core.state.as_json import Json, to_json
from swaptree_controller.core.state.model import State
from swaptree_controller.core.state.trace import Question, Trace
from swaptree_controller.core.switches.other_apps import OtherApps
from swaptree_controller.core.switches.stage import Installer
from swaptree_controller.core.trace.verdict import trace
from swaptree_controller.core.tree.stage import TreeKeeper
from swaptree_controller.core.values.draft import Draft
from swaptree_controller.core.values.entries import Source
from swaptree_controller.core.values.slices import Sliced, finish
from swaptree_controller.core.values.timing import TICK

_TREE_SETTINGS = (
    "criterion",
    "root",
    "weights",
    "reference_mbps",
    "risks",
    "own_tree",
    "own_swaps",
)
# A pass looks at every switch that is changing. With many, it lets their confirmations gather.
_MANY_SWITCHES, _REST_A_SWITCH = 100, 0.0004


class Core:
    """Call `handle` for each event, then `poll`; and `poll` again no later than `wakeup`.

    `key` signs the probes. It should be random, and need not survive a restart. After an
    exception from either call, the next poll computes everything afresh.
    """

    def __init__(self, settings: Settings, key: bytes) -> None:
        self._context = context = Context(settings, self._switch_name)
        self._draft = draft = Draft(context.switches)
        first_slot = int.from_bytes(hashlib.sha256(key).digest()[:2], "big")
        self._sensing = sensing = Sensing(context, key)
        self._moves = moves = Planner(context, sensing, draft)
        self._tree = TreeKeeper(context, sensing.topology, moves.coverage)
        self._hosts = HostTracker(context, sensing.topology, draft, moves.labels, first_slot)
        sensing.loop_signs.host_places = self._hosts.table.places
        self._switches = Installer(context)
        self._other_apps = OtherApps(context, self._hosts.table)
        self._stages = Stages(context, sensing, self._tree, moves, self._hosts, self._switches)
        self._raised_at = -math.inf
        context.agenda.every(TICK, lambda: context.changes.publish(Tick()))

    @property
    def wakeup(self) -> float:
        return max(self._context.clock.wakeup, self._context.clock.driver_now)

    def handle(self, event: events.Event, now: float) -> None:
        """Hand the event to the stage that it concerns. What follows from it waits for `poll`."""
        self._context.clock.advance(now)
        try:
            self._dispatch(event)
        except Exception:
            self._start_afresh()
            raise

    def poll(self, now: float) -> list[Effect]:
        return self._effects_of(self._run_stages, now)

    def repair(self, now: float) -> list[Effect]:
        """`poll`'s first step alone. Nothing times out in it, so other events may still wait."""
        return self._effects_of(self._repair, now)

    def _effects_of(self, work: Callable[[], object], now: float) -> list[Effect]:
        context = self._context
        context.clock.advance(now)
        try:
            work()
        except Exception:
            self._start_afresh()
            raise
        finally:
            has_work = (self._tree.has_news and not self._is_resting) or self._switches.has_unsent
            is_due = has_work and not context.agenda.has(self._try_again)
            context.clock.wake_at(context.now if is_due else context.agenda.next)
        effects, context.effects[:] = context.effects[:], []
        return effects

    def snapshot(self, now: float) -> Sliced[State]:
        """Events may come in its pauses. Start anew after any effect but a `Send`."""
        self._context.clock.advance(now)
        return take_snapshot(self._stages, self.status)

    def state(self, now: float) -> Json:
        return to_json(finish(self.snapshot(now)))

    def trace(self, question: Question) -> Sliced[Trace]:
        """Like a frame, it meets each switch's rules as they are when it gets there."""
        return trace(self._stages, question)

    def status(self) -> str:
        """The state's `status` alone, at a fraction of the cost."""
        return health.status(self._stages, is_busy=self._tree.has_news or self._context.is_waiting)

    def floods(self, dpid: int, port: int) -> bool:
        """Whether broadcasts leave by this port: it faces hosts, or has a tree link."""
        switch = self._context.switches.get(dpid)
        return switch is not None and port in switch.wanted.host_ports | switch.wanted.flood_ports

    def _run_stages(self) -> None:
        """docs/architecture.md follows a failure through these. A repair leaves before all else."""
        if self._repair():
            return
        self._context.agenda.run()
        tree = self._tree
        network = self._sensing.step(tree.links, tree.detoured | self._moves.progress.leaving)
        self._switches.presume(network.presumed)
        on_paths = self._moves.paths.chooser.links
        self._switches.step(self._sensing.probe(tree.links, on_paths, tree.poor.timed_alone))
        if not self._repair() and not self._context.agenda.has(self._try_again):
            self._plan(network)

    def _repair(self) -> bool:
        """`_run_stages` calls it twice: for the ports' reports, and for what its timers find."""
        is_needed = self._moves.repair()
        if is_needed:
            self._carry_out()
        return is_needed

    def _plan(self, network: NetworkChange) -> None:
        """The moves run only if the tree has had news, such as a confirmation or a tick."""
        target = None if self._is_resting else self._tree.step(network, self._moves.progress)
        if target:
            self._moves.step(target)
            if (busy := len(self._moves.progress.busy)) > _MANY_SWITCHES:
                self._context.agenda.set(self._context.now + busy * _REST_A_SWITCH, self._end_rest)
        self._hosts.step(self._tree.active.forest)
        urgent_messages = self._carry_out()
        if target:
            self._sensing.topology.kept_down = self._moves.progress.stood_in
            self._sensing.end_hold_down(target.recalled)
            self._tree.failovers.follow(self._moves.progress, urgent_messages)

    @property
    def _is_resting(self) -> bool:
        return self._context.agenda.has(self._end_rest) and self._tree.has_only_routine_news

    def _end_rest(self) -> None:
        self._context.changes.publish(WaitEnded())

    def _carry_out(self) -> int:
        urgent_messages = 0
        if not self._draft.is_empty or self._switches.has_unsent:  # most polls only hear a probe
            urgent_messages = self._switches.carry_out(self._draft.plan())
            self._draft.clear()
        self._context.changes.commit()
        return urgent_messages

    def _start_afresh(self) -> None:
        """If it soon fails again, planning rests for a tick. Probes and repairs go on."""
        self._draft.abandon()
        self._context.changes.start_afresh()
        now = self._context.now
        if now < self._raised_at + 2 * TICK:
            self._context.agenda.set_by(now + TICK, self._try_again)
        self._raised_at = now

    def _try_again(self) -> None:
        self._context.changes.start_afresh()

    def _switch_name(self, dpid: int) -> str:
        return self._context.settings.switch_name(dpid, self._sensing.ports.switch_name(dpid))

    def _dispatch(self, event: events.Event) -> None:
        if isinstance(event, events.FrameIn) and event.is_snooped:
            self._hosts.snooper.hear(End(event.dpid, event.port), event.frame)
        elif isinstance(event, events.FrameIn):
            at = self._sensing.receive(event)
            if at and (left := self._hosts.learn(at, event.frame)):
                self._sensing.loop_signs.note_move(event.frame, left, at)
        elif isinstance(event, events.BarrierDone):
            self._switches.confirm(event)
            self._sensing.liveness.hear_barrier(event.dpid)
        elif isinstance(event, events.Counted):
            self._sensing.count(event)
        elif isinstance(event, events.Audited):
            self._switches.check(event)
            senders = (Address(one.mac, one.vlan or 0) for one in map(expired_source, event.used))
            self._hosts.snooper.sightings.note_all(senders, event.dpid)
            self._other_apps.audited(event)
        elif isinstance(event, events.IngressListed):
            self._other_apps.listed(event)
        elif isinstance(event, events.PortChanged):
            self._sensing.change_port(End(event.dpid, event.port.number), event.port)
        elif isinstance(event, events.PortRemoved):
            self._sensing.change_port(End(event.dpid, event.number), None)
        elif isinstance(event, events.Connected):
            self._switches.connect(event.dpid)
        elif isinstance(event, events.Disconnected):
            self._switches.disconnect(event.dpid)
        elif isinstance(event, events.Snapshot):
            is_first = self._switches.is_newly_connected(event.dpid)
            if self._switches.read(event):
                self._sensing.read_switch(event.dpid, event.ports, is_first)
        elif isinstance(event, events.FlowExpired):
            if isinstance(source := self._switches.expired_entry(event), Source):
                self._hosts.table.expire(event.dpid, source)
        elif isinstance(event, events.Refused):
            self._switches.refuse(event)
            if event.cause == "table-full":
                self._hosts.table.make_room(event.dpid)
        elif isinstance(event, events.Solved):
            if isinstance(event.solution, PathSolution):
                self._moves.paths.chooser.accept(event.solution)
            else:
                self._tree.table.accept(event.solution)
        elif isinstance(event, events.SolveFailed):
            asker = (
                self._moves.paths if isinstance(event.problem, PathProblem) else self._tree.table
            )
            asker.fail(event.detail)
        elif isinstance(event, events.Reconfigured):
            self._reconfigure(event.settings)
        else:
            raise TypeError(f"{event!r} is not an event")

    def _reconfigure(self, new: Settings) -> None:
        old, self._context.settings = self._context.settings, new
        self._context.changes.publish(SettingsChanged())
        self._sensing.reconfigure(old)
        if any(getattr(old, name) != getattr(new, name) for name in _TREE_SETTINGS):
            self._sensing.topology.reweigh()
            self._tree.table.reconsider()
        if old.timers.host_age != new.timers.host_age:
            self._hosts.table.rewrite()
