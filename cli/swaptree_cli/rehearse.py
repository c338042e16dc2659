"""`swaptree rehearse`: move an emulated RSTP network to swaptree and back, switch by switch."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from swaptree_cli.topology_arguments import add_topology_arguments, load_topology, print_notes
from swaptree_lab import backends
from swaptree_lab.daemon_config import Setup
from swaptree_lab.rehearsal import BOUND, Rehearsal, Step, random_orders
from swaptree_lab.user_config import apply_config
from swaptree_topologies import Topology
from swaptree_topologies.documents import suggestion

FAILED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_topology_arguments(parser)
    parser.add_argument(
        "--order",
        metavar="SWITCH",
        nargs="+",
        help="attach these in turn, and detach them in reverse (default: all, in random orders)",
    )
    parser.add_argument("--seed", metavar="N", type=int, default=1, help="of the random orders")
    parser.add_argument("--root", metavar="SWITCH", help="RSTP's root (default: the first switch)")
    parser.add_argument("--config", metavar="FILE", type=Path, help="use this config's settings")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    topology, setup = load_topology(arguments), Setup()
    if arguments.config:
        setup, topology, notes = apply_config(arguments.config, topology)
        print_notes(notes)
    backends.check_topology(topology, setup.criterion)
    root, order = arguments.root or topology.switches[0], arguments.order
    _check_names(topology, [root])
    _check_names(topology, order or [])
    orders = (order, order[::-1]) if order else random_orders(topology, root, arguments.seed)
    backend, _ = backends.choose_backend("ovs", topology)
    is_kernel = backends.choose_datapath(backend, "auto") == "kernel"
    width = max(len("switch"), *map(len, map(_shown, topology.switches)))
    steps = []
    with Rehearsal(topology, setup, root, kernel=is_kernel) as rehearsal:
        if not arguments.json:
            print(f"step    {'switch':{width}}  outage  duplicates  result", flush=True)
        for step in rehearsal.run(*orders):
            steps.append(step)
            if not arguments.json:
                print(_row(step, width), flush=True)
    failed = sum(bool(step.problems) for step in steps)
    if arguments.json:
        document = {"passed": not failed, "bound_s": BOUND, "steps": [s._asdict() for s in steps]}
        print(json.dumps(document, indent=1))
    else:
        longest = f"the longest outage was {max(step.outage_s for step in steps):.1f} s"
        print(f"\n{len(steps) - failed} of {len(steps)} steps passed; {longest}")
    return FAILED if failed else 0


def _check_names(topology: Topology, names: list[str]) -> None:
    for name in names:
        if name not in topology.switches:
            raise ValueError(f"there is no switch {name!r}{suggestion(name, topology.switches)}")
        if names.count(name) > 1:
            raise ValueError(f"--order names {name!r} twice")


def _shown(name: str) -> str:
    return name if name.isprintable() else repr(name)


def _row(step: Step, width: int) -> str:
    result = "; ".join(step.problems) or ("ok, for RSTP's root" if step.is_root else "ok")
    figures = f"{step.outage_s:4.1f} s  {step.duplicates:10}"
    return f"{step.command}  {_shown(step.switch):{width}}  {figures}  {_shown(result)}"
