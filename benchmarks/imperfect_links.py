"""swaptree beside RSTP on busy, long and lossy links, on real switches: docs/measurements.md.

    python benchmarks/imperfect_links.py [--rows ROW ...] [--seconds S] [--minutes M]

It needs Open vSwitch and an otherwise quiet machine, and exits 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterator
from multiprocessing.pool import ThreadPool
from typing import NamedTuple

from verdicts import Row, above_zero, duration, print_table, require_open_vswitch

from swaptree_lab.actions import Action, Do, wait
from swaptree_lab.chaos import run_chaos
from swaptree_lab.controllers import Rstp
from swaptree_lab.daemon_config import Setup
from swaptree_lab.errors import LabError
from swaptree_lab.load import Load
from swaptree_lab.ovs.testbed import Controller, OvsTestbed
from swaptree_lab.quality import with_quality
from swaptree_lab.results import Measurement, Run
from swaptree_topologies import Link, Topology, load

RATE = 10e6
LINE, TRIANGLE = "line:3", "ring:3"
DEFAULTS = Setup(hold_down=2.0)  # the daemon's own, where the lab's is shorter


class Result(NamedTuple):
    measurements: list[Measurement]
    problems: list[str]

    def total(self, figure: str) -> float:
        return sum(getattr(measurement, figure) or 0 for measurement in self.measurements)

    def worst(self, figure: str) -> float:
        return max(getattr(measurement, figure) or 0 for measurement in self.measurements)

    def describe(self, figures: Callable[[Result], str]) -> str:
        return "; ".join([figures(self)] * bool(self.measurements) + self.problems[:1])

    @property
    def sound(self) -> bool:
        """No false failure, no duplicate and no pair left unreachable."""
        return bool(self.measurements) and not self.problems


Exercise = Callable[[OvsTestbed], Result]


def contest(
    topology: Topology, exercise: Exercise, offered: str = "", together: bool = False
) -> list[Result]:
    """swaptree's result, and then RSTP's. Where no speed is compared, they can run `together`."""

    def compete(controller: Controller) -> Result:
        try:
            with OvsTestbed(topology, controller) as testbed:
                testbed.load = Load.parse(offered) if offered else None
                return exercise(testbed)
        except LabError as error:
            return Result([], [str(error).splitlines()[0].rstrip(":")])

    # Its threads do not outlast an interrupt.
    with ThreadPool(2 if together else 1) as pool:
        return pool.map(compete, [DEFAULTS, Rstp()])


def watch(seconds: float) -> Exercise:
    def exercise(testbed: OvsTestbed) -> Result:
        switches = testbed.topology.switches
        outcome = testbed.measure([wait(seconds)], [(switches[0], switches[-1])])
        return Result([outcome.measurement], outcome.problems)

    return exercise


def cells(ours: Result, rstp: Result, figures: Callable[[Result], str]) -> tuple[str, str]:
    return ours.describe(figures), f"RSTP: {rstp.describe(figures)}"


def busy(arguments: argparse.Namespace) -> Iterator[Row]:
    for network in LINE, TRIANGLE:
        for offered in "30Mbit", "100Mbit", "tcp:4":
            topology = with_quality(load(network), rate=RATE)
            ours, rstp = contest(topology, watch(arguments.seconds), offered)
            times = ours.total("load_mbps") / (rstp.total("load_mbps") or float("nan"))
            yield Row(
                f"{Load.parse(offered)} into 10 Mbit/s",
                network,
                *cells(ours, rstp, lambda result: f"{result.total('load_mbps'):.2f} Mbit/s"),
                f"no false failure, and at least 0.98 × RSTP's: {times:.3f} ×",
                ours.sound and times >= 0.98,
            )


def busy_silent(_: argparse.Namespace) -> Iterator[Row]:
    def exercise(testbed: OvsTestbed) -> Result:
        link = testbed.tree()[0]
        pairs = [testbed.topology.links[link][:2]]
        outcome = testbed.measure([Action(Do.SILENCE, (link,))], pairs)
        return Result([outcome.measurement], outcome.problems)

    def figures(result: Result) -> str:
        return f"nothing arrives for {duration(result.worst('load_stall_ms'))}"

    for offered in "30Mbit", "100Mbit":
        ours, rstp = contest(with_quality(load(TRIANGLE), rate=RATE), exercise, offered)
        yield Row(
            f"{Load.parse(offered)} into 10 Mbit/s, then a silent failure",
            TRIANGLE,
            *cells(ours, rstp, figures),
            "back within 1 s of the queue draining",
            ours.sound and ours.worst("load_stall_ms") <= 1000,
        )


def delay(arguments: argparse.Namespace) -> Iterator[Row]:
    def missed(result: Result) -> float:
        return result.total("broadcasts_lost") + result.total("multicasts_lost")

    def figures(result: Result) -> str:
        return f"{missed(result):g} floods lost, {result.total('duplicates'):g} duplicates"

    for seconds in 0.1, 0.25, 0.5:
        # The lab starts only once swaptree has every link in service.
        topology = with_quality(load(TRIANGLE), delay=seconds)
        ours, rstp = contest(topology, watch(arguments.seconds), together=True)
        yield Row(
            f"{duration(1000 * seconds)} of delay each way",
            TRIANGLE,
            *cells(ours, rstp, figures),
            "found at start-up, no false failure, each broadcast once",
            ours.sound and not missed(ours),
        )


def loss(arguments: argparse.Namespace) -> Iterator[Row]:
    losses = {("a", "b"): 0.1, ("b", "c"): 0.2, ("c", "a"): 0.2, ("c", "d"): 0.2}
    links = tuple(Link(*ends, loss=share) for ends, share in losses.items())
    topology = Topology("a triangle with a tail", ("a", "b", "c", "d"), links)
    ours, rstp = contest(topology, watch(60 * arguments.minutes), together=True)
    yield Row(
        f"10 to 20% loss for {arguments.minutes:g} minutes",
        topology.name,
        *cells(ours, rstp, lambda result: f"longest gap {duration(result.worst('outage_ms'))}"),
        "no false failure",
        ours.sound,
    )


def chaos(arguments: argparse.Namespace) -> Iterator[Row]:
    def exercise(testbed: OvsTestbed) -> Result:
        run = Run("")
        run_chaos(testbed, run, arguments.seed, lambda *_: None, seconds=60 * arguments.minutes)
        problems = [f"{t.subject}: {problem}" for t in run.trials for problem in t.problems]
        return Result([trial.failure for trial in run.trials], problems + run.problems)

    def figures(result: Result) -> str:
        return (
            f"{len(result.measurements)} bursts: {result.total('duplicates'):g} duplicates, "
            f"{result.total('unreachable'):g} pairs unreachable"
        )

    topology = with_quality(load("abilene"), rate=RATE, loss=0.01, by_distance=True)
    ours, rstp = contest(topology, exercise, "30Mbit", together=True)
    yield Row(
        f"{arguments.minutes:g} minutes of chaos: real delays, 1% loss, 30 into 10 Mbit/s",
        "abilene",
        *cells(ours, rstp, figures),
        "no duplicate, no false failure, no pair left unreachable",
        ours.sound,
    )


ROWS = {"busy": busy, "busy-silent": busy_silent, "delay": delay, "loss": loss, "chaos": chaos}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--seconds", type=above_zero, default=10, help="of busy and delay")
    parser.add_argument("--minutes", type=above_zero, default=10, help="of loss and chaos")
    parser.add_argument("--seed", type=int, default=1, help="of chaos")
    arguments = parser.parse_args()
    require_open_vswitch(parser)
    return print_table(row for name in arguments.rows for row in ROWS[name](arguments))


if __name__ == "__main__":
    sys.exit(main())
