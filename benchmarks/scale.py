"""The real daemon against fake switches in another process: the table of docs/measurements.md.

    python benchmarks/scale.py [--switches 500 2000 5000] [--cuts 100] [--graph random|planar]

It needs Linux, and exits 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import gc
import itertools
import random
import resource
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import networkx as nx
from scale_daemon import Daemon, cpu_seconds, peak_megabytes
from scale_switches import GROUPS, Change, FakeNetwork, host_frame, meanwhile, packet_in

from swaptree_controller.core.rules import tables
from swaptree_controller.core.settings import Limits
from swaptree_topologies import load

HOSTS_A_SWITCH = 10  # as far as the default limit on hosts allows
PEERS_A_HOST = 2
FLOOD_SOURCES, FLOOD_A_SECOND, FLOOD_BURST = 100_000, 20_000, 100
IDLE_SECONDS, AUDIT_ROUND_SECONDS = 5, 25
MOST_SILENCES = 15
START_TIMEOUT = 600
# Each target holds for networks of up to so many switches.
READY_SECONDS = {2000: 30, 5000: 90}
MEGABYTES = {2000: 1000, 5000: 2000}
DETECTION_MS = {500: 100, 2000: 200}
SILENCE_MS = {500: 200}
IDLE_PERCENT = {500: 15}
MOVE_MS = {2000: 1000}
FORCED_MEDIAN_MS, FORCED_WORST_MS = {5000: 1.5}, {5000: 10}
# Twice the most flows and groups that release 04e79d0 put on a switch of the random graph.
MOST_RULES = {500: 2 * (656 + 12), 2000: 2 * (2535 + 12)}
UNPROTECTED_SWITCHES_PERCENT = {500: 0, 2000: 5}
TREE_TABLES = (tables.INGRESS, tables.FILTER, tables.ROUTE)
INSTALLING = "its detour is being installed"
HOST_TABLES = (tables.SOURCE, tables.DESTINATION, tables.DELIVER)
# Only to shorten the wait between two cuts.
CONFIG = "timers: {hold_down: 0.2, hold_down_max: 0.2}"


class Row(NamedTuple):
    measure: str
    text: str
    value: float = 0
    limit: float | None = None

    @property
    def is_missed(self) -> bool:
        return self.limit is not None and self.value > self.limit

    @property
    def cell(self) -> str:
        if self.limit is None:
            return self.text
        return f"{self.text} (target {self.limit:g}{', MISSED' if self.is_missed else ''})"


class Cut(NamedTuple):
    """The rule changes that followed one cut."""

    started: float
    cycle: set[int]
    forced: Change  # the first at the end that kept its carrier
    move: list[Change]  # up to the last that changes a route or the flooding
    swap_rules: Change  # the first that carries frames over the swap link

    def milliseconds(self, change: Change) -> float:
        return 1000 * (change.at - self.started)


def edges(graph: str, switches: int) -> list[tuple[int, int]]:
    if graph == "random":
        return [(a + 1, b + 1) for a, b in nx.random_regular_graph(4, switches, seed=1).edges]
    topology = load(f"gabriel/{switches}/0")
    dpids = {name: number for number, name in enumerate(topology.switches, 1)}
    return [(dpids[link.a], dpids[link.b]) for link in topology.links]


class Bench:
    def __init__(self, daemon: Daemon, network: FakeNetwork, cuts: int, is_random: bool) -> None:
        self.daemon, self.network, self.cuts, self.is_random = daemon, network, cuts, is_random
        self.random = random.Random(1)
        self.solver = daemon.wait(daemon.solver_pid)
        self.state: dict[str, Any] = {}

    def target(self, limits: Mapping[int, float]) -> float | None:
        size = len(self.network.switches)
        return next((limit for most, limit in limits.items() if size <= most), None)

    def rows(self) -> Iterator[Row]:
        yield Row("links", str(len(self.network.links)))
        yield from self.connect_rows("first switch connected, to ready (s)")
        swaps = self.state["swaps"]
        bare = sum(not swap["protected"] and swap["unprotected"] == INSTALLING for swap in swaps)
        yield Row("tree links unprotected", str(sum(not swap["protected"] for swap in swaps)))
        yield Row("... with no lasting reason in the state", str(bare), bare, 0)
        second = sum(not swap["survives_second_failure"] for swap in swaps)
        yield Row("tree links unprotected against a second failure", str(second))
        switches = self.state["switches"]
        share = (
            100
            * sum(s["protected"] is False and not s["cuts_off"] for s in switches)
            / len(switches)
        )
        limit = self.target(UNPROTECTED_SWITCHES_PERCENT)
        yield Row(
            "switches unprotected, though they have a backup (%)", f"{share:.1f}", share, limit
        )
        self.learn_hosts()
        yield from self.idle_rows()
        yield self.silence_row()
        cuts = [self.cut(swap, pause=(0.05, 0.3)) for swap in self.some_swaps(self.cuts)]
        yield from self.swap_rows(cuts)
        yield from self.forced_rows("port status in at one end, to the forced detour out", cuts)
        busy = (
            f"the same, with the state read each second and a host with {FLOOD_SOURCES:,} addresses"
        )
        yield from self.forced_rows(busy, self.busy_cuts())
        yield self.memory_row("peak memory, daemon + solver (MB)")
        yield from self.restart_rows()

    def connect_rows(self, measure: str) -> Iterator[Row]:
        started = time.monotonic()
        self.network.connect(self.daemon.address)
        self.state = self.daemon.wait_for_status("ready", START_TIMEOUT)
        seconds = time.monotonic() - started
        yield Row(measure, f"{seconds:.1f}", seconds, self.target(READY_SECONDS))
        dropped = sum(switch.socket is None for switch in self.network.switches.values())
        yield Row("... connections dropped", str(dropped), dropped, 0)
        assert sum(link["up"] for link in self.state["links"]) == len(self.network.links)

    def memory_row(self, measure: str) -> Row:
        megabytes = [peak_megabytes(pid) for pid in (self.daemon.process.pid, self.solver)]
        text = f"{megabytes[0]:.0f} + {megabytes[1]:.0f}"
        return Row(measure, text, sum(megabytes), self.target(MEGABYTES))

    def settle(self, status: str) -> dict[str, Any]:
        # Asking for the state would disturb what is timed.
        self.network.wait_for_quiet(0.3, but=HOST_TABLES)
        return self.daemon.wait_for_status(status)

    def learn_hosts(self) -> None:
        ports = range(1, min(HOSTS_A_SWITCH, Limits().hosts // len(self.network.switches)) + 1)
        hosts = {
            0x02 << 40 | dpid << 8 | port: (switch, port)
            for dpid, switch in self.network.switches.items()
            for port in ports
        }
        macs = list(hosts)
        for mac, (switch, port) in hosts.items():
            switch.send(packet_in(port, host_frame(mac)))
        self.settle("ready")
        for mac, (switch, port) in hosts.items():
            for peer in self.random.sample(macs, PEERS_A_HOST):
                switch.send(packet_in(port, host_frame(mac, peer)))
        self.state = self.settle("ready")
        assert self.state["hosts"] == len(hosts)

    def idle_rows(self) -> Iterator[Row]:
        switches = self.network.switches.values()
        yield Row("flows on a switch", spread([len(switch.flows) for switch in switches]))
        yield Row("groups on a switch", spread([len(switch.groups) for switch in switches]))
        most = max(len(switch.flows) + len(switch.groups) for switch in switches)
        limit = MOST_RULES.get(len(switches)) if self.is_random else None
        yield Row("both, on the fullest switch", str(most), most, limit)

        def sample() -> tuple[float, ...]:
            cpu = cpu_seconds(self.daemon.process.pid) + cpu_seconds(self.solver)
            return time.monotonic(), cpu, sum(switch.probes_sent for switch in switches)

        time.sleep(AUDIT_ROUND_SECONDS)  # the first audit of the hosts' new rules is no idling
        before = sample()
        time.sleep(IDLE_SECONDS)
        seconds, cpu, probes = (new - old for new, old in zip(sample(), before))
        share = 100 * cpu / seconds
        yield Row("idle CPU (% of a core)", f"{share:.0f}", share, self.target(IDLE_PERCENT))
        yield Row("probes a second", f"{probes / seconds:.0f}")
        detection = 1000 * self.state["detection"]["tree_seconds"]
        measure = "detection time in force for a silent tree link (ms)"
        yield Row(measure, f"{detection:.0f}", detection, self.target(DETECTION_MS))

    def silence_row(self) -> Row:
        times = []
        for swap in self.some_swaps(min(self.cuts, MOST_SILENCES)):
            time.sleep(self.random.uniform(0.05, 0.3))
            self.network.changes.clear()
            started = time.time()
            self.network.silence(swap["link"])
            self.daemon.wait(lambda: self.network.changes)
            times.append(1000 * (self.network.changes[0].at - started))
            self.settle("degraded")
            self.network.silence(swap["link"], False)
            self.state = self.settle("ready")
        measure = "silent failure, to the forced detour out (ms)"
        return Row(measure, spread(times), median(times), self.target(SILENCE_MS))

    def some_swaps(self, count: int) -> list[dict[str, Any]]:
        return self.random.choices([swap for swap in self.state["swaps"] if swap["swap"]], k=count)

    def cut(self, swap: dict[str, Any], pause: tuple[float, float]) -> Cut:
        """Only one end loses its carrier, so the other needs the controller to take the detour."""
        network = self.network
        (near, port), (far, _) = network.links[swap["link"]]
        with network.reading_at_once(far):
            time.sleep(self.random.uniform(*pause))  # so that no cut is in step with a timer
            network.changes.clear()
            started = near.set_carrier(port, False)
            self.daemon.wait(
                lambda: any((c.dpid, c.table) == (far.dpid, GROUPS) for c in network.changes)
            )
        assert swap["swap"] in self.settle("degraded")["tree"]
        changes = sorted(
            (c for c in network.changes if c.at > started and c.table not in HOST_TABLES),
            key=lambda change: change.at,
        )
        near.set_carrier(port, True)
        self.state = self.settle("ready")
        forced = next(c for c in changes if (c.dpid, c.table) == (far.dpid, GROUPS))
        last_route = max(n for n, c in enumerate(changes, 1) if c.table == tables.ROUTE)
        diverted = [c for c in changes[:last_route] if c.table == tables.FILTER]
        cycle = {switch.dpid for link in swap["cycle"] for switch, _ in network.links[link]}
        # Each switch's filter changes twice as frames are diverted, and twice as they return.
        return Cut(started, cycle, forced, changes[:last_route], diverted[len(diverted) // 2 - 1])

    def swap_rows(self, cuts: list[Cut]) -> Iterator[Row]:
        times = [cut.milliseconds(cut.swap_rules) for cut in cuts]
        measure = "port status in, to the swap link carrying the frames (ms)"
        yield Row(measure, spread(times), median(times), self.target(MOVE_MS))
        times = [cut.milliseconds(cut.move[-1]) for cut in cuts]
        yield Row(
            "... to the move's last rule out (ms)",
            spread(times),
            median(times),
            self.target(MOVE_MS),
        )
        yield Row("switches on the cycle", spread([len(cut.cycle) for cut in cuts]))
        yield Row("messages in the move", spread([len(cut.move) for cut in cuts]))
        off_cycle = [[c for c in cut.move if c.dpid not in cut.cycle] for cut in cuts]
        yield Row(
            "... of them off the cycle, for detours and stand-ins",
            spread(list(map(len, off_cycle))),
        )
        strays = sum(change.table in TREE_TABLES for changes in off_cycle for change in changes)
        yield Row("... and for the tree's forwarding", str(strays), strays, 0)

    def forced_rows(self, measure: str, cuts: list[Cut]) -> Iterator[Row]:
        times = [cut.milliseconds(cut.forced) for cut in cuts]
        middle, worst = median(times), max(times)
        yield Row(f"{measure}: median (ms)", f"{middle:.1f}", middle, self.target(FORCED_MEDIAN_MS))
        yield Row("... worst (ms)", f"{worst:.1f}", worst, self.target(FORCED_WORST_MS))

    def busy_cuts(self) -> list[Cut]:
        """The flooding host is on the switch that reports the cut, which ignores being muted."""
        frames = [packet_in(1, host_frame(0x06 << 40 | number)) for number in range(FLOOD_SOURCES)]
        bursts = [b"".join(frames[n : n + FLOOD_BURST]) for n in range(0, len(frames), FLOOD_BURST)]
        stream, cuts = itertools.cycle(bursts), []
        with repeating(lambda: self.daemon.request("/api/state"), 1):
            for swap in self.some_swaps(self.cuts):
                send = self.network.links[swap["link"]][0][0].send
                with repeating(lambda send=send: send(next(stream)), FLOOD_BURST / FLOOD_A_SECOND):
                    # Our own last look at the state serves other readers for up to a second.
                    cuts.append(self.cut(swap, pause=(1, 2)))
        return cuts

    def restart_rows(self) -> Iterator[Row]:
        time.sleep(13)  # until the flooding port is neither muted nor watched
        self.settle("ready")
        assert " ERROR " not in self.daemon.log(), self.daemon.log()
        self.daemon.close()
        while any(switch.socket for switch in self.network.switches.values()):
            time.sleep(0.05)
        self.daemon.start()
        self.solver = self.daemon.wait(self.daemon.solver_pid)
        self.network.changes.clear()
        yield from self.connect_rows("after kill -9: first switch connected, to ready (s)")
        yield Row("... rules changed", str(len(self.network.changes)))
        yield self.memory_row("... peak memory (MB)")


def repeating(work: Callable[[], object], every: float) -> AbstractContextManager[None]:
    def repeat(done: threading.Event) -> None:
        due = time.monotonic()
        while not done.wait(due - time.monotonic()):
            work()
            due += every

    return meanwhile(repeat)


def spread(values: Sequence[float], digits: int = 0) -> str:
    return f"{median(values):.{digits}f} / {max(values):.{digits}f}"


def measure(graph: str, switches: int, cuts: int) -> Iterator[Row]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Daemon(Path(folder), CONFIG)) as daemon,
        closing(FakeNetwork(edges(graph, switches), HOSTS_A_SWITCH)) as network,
    ):
        for row in Bench(daemon, network, cuts, is_random=graph == "random").rows():
            print(f"{switches} switches: {row.measure}: {row.cell}", file=sys.stderr)
            yield row
        assert " ERROR " not in daemon.log(), daemon.log()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--switches", type=int, nargs="+", default=[500, 2000, 5000])
    parser.add_argument("--cuts", type=int, default=100, help="for each timing")
    parser.add_argument("--graph", choices=["random", "planar"], default="random")
    arguments = parser.parse_args()
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    gc.disable()  # a collection here would count as the daemon's time
    sys.setswitchinterval(0.0005)
    columns = [list(measure(arguments.graph, n, arguments.cuts)) for n in arguments.switches]
    print(f"| measure | {' | '.join(f'{n} switches' for n in arguments.switches)} |")
    print("|---" * (len(columns) + 1) + "|")
    for rows in zip(*columns):
        print(f"| {rows[0].measure} | {' | '.join(row.cell for row in rows)} |")
    return int(any(row.is_missed for rows in columns for row in rows))


if __name__ == "__main__":
    sys.exit(main())
