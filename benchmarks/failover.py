"""swaptree beside static detours, RSTP and Ryu's STP, on real switches: docs/measurements.md.

    python benchmarks/failover.py [--rows ROW ...] [--cuts N] [--rounds N] [--json FILE]

Without --rows it runs all but `idle`. It needs Open vSwitch and an otherwise quiet machine, and
exits 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from statistics import median

from lossless_moves import AFTER_FAILURES, KINDS, make_moves
from static_detours import dump_rules, install_rules, install_static_detours
from verdicts import Row, above_zero, duration, print_table, require_open_vswitch

from swaptree_lab.controllers import Program, Rstp, Rules
from swaptree_lab.daemon_config import Setup
from swaptree_lab.errors import LabError
from swaptree_lab.faults import FAULTS, Plan
from swaptree_lab.hosts import with_hosts
from swaptree_lab.ovs.testbed import Controller, OvsTestbed
from swaptree_lab.quality import with_quality
from swaptree_lab.results import Measurement, Run, Trial
from swaptree_lab.trials import plans_of, site_at, try_plan
from swaptree_topologies import Host, Topology, load

SMALL, LARGE, RING = "abilene", "sndlib/germany50", "ring:8"
RING_DELAY = 0.04
SEVERAL_FAILURES = SMALL, "sndlib/polska", "leaf-spine:6x2"  # the last is a campus with two cores
BUSY_SWITCHES = 2
# Trials that are slow, or whose target is no median, are made less often.
MOST_CUTS = {
    ("rstp", "carrier"): 16,
    ("rstp", "silent"): 2,
    ("rstp", "one-way"): 2,
    ("stp", "carrier"): 2,
    ("swaptree", "controller-stopped"): 10,
    ("swaptree", "with-swap"): 10,
}
STOPPED, COPY = "swaptree, stopped", "swaptree's rules alone"
FLOODING = "swaptree, flooding as often as it sends unicast"
WITH_VLANS = "swaptree, with every host on an access port"
OURS = "swaptree", STOPPED, FLOODING, WITH_VLANS


class Bench:
    """Makes each series of trials once, however many rows use it."""

    def __init__(self, cuts: int, rounds: int, moves: int, ryu: str | None) -> None:
        self.cuts = cuts
        self.rounds = rounds
        self.moves = moves
        self.ryu = ryu
        self.rules: dict[str, dict[tuple[str, str], str]] = {}  # swaptree's, on each network
        self.runs: dict[tuple[str, str, str], Run] = {}

    def failures(self, network: str, fault: str, *contenders: str) -> list[list[Measurement]]:
        """Of each contender, the failures that left a path, so that there was an outage.

        The contenders take turns, so that all meet the same noise. Each turn has a network of its
        own, since one that stood by would take the processor with its probes.
        """
        new = [who for who in contenders if (who, network, fault) not in self.runs]
        for turn in range(self.rounds):
            for who in new:
                self._take_turn(who, network, fault, turn)
        runs = (self.runs[who, network, fault] for who in contenders)
        return [[t.failure for t in run.trials if t.failure.outage_ms is not None] for run in runs]

    def all_trials(self, *who: str) -> list[Trial]:
        return [t for run in self.runs.values() if run.controller in who for t in run.trials]

    def _take_turn(self, who: str, network: str, fault: str, turn: int) -> None:
        cuts = min(self.cuts, MOST_CUTS.get((who, fault), self.cuts))
        if turn >= cuts:
            return
        started = time.monotonic()
        topology = load(network)
        if who == WITH_VLANS:
            topology = with_hosts(topology, (Host(at, at, vlan=10) for at in topology.switches))
        with OvsTestbed(topology, self._controller(who, network, fault)) as testbed:
            testbed.fine_floods = who == FLOODING
            tree = testbed.tree()
            run = self.runs.setdefault((who, network, fault), Run(who, tuple(tree)))
            if testbed.runs_swaptree and network not in self.rules:
                self.rules[network] = dump_rules(testbed.network)
            name = f"{fault}-stopped" if who == STOPPED else fault
            for number in range(turn, cuts, self.rounds):
                if plan := _plan(testbed, name, tree, number, cuts):
                    run.trials.append(try_plan(testbed, name, plan, tree))
        took = f"{len(run.trials)} trials after {time.monotonic() - started:.0f} s more"
        print(f"{who}, {network}, {fault}: {took}", file=sys.stderr)

    def _controller(self, who: str, network: str, fault: str) -> Controller:
        if who == "static":
            tree = self.runs["swaptree", network, fault].tree
            return Rules(partial(install_static_detours, tree_links=tree))
        if who == COPY:
            return Rules(partial(install_rules, rules=self.rules[network]))
        if who == "stp":
            return Program((str(self.ryu), "ryu.app.simple_switch_stp_13"))
        return Rstp() if who == "rstp" else Setup()


def _plan(testbed: OvsTestbed, fault: str, tree: list[int], number: int, cuts: int) -> Plan | None:
    if FAULTS[fault].strikes == "switch":
        plans = [planned.plan for planned in plans_of(testbed, fault, tree, BUSY_SWITCHES)]
        busy = [plan for plan in plans if not plan.is_leaf]
        return busy[number % len(busy)] if busy else None
    first = number * max(cuts, len(tree)) // cuts % len(tree)
    for link in tree[first:] + tree[:first]:  # some faults suit only a few links
        plan = FAULTS[fault].plan(site_at(testbed, tree, link, number))
        if plan and testbed.carries(link):
            return plan
    return None


def outages(measurements: Sequence[Measurement], figure: str = "outage_ms") -> list[float]:
    """With no trial to show, no target is met."""
    return [getattr(measurement, figure) for measurement in measurements] or [math.nan]


def ratio(ours: Sequence[float], theirs: Sequence[float]) -> float:
    return median(ours) / median(theirs) if median(theirs) else math.nan


def spread(measurements: Sequence[Measurement], figure: str = "outage_ms") -> str:
    times = outages(measurements, figure)
    text = f"median {duration(median(times))}, worst {duration(max(times))}"
    stuck = sum(not m.recovered for m in measurements)
    return f"{text} ({len(measurements)} trials{f', {stuck} never recovered' if stuck else ''})"


def floor(bench: Bench) -> Iterator[Row]:
    for network in (SMALL, LARGE):
        others = [WITH_VLANS] * (network == SMALL)
        ours, static, rstp, *_ = bench.failures(
            network, "carrier", "swaptree", "static", "rstp", *others
        )
        times = ratio(outages(ours), outages(static))
        target = f"median at most 1.1 × the floor's: {times:.2f} ×"
        peer = f"static detours: {spread(static)}; RSTP: {spread(rstp)}"
        yield Row("carrier lost", network, spread(ours), peer, target, times <= 1.1)


def broadcast(bench: Bench) -> Iterator[Row]:
    for network in (SMALL, LARGE):
        (ours,) = bench.failures(network, "carrier", FLOODING)
        times = ratio(outages(ours, "broadcast_pause_ms"), outages(ours))
        yield Row(
            "carrier lost, broadcast and multicast",
            network,
            spread(ours, "broadcast_pause_ms"),
            f"its unicast: {spread(ours)}",
            f"median at most 1.3 × unicast's: {times:.2f} ×",
            times <= 1.3,
        )


def carrier(bench: Bench) -> Iterator[Row]:
    ours, rstp = bench.failures(SMALL, "carrier", "swaptree", "rstp")
    peer, met = f"RSTP: {spread(rstp)}", max(outages(ours)) < 100
    yield Row("carrier lost", SMALL, spread(ours), peer, "worst under 100 ms", met)


def vlans(bench: Bench) -> Iterator[Row]:
    ours, plain = bench.failures(SMALL, "carrier", WITH_VLANS, "swaptree")
    times = ratio(outages(ours), outages(plain))
    target = f"median at most 1.2 × that without: {times:.2f} ×"
    peer = f"without VLANs: {spread(plain)}"
    yield Row("carrier lost, with VLANs", SMALL, spread(ours), peer, target, times <= 1.2)


def stopped(bench: Bench) -> Iterator[Row]:
    (ours,) = bench.failures(SMALL, "controller-stopped", "swaptree")
    met = max(outages(ours)) <= 50
    yield Row("carrier lost, controller stopped", SMALL, spread(ours), "", "at most 50 ms", met)


def silent(bench: Bench) -> Iterator[Row]:
    for fault in ("silent", "one-way"):
        ours, rstp = bench.failures(SMALL, fault, "swaptree", "rstp")
        target = "median at most 50 ms, and worst 500 ms"
        met = median(outages(ours)) <= 50 and max(outages(ours)) <= 500
        yield Row(fault, SMALL, spread(ours), f"RSTP: {spread(rstp)}", target, met)


def with_swap(bench: Bench) -> Iterator[Row]:
    (ours,) = bench.failures(SMALL, "with-swap", "swaptree")
    met = max(outages(ours)) <= 200
    yield Row("a link and its swap link", SMALL, spread(ours), "", "at most 200 ms", met)


def attempts(bench: Bench) -> Iterator[Row]:
    faults = {
        "switch": ("a busy switch loses all its links", ("swaptree", STOPPED)),
        "with-swap": ("a link and its swap link", (STOPPED,)),
    }
    for network in SEVERAL_FAILURES:
        for fault, (what, ours) in faults.items():
            *series, static, rstp = bench.failures(network, fault, *ours, COPY, "rstp")
            for who, measured in zip(ours, series):
                to_static, to_rstp = (ratio(outages(measured), outages(p)) for p in (static, rstp))
                trials = bench.runs[who, network, fault].trials
                survived = not any(trial.needed_controller for trial in trials)
                yield Row(
                    f"{what}, controller {'stopped' if who == STOPPED else 'running'}",
                    network,
                    spread(measured),
                    f"the same rules, static: {spread(static)}; RSTP: {spread(rstp)}",
                    f"median at most 1.3 × static: {to_static:.2f} ×; and RSTP's: {to_rstp:.2f} ×",
                    survived and to_static <= 1.3 and to_rstp <= 1,
                )
        for kind in AFTER_FAILURES:
            text, met = lossless(load(network), kind, bench.moves)
            yield Row(kind, network, text, "", "no frame lost or duplicated", met)


def lossless(topology: Topology, kind: str, wanted: int) -> tuple[str, bool]:
    try:
        made = make_moves(topology, kind, wanted)
    except LabError as error:
        return str(error).splitlines()[0], False
    text, is_lossless = losses(made.measurements)
    text = "; ".join([f"{text} ({made.made} times)", *made.problems[:1]])
    return text, is_lossless and made.made > 0 and not made.problems


def losses(measurements: Sequence[Measurement]) -> tuple[str, bool]:
    figures = "lost", "broadcasts_lost", "multicasts_lost", "duplicates"
    counts = [sum(getattr(m, figure) for m in measurements) for figure in figures]
    text = "lost {:,} unicast, {:,} broadcast, {:,} multicast; {:,} duplicates".format(*counts)
    return text, not any(counts)


def moves(bench: Bench) -> Iterator[Row]:
    ring = with_quality(load(RING), delay=RING_DELAY)
    networks = {SMALL: load(SMALL), LARGE: load(LARGE), f"{RING}, 40 ms links": ring}
    for network, topology in networks.items():
        for kind in KINDS:
            if topology is ring and kind == "fresh tree":
                continue  # all the trees of a ring are equally good
            text, met = lossless(topology, kind, bench.moves)
            peer = ""
            if kind == "repair" and (rstp := bench.runs.get(("rstp", network, "carrier"))):
                repairs = [trial.repair for trial in rstp.trials if trial.repair]
                peer = f"RSTP: {losses(repairs)[0]} ({len(repairs)} times)"
            yield Row(kind, network, text, peer, "no frame lost or duplicated", met)


def stp(bench: Bench) -> Iterator[Row]:
    ours, *theirs = bench.failures(SMALL, "carrier", "swaptree", *["stp"] * bool(bench.ryu))
    peer = f"Ryu's STP: {spread(theirs[0])}" if theirs else "Ryu is not installed (--ryu)"
    yield Row("carrier lost", SMALL, spread(ours), peer, "", None)


def idle(minutes: float) -> Row:
    """The daemon's own timers, while a busy loop on each core competes with it."""
    with OvsTestbed(load(LARGE), Setup(hold_down=2.0)) as testbed:
        cores = len(os.sched_getaffinity(0))
        for _ in range(cores):
            testbed.network.spawn(sys.executable, "-c", "while True: pass")
        time.sleep(minutes * 60)
        alarms = sum(record.kind == "link-down" for record in testbed.daemon.records())
        state = testbed.state()
        healthy = state is not None and all(link["up"] for link in state["links"])
    fault = f"{minutes:g} idle minutes with all {cores} cores busy"
    met = healthy and not alarms
    return Row(fault, LARGE, f"{alarms} links declared down", "", "none declared down", met)


def overall(bench: Bench) -> Iterator[Row]:
    def duplicates(trials: Sequence[Trial]) -> int:
        return sum(m.duplicates for t in trials for m in (t.failure, t.repair) if m)

    ours, rstp = bench.all_trials(*OURS), bench.all_trials("rstp")
    peer = f"RSTP: {duplicates(rstp):,} duplicates" if rstp else ""
    count = duplicates(ours)
    yield Row("every case", "both", f"{count} duplicates", peer, "no duplicate", count == 0)
    passed = sum(trial.passed for trial in ours)
    text = f"{passed} of {len(ours)} trials pass"
    yield Row("every case", "both", text, "", "the lab's verdict", passed == len(ours))


def find_ryu() -> str | None:
    beside = Path(__file__).resolve().parent.parent / ".venv-ryu/bin/ryu-manager"
    return str(beside) if beside.exists() else shutil.which("ryu-manager")


# In this order, a series' first row names all the contenders that take turns in it.
ROWS = {
    "floor": floor,
    "carrier": carrier,
    "broadcast": broadcast,
    "vlans": vlans,
    "stopped": stopped,
    "silent": silent,
    "with-swap": with_swap,
    "attempts": attempts,
    "repair": moves,
    "stp": stp,
}


def measure(bench: Bench, names: Sequence[str], idle_minutes: float) -> Iterator[Row]:
    for name, rows in ROWS.items():
        if name in names:
            yield from rows(bench)
    if "idle" in names:
        yield idle(idle_minutes)
    if bench.runs:
        yield from overall(bench)


def count(text: str) -> int:
    return math.ceil(above_zero(text))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", nargs="+", choices=[*ROWS, "idle"], default=list(ROWS))
    parser.add_argument("--cuts", "--links", type=count, default=30, help="trials of each fault")
    parser.add_argument("--rounds", type=count, default=2, help="turns that each contender takes")
    parser.add_argument("--moves", type=count, default=3, help="of each kind, for the repair row")
    parser.add_argument("--idle-minutes", type=above_zero, default=10)
    parser.add_argument("--ryu", default=find_ryu(), help="the path of ryu-manager")
    parser.add_argument("--json", type=Path, help="also write every trial to this file")
    arguments = parser.parse_args()
    require_open_vswitch(parser)

    bench = Bench(arguments.cuts, arguments.rounds, arguments.moves, arguments.ryu)
    status = print_table(measure(bench, arguments.rows, arguments.idle_minutes))
    for trial in bench.all_trials(*OURS):
        for problem in trial.problems:
            print(f"{trial.fault}, {trial.subject}: {problem}", file=sys.stderr)
    if arguments.json:
        runs = {", ".join(key): asdict(run) for key, run in bench.runs.items()}
        arguments.json.write_text(json.dumps(runs, indent=1), encoding="utf-8")
    return status


if __name__ == "__main__":
    sys.exit(main())
