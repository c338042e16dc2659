"""The `sim` backend: the real core on model switches, in virtual time."""

from __future__ import annotations

import gc
import json
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from types import FunctionType, ModuleType

from swaptree_controller.config import read_config
from swaptree_controller.core.effects import Log
from swaptree_controller.core.settings import Settings
from swaptree_lab.actions import Action, Do, Pair, links_at
from swaptree_lab.daemon_config import Setup
from swaptree_lab.errors import LabError
from swaptree_lab.hosts import further_hosts
from swaptree_lab.quality import Quality
from swaptree_lab.results import Measurement
from swaptree_lab.sim import BROADCAST, InvariantError, Invariants, NotSettled, SimNetwork
from swaptree_lab.sim_stream import FLOODS, SimStream
from swaptree_lab.streams import Reception, Stream
from swaptree_lab.testbed import Outcome, Probe, State, Testbed, surplus
from swaptree_topologies import Topology

# Up to this size, every pair of hosts is checked after every message, not only those watched.
_SMALL_NETWORK = 16
_QUIET = 0.05
_TIMEOUT = 120.0
_HANG_NOTICED = 5.0  # by the control connection
_TCP_OVERLOAD = 1.02  # TCP keeps a queue full, but backs off as soon as it overflows
_LOADED_FOR = 1.0  # beyond the time that a queue takes, before the fault


class SimTestbed(Testbed):
    """With a `seed`, messages arrive in a random order that the barriers allow."""

    memory_noise_mb = 0.1

    def __init__(self, topology: Topology, setup: Setup, seed: int | None = None) -> None:
        super().__init__(topology, setup)
        self._timeout = _TIMEOUT + setup.slowness
        self._network = network = SimNetwork(topology, self._settings(), seed=seed)
        for host in further_hosts(topology):
            network.add_host(network.dpids[host.switch])
        self._hosts = dict(zip(self.damage.hosts, network.hosts))
        self._names = dict(zip(network.hosts, self.damage.hosts))
        for name, one in self._hosts.items():
            one.tags = self.damage.vlans.tags(name)
        small = len(network.hosts) <= _SMALL_NETWORK
        self._invariants = Invariants(network) if small else None
        self._duplicates = self._leaked = 0
        self._lost: set[str] = set()
        self._last_read: object = None
        self._busy: tuple[int, str] | None = None  # the link that the load fills, and from where
        self._violations: list[str] = []
        for link, quality in enumerate(self.damage.qualities):
            if quality != Quality():
                self._shape(link)
        try:
            network.announce()
        except NotSettled as error:
            raise LabError(f"the controller did not start: {error}") from None

    @property
    def timeout(self) -> float:
        return self._timeout

    def state(self) -> State | None:
        return self._network.controller.state() if self.damage.controlled else None

    def now(self) -> float:
        return self._network.now

    def record(self, stream: Stream) -> Callable[[], list[Reception]]:
        return SimStream(self._network, self._hosts, stream, self.damage.allowance().transit).stop

    def trace(self, source: str, target: str) -> list[int]:
        trace = self._network.trace(self._hosts[source], self._hosts[target])
        return [self.link_numbers[str(link)] for link in trace.links]

    def memory_mb(self) -> float | None:
        core = self._network.controller.core
        return None if core is None else _deep_size(core) / 1e6

    def log(self) -> str:
        return "".join(f"{line.text}\n" for line in self._network.controller.logs)

    def _news(self) -> list[Log]:
        lines = list(self._network.controller.logs)
        read = next((n for n, line in enumerate(lines, 1) if line is self._last_read), 0)
        self._last_read = lines[-1] if lines else None
        return lines[read:]

    def _settings(self) -> Settings:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "swaptree.yaml")
            path.write_text(json.dumps(self.config.document(), ensure_ascii=False), "utf-8")
            return read_config(path).settings

    def _reload(self) -> None:
        self._network.controller.reconfigure(self._settings())

    def _shape(self, number: int) -> None:
        network, quality = self._network, self.damage.qualities[number]
        link = network.links[number]
        network.shape(link, delay=quality.delay, loss=quality.loss)
        if self.load and quality.rate and self._busy and self._busy[0] == number:
            network.shape(
                link,
                delay=quality.delay,
                loss=quality.loss,
                queue=quality.queue_seconds,
                overload=max(self.load.rate / quality.rate, _TCP_OVERLOAD),
                sender=network.dpids[self._busy[1]],
            )

    def _move_load(self, pair: Pair | None) -> None:
        """The load fills the slowest link on its path, if it is more than that carries."""
        before, self._busy = self._busy, None
        if self.load and pair:
            at, slowest = pair[0], float("inf") if self.load.tcp_flows else self.load.rate
            for link in self.trace(*pair):
                rate = self.damage.qualities[link].rate
                a, b, _ = self.topology.links[link]
                if rate and rate < slowest and at in (a, b):
                    self._busy, slowest = (link, at), rate
                at = b if at == a else a
        for link, _ in filter(None, (before, self._busy)):
            self._shape(link)

    def _perform(self, action: Action) -> None:
        network, controller = self._network, self._network.controller
        dpid = 0 if action.switch is None else network.dpids[action.switch]
        links = [network.links[link] for link in action.links]
        own_links = links_at(self.topology, action.switch)
        if action.do is Do.SHAPE:
            for number in action.links:
                self._shape(number)
            return
        on_link = {
            Do.CUT: network.cut,
            Do.SILENCE: lambda link: network.silence(link, dpid or None),
            Do.LOSE_LIVENESS: network.lose_liveness,
        }
        if action.do in on_link:
            for link in links:
                on_link[action.do](link)
            return
        {
            Do.REPAIR: lambda: self._repair(action.links),
            Do.MARK_CONNECTION: lambda: None,
            Do.HANG: lambda: self._hang(dpid, own_links),
            Do.WAKE: lambda: self._wake(dpid, own_links),
            Do.SWITCH_OFF: lambda: network.power_off(dpid),
            Do.SWITCH_ON: lambda: network.power_on(dpid),
            Do.RECONNECT: lambda: self._reconnect(dpid),
            Do.PAUSE: controller.pause,
            Do.RESUME: controller.resume,
            Do.KILL: controller.kill,
            Do.START: controller.start,
            Do.START_BFD: lambda: None,  # the model's ports always have it
            Do.STOP_BFD: lambda: None,
            Do.AWAIT_USE: lambda: None,
            Do.WAIT: lambda: network.run(action.seconds),
        }[action.do]()

    def _repair(self, links: Sequence[int]) -> None:
        """A link of a switch that hangs stays silent."""
        for number in links:
            self._network.repair(self._network.links[number])
            if not self.damage.hung.isdisjoint(self.topology.links[number][:2]):
                self._network.silence(self._network.links[number])

    def _hang(self, dpid: int, links: Sequence[int]) -> None:
        self._network.controller.disconnect(dpid, noticed_after=_HANG_NOTICED)
        for number in links:
            self._network.silence(self._network.links[number])

    def _wake(self, dpid: int, links: Sequence[int]) -> None:
        self._repair([number for number in links if number not in self.damage.broken])
        self._network.controller.connect(dpid)

    def _reconnect(self, dpid: int) -> None:
        controller = self._network.controller
        controller.disconnect(dpid)
        self._network.clock.after(0.1, controller.connect, dpid)
        self._network.run(0.1)

    def _settle(self) -> list[str]:
        if not self.damage.controlled:
            self._network.run(_QUIET)
            return []
        deadline = self._network.now + self._timeout
        try:
            while reason := self._unfinished_drain(self._network.settle(self._timeout)):
                if self._network.now > deadline:
                    raise NotSettled(reason)
        except NotSettled as error:
            return [f"the network did not settle: {error}"]
        return []

    def _start_watching(self, loaded: Pair) -> None:
        self._exchange(self._watched)
        self._move_load(loaded)
        if self._busy:
            self._network.run(self.damage.allowance().queueing + _LOADED_FOR)
        self._duplicates, self._leaked, self._lost, self._violations = 0, 0, set(), []
        self._network.controller.changes.clear()
        self._network.hooks.append(self._watch)

    def _watch(self) -> None:
        """Follow frames through the rules as they are after one more change."""
        if self._invariants is None:
            for probe in self._watched:
                copies = self._copies(probe, real=False)
                self._duplicates += surplus(probe, copies)
                self._leaked += sum(self._leaks(probe[0], copies).values())
        elif not self._violations:
            try:
                self._invariants.check_safe()
            except InvariantError as error:
                self._violations.append(str(error))
        for probe in self._watched:
            source, target = probe
            audience = {h for h in self._addressees(probe) if (source, h) not in self._cut_off}
            addresses = {"unicast": self._hosts[target].mac} if target else FLOODS
            for kind in addresses.keys() - self._lost:
                trace = self._network.trace(self._hosts[source], addresses[kind])
                if audience.difference(self._names[each.host] for each in trace.deliveries):
                    self._lost.add(kind)

    def _stop_watching(self) -> Outcome:
        self._network.hooks.remove(self._watch)
        self._move_load(None)
        messages = sum(self._network.controller.changes.values())
        measurement = Measurement(
            duplicates=self._duplicates, messages=messages, leaks=self._leaked
        )
        return Outcome(measurement, self._violations, frozenset(self._lost))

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
