"""How long `swaptree evaluate` takes for every single failure of the Topology Zoo.

    python benchmarks/evaluate_zoo.py

Each link and each switch of each network fails, under two criteria, on two cores. The first run
after installing also compiles the solver.
"""

from __future__ import annotations

import argparse
import os
import resource
import subprocess
import sys
import time

from verdicts import Row, print_table

from swaptree_topologies import catalog, load

CORES = 2
TARGET_SECONDS = 60
CRITERIA = ("stretch", "diameter")


def main() -> int:
    argparse.ArgumentParser(description="Time `swaptree evaluate` on the Zoo.").parse_args()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    zoo = [load(name) for name in catalog.files() if name.startswith("topozoo/")]
    expected = len(CRITERIA) * sum(len(each.links) + len(each.switches) for each in zoo)
    command = [sys.executable, "-m", "swaptree_cli", "evaluate", "topozoo", "--csv"]
    command += ["--criterion", ",".join(CRITERIA), "--failures", "links,switches"]
    started = time.monotonic()
    table = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    seconds = time.monotonic() - started
    cpu_seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    rows = table.count(b"\n") - 1
    row = Row(
        f"{rows:,} failures of a link or a switch",
        f"{len(zoo)} of the Zoo",
        f"{seconds:.1f} s",
        f"{cpu_seconds:.1f} s of CPU",
        f"all {expected:,} in {TARGET_SECONDS} s",
        rows == expected and seconds < TARGET_SECONDS,
    )
    return print_table([row])


if __name__ == "__main__":
    sys.exit(main())
