"""How soon a standby takes over, and what traffic notices: see docs/measurements.md.

    python benchmarks/takeover.py [--trials N] [--topology NAME]

Three daemons and an etcd run beside real Open vSwitch. It exits 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import signal
import sys
import time
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from swaptree_lab.ovs import Daemon, Network, Stream, why_unavailable
from swaptree_lab.ovs.cluster import Cluster, targets, why_no_cluster
from swaptree_topologies import load

MEMBERS = 3
FRAME_INTERVAL = 0.002
TIMERS = {
    "settle": 0.3,
    "hold_down": 0.3,
    "hold_down_max": 0.3,
    "guard": 0.15,  # stretches each move, so that a signal can be sent in the middle of one
    "host_age": 65535,  # a host that aged out would count as a changed rule
}
SIGNALS = {  # each with the seconds that a takeover may take
    "SIGTERM": (signal.SIGTERM, 1),
    "SIGKILL": (signal.SIGKILL, 4),
    "SIGSTOP": (signal.SIGSTOP, 4),
}
AS_QUICKLY = 1.5  # times the median before; single outages vary more than that


class Takeover(NamedTuple):
    seconds: float
    sent: int
    lost: int
    duplicates: int
    late_changes: int  # rules that differ once the old leader is back


class Bench:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.cluster = Cluster(network, MEMBERS, {"timers": TIMERS})
        self._numbers = {network.link_id(n): n for n in range(len(network.links))}
        self.cluster.wait_until_whole().wait_ready()
        network.announce()

    def leader(self, status: str) -> Daemon:
        leader = self.cluster.wait_for_leader()
        leader.wait_until(lambda state: state["status"] == status)
        return leader

    def tree_link(self, turn: int) -> int:
        rows = [row for row in self.leader("ready").wait_ready()["swaps"] if row["swap"]]
        return self._numbers[rows[turn % len(rows)]["link"]]

    def start_traffic(self, link: int, *, broadcast: bool) -> None:
        a, b = (port.switch for port in self.network.links[link])
        pairs = [(a, b), (b, a), *[(a, None)] * broadcast]
        self.network.start_streams([Stream(*pair, FRAME_INTERVAL) for pair in pairs])
        time.sleep(0.2)

    def rules(self) -> set[tuple[str, str]]:
        return {
            (switch, line)
            for switch in self.network.dpids
            for words in (["dump-flows", switch, "--no-stats"], ["dump-groups", switch])
            for line in self.network.ofctl(*words).splitlines()
        }

    def take_over(self, number: int | None, turn: int, *, mid_move: bool) -> Takeover:
        """Send the leader a signal, or with None stop etcd, while a swap is active or undone."""
        link = self.tree_link(turn)
        self.network.cut(link)
        old = self.leader("degraded")
        self.start_traffic(link, broadcast=not mid_move)
        if mid_move:
            self.network.repair(link)
            old.wait_until(lambda state: all(each["up"] for each in state["links"]))
            time.sleep(0.1 * (turn % 3))
        started = time.monotonic()
        if number is None:
            self.cluster.etcd.stop()
            time.sleep(3)  # longer than a lease
        else:
            self.cluster.strike(old, number)
        self.cluster.wait_for_leader()
        seconds = time.monotonic() - started
        self.leader("ready" if mid_move else "degraded")
        time.sleep(1)
        rules = self.rules()
        self.cluster.revive()
        self.cluster.wait_until_whole()
        late_changes = len(rules ^ self.rules())
        heard = self.network.stop_streams()
        self.network.repair(link)
        counts = (sum(getattr(r, key) for r in heard) for key in ("sent", "lost", "duplicates"))
        return Takeover(seconds, *counts, late_changes)

    def silent_outage_ms(self, turn: int) -> float:
        link = self.tree_link(turn)
        self.start_traffic(link, broadcast=False)
        self.network.silence(link)
        self.leader("degraded")
        time.sleep(0.2)
        outage = max(each.outage for each in self.network.stop_streams())
        self.network.repair(link)
        return 1000 * outage


def traffic(trials: list[Takeover]) -> tuple[str, bool]:
    _, sent, *faults = map(sum, zip(*trials))
    text = "{1:,} of {0:,} frames lost, {2:,} duplicated, {3} rules changed late"
    return text.format(sent, *faults), not any(faults)


def rows(bench: Bench, count: int) -> Iterator[tuple[str, str, str, bool]]:
    before = median(map(bench.silent_outage_ms, range(2 * count)))
    for name, (number, most) in SIGNALS.items():
        times = []
        for situation, mid_move in ("with a swap active", False), ("in mid-move", True):
            trials = [bench.take_over(number, turn, mid_move=mid_move) for turn in range(count)]
            times += [trial.seconds for trial in trials]
            text, met = traffic(trials)
            yield f"{name} {situation}", text, "none", met
        text = f"a new leader after {median(times):.2f} s, at worst {max(times):.2f} s"
        yield name, text, f"{most} s", max(times) <= most
    text, met = traffic([bench.take_over(None, turn, mid_move=False) for turn in range(count)])
    yield "etcd stops and returns", text, "none", met
    after = median(map(bench.silent_outage_ms, range(2 * count)))
    text = f"median outage {after:.0f} ms, and {before:.0f} ms before any takeover"
    yield "a silent failure", text, f"{AS_QUICKLY} × as long", after <= AS_QUICKLY * before


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=3, help="of each event")
    parser.add_argument("--topology", default="abilene")
    arguments = parser.parse_args()
    if reason := why_unavailable() or why_no_cluster():
        parser.error(reason)
    missed = False
    print("| event | result | at most | met |\n|---|---|---|---|")
    with Network(load(arguments.topology), controller=targets(MEMBERS)) as network:
        for *cells, met in rows(Bench(network), arguments.trials):
            print(f"| {' | '.join(cells)} | {'yes' if met else 'NO'} |", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
