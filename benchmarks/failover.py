"""swaptree beside RSTP and Ryu's STP, on real switches: the table of docs/failover-figures.md.

    python benchmarks/failover.py [--rows ROW ...] [--links N] [--ryu PATH] [--json FILE]

Without --rows it runs all but `idle`. It needs Open vSwitch and an otherwise quiet machine, and
exits 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from statistics import median
from typing import NamedTuple

from swaptree_lab.controllers import Program, Rstp
from swaptree_lab.ovs import why_unavailable
from swaptree_lab.ovs.testbed import Controller, OvsTestbed
from swaptree_lab.results import Measurement, Run, Trial
from swaptree_lab.testbed import Setup
from swaptree_lab.trials import run_faults
from swaptree_topologies import load

SMALL, LARGE = "abilene", "sndlib/germany50"
ROWS = ["carrier", "stopped", "silent", "with-swap", "repair", "stp", "idle"]
# Trials that take seconds each are made at fewer links.
RSTP_SILENT_LINKS, STP_LINKS, RESTART_LINKS = 4, 2, 5


class Row(NamedTuple):
    fault: str
    network: str
    swaptree: str
    peer: str
    target: str
    met: bool | None


class Bench:
    """Makes each series of trials once, however many rows use it."""

    def __init__(self, links: int, ryu: str | None) -> None:
        self.links = links
        self.controllers: dict[str, Controller] = {"swaptree": Setup(), "rstp": Rstp()}
        if ryu:
            self.controllers["stp"] = Program((ryu, "ryu.app.simple_switch_stp_13"))
        self.runs: dict[tuple[str, str, str], Run] = {}

    def trials(self, who: str, network: str, fault: str, links: int | None = None) -> list[Trial]:
        if (who, network, fault) not in self.runs:
            started = time.monotonic()
            with OvsTestbed(load(network), self.controllers[who]) as testbed:
                run = self.runs[who, network, fault] = Run(who, tuple(testbed.tree()))
                limit = min(self.links, links or self.links)
                run_faults(testbed, run, [fault], limit, lambda done, doing: None)
            took = f"{len(run.trials)} trials in {time.monotonic() - started:.0f} s"
            print(f"{who}, {network}, {fault}: {took}", file=sys.stderr)
        return self.runs[who, network, fault].trials

    def failures(
        self, who: str, network: str, fault: str, links: int | None = None
    ) -> list[Measurement]:
        """Those after which a path was left, so that there was an outage to measure."""
        trials = self.trials(who, network, fault, links)
        return [trial.failure for trial in trials if trial.failure.outage_ms is not None]

    def all_trials(self, who: str) -> list[Trial]:
        return [t for run in self.runs.values() if run.controller == who for t in run.trials]


def outages(measurements: Sequence[Measurement]) -> list[float]:
    return [m.outage_ms for m in measurements if m.outage_ms is not None]


def duration(ms: float) -> str:
    return f"{ms:.0f} ms" if ms < 1000 else f"{ms / 1000:.1f} s"


def spread(measurements: Sequence[Measurement]) -> str:
    times = outages(measurements)
    text = f"median {duration(median(times))}, worst {duration(max(times))}"
    stuck = sum(not m.recovered for m in measurements)
    return f"{text} ({len(times)} trials{f', {stuck} never recovered' if stuck else ''})"


def carrier(bench: Bench) -> Iterator[Row]:
    for network in (LARGE, SMALL):
        ours, rstp = (bench.failures(who, network, "carrier") for who in ("swaptree", "rstp"))
        ratio = median(outages(ours)) / median(outages(rstp))
        if network == LARGE:
            target, met = f"median at most 0.5 × RSTP's: {ratio:.2f} ×", ratio <= 0.5
        else:
            target, met = "worst under 100 ms", max(outages(ours)) < 100
        yield Row("carrier lost", network, spread(ours), f"RSTP: {spread(rstp)}", target, met)


def stopped(bench: Bench) -> Iterator[Row]:
    ours = bench.failures("swaptree", SMALL, "controller-stopped")
    met = max(outages(ours)) <= 50
    yield Row("carrier lost, controller stopped", SMALL, spread(ours), "", "at most 50 ms", met)


def silent(bench: Bench) -> Iterator[Row]:
    for fault in ("silent", "one-way"):
        ours = bench.failures("swaptree", SMALL, fault)
        rstp = bench.failures("rstp", SMALL, fault, RSTP_SILENT_LINKS)
        ratio = median(outages(ours)) / median(outages(rstp))
        target = f"at most 500 ms, and median 0.1 × RSTP's: {ratio:.2f} ×"
        met = max(outages(ours)) <= 500 and ratio <= 0.1
        yield Row(fault, SMALL, spread(ours), f"RSTP: {spread(rstp)}", target, met)


def with_swap(bench: Bench) -> Iterator[Row]:
    ours = bench.failures("swaptree", SMALL, "with-swap")
    met = max(outages(ours)) <= 200
    yield Row("a link and its swap link", SMALL, spread(ours), "", "at most 200 ms", met)


def repair(bench: Bench) -> Iterator[Row]:
    def loss(measurements: Sequence[Measurement]) -> tuple[str, bool]:
        lost, sent = (sum(getattr(m, key) for m in measurements) for key in ("lost", "sent"))
        return f"{lost:,} of {sent:,} frames lost ({len(measurements)} trials)", lost == 0

    for network in (SMALL, LARGE):
        text, met = loss(
            [t.repair for t in bench.trials("swaptree", network, "carrier") if t.repair]
        )
        peer = ""
        if rstp := bench.runs.get(("rstp", network, "carrier")):
            peer = f"RSTP: {loss([t.repair for t in rstp.trials if t.repair])[0]}"
        yield Row("repair", network, text, peer, "no unicast frame lost", met)
        text, met = loss(bench.failures("swaptree", network, "restart", RESTART_LINKS))
        yield Row("restart with a swap active", network, text, "", "no unicast frame lost", met)


def stp(bench: Bench) -> Iterator[Row]:
    peer = "Ryu is not installed (--ryu)"
    if "stp" in bench.controllers:
        peer = f"Ryu's STP: {spread(bench.failures('stp', SMALL, 'carrier', STP_LINKS))}"
    ours = bench.failures("swaptree", SMALL, "carrier")
    yield Row("carrier lost", SMALL, spread(ours), peer, "", None)


def idle(minutes: float) -> Row:
    """The daemon's own timers, while a busy loop on each core competes with it."""
    with OvsTestbed(load(LARGE), Setup(hold_down=2.0)) as testbed:
        cores = len(os.sched_getaffinity(0))
        for _ in range(cores):
            testbed.network.spawn(sys.executable, "-c", "while True: pass")
        time.sleep(minutes * 60)
        alarms = sum(" is down: " in line for line in testbed.log().splitlines())
        state = testbed.state()
        healthy = state is not None and all(link["up"] for link in state["links"])
    fault = f"{minutes:g} idle minutes with all {cores} cores busy"
    met = healthy and not alarms
    return Row(fault, LARGE, f"{alarms} links declared down", "", "none declared down", met)


def overall(bench: Bench) -> Iterator[Row]:
    def duplicates(who: str) -> int:
        trials = bench.all_trials(who)
        return sum(m.duplicates for t in trials for m in (t.failure, t.repair) if m)

    ours = bench.all_trials("swaptree")
    peer = f"RSTP: {duplicates('rstp'):,} duplicates" if bench.all_trials("rstp") else ""
    count = duplicates("swaptree")
    yield Row("every case", "both", f"{count} duplicates", peer, "no duplicate", count == 0)
    passed = sum(trial.passed for trial in ours)
    text = f"{passed} of {len(ours)} trials pass"
    yield Row("every case", "both", text, "", "the lab's verdict", passed == len(ours))


def find_ryu() -> str | None:
    beside = Path(__file__).resolve().parent.parent / ".venv-ryu/bin/ryu-manager"
    return str(beside) if beside.exists() else shutil.which("ryu-manager")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS[:-1])
    parser.add_argument("--links", type=int, default=20, help="most tree links to try a fault at")
    parser.add_argument("--idle-minutes", type=float, default=10)
    parser.add_argument("--ryu", default=find_ryu(), help="the path of ryu-manager")
    parser.add_argument("--json", type=Path, help="also write every trial to this file")
    arguments = parser.parse_args()
    if reason := why_unavailable():
        parser.error(f"Open vSwitch cannot run here: {reason}")

    bench = Bench(arguments.links, arguments.ryu)
    measures = dict(zip(ROWS, (carrier, stopped, silent, with_swap, repair, stp)))
    rows: list[Row] = []
    for name in arguments.rows:
        rows += [idle(arguments.idle_minutes)] if name == "idle" else measures[name](bench)
    if bench.runs:
        rows += overall(bench)

    print("| fault | network | swaptree | beside it | target | met |\n|---|---|---|---|---|---|")
    for *cells, met in rows:
        print(f"| {' | '.join(cells)} | {'' if met is None else 'yes' if met else 'NO'} |")
    for trial in bench.all_trials("swaptree"):
        for problem in trial.problems:
            print(f"{trial.fault}, {trial.subject}: {problem}", file=sys.stderr)
    if arguments.json:
        runs = {", ".join(key): asdict(run) for key, run in bench.runs.items()}
        arguments.json.write_text(json.dumps(runs, indent=1), encoding="utf-8")
    return int(any(row.met is False for row in rows))


if __name__ == "__main__":
    sys.exit(main())
