"""The `ovs` backend: real switches, a real controller and real frames."""

from __future__ import annotations

import signal
import socket
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from subprocess import CompletedProcess
from typing import Union

from swaptree_controller.core.effects import Log
from swaptree_lab.actions import Action, Command, Do, Pair, links_at
from swaptree_lab.controllers import Program, Remote, Rstp, Rules
from swaptree_lab.daemon_config import Setup
from swaptree_lab.errors import LabError
from swaptree_lab.ovs.capture import Capture
from swaptree_lab.ovs.daemon import Daemon
from swaptree_lab.ovs.namespace import Process
from swaptree_lab.ovs.network import CONTROLLER, OPENFLOW, Network
from swaptree_lab.ovs.programs import Programs, run_program, start_program
from swaptree_lab.ovs.relay import Relay
from swaptree_lab.results import Measurement
from swaptree_lab.streams import Reception, Stream
from swaptree_lab.testbed import Outcome, Probe, State, Testbed
from swaptree_lab.timeline import delivery, rate
from swaptree_topologies import Topology

Controller = Union[Setup, Rstp, Rules, Program, Remote]

_UNICAST_INTERVAL, _BROADCAST_INTERVAL = 0.001, 0.004
# A controller that we do not know may handle every frame itself.
_GENTLE_INTERVALS = 0.005, 0.1
# One process forwards for all the switches, so larger networks get fewer frames. These limit the
# frames a second times the switches: of all the unicast streams, and of each broadcast stream.
_UNICAST_BUDGET, _BROADCAST_BUDGET = 25_000, 2_000
_STREAM_BITS = 64 * 8  # of a frame
_STREAMS_SHARE = 0.1  # the most that they take of the slowest link
_BFD_MS = 50
_POLL = 0.03
_START_TIMEOUT = 120.0
_SWAPTREE_TIMEOUT = 45.0  # a restarted daemon waits 30 s for a switch that is off
_UNCONTROLLED_TIMEOUT = 2.0
# For how long traffic must flow without a gap to count as settled. Others cannot be asked
# whether they have finished, so they get longer.
_PROMPT_CALM = 0.12
_OTHERS_CALM = 1.0


class OvsTestbed(Testbed):
    memory_noise_mb = 10.0
    targets: Sequence[str] = (CONTROLLER,)  # whom the switches call
    fine_floods = False  # flood as often as unicast is sent, so that their outages compare

    def __init__(self, topology: Topology, controller: Controller, *, kernel: bool = False) -> None:
        super().__init__(topology, controller if isinstance(controller, Setup) else Setup())
        self.runs_swaptree = isinstance(controller, Setup)
        self.daemon: Daemon | None = None
        self._controller = controller
        self._program: Process | None = None  # a controller that the lab has started
        self._streams: dict[Stream, Probe] = {}
        self._acted = time.monotonic()
        self._recovered = True
        self._overflowed = 0
        self._links_lose = False
        self._log_read = 0
        self._calm = _PROMPT_CALM if isinstance(controller, (Setup, Rules)) else _OTHERS_CALM
        self._may_return = not self.runs_swaptree
        if isinstance(controller, Setup):
            self._timeout = _SWAPTREE_TIMEOUT + controller.slowness
        else:
            self._timeout = controller.timeout
        if isinstance(controller, Remote):
            controller.connect().close()
        with ExitStack() as resources:
            rstp = isinstance(controller, Rstp)
            self.network = Network(topology, None if rstp else self.targets, kernel=kernel)
            resources.enter_context(self.network)
            self._programs = Programs(self.network)
            if isinstance(controller, Setup):
                self.daemon = self._start_swaptree()
                self.daemon.wait_ready(_START_TIMEOUT)
            elif isinstance(controller, Rules):
                for switch in topology.switches:
                    self.network.set_controller(switch, None)
                controller.install(self.network)
            elif isinstance(controller, Program):
                self._program = self.network.spawn(*controller.argv)
            elif isinstance(controller, Remote):
                listener = self.network.tcp_socket()
                listener.bind(OPENFLOW)
                listener.listen(socket.SOMAXCONN)
                resources.enter_context(Relay(listener, controller.connect))
            self._await_first_traffic()
            self._resources = resources.pop_all()

    def close(self) -> None:
        self._resources.close()

    @property
    def timeout(self) -> float:
        """Each step of a move waits for slow frames."""
        allowance = self.damage.allowance()
        return self._timeout + 10 * (allowance.transit + bool(self.load) * allowance.queueing)

    def state(self) -> State | None:
        if self.daemon is None or not self.damage.controlled:
            return None
        return self.daemon.wait_until(bool)

    def trace(self, source: str, target: str) -> list[int]:
        return self.network.trace(source, target)

    def memory_mb(self) -> float | None:
        if self.daemon is None or self.damage.killed:
            return None
        return self.daemon.process.memory() / 1e6

    def log(self) -> str:
        if self._program:
            return self._program.output()
        return self.daemon.log() if self.daemon else ""

    def capture(self, files: Mapping[Path, str | int]) -> Capture:
        return Capture({path: partial(self.network.tap, place) for path, place in files.items()})

    def run_program(self, command: Command, check: bool) -> CompletedProcess[str]:
        return run_program(self.network, command, check)

    def start_program(self, command: Command) -> Process:
        return start_program(self.network, command)

    def failed_programs(self, *, is_end: bool = False) -> list[tuple[Command, str]]:
        return self._programs.failures(is_end=is_end)

    def now(self) -> float:
        return time.time()

    def record(self, stream: Stream) -> Callable[[], list[Reception]]:
        number = self.network.start_recording(stream)

        def stop() -> list[Reception]:
            cut_off = self._out_of_reach([(stream.source, stream.target)])
            return self.network.stop_recording(number, [(stream, host) for _, host in cut_off])

        return stop

    def _start_swaptree(self) -> Daemon:
        return Daemon(self.network, self.config.document())

    def _news(self) -> list[Log]:
        lines = self.daemon.records() if self.daemon else []
        news, self._log_read = lines[self._log_read :], len(lines)
        return news

    def _await_first_traffic(self) -> None:
        deadline = time.monotonic() + max(self.timeout, _START_TIMEOUT)
        while True:
            self.network.announce()
            time.sleep(self._calm)
            problems = self.survey().problems
            if not problems:
                return
            if self._program and (status := self._program.poll()) is not None:
                raise LabError(f"the controller exited with {status}:\n{self.log()[-2000:]}")
            if time.monotonic() > deadline:
                raise LabError(f"even with no fault, {' and '.join(problems)}")

    # Actions

    def _perform(self, action: Action) -> float | None:
        network, links, switch = self.network, action.links, action.switch or ""
        dpid, host_ports = network.dpids.get(switch, 0), (h.port for h in network.hosts.values())
        timed: dict[Do, Callable[[], float]] = {
            Do.CUT: lambda: network.cut(*links),
            Do.SILENCE: lambda: network.silence(*links, sender=action.switch),
            Do.LOSE_LIVENESS: lambda: network.silence(*links),
            Do.REPAIR: lambda: network.repair(*self.damage.plugged(links)),
            Do.SWITCH_OFF: lambda: self._switch_off(switch),
            Do.SWITCH_ON: lambda: self._switch_on(switch),
            Do.HANG: lambda: network.hangs.hang(dpid, host_ports),
            Do.WAKE: lambda: network.hangs.wake(dpid),
        }
        actions: dict[Do, Callable[[], object]] = {
            Do.MARK_CONNECTION: lambda: network.hangs.mark_connection(dpid),
            Do.SHAPE: lambda: self._shape(action),
            Do.RECONNECT: lambda: network.reconnect(switch),
            Do.START_BFD: lambda: self._start_bfd(links),
            Do.STOP_BFD: lambda: self._stop_bfd(links),
            Do.AWAIT_USE: lambda: self._await_use(links),
            Do.WAIT: lambda: time.sleep(action.seconds),
        }
        if daemon := self.daemon:
            actions[Do.PAUSE] = lambda: daemon.process.send_signal(signal.SIGSTOP)
            actions[Do.RESUME] = lambda: daemon.process.send_signal(signal.SIGCONT)
            actions[Do.KILL] = lambda: daemon.process.stop(signal.SIGKILL)
            actions[Do.START] = daemon.start
        if action.command:
            self._programs.start(action.command, wait=action.do is Do.RUN)
        elif action.do in actions:
            actions[action.do]()
        took_hold = timed[action.do]() if action.do in timed else None
        self._acted = time.monotonic()
        return took_hold

    def _reload(self) -> None:
        if self.daemon:
            self.daemon.wait_until(bool)  # SIGHUP would end one that has only just started
            self.daemon.reload(self.config.document())
        self._acted = time.monotonic()

    def _shape(self, action: Action) -> None:
        for link in action.links:
            self.network.shape(link, action.quality)
        self._links_lose = True  # a queue that is replaced loses its frames

    def _switch_off(self, switch: str) -> float:
        struck = self.network.cut(*links_at(self.topology, switch))
        if not isinstance(self._controller, (Rstp, Rules)):
            # A dead switch does not hang up: its neighbours are the first to notice.
            time.sleep(0.3)
            self.network.set_controller(switch, None)
        return struck

    def _switch_on(self, switch: str) -> float:
        if not isinstance(self._controller, (Rstp, Rules)):
            self.network.set_controller(switch, self.targets)
        return self.network.repair(*self.damage.plugged(links_at(self.topology, switch)))

    def _start_bfd(self, links: Sequence[int]) -> None:
        for link in links:
            self.network.set_bfd(link, _BFD_MS)
            for port in self.network.links[link]:
                up = ["interface", port.interface, "bfd_status:state=up"]
                self.network.vsctl("--timeout=20", "wait-until", *up)
        time.sleep(1.0)  # a new session leaves its slow start-up timers only after a round trip

    def _stop_bfd(self, links: Sequence[int]) -> None:
        for link in links:
            self.network.set_bfd(link, None)

    def _await_use(self, links: Sequence[int]) -> None:
        """Some controllers never return to a repaired link. Wait in vain only once."""
        deadline = time.monotonic() + self.timeout
        while self._may_return and not all(map(self.carries, links)):
            self._may_return = time.monotonic() < deadline
            time.sleep(0.1)

    # Settling

    def _settle(self) -> list[str]:
        self._acted = time.monotonic()
        timeout = self.timeout
        if self.runs_swaptree and not self.damage.controlled:
            timeout += _UNCONTROLLED_TIMEOUT - self._timeout
        while True:
            time.sleep(_POLL)
            stalled = self._stalled_traffic()
            late = time.monotonic() > self._acted + timeout
            if stalled and not late:
                continue  # asking the controller now would only slow it down
            reason = self._controller_is_behind() or stalled
            if reason is None:
                return []
            if late:
                self._recovered &= not stalled
                return [f"after {timeout:g} s, {reason}"]

    def _stalled_traffic(self) -> str | None:
        if time.monotonic() < self._acted + self._calm:
            return "it is too early to tell"
        if self._streams:
            for (stream, host), span in self.network.unbroken(self._acted).items():
                if span < self._calm and self.damage.joined(stream.source, host):
                    return f"{stream.kind} from {stream.source} does not flow to {host}"
        return None

    def _controller_is_behind(self) -> str | None:
        if self.daemon is None or not self.damage.controlled:
            return None
        state = self.daemon.state()
        if state is None:
            return "the controller does not answer"
        if state["status"] not in ("ready", "degraded"):
            return f"the controller is still {state['status']}"
        healthy = (row for row in state["switches"] if row["connected"] and not row["problem"])
        serving = {row["dpid"] for row in healthy if 1 in row["host_ports"]}
        for switch, dpid in self.network.dpids.items():
            if (dpid in serving) == (switch in self.damage.off):
                return f"the controller is wrong about switch {switch}"
        believed = {link["id"] for link in state["links"] if link["up"]}
        working = {self.network.link_id(link) for link in self.damage.working()}
        drained = set(map(self.network.link_id, self.config.drained_links))
        if wrong := sorted((believed ^ working) - (drained & working)):
            return f"the controller has link {wrong[0]} {'down' if wrong[0] in working else 'up'}"
        return self._unfinished_drain(state)

    # Traffic

    def _choose_streams(self) -> dict[Stream, Probe]:
        """Of the two hosts that flood, one broadcasts and the other multicasts."""
        unicast, flood = _UNICAST_INTERVAL, _BROADCAST_INTERVAL
        if isinstance(self._controller, (Program, Remote)):
            unicast, flood = _GENTLE_INTERVALS
        size = len(self.topology.switches)
        pairs = [probe for probe in self._watched if probe[1] is not None]
        room = _STREAMS_SHARE * self.damage.allowance().slowest_rate / _STREAM_BITS
        unicast = max(unicast, size * len(pairs) / _UNICAST_BUDGET, len(self._watched) / room)
        flood = unicast if self.fine_floods else max(flood, unicast, size / _BROADCAST_BUDGET)
        first, second = (probe for probe in self._watched if probe[1] is None)
        streams = {Stream(*probe, unicast): probe for probe in pairs}
        return {**streams, Stream(*first, flood): first, Stream(*second, flood, True): second}

    def _start_watching(self, loaded: Pair) -> None:
        allowance = self.damage.allowance()
        self._streams = self._choose_streams()
        self._recovered = True
        self._links_lose = allowance.lossy or bool(
            self.load and self.load.fills(allowance.slowest_rate)
        )
        # The last survey left thousands of cached flows, and every change would recheck them all.
        self.network.run("ovs-appctl", "revalidator/purge")
        if self.load:
            self.network.start_load(*loaded, self.load)
        self._overflowed = self.network.overflowed()
        self.network.start_streams(list(self._streams))
        time.sleep(0.1 + allowance.transit / 2)

    def _stop_watching(self) -> Outcome:
        unreached = [
            (stream, host)
            for stream, probe in self._streams.items()
            for _, host in self._out_of_reach([probe])
        ]
        receptions = self.network.stop_streams(unreached)
        self._streams = {}
        counted = [r for r in receptions if (r.stream.source, r.host) not in self._cut_off]
        unicast = [r for r in counted if r.stream.target is not None]
        floods = [r for r in counted if r.stream.target is None]
        shares = self.damage.vlans.may_reach
        measurement = Measurement(
            outage_ms=_longest_ms(unicast),
            broadcast_pause_ms=_longest_ms(floods),
            sent=sum(r.sent for r in unicast),
            lost=sum(r.lost for r in unicast),
            broadcasts_lost=max((r.lost for r in floods if not r.stream.multicast), default=0),
            multicasts_lost=max((r.lost for r in floods if r.stream.multicast), default=0),
            slowest_ms=round(1000 * max(r.slowest for r in receptions), 1),
            overflowed=self.network.overflowed() - self._overflowed,
            duplicates=sum(r.duplicates for r in receptions),
            recovered=self._recovered,
            leaks=sum(r.sent - r.lost for r in receptions if not shares(r.stream.source, r.host)),
        )
        series = [delivery("unicast", unicast), delivery("broadcast and multicast", floods)]
        if self.load:
            got = self.network.stop_load()
            measurement = replace(
                measurement,
                load_mbps=round(got.rate / 1e6, 3),
                load_stall_ms=round(1000 * got.stall, 1),
            )
            series.append(rate("load", "Mbit/s", [(at, bits / 1e6) for at, bits in got.arrivals]))
        lost = (r.stream.kind for r in counted if r.lost and not self._links_lose)
        return Outcome(measurement, [], frozenset(lost), series)

    def _exchange(self, probes: Sequence[Probe]) -> list[Counter[str]]:
        return self.network.exchange(probes, self._out_of_reach(probes))


def _longest_ms(receptions: Sequence[Reception]) -> float | None:
    return round(max(r.outage for r in receptions) * 1000, 1) if receptions else None
