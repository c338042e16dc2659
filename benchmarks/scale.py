"""The real daemon against fake switches in another process: the table of docs/measurements.md.

    python benchmarks/scale.py [--switches 500 2000] [--cuts 15] [--graph random|planar]

It needs Linux, and exits 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import gc
import itertools
import random
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import networkx as nx
from scale_daemon import Daemon, cpu_seconds, peak_megabytes
from scale_switches import GROUPS, Change, FakeNetwork, host_frame, packet_in

from swaptree_controller.core.rules import tables
from swaptree_topologies import load

HOSTS_A_SWITCH = 10
PEERS_A_HOST = 2
FLOOD_SOURCES, FLOOD_A_SECOND, FLOOD_BURST = 100_000, 20_000, 100
IDLE_SECONDS, AUDIT_ROUND_SECONDS = 5, 11
LARGE = 500  # above this many switches, the idle cost and the detection time have no target
INSTALLING = "its detour is being installed"
HOST_TABLES = (tables.SOURCE, tables.DESTINATION, tables.DELIVER)
# Only to shorten the wait between two cuts.
CONFIG = "timers: {hold_down: 0.2, hold_down_max: 0.2}"


class Row(NamedTuple):
    measure: str
    text: str
    value: float = 0
    limit: float | None = None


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
    def __init__(self, daemon: Daemon, network: FakeNetwork, cuts: int) -> None:
        self.daemon, self.network, self.cuts = daemon, network, cuts
        self.random = random.Random(1)
        self.solver = daemon.wait(daemon.solver_pid)
        self.state: dict[str, Any] = {}

    def rows(self) -> Iterator[Row]:
        seconds, is_large = self.connect(), len(self.network.switches) > LARGE
        yield Row("links", str(len(self.network.links)))
        yield Row("first switch connected, to ready (s)", f"{seconds:.1f}", seconds, 60)
        swaps = self.state["swaps"]
        bare = sum(not swap["protected"] and swap["unprotected"] == INSTALLING for swap in swaps)
        yield Row("tree links unprotected", str(sum(not swap["protected"] for swap in swaps)))
        yield Row("... with no lasting reason in the state", str(bare), bare, 0)
        self.learn_hosts()
        yield from self.idle_rows(is_large)
        yield self.silence_row(is_large)
        yield from self.swap_rows([self.cut(swap) for swap in self.some_swaps()])
        with repeating(lambda: self.daemon.request("/api/state"), 0.1):
            cuts = [self.cut(swap) for swap in self.some_swaps()]
        yield self.forced_row("... while the state is being read", cuts)
        yield self.forced_row(
            f"... while a host sends from {FLOOD_SOURCES:,} addresses", self.flood()
        )
        megabytes = [peak_megabytes(pid) for pid in (self.daemon.process.pid, self.solver)]
        text = f"{megabytes[0]:.0f} + {megabytes[1]:.0f}"
        yield Row("peak memory, daemon + solver (MB)", text, sum(megabytes), 1000)
        yield from self.restart_rows()

    def connect(self) -> float:
        started = time.monotonic()
        self.network.connect(self.daemon.address)
        self.state = self.daemon.wait_for_status("ready")
        assert sum(link["up"] for link in self.state["links"]) == len(self.network.links)
        return time.monotonic() - started

    def settle(self, status: str) -> dict[str, Any]:
        self.network.wait_for_quiet(
            0.3, but=HOST_TABLES
        )  # asking for the state would disturb what is timed
        return self.daemon.wait_for_status(status)

    def learn_hosts(self) -> None:
        ports = range(1, HOSTS_A_SWITCH + 1)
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

    def idle_rows(self, is_large: bool) -> Iterator[Row]:
        switches = self.network.switches.values()
        yield Row("flows on a switch", spread([len(switch.flows) for switch in switches]))
        yield Row("groups on a switch", spread([len(switch.groups) for switch in switches]))

        def sample() -> tuple[float, ...]:
            cpu = cpu_seconds(self.daemon.process.pid) + cpu_seconds(self.solver)
            return time.monotonic(), cpu, sum(switch.probes_sent for switch in switches)

        time.sleep(AUDIT_ROUND_SECONDS)  # the first audit of the hosts' new rules is no idling
        before = sample()
        time.sleep(IDLE_SECONDS)
        seconds, cpu, probes = (new - old for new, old in zip(sample(), before))
        share = 100 * cpu / seconds
        yield Row("idle CPU (% of a core)", f"{share:.0f}", share, None if is_large else 33)
        yield Row("probes a second", f"{probes / seconds:.0f}")
        detection = 1000 * self.state["detection"]["tree_seconds"]
        measure = "detection time in force for a silent tree link (ms)"
        yield Row(measure, f"{detection:.0f}", detection, None if is_large else 200)

    def silence_row(self, is_large: bool) -> Row:
        times = []
        for swap in self.some_swaps():
            self.network.changes.clear()
            started = time.perf_counter()
            self.network.silence(swap["link"])
            self.daemon.wait(lambda: self.network.changes)
            times.append(1000 * (self.network.changes[0].at - started))
            self.settle("degraded")
            self.network.silence(swap["link"], False)
            self.mend()
        measure = "silent failure, to the forced detour out (ms)"
        return Row(measure, spread(times), median(times), None if is_large else 200)

    def some_swaps(self) -> list[dict[str, Any]]:
        return self.random.sample([swap for swap in self.state["swaps"] if swap["swap"]], self.cuts)

    def mend(self) -> None:
        self.state = self.settle("ready")
        time.sleep(self.random.uniform(0.05, 0.3))  # so that no cut is in step with a timer

    def cut(self, swap: dict[str, Any]) -> Cut:
        """Only one end loses its carrier, so the other needs the controller to take the detour."""
        network = self.network
        (near, port), (far, _) = network.links[swap["link"]]
        network.changes.clear()
        started = time.perf_counter()
        near.set_carrier(port, False)
        self.daemon.wait(lambda: network.changes)
        assert swap["swap"] in self.settle("degraded")["tree"]
        changes = [c for c in network.changes if c.at > started and c.table not in HOST_TABLES]
        near.set_carrier(port, True)
        self.mend()
        forced = next(c for c in changes if (c.dpid, c.table) == (far.dpid, GROUPS))
        last_route = max(n for n, c in enumerate(changes, 1) if c.table == tables.ROUTE)
        diverted = [c for c in changes[:last_route] if c.table == tables.FILTER]
        cycle = {switch.dpid for link in swap["cycle"] for switch, _ in network.links[link]}
        # Each switch's filter changes twice as frames are diverted, and twice as they return.
        return Cut(started, cycle, forced, changes[:last_route], diverted[len(diverted) // 2 - 1])

    def swap_rows(self, cuts: list[Cut]) -> Iterator[Row]:
        times = [cut.milliseconds(cut.swap_rules) for cut in cuts]
        measure = "port status in, to the swap link carrying the frames (ms)"
        yield Row(measure, spread(times), median(times), 1000)
        times = [cut.milliseconds(cut.move[-1]) for cut in cuts]
        yield Row("... to the move's last rule out (ms)", spread(times), median(times), 1000)
        yield Row("switches on the cycle", spread([len(cut.cycle) for cut in cuts]))
        yield Row("messages in the move", spread([len(cut.move) for cut in cuts]))
        off_cycle = sum(change.dpid not in cut.cycle for cut in cuts for change in cut.move)
        yield Row("... of them off the cycle", str(off_cycle), off_cycle, 0)
        yield self.forced_row("port status in at one end, to the forced detour out", cuts)

    @staticmethod
    def forced_row(measure: str, cuts: list[Cut]) -> Row:
        times = [cut.milliseconds(cut.forced) for cut in cuts]
        return Row(f"{measure} (ms)", spread(times, 1), median(times), 3)

    def flood(self) -> list[Cut]:
        """The flooding host is on the switch that reports the cut, which ignores being muted."""
        frames = [packet_in(1, host_frame(0x06 << 40 | number)) for number in range(FLOOD_SOURCES)]
        bursts = [b"".join(frames[n : n + FLOOD_BURST]) for n in range(0, len(frames), FLOOD_BURST)]
        stream, cuts = itertools.cycle(bursts), []
        for swap in self.some_swaps()[:3]:
            send = self.network.links[swap["link"]][0][0].send
            with repeating(lambda send=send: send(next(stream)), FLOOD_BURST / FLOOD_A_SECOND):
                time.sleep(FLOOD_SOURCES / FLOOD_A_SECOND / 3)
                cuts.append(self.cut(swap))
        return cuts

    def restart_rows(self) -> Iterator[Row]:
        time.sleep(13)  # until the flooding port is neither muted nor watched
        self.settle("ready")
        self.daemon.close()
        self.daemon.start()
        self.network.changes.clear()
        yield Row("after kill -9: first switch connected, to ready (s)", f"{self.connect():.1f}")
        yield Row("after kill -9: rules changed", str(len(self.network.changes)))


@contextmanager
def repeating(work: Callable[[], object], every: float) -> Iterator[None]:
    done = threading.Event()

    def repeat() -> None:
        due = time.monotonic()
        while not done.wait(due - time.monotonic()):
            work()
            due += every

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def spread(values: Sequence[float], digits: int = 0) -> str:
    return f"{median(values):.{digits}f} / {max(values):.{digits}f}"


def measure(graph: str, switches: int, cuts: int) -> Iterator[Row]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Daemon(Path(folder), CONFIG)) as daemon,
        closing(FakeNetwork(edges(graph, switches), HOSTS_A_SWITCH)) as network,
    ):
        for row in Bench(daemon, network, cuts).rows():
            print(f"{switches} switches: {row.measure}: {row.text}", file=sys.stderr)
            yield row
        assert " ERROR " not in daemon.log(), daemon.log()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--switches", type=int, nargs="+", default=[500, 2000])
    parser.add_argument("--cuts", type=int, default=15, help="for each timing")
    parser.add_argument("--graph", choices=["random", "planar"], default="random")
    arguments = parser.parse_args()
    gc.disable()  # a collection here would count as the daemon's time
    sys.setswitchinterval(0.0005)
    columns = [list(measure(arguments.graph, n, arguments.cuts)) for n in arguments.switches]
    print(f"| measure | {' | '.join(f'{n} switches' for n in arguments.switches)} | target |")
    print("|---" * (len(columns) + 2) + "|")
    missed = False
    for rows in zip(*columns):
        limit = rows[0].limit
        misses = any(row.limit is not None and row.value > row.limit for row in rows)
        target = "" if limit is None else f"at most {limit:g}{', missed' if misses else ''}"
        print(f"| {rows[0].measure} | {' | '.join(row.text for row in rows)} | {target} |")
        missed |= misses
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
