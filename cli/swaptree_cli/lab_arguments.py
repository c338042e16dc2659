"""The arguments of `swaptree lab`, and which of them go together."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Callable
from pathlib import Path

from swaptree_cli.link_arguments import add_link_arguments, quoting
from swaptree_cli.own_tree_arguments import add_own_tree_arguments
from swaptree_cli.topology_arguments import (
    add_paths_argument,
    add_topology_arguments,
    add_tree_arguments,
)
from swaptree_lab.backends import BACKENDS
from swaptree_lab.controllers import Remote
from swaptree_lab.faults import FAULTS, SYNONYMS
from swaptree_lab.load import Load
from swaptree_lab.scenario_file import VERBS
from swaptree_topologies import Topology
from swaptree_topologies.documents import suggestion
from swaptree_topologies.units import parse_duration

_LONGEST_GUARD = 10.0  # as in a config
_LONGEST_HOLD_DOWN = 86400.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    also = {fault: f", {word}" for word, fault in SYNONYMS.items()}
    lines = [f"  {name + also.get(name, ''):21}{fault.summary}" for name, fault in FAULTS.items()]
    parser.epilog = "\n".join(["faults (each is then repaired, which is measured too):", *lines])
    add_topology_arguments(parser)
    add_tree_arguments(parser, criterion=None)
    add_own_tree_arguments(parser)
    add_paths_argument(parser)
    parser.add_argument(
        "--config",
        metavar="FILE",
        type=Path,
        help="test with this config's criterion, root, weights, risks, timers and limits",
    )
    parser.add_argument(
        "--backend",
        choices=BACKENDS,
        default="auto",
        help="real Open vSwitch, or model switches (default: ovs where it can run)",
    )
    parser.add_argument(
        "--datapath",
        choices=["auto", "kernel", "userspace"],
        default="auto",
        help="Open vSwitch's datapath (default: kernel where its module is loaded)",
    )
    parser.add_argument(
        "--hold-down",
        metavar="TIME",
        type=_time(_LONGEST_HOLD_DOWN),
        help="how long a repaired link must work before it is used (default: 300ms)",
    )
    parser.add_argument(
        "--guard",
        metavar="TIME",
        type=_time(_LONGEST_GUARD),
        help="the wait for a switch's flow cache to take up a change (default: 50ms)",
    )
    parser.add_argument(
        "--cluster",
        metavar="N",
        type=_count,
        choices=range(2, 6),
        help="run 2 to 5 controllers on an etcd of their own (ovs backend)",
    )

    add_link_arguments(parser).add_argument(
        "--load",
        metavar="RATE|tcp:FLOWS",
        type=quoting(Load.parse),
        help="background traffic across each fault: UDP at a rate such as 30Mbit, or TCP flows",
    )

    what = parser.add_argument_group("what to do")
    modes = what.add_mutually_exclusive_group()
    modes.add_argument(
        "--fault",
        dest="faults",
        metavar="FAULT[,FAULT]",
        type=_faults,
        action="extend",
        help="inject these at each tree link, switch or pair in turn, or `all` (default: carrier)",
    )
    modes.add_argument("--scenario", metavar="FILE", type=Path, help="run a timeline of faults")
    modes.add_argument("--chaos", metavar="SEED", type=int, help="inject random faults")
    modes.add_argument(
        "--show",
        action="store_true",
        help="run nothing: TOPOLOGY is a result saved from --json, to print or --report again",
    )
    what.add_argument(
        "--link",
        dest="links",
        metavar="A,B",
        action="append",
        help="fail only the link between the switches A and B; may be repeated",
    )
    what.add_argument(
        "--limit", metavar="N", type=_count, help="try each fault at no more than N places"
    )
    what.add_argument(
        "--duration",
        metavar="TIME",
        type=_time(float("inf")),
        help="of --chaos: 90s or 20m (default: 60s)",
    )
    what.add_argument("--events", metavar="N", type=_count, help="end --chaos after N events")

    who = parser.add_argument_group("other controllers (ovs backend)")
    who.add_argument("--compare", choices=["rstp"], help="also run Open vSwitch's RSTP")
    who.add_argument(
        "--controller",
        metavar="HOST:PORT",
        type=quoting(Remote.parse),
        help="test an OpenFlow 1.3 controller that is running there, instead of swaptree",
    )

    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print JSON")
    output.add_argument("--report", metavar="FILE", type=Path, help="also write an HTML page")
    output.add_argument("--log", metavar="FILE", type=Path, help="also write swaptree's log")
    output.add_argument(
        "--pcap", metavar="DIR", type=Path, help="also capture every host and link (ovs backend)"
    )


def check(arguments: argparse.Namespace) -> None:
    """Refuse now what would otherwise be ignored, or fail after a long run."""
    if arguments.show:
        _check_show(arguments)
    if arguments.pcap:
        _check_pcap(arguments.pcap, arguments.backend)
    if arguments.chaos is None and (arguments.duration or arguments.events):
        raise ValueError("--duration and --events need --chaos")
    if arguments.limit and (arguments.scenario or arguments.chaos is not None):
        raise ValueError("--limit counts a fault's trials, so not with --scenario or --chaos")
    if arguments.links and (arguments.scenario or arguments.chaos is not None or arguments.limit):
        raise ValueError("--link says where to fail, so not with --scenario, --chaos or --limit")
    if arguments.backend == "sim" and (arguments.compare or arguments.controller):
        raise ValueError("--compare and --controller need real switches, so not --backend sim")
    if arguments.backend == "sim" and arguments.datapath != "auto":
        raise ValueError("--datapath is Open vSwitch's, so not with --backend sim")
    if arguments.cluster and (arguments.backend == "sim" or arguments.controller):
        raise ValueError("--cluster runs real daemons, so not with --backend sim or --controller")
    check_faults([fault for fault in arguments.faults or [] if fault != "all"], arguments)
    ours = arguments.root, arguments.hold_down, arguments.guard, arguments.log, arguments.config
    if arguments.controller and (any(ours) or arguments.criterion not in (None, "stretch")):
        raise ValueError(
            "--controller takes no --criterion, --root, --config, --hold-down, --guard or --log"
        )
    if arguments.controller and (arguments.tree or arguments.swaps):
        raise ValueError("--tree and --swaps are swaptree's, so not with --controller")
    if arguments.controller and arguments.paths:
        raise ValueError("--paths is swaptree's, so not with --controller")
    taken = [Path(arguments.topology), arguments.scenario, arguments.config]
    taken += arguments.tree, arguments.swaps
    for option, path in (("--report", arguments.report), ("--log", arguments.log)):
        if path is None:
            continue
        if path.is_dir():
            raise ValueError(f"{option}: {str(path)!r} is a folder")
        if not path.parent.is_dir():
            raise ValueError(f"{option}: there is no folder {str(path.parent)!r}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError(f"{option}: {str(path)!r} may not be written")
        if any(other and other.resolve() == path.resolve() for other in taken):
            raise ValueError(f"{option} would overwrite {str(path)!r}")
        taken.append(path)


def _check_show(arguments: argparse.Namespace) -> None:
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    for key, default in vars(parser.parse_args(["saved"])).items():
        if key not in ("topology", "show", "json", "report") and getattr(arguments, key) != default:
            raise ValueError("--show runs nothing, so it takes only --json and --report")


def _check_pcap(folder: Path, backend: str) -> None:
    if backend == "sim":
        raise ValueError("--pcap needs real frames, so not --backend sim")
    nearest = folder if folder.exists() else folder.parent
    if not nearest.is_dir():
        raise ValueError(f"--pcap: {str(nearest)!r} is no folder")
    if not os.access(nearest, os.W_OK):
        raise ValueError(f"--pcap: {str(nearest)!r} may not be written")


def check_faults(faults: list[str], arguments: argparse.Namespace) -> None:
    for fault in faults:
        if FAULTS[fault].needs_cluster and not arguments.cluster:
            raise ValueError(f"the fault {fault} needs a cluster, such as --cluster 2")
        if FAULTS[fault].signals_controller and arguments.controller:
            raise ValueError(f"the fault {fault}: the lab cannot signal your controller")


def chosen_faults(arguments: argparse.Namespace, topology: Topology) -> list[str]:
    named = arguments.faults or ["carrier"]
    has_risks = any(link.risks for link in topology.links)
    for fault in named:
        if fault != "all" and FAULTS[fault].by_risk and not has_risks:
            raise ValueError(f"--fault {fault}: no link of {topology.name} has `risks`")
    if "all" in named:
        return [
            name
            for name, fault in FAULTS.items()
            if (has_risks or not fault.by_risk) and (arguments.cluster or not fault.needs_cluster)
        ]
    return list(dict.fromkeys(named))


def _faults(text: str) -> list[str]:
    names = [SYNONYMS.get(name, name) for name in map(str.strip, text.split(","))]
    for name in names:
        if name not in FAULTS and name != "all":
            hint = suggestion(name, [*FAULTS, *SYNONYMS]) or f"; the faults are {', '.join(FAULTS)}"
            if name in VERBS:
                hint = "; it is a step for a --scenario file"
            raise argparse.ArgumentTypeError(f"there is no fault {name!r}{hint}")
    return names


def _time(longest: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        seconds = parse_duration(text)
        if not seconds:
            raise ValueError("is not a time above 0")
        if seconds > longest:
            hint = f"; a bare number is seconds, so you may mean {text}ms" * text[-1].isdigit()
            raise ValueError(f"is over the limit of {longest:,g} s{hint}")
        return seconds

    return quoting(parse)


def _count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)
