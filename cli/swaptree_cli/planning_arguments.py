"""The arguments that `evaluate` and `suggest` share."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Sequence

from swaptree_cli.link_arguments import parse_count, quoting
from swaptree_lab.planning import Traffic
from swaptree_lab.planning.workers import core_count
from swaptree_topologies import Topology
from swaptree_topologies.demands import MODELS
from swaptree_topologies.demands_file import read_demands
from swaptree_topologies.documents import suggestion
from swaptree_topologies.units import parse_rate


def add_planning_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs",
        metavar="N",
        type=quoting(parse_count),
        default=core_count(),
        help="how many processes to use (default: one for each core)",
    )
    group = parser.add_argument_group("traffic")
    group.add_argument(
        "--demands",
        metavar="uniform|gravity|FILE",
        help="a model, or a CSV file with source, target and demand (default: the topology's own)",
    )
    group.add_argument(
        "--total",
        metavar="RATE",
        type=quoting(parse_rate),
        help="scale the demands to this sum (default: 1Gbit for a model)",
    )
    group.add_argument(
        "--capacity",
        metavar="RATE",
        type=quoting(parse_rate),
        help="each way, of every link that has no capacity or rate of its own, such as 10Gbit",
    )


def read_traffic(
    arguments: argparse.Namespace, topologies: Sequence[Topology], notes: list[str]
) -> Traffic:
    demands = arguments.demands
    if demands is None and not any(topology.demands for topology in topologies):
        if arguments.total or arguments.capacity:
            raise ValueError("--total and --capacity need --demands: uniform, gravity or a file")
    elif demands is not None and demands not in MODELS:
        if (
            "." not in demands
            and not os.path.exists(demands)
            and (hint := suggestion(demands, MODELS))
        ):
            raise ValueError(f"--demands: no model is named {demands!r}{hint}")
        # Each must have the file's switches. They are variants of one network, with one reading.
        first, *others = [read_demands(demands, topology, notes) for topology in topologies]
        if any(other != first for other in others):
            raise ValueError("--demands: its hosts are on different switches in these topologies")
        demands = first
    traffic = Traffic(demands, arguments.total, arguments.capacity)
    for topology in topologies:
        unknown = traffic.capacities(topology).count(None)
        if (demands or topology.demands) and 0 < unknown < len(topology.links):
            notes.append(
                f"{unknown:,} of {topology.name}'s links have no capacity, and so never count as "
                "overloaded; --capacity gives them one"
            )
    return traffic


def words_from(known: Sequence[str] | None) -> Callable[[str], list[str]]:
    """An argument type for a list with commas. None takes any word."""

    def parse(text: str) -> list[str]:
        words = list(dict.fromkeys(word.strip() for word in text.split(",")))
        for word in words:
            if known and word not in known:
                hint = suggestion(word, known) or f"; choose from {', '.join(known)}"
                raise argparse.ArgumentTypeError(f"unknown choice {word!r}{hint}")
        return words

    return parse
