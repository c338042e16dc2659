"""What a quiet network costs, beside an earlier release: docs/measurements.md.

    python benchmarks/idle_cost.py [--networks NAME ...] [--turns N] [--release COMMIT]

It needs Open vSwitch, this project's git history and an otherwise quiet machine, and exits 1 if a
target is missed.
"""

from __future__ import annotations

import argparse
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from verdicts import Row, above_zero, duration, print_table, require_open_vswitch

from swaptree_lab.daemon_config import DaemonConfig, Setup
from swaptree_lab.ovs.daemon import Daemon
from swaptree_lab.ovs.network import Network
from swaptree_topologies import load

PROJECT = Path(__file__).resolve().parent.parent
SOURCES = "solver", "topologies", "controller", "lab", "cli"
RELEASE, NETWORKS, TARGET = "04e79d0", ("sndlib/polska", "sndlib/germany50"), 0.5
# Open vSwitch keeps the hosts' first frames in its cache for 10 s.
WARM_UP, RESUMING, TURN = 12.0, 0.2, 1.2


class Contender:
    """A network with its controller, which is stopped except in its turns."""

    def __init__(self, network: Network, sources: Path) -> None:
        path = os.pathsep.join(str(sources / folder) for folder in SOURCES)
        swaptree = "env", f"PYTHONPATH={path}", sys.executable, "-m", "swaptree_cli"
        config = DaemonConfig(network.topology, Setup()).document()
        self._daemon = Daemon(network, config, [*swaptree, "run"])
        self._processes = network.vswitchd, self._daemon.process
        self._used, self._seconds = [0.0, 0.0], 0.0
        self._daemon.wait_ready(120)
        network.announce()

    def stop(self) -> None:
        self._daemon.process.send_signal(signal.SIGSTOP)

    def take_turn(self) -> None:
        self._daemon.process.send_signal(signal.SIGCONT)
        time.sleep(RESUMING)
        self._read_clocks(-1)
        time.sleep(TURN)
        self._read_clocks(+1)
        self.stop()

    def finish(self) -> None:
        self._daemon.process.send_signal(signal.SIGCONT)
        self.detection = self._daemon.wait_ready()["detection"]["tree_seconds"]
        self.alarms = sum(record.kind == "link-down" for record in self._daemon.records())

    @property
    def share(self) -> float:
        """Of a core."""
        return sum(self._used) / self._seconds

    def __str__(self) -> str:
        switches, controller = (used / self._seconds for used in self._used)
        cpu = f"Open vSwitch {switches:.1%}, controller {controller:.1%}"
        return f"{cpu}; detection in {duration(1000 * self.detection)}"

    def _read_clocks(self, sign: int) -> None:
        self._seconds += sign * time.monotonic()
        self._used = [used + sign * p.cpu_time() for used, p in zip(self._used, self._processes)]


def compare(name: str, release: str, sources: Sequence[Path], turns: int) -> Row:
    """Short turns, because a virtual machine's speed drifts by more than is to be measured."""
    with ExitStack() as stack:
        contenders = [Contender(stack.enter_context(Network(load(name))), one) for one in sources]
        time.sleep(WARM_UP)
        for step in (Contender.stop, *[Contender.take_turn] * turns, Contender.finish):
            for contender in contenders:
                step(contender)
    theirs, ours = contenders
    times = ours.share / theirs.share
    target = f"in all at most {TARGET} ×: {times:.2f} ×; as quick; {ours.alarms} false failures"
    is_met = times <= TARGET and ours.detection <= theirs.detection and not ours.alarms
    return Row("idle, share of a core", name, str(ours), f"{release}: {theirs}", target, is_met)


def export(parser: argparse.ArgumentParser, release: str, folder: str) -> Path:
    command = ["git", "-C", str(PROJECT), "archive", "--end-of-options", release, *SOURCES]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        why = getattr(error, "stderr", b"").decode(errors="replace").strip() or error
        parser.error(f"git cannot give release {release} ({why}); it needs a full clone")
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return Path(folder)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--networks", nargs="+", default=NETWORKS)
    parser.add_argument("--turns", type=above_zero, default=20, help=f"of {TURN} s, for each")
    parser.add_argument("--release", default=RELEASE, help="the commit to compare with")
    options = parser.parse_args()
    require_open_vswitch(parser)
    with tempfile.TemporaryDirectory() as folder:
        sources = export(parser, options.release, folder), PROJECT
        turns = math.ceil(options.turns)
        rows = (compare(name, options.release, sources, turns) for name in options.networks)
        return print_table(rows)


if __name__ == "__main__":
    sys.exit(main())
