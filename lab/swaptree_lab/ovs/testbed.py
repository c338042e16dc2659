"""The `ovs` backend: real switches, a real controller and real frames."""

from __future__ import annotations

import signal
import socket
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Union

from swaptree_lab.actions import Action, Do, links_at
from swaptree_lab.controllers import Program, Remote, Rstp
from swaptree_lab.errors import LabError
from swaptree_lab.ovs.daemon import Daemon
from swaptree_lab.ovs.network import OPENFLOW, Network
from swaptree_lab.ovs.relay import Relay
from swaptree_lab.results import Measurement
from swaptree_lab.streams import Reception, Stream
from swaptree_lab.testbed import SLOW_PROBE_INTERVAL, Outcome, Probe, Setup, State, Testbed
from swaptree_topologies import Topology

Controller = Union[Setup, Rstp, Program, Remote]

_UNICAST_INTERVAL, _BROADCAST_INTERVAL = 0.001, 0.004
# A controller that we do not know may handle every frame itself.
_GENTLE_INTERVALS = 0.005, 0.1
# One process forwards for all the switches, so larger networks get fewer frames. These limit the
# frames a second times the switches: of all the unicast streams, and of each broadcast stream.
_UNICAST_BUDGET, _BROADCAST_BUDGET = 25_000, 2_000
_BFD_MS = 50
_POLL = 0.03
_START_TIMEOUT = 120.0
_SWAPTREE_PATIENCE = 45.0  # a restarted daemon waits 30 s for a switch that is off
_UNCONTROLLED_PATIENCE = 2.0
# For how long traffic must flow without a gap to count as settled. Others cannot be asked
# whether they have finished, so they get longer.
_SWAPTREE_CALM = 0.12
_OTHERS_CALM = 1.0


class OvsTestbed(Testbed):
    memory_noise_mb = 10.0

    def __init__(self, topology: Topology, controller: Controller) -> None:
        super().__init__(topology)
        self.runs_swaptree = isinstance(controller, Setup)
        self.daemon: Daemon | None = None
        self._controller = controller
        self._streams: dict[Stream, Probe] = {}
        self._acted = time.monotonic()
        self._recovered = True
        self._overflowed = 0
        self._may_return = not self.runs_swaptree
        if isinstance(controller, Setup):
            self.patience = _SWAPTREE_PATIENCE + controller.hold_down_max
        else:
            self.patience = controller.patience
        if isinstance(controller, Remote):
            controller.connect().close()
        with ExitStack() as resources:
            rstp = isinstance(controller, Rstp)
            self.network = Network(topology, None) if rstp else Network(topology)
            resources.enter_context(self.network)
            self.link_numbers = {self.network.link_id(n): n for n in range(len(topology.links))}
            if isinstance(controller, Setup):
                self.daemon = Daemon(self.network, self._config())
                self.daemon.wait_ready(_START_TIMEOUT)
            elif isinstance(controller, Program):
                self.network.spawn(*controller.argv)
            elif isinstance(controller, Remote):
                listener = self.network.tcp_socket()
                listener.bind(OPENFLOW)
                listener.listen(socket.SOMAXCONN)
                resources.enter_context(Relay(listener, controller.connect))
            self._await_first_traffic()
            self._resources = resources.pop_all()

    def close(self) -> None:
        self._resources.close()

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
        return self.daemon.log() if self.daemon else ""

    def _config(self, **timers: float) -> dict[str, object]:
        setup, network = self._controller, self.network
        assert isinstance(setup, Setup)
        weights = [
            {
                "a": hex(a.dpid),
                "a_port": a.number,
                "b": hex(b.dpid),
                "b_port": b.number,
                "weight": weight,
            }
            for (a, b), (_, _, weight) in zip(network.links, self.topology.links)
            if weight != 1
        ]
        config: dict[str, object] = {
            "criterion": setup.criterion,
            "switches": {hex(dpid): _label(name) for name, dpid in network.dpids.items()},
            "links": weights,
            "timers": {
                "hold_down": setup.hold_down,
                "hold_down_max": setup.hold_down_max,
                "guard": setup.guard,
                **timers,
            },
        }
        if setup.root is not None:
            config["root"] = hex(network.dpids[setup.root])
        return config

    def _await_first_traffic(self) -> None:
        deadline = time.monotonic() + max(self.patience, _START_TIMEOUT)
        while True:
            self.network.announce()
            time.sleep(_SWAPTREE_CALM if self.runs_swaptree else _OTHERS_CALM)
            problems = self.survey().problems
            if not problems:
                return
            if time.monotonic() > deadline:
                raise LabError(f"even with no fault, {' and '.join(problems)}")

    # Actions

    def _perform(self, action: Action) -> None:
        network, links, switch = self.network, action.links, action.switch or ""
        actions: dict[Do, Callable[[], object]] = {
            Do.CUT: lambda: network.cut(*links),
            Do.SILENCE: lambda: network.silence(*links, sender=action.switch),
            Do.LOSE_LIVENESS: lambda: network.silence(*links),
            Do.REPAIR: lambda: self._repair(links),
            Do.SWITCH_OFF: lambda: self._switch_off(switch),
            Do.SWITCH_ON: lambda: self._switch_on(switch),
            Do.RECONNECT: lambda: network.reconnect(switch),
            Do.START_BFD: lambda: self._start_bfd(links),
            Do.STOP_BFD: lambda: self._stop_bfd(links),
            Do.AWAIT_USE: lambda: self._await_use(links),
            Do.WAIT: lambda: time.sleep(action.seconds),
        }
        if daemon := self.daemon:
            slow = SLOW_PROBE_INTERVAL
            actions[Do.PAUSE] = lambda: daemon.process.send_signal(signal.SIGSTOP)
            actions[Do.RESUME] = lambda: daemon.process.send_signal(signal.SIGCONT)
            actions[Do.KILL] = lambda: daemon.process.stop(signal.SIGKILL)
            actions[Do.START] = daemon.start
            actions[Do.SLOW_PROBES] = lambda: daemon.reload(self._config(probe_interval=slow))
            actions[Do.USUAL_PROBES] = lambda: daemon.reload(self._config())
        if action.do in actions:
            actions[action.do]()
        self._acted = time.monotonic()

    def _repair(self, links: Sequence[int]) -> None:
        """A link stays down while either of its switches is off."""
        self.network.repair(*set(links).intersection(self.damage.working()))

    def _switch_off(self, switch: str) -> None:
        self.network.cut(*links_at(self.topology, switch))
        if not isinstance(self._controller, Rstp):
            # A dead switch does not hang up: its neighbours are the first to notice.
            time.sleep(0.3)
            self.network.set_controller(switch, None)

    def _switch_on(self, switch: str) -> None:
        if not isinstance(self._controller, Rstp):
            self.network.set_controller(switch)
        self._repair(links_at(self.topology, switch))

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
        deadline = time.monotonic() + self.patience
        while self._may_return and not all(map(self.carries, links)):
            self._may_return = time.monotonic() < deadline
            time.sleep(0.1)

    # Settling

    def _settle(self) -> list[str]:
        self._acted = time.monotonic()
        patience = self.patience
        if self.runs_swaptree and not self.damage.controlled:
            patience = _UNCONTROLLED_PATIENCE
        while True:
            time.sleep(_POLL)
            stalled = self._stalled_traffic()
            late = time.monotonic() > self._acted + patience
            if stalled and not late:
                continue  # asking the controller now would only slow it down
            reason = self._controller_is_behind() or stalled
            if reason is None:
                return []
            if late:
                self._recovered &= not stalled
                return [f"after {patience:g} s, {reason}"]

    def _stalled_traffic(self) -> str | None:
        calm = _SWAPTREE_CALM if self.runs_swaptree else _OTHERS_CALM
        if time.monotonic() < self._acted + calm:
            return "it is too early to tell"
        if self._streams:
            for (stream, host), span in self.network.unbroken(self._acted).items():
                if span < calm and self.damage.joined(stream.source, host):
                    kind = "unicast" if stream.target else "broadcast"
                    return f"{kind} from {stream.source} does not flow to {host}"
        return None

    def _controller_is_behind(self) -> str | None:
        if self.daemon is None or not self.damage.controlled:
            return None
        state = self.daemon.state()
        if state is None:
            return "the controller does not answer"
        if state["status"] not in ("ready", "degraded"):
            return f"the controller is still {state['status']}"
        serving = {s["dpid"] for s in state["switches"] if s["connected"] and 1 in s["host_ports"]}
        for switch, dpid in self.network.dpids.items():
            if (dpid in serving) == (switch in self.damage.off):
                return f"the controller is wrong about switch {switch}"
        believed = {link["id"] for link in state["links"] if link["up"]}
        working = {self.network.link_id(link) for link in self.damage.working()}
        if wrong := sorted(believed ^ working):
            return f"the controller has link {wrong[0]} {'down' if wrong[0] in working else 'up'}"
        return None

    # Traffic

    def _start_watching(self) -> None:
        unicast, broadcast = _UNICAST_INTERVAL, _BROADCAST_INTERVAL
        if isinstance(self._controller, (Program, Remote)):
            unicast, broadcast = _GENTLE_INTERVALS
        size = len(self.topology.switches)
        unicast_streams = sum(target is not None for _, target in self._watched)
        unicast = max(unicast, size * unicast_streams / _UNICAST_BUDGET)
        broadcast = max(broadcast, size / _BROADCAST_BUDGET)
        self._streams = {
            Stream(*probe, broadcast if probe[1] is None else unicast): probe
            for probe in self._watched
        }
        self._recovered = True
        self._overflowed = self.network.overflowed()
        # The last survey left thousands of cached flows, and every change would recheck them all.
        self.network.run("ovs-appctl", "revalidator/purge")
        self.network.start_streams(list(self._streams))
        time.sleep(0.1)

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
        broadcast = [r for r in counted if r.stream.target is None]
        measurement = Measurement(
            outage_ms=_longest_ms(unicast),
            broadcast_pause_ms=_longest_ms(broadcast),
            sent=sum(r.sent for r in unicast),
            lost=sum(r.lost for r in unicast),
            broadcasts_lost=max((r.lost for r in broadcast), default=0),
            slowest_ms=round(1000 * max(r.slowest for r in receptions), 1),
            overflowed=self.network.overflowed() - self._overflowed,
            duplicates=sum(r.duplicates for r in receptions),
            recovered=self._recovered,
        )
        return Outcome(measurement, [], not measurement.lost)

    def _exchange(self, probes: Sequence[Probe]) -> list[Counter[str]]:
        return self.network.exchange(probes, self._out_of_reach(probes))


def _label(switch: str) -> str:
    """A name for the daemon's log. Quotes keep one such as `0x2` from passing for an id."""
    return f"'{switch}'" if switch[0].isdigit() else switch


def _longest_ms(receptions: Sequence[Reception]) -> float | None:
    return round(max(r.outage for r in receptions) * 1000, 1) if receptions else None
