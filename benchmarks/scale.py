"""The real daemon against fake switches in another process: the table of docs/scale.md.

    python benchmarks/scale.py [--switches 50 500] [--cuts 15] [--graph random|planar]

It needs Linux, and exits 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import gc
import math
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import networkx as nx
from scale_daemon import Daemon, cpu_seconds, peak_megabytes, run_state
from scale_switches import Change, FakeNetwork, FakeSwitch, host_frame, packet_in

from swaptree_controller.core.switches import pipeline
from swaptree_topologies import load

HOSTS_A_SWITCH = 10
PEERS_A_HOST = 2
FLOOD_SOURCES, FLOOD_A_SECOND, FLOOD_BURST = 100_000, 20_000, 100
IDLE_SECONDS = 5
HOST_TABLES = (pipeline.SOURCE, pipeline.DESTINATION, pipeline.DELIVER)
# Only to shorten the wait between two cuts.
CONFIG = "timers: {hold_down: 0.2, hold_down_max: 0.2}"


class Row(NamedTuple):
    measure: str
    text: str
    value: float = 0
    limit: float | None = None


class Cut(NamedTuple):
    """The rule changes that followed one cut, by stage."""

    started: float
    cycle: set[int]
    unicast: list[Change]
    flooding: list[Change]
    refresh: list[Change]

    def milliseconds(self, changes: list[Change]) -> float:
        return 1000 * (max(change.at for change in changes) - self.started) if changes else 0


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
        seconds = self.connect()
        yield Row("links", str(len(self.network.links)))
        yield Row(
            "first switch connected, to tree and protection (s)", f"{seconds:.1f}", seconds, 30
        )
        self.learn_hosts()
        yield from self.idle_rows()
        yield from self.swap_rows([self.cut(swap) for swap in self.some_swaps()])
        cuts = [self.cut_while_solving(swap) for swap in self.some_swaps()]
        yield self.time_row("unicast batch while solving", cuts, lambda cut: cut.unicast, 25)
        yield self.flood_row()
        megabytes = [peak_megabytes(pid) for pid in (self.daemon.process.pid, self.solver)]
        text = f"{megabytes[0]:.0f} + {megabytes[1]:.0f}"
        yield Row("peak memory, daemon + solver (MB)", text, sum(megabytes), 400)
        yield from self.restart_rows()

    def connect(self) -> float:
        started = time.monotonic()
        self.network.connect(self.daemon.address)
        self.state = self.daemon.wait_for_status("ready")
        assert sum(link["up"] for link in self.state["links"]) == len(self.network.links)
        assert all(swap["protected"] or swap["bridge"] for swap in self.state["swaps"])
        return time.monotonic() - started

    def settle(self, status: str) -> dict[str, Any]:
        self.network.wait_for_quiet(0.3)  # asking for the state would disturb what is timed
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

    def idle_rows(self) -> Iterator[Row]:
        switches = self.network.switches.values()
        yield Row("flows on a switch", spread([len(switch.flows) for switch in switches]))
        yield Row("groups on a switch", spread([len(switch.groups) for switch in switches]))

        def sample() -> tuple[float, ...]:
            cpu = cpu_seconds(self.daemon.process.pid) + cpu_seconds(self.solver)
            return time.monotonic(), cpu, sum(switch.probes_sent for switch in switches)

        before = sample()
        time.sleep(IDLE_SECONDS)
        seconds, cpu, probes = (new - old for new, old in zip(sample(), before))
        share = 100 * cpu / seconds
        yield Row("idle CPU (% of a core)", f"{share:.0f}", share, 33)
        yield Row("probes a second", f"{probes / seconds:.0f}")
        detection = 1000 * self.state["detection"]["tree_seconds"]
        yield Row("detection time in force for a silent tree link (ms)", f"{detection:.0f}")

    def some_swaps(self) -> list[dict[str, Any]]:
        return self.random.sample([swap for swap in self.state["swaps"] if swap["swap"]], self.cuts)

    def cut(self, swap: dict[str, Any], also_repair: Sequence[str] = ()) -> Cut:
        network = self.network
        network.changes.clear()
        started = time.perf_counter()
        network.set_link(swap["link"], False)
        assert swap["swap"] in self.settle("degraded")["tree"]
        cut = self.stages(swap, started, [c for c in network.changes if c.at > started])
        for link in (swap["link"], *also_repair):
            network.set_link(link, True)
        self.state = self.settle("ready")
        time.sleep(self.random.uniform(0.05, 0.3))  # so that no cut is in step with a timer
        return cut

    def stages(self, swap: dict[str, Any], started: float, changes: list[Change]) -> Cut:
        """Unicast ends with the last batch that moves a route. Flooding ends when both ends of
        the swap link have had a later batch that changes their flood table."""

        def through(batches: set[tuple[int, int]]) -> int:
            return max(n for n, change in enumerate(changes, 1) if change[1::2] in batches)

        unicast = through({c[1::2] for c in changes if c.table == pipeline.ROUTE})
        later_floods = [c[1::2] for c in changes[unicast:] if c.table == pipeline.FLOOD]
        ends = [switch.dpid for switch, _ in self.network.links[swap["swap"]]]
        flooding = through({next(b for b in later_floods if b[0] == dpid) for dpid in ends})
        cycle = {switch.dpid for link in swap["cycle"] for switch, _ in self.network.links[link]}
        return Cut(started, cycle, changes[:unicast], changes[unicast:flooding], changes[flooding:])

    def swap_rows(self, cuts: list[Cut]) -> Iterator[Row]:
        yield self.time_row("port status in, to unicast batch out", cuts, lambda c: c.unicast, 10)
        yield self.time_row("... to flood batch out, after the guard", cuts, lambda c: c.flooding)
        yield self.time_row("... to detour refresh out", cuts, lambda c: c.refresh)
        yield Row("switches on the cycle", spread([len(cut.cycle) for cut in cuts]))
        yield Row("messages in the unicast batch", spread([len(cut.unicast) for cut in cuts]))
        yield Row("messages in the flood batch", spread([len(cut.flooding) for cut in cuts]))
        yield Row("messages in the detour refresh", spread([len(cut.refresh) for cut in cuts]))
        shares = [Counter(change.dpid for change in cut.unicast + cut.flooding) for cut in cuts]
        yield Row(
            "a cycle switch's share of a swap", spread([n for s in shares for n in s.values()])
        )
        swapped = [(cut, change) for cut in cuts for change in cut.unicast + cut.flooding]
        off_cycle = sum(change.dpid not in cut.cycle for cut, change in swapped)
        yield Row("swap messages off the cycle", str(off_cycle), off_cycle, 0)
        of_hosts = sum(change.table in HOST_TABLES for _, change in swapped)
        yield Row("swap messages about hosts", str(of_hosts), of_hosts, 0)

    @staticmethod
    def time_row(
        measure: str,
        cuts: list[Cut],
        stage: Callable[[Cut], list[Change]],
        limit: float | None = None,
    ) -> Row:
        times = [cut.milliseconds(stage(cut)) for cut in cuts]
        return Row(f"{measure} (ms)", spread(times, 1), median(times), limit)

    def cut_while_solving(self, swap: dict[str, Any]) -> Cut:
        """Losing a spare link that is nobody's swap link starts a solve, and changes no route."""
        taken = {each["swap"] for each in self.state["swaps"]}.union(self.state["tree"])
        spare = self.random.choice([link for link in self.network.links if link not in taken])
        for _ in range(10):
            self.network.set_link(spare, False)
            deadline = time.monotonic() + 1
            while time.monotonic() < deadline:
                if run_state(self.solver) == "R":
                    return self.cut(swap, also_repair=[spare])
                time.sleep(0.0002)
            self.network.set_link(spare, True)  # the solve ended between two looks
            self.settle("ready")
        raise TimeoutError("the solver was never seen running")

    def flood_row(self) -> Row:
        """The flooding host is on the switch that reports the cut, which ignores being muted."""
        frames = [packet_in(1, host_frame(0x06 << 40 | number)) for number in range(FLOOD_SOURCES)]
        bursts = [b"".join(frames[n : n + FLOOD_BURST]) for n in range(0, len(frames), FLOOD_BURST)]
        stream = (bursts[number % len(bursts)] for number in range(sys.maxsize))
        cuts = []
        for swap in self.some_swaps():
            with flooding(self.network.links[swap["link"]][0][0], stream):
                time.sleep(max(0.3, FLOOD_SOURCES / FLOOD_A_SECOND / self.cuts))
                self.network.changes.clear()
                started = time.perf_counter()
                self.network.set_link(swap["link"], False)
                time.sleep(0.2)
            self.settle("degraded")
            changes = [c for c in self.network.changes if c.table not in HOST_TABLES]
            cuts.append(self.stages(swap, started, changes))
            self.network.set_link(swap["link"], True)
            self.state = self.settle("ready")
        measure = f"unicast batch while a host sends from {FLOOD_SOURCES:,} addresses"
        return self.time_row(measure, cuts, lambda cut: cut.unicast)

    def restart_rows(self) -> Iterator[Row]:
        time.sleep(2.5)  # until the flooding port is no longer muted
        self.settle("ready")
        self.daemon.close()
        self.daemon.start()
        self.network.changes.clear()
        yield Row("after kill -9: first switch connected, to ready (s)", f"{self.connect():.1f}")
        yield Row("after kill -9: rules changed", str(len(self.network.changes)))


@contextmanager
def flooding(switch: FakeSwitch, bursts: Iterator[bytes]) -> Iterator[None]:
    done = threading.Event()

    def send() -> None:
        due = time.monotonic()
        while not done.wait(due - time.monotonic()):
            switch.send(next(bursts))
            due += FLOOD_BURST / FLOOD_A_SECOND

    thread = threading.Thread(target=send)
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
    parser.add_argument("--switches", type=int, nargs="+", default=[50, 500])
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
        misses = any(row.value > (math.inf if limit is None else limit) for row in rows)
        target = "" if limit is None else f"at most {limit:g}{', missed' if misses else ''}"
        print(f"| {rows[0].measure} | {' | '.join(row.text for row in rows)} | {target} |")
        missed |= misses
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
