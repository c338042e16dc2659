"""`paths: shortest` beside static equal-cost rules, the tree and RSTP: docs/measurements.md.

    python benchmarks/shortest_paths.py [--rows ROW ...] [--seconds S] [--cuts N] [--switches N]

The rows `throughput` and `outage` need Open vSwitch. It needs an otherwise quiet machine, and exits
1 if a target is missed.
"""

from __future__ import annotations

import argparse
import math
import random
import resource
import selectors
import socket
import struct
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from itertools import permutations
from pathlib import Path
from statistics import median

import networkx as nx
from scale import CONFIG, START_TIMEOUT, edges
from scale_daemon import Daemon
from scale_switches import FakeNetwork
from static_paths import install_static_paths
from verdicts import Row, above_zero, duration, print_table, require_open_vswitch

from swaptree_controller.core.rules import tables
from swaptree_controller.core.settings import Settings, Timers
from swaptree_lab.controllers import Rstp, Rules
from swaptree_lab.daemon_config import Setup
from swaptree_lab.ovs.network import Network
from swaptree_lab.ovs.testbed import Controller, OvsTestbed
from swaptree_lab.quality import with_quality
from swaptree_lab.sim import SimNetwork
from swaptree_lab.sim.frames import ethernet
from swaptree_lab.trials import plans_of, try_plan
from swaptree_topologies import Topology, load

# Each with the tier whose hosts send, and the connections from each of those to each other.
FABRICS = {"leaf-spine:3x4": ("leaf", 24), "fat-tree:4": ("edge", 4)}
WARM_UP = 2.0
CHUNK = bytes(1 << 12)  # larger ones come in bursts that overflow Open vSwitch's sockets
CONTENDERS: dict[str, Controller] = {
    "shortest": Setup(paths="shortest"),
    "static": Rules(install_static_paths),
    "tree": Setup(),
    "RSTP": Rstp(),
}
SCALE_CUTS, SCALE_SECONDS = 10, 2.0


def throughput(options: argparse.Namespace) -> Iterator[Row]:
    for name in options.fabrics:
        topology, (tier, connections) = (
            with_quality(load(name), rate=1e6 * options.mbps),
            FABRICS[name],
        )
        hosts, rates = [name for name in topology.switches if name.startswith(tier)], {}
        cells = {}
        for who, controller in CONTENDERS.items():
            with OvsTestbed(topology, controller) as testbed:
                rates[who] = total_rate(testbed.network, hosts, connections, options.seconds) / 1e6
                # Many of these show that the processor was the limit, and not the links.
                unread = f"{testbed.network.overflowed():,} frames overflowed in Open vSwitch"
                cells[who] = f"{rates[who]:.0f} Mbit/s ({unread})"
        ours, situation = rates.pop("shortest"), "TCP between all pairs"
        for who, peer, least in (
            ("static", "static equal-cost rules", 0.9),
            ("tree", "`paths: tree`", 2),
            ("RSTP", "RSTP", None),
        ):
            times = ours / rates[who] if rates[who] else math.nan
            target = f"{f'at least {least} ×: ' if least else ''}{times:.2f} ×"
            both = cells["shortest"], f"{peer}: {cells[who]}"
            yield Row(situation, name, *both, target, times >= least if least else None)


def total_rate(network: Network, hosts: Sequence[str], connections: int, seconds: float) -> float:
    """The bits a second that all hosts receive, while each sends to each as fast as it can."""
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        for source, target in permutations(hosts, 2):
            with network.tcp_socket(target) as listener:
                listener.bind((network.hosts[target].ip, 0))
                listener.listen()
                for _ in range(connections):
                    sender = stack.enter_context(network.tcp_socket(source))
                    # A reset at the end, and little to drain before it.
                    sender.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2 * len(CHUNK))
                    sender.settimeout(20)
                    sender.connect(listener.getsockname())
                    sender.setblocking(False)
                    selector.register(sender, selectors.EVENT_WRITE, sender)
                    receiver = stack.enter_context(listener.accept()[0])
                    selector.register(receiver, selectors.EVENT_READ, receiver)

        def pump(lasting: float) -> float:
            started, received = time.monotonic(), 0
            while time.monotonic() < started + lasting:
                time.sleep(0.005)  # to leave the processor to the switches
                for key, event in selector.select(0):
                    with suppress(BlockingIOError):
                        if event & selectors.EVENT_READ:
                            received += len(key.data.recv(1 << 20))
                        else:
                            key.data.send(CHUNK)
            return 8 * received / (time.monotonic() - started)

        pump(WARM_UP)
        return pump(seconds)


def length(options: argparse.Namespace) -> Iterator[Row]:
    topology = load(options.network)
    timers = Timers(settle=0.3, probe_interval=0.1, hold_down=0.1, hold_down_max=0.1)
    network = SimNetwork(topology, Settings(paths="shortest", timers=timers))
    network.announce()
    for host, peer in permutations(network.hosts, 2):
        network.send(host, peer)  # a switch learns of a far host when it first has a frame for it
        network.run(0.0005)
    network.settle()
    longer, cuts = count_longer(network, topology), network.links[: options.failures]
    for link in cuts:
        network.cut(link)
        network.settle()
        longer += count_longer(network, topology)
        network.repair(link)
        network.settle()
    ours = f"{longer} pairs on a longer path, or on none"
    situation = f"path length, intact and after each of {len(cuts)} cuts"
    yield Row(situation, f"{options.network}, model", ours, "Dijkstra's", "none", not longer)


def count_longer(network: SimNetwork, topology: Topology) -> int:
    weights = {link: given.weight for link, given in zip(network.links, topology.links)}
    graph = nx.MultiGraph()
    graph.add_nodes_from(network.switches)
    for link in filter(network.fabric.works, network.links):
        graph.add_edge(link.a.dpid, link.b.dpid, weight=weights[link])
    distance, longer = dict(nx.all_pairs_dijkstra_path_length(graph)), 0
    for host, peer in permutations(network.hosts, 2):
        if (least := distance[host.at.dpid].get(peer.at.dpid)) is not None:
            trace = network.trace(host, ethernet(peer.mac, host.mac))
            taken = sum(weights[link] for link in trace.links)
            longer += trace.copies(peer) != 1 or not math.isclose(taken, least, rel_tol=1e-6)
    return longer


def outage(options: argparse.Namespace) -> Iterator[Row]:
    for fault, situation in ("carrier", "running"), ("controller-stopped", "stopped"):
        times: dict[str, list[float]] = {"shortest": [], "tree": []}
        problems = 0
        while min(map(len, times.values())) < options.cuts:  # in turns, to meet the same noise
            for who, found in times.items():
                with OvsTestbed(load("abilene"), CONTENDERS[who]) as testbed:
                    for plan, tree, _ in plans_of(testbed, fault, testbed.tree(), options.cuts):
                        trial = try_plan(testbed, fault, plan, tree)
                        problems += len(trial.problems)
                        found.append(trial.failure.outage_ms or 0.0)
                        for problem in trial.problems:
                            print(f"{who}, {trial.subject}: {problem}", file=sys.stderr)
        ours, theirs = map(median, times.values())
        ratio = ours / theirs if theirs else math.nan
        target = f"median at most 1.2 ×: {ratio:.2f} ×{f'; {problems} problems' * bool(problems)}"
        cells = spread(times["shortest"]), f"`paths: tree`: {spread(times['tree'])}"
        is_met = ratio <= 1.2 and not problems
        yield Row(f"outage on a cut, controller {situation}", "abilene", *cells, target, is_met)


def spread(times: Sequence[float]) -> str:
    return f"median {duration(median(times))}, worst {duration(max(times))} ({len(times)} cuts)"


def scale(options: argparse.Namespace) -> Iterator[Row]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        daemon = stack.enter_context(closing(Daemon(folder, f"paths: shortest\n{CONFIG}")))
        network = stack.enter_context(closing(FakeNetwork(edges("random", options.switches))))
        network.connect(daemon.address)

        def settle(status: str) -> dict[str, object]:
            network.wait_for_quiet(1.0)  # asking for the state would disturb what is timed
            return daemon.wait_for_status(status, START_TIMEOUT)

        daemon.wait_for_status("ready", START_TIMEOUT)
        times = []
        for link in random.Random(1).sample(sorted(network.links), min(options.cuts, SCALE_CUTS)):
            settle("ready")
            network.changes.clear()
            started = time.time()
            network.set_link(link, False)
            state = settle("degraded")
            unused = [row["id"] for row in state["links"] if not row["on_paths"]]
            assert unused == [link], unused
            last = max(change.at for change in network.changes if change.table == tables.CHOOSE)
            times.append(1000 * (last - started))
            network.set_link(link, True)
        flows = median(len(switch.flows) for switch in network.switches.values())
    ours = f"{spread(times)}; {flows:.0f} flows a switch"
    where, is_met = f"{options.switches} fake switches", max(times) <= 1000 * SCALE_SECONDS
    yield Row("a cut, to the new paths in all switches", where, ours, "", "2 s", is_met)


ROWS = {row.__name__: row for row in (throughput, length, outage, scale)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--fabrics", nargs="+", choices=FABRICS, default=list(FABRICS))
    parser.add_argument("--seconds", type=above_zero, default=10, help="of each throughput")
    parser.add_argument("--mbps", type=above_zero, default=10, help="of each link, there")
    parser.add_argument("--network", default="sndlib/germany50", help="for the path lengths")
    parser.add_argument("--failures", type=int, help="there, cut only so many links")
    parser.add_argument("--cuts", type=lambda text: math.ceil(above_zero(text)), default=30)
    parser.add_argument("--switches", type=int, default=500)
    options = parser.parse_args()
    if {"throughput", "outage"} & set(options.rows):
        require_open_vswitch(parser)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    return print_table(row for name in options.rows for row in ROWS[name](options))


if __name__ == "__main__":
    sys.exit(main())
