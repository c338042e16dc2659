"""The arguments of every command that takes a topology."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable

from swaptree_topologies import Topology, TopologyError, load
from swaptree_topologies.documents import suggestion
from swaptree_topologies.readers import FORMATS


def add_topology_arguments(parser: argparse.ArgumentParser) -> None:
    """Add TOPOLOGY and the flags that say how to read it."""
    parser.add_argument(
        "topology",
        metavar="TOPOLOGY",
        help="a file (see --format), or a name such as abilene, ring:8 or "
        "sndlib/germany50 (see `swaptree topologies`)",
    )
    add_reading_arguments(parser)


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--weight",
        metavar="hops|coordinates|ATTRIBUTE",
        help="what a link weighs (default: the topology's own weights, or 1)",
    )
    parser.add_argument(
        "--format",
        metavar="F",
        type=str.lower,
        choices=FORMATS,
        help="the file's format, if the guess is wrong: %(choices)s",
    )
    parser.add_argument(
        "--as-written",
        action="store_true",
        help="take each row of the file as a link of its own, and each name as a switch",
    )


def add_tree_arguments(parser: argparse.ArgumentParser, criterion: str | None = "stretch") -> None:
    """Add --criterion and --root."""
    # A command that solves nothing need not import the solver.
    from swaptree_cli.criteria_help import add_criterion_argument

    add_criterion_argument(parser, criterion)
    parser.add_argument("--root", metavar="NODE", help="the switch at the root of the tree")


def add_paths_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--paths",
        choices=("tree", "shortest"),
        help="what unicast follows: the tree (default), or all shortest paths",
    )


def load_topology(arguments: argparse.Namespace) -> Topology:
    """Load TOPOLOGY, print its notes, and check that --root, if any, is one of its switches."""
    topology = load(
        arguments.topology,
        arguments.weight,
        format=arguments.format,
        as_written=arguments.as_written,
    )
    print_notes(topology.notes)
    root = getattr(arguments, "root", None)
    if root is not None and root not in topology.switches:
        hint = suggestion(root, topology.switches)
        raise TopologyError(f"--root: {topology.name} has no switch {root!r}{hint}")
    return topology


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
