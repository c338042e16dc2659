"""The `sim` backend: the real core on model switches, in virtual time."""

from __future__ import annotations

import gc
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from types import FunctionType, ModuleType

from swaptree_controller.core.settings import Settings, Timers
from swaptree_lab.actions import Action, Do
from swaptree_lab.errors import LabError
from swaptree_lab.results import Measurement
from swaptree_lab.sim import BROADCAST, InvariantError, Invariants, NotSettled, SimNetwork
from swaptree_lab.testbed import SLOW_PROBE_INTERVAL, Outcome, Probe, Setup, State, Testbed, surplus
from swaptree_topologies import Topology

# Up to this size, every pair of hosts is checked after every message, not only those watched.
_SMALL_NETWORK = 16
_QUIET = 0.05


class SimTestbed(Testbed):
    """With a `seed`, messages arrive in a random order that the barriers allow."""

    memory_noise_mb = 0.1

    def __init__(self, topology: Topology, setup: Setup, seed: int | None = None) -> None:
        super().__init__(topology)
        root = None if setup.root is None else topology.switches.index(setup.root) + 1
        timers = Timers(
            guard=setup.guard, hold_down=setup.hold_down, hold_down_max=setup.hold_down_max
        )
        settings = Settings(criterion=setup.criterion, root=root, timers=timers)
        self._network = network = SimNetwork(topology, settings, seed=seed)
        self.link_numbers = {str(link): n for n, link in enumerate(network.links)}
        self._hosts = dict(zip(topology.switches, network.hosts))
        self._names = dict(zip(network.hosts, topology.switches))
        small = len(topology.switches) <= _SMALL_NETWORK
        self._invariants = Invariants(network) if small else None
        self._duplicates = 0
        self._lossless = True
        self._violations: list[str] = []
        try:
            network.announce()
        except NotSettled as error:
            raise LabError(f"the controller did not start: {error}") from None

    def state(self) -> State | None:
        return self._network.controller.state() if self.damage.controlled else None

    def trace(self, source: str, target: str) -> list[int]:
        trace = self._network.trace(self._hosts[source], self._hosts[target])
        return [self.link_numbers[str(link)] for link in trace.links]

    def memory_mb(self) -> float | None:
        core = self._network.controller.core
        return None if core is None else _deep_size(core) / 1e6

    def log(self) -> str:
        return "".join(f"{line.text}\n" for line in self._network.controller.logs)

    def _perform(self, action: Action) -> None:
        network, controller = self._network, self._network.controller
        dpid = 0 if action.switch is None else network.dpids[action.switch]
        links = [network.links[link] for link in action.links]
        on_link = {
            Do.CUT: network.cut,
            Do.SILENCE: lambda link: network.silence(link, dpid or None),
            Do.LOSE_LIVENESS: network.lose_liveness,
            Do.REPAIR: network.repair,
        }
        if action.do in on_link:
            for link in links:
                on_link[action.do](link)
            return
        {
            Do.SWITCH_OFF: lambda: network.power_off(dpid),
            Do.SWITCH_ON: lambda: network.power_on(dpid),
            Do.RECONNECT: lambda: self._reconnect(dpid),
            Do.PAUSE: controller.pause,
            Do.RESUME: controller.resume,
            Do.KILL: controller.kill,
            Do.START: controller.start,
            Do.START_BFD: lambda: None,  # the model's ports always have it
            Do.STOP_BFD: lambda: None,
            Do.SLOW_PROBES: lambda: self._probe_every(SLOW_PROBE_INTERVAL),
            Do.USUAL_PROBES: lambda: self._probe_every(Timers().probe_interval),
            Do.AWAIT_USE: lambda: None,
            Do.WAIT: lambda: network.run(action.seconds),
        }[action.do]()

    def _reconnect(self, dpid: int) -> None:
        controller = self._network.controller
        controller.disconnect(dpid)
        self._network.clock.after(0.1, controller.connect, dpid)
        self._network.run(0.1)

    def _probe_every(self, seconds: float) -> None:
        settings = self._network.controller.settings
        timers = replace(settings.timers, probe_interval=seconds)
        self._network.controller.reconfigure(replace(settings, timers=timers))

    def _settle(self) -> list[str]:
        if not self.damage.controlled:
            self._network.run(_QUIET)
            return []
        try:
            self._network.settle()
        except NotSettled as error:
            return [f"the network did not settle: {error}"]
        return []

    def _start_watching(self) -> None:
        self._exchange(self._watched)
        self._duplicates, self._lossless, self._violations = 0, True, []
        self._network.controller.changes.clear()
        self._network.hooks.append(self._watch)

    def _watch(self) -> None:
        """Follow frames through the rules as they are after one more change."""
        if self._invariants is None:
            for probe in self._watched:
                self._duplicates += surplus(probe, self._copies(probe, real=False))
        elif not self._violations:
            try:
                self._invariants.check_safe()
            except InvariantError as error:
                self._violations.append(str(error))
        self._lossless = self._lossless and all(
            self._network.trace(self._hosts[source], self._hosts[target]).copies(
                self._hosts[target]
            )
            for source, target in self._watched
            if target is not None and (source, target) not in self._cut_off
        )

    def _stop_watching(self) -> Outcome:
        self._network.hooks.remove(self._watch)
        messages = sum(self._network.controller.changes.values())
        measurement = Measurement(duplicates=self._duplicates, messages=messages)
        return Outcome(measurement, self._violations, self._lossless)

    def _exchange(self, probes: Sequence[Probe]) -> list[Counter[str]]:
        copies = [self._copies(probe, real=True) for probe in probes]
        self._network.run(2 * self._network.timing.latency)
        return copies

    def _copies(self, probe: Probe, real: bool) -> Counter[str]:
        source, target = probe
        follow = self._network.send if real else self._network.trace
        trace = follow(self._hosts[source], BROADCAST if target is None else self._hosts[target])
        hosts = (self._names[delivery.host] for delivery in trace.deliveries)
        copies = Counter(host for host in hosts if target in (None, host))
        if trace.looped:
            copies[source] += 1  # tracing stops at a loop, so count it as one frame too many
        return copies


def _deep_size(root: object) -> int:
    """The bytes of an object and of all the data that it holds."""
    seen = {id(root)}
    found = [root]
    for holder in found:
        for held in gc.get_referents(holder):
            if id(held) not in seen and not isinstance(held, (type, ModuleType, FunctionType)):
                seen.add(id(held))
                found.append(held)
    return sum(map(sys.getsizeof, found))
