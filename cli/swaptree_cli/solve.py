"""`swaptree solve`: a topology's tree and swap table."""

from __future__ import annotations

import argparse
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import swaptree
from swaptree_cli.own_tree_arguments import add_own_tree_arguments, load_own_tree
from swaptree_cli.solve_export import write_csv, write_json
from swaptree_cli.solve_paths import compare_paths
from swaptree_cli.solve_progress import with_progress
from swaptree_cli.solve_result import Result, describe, switch_losses
from swaptree_cli.solve_text import write_text
from swaptree_cli.topology_arguments import (
    add_paths_argument,
    add_topology_arguments,
    add_tree_arguments,
    load_topology,
    print_notes,
)
from swaptree_topologies import Topology

if TYPE_CHECKING:
    from swaptree.distributed import DistributedTable
    from swaptree.graph import Edge

_REBUILDS_WORTH_A_WARNING = 100
_MOST_SWITCHES_TIMES_LINKS = 25_000_000  # what it can cost to lose each switch in turn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_topology_arguments(parser)
    add_tree_arguments(parser)
    add_own_tree_arguments(parser)
    add_paths_argument(parser)
    parser.add_argument(
        "--algorithm",
        metavar="A",
        choices=swaptree.ALGORITHMS,
        default="auto",
        help="how to find the swap links: %(choices)s (default: %(default)s)",
    )
    parser.add_argument(
        "--compare-rebuild",
        action="store_true",
        help="for each failure, also show a tree rebuilt from scratch",
    )
    parser.add_argument(
        "--every-switch",
        action="store_true",
        help="say what each switch's loss would do, however large the network",
    )

    output = parser.add_argument_group("output")
    formats = output.add_mutually_exclusive_group()
    formats.add_argument(
        "--json", dest="write", action="store_const", const=write_json, help="print JSON"
    )
    formats.add_argument(
        "--csv", dest="write", action="store_const", const=write_csv, help="print the table as CSV"
    )
    parser.set_defaults(write=write_text)
    output.add_argument("--draw", metavar="FILE", type=Path, help="also draw it, to an .svg file")
    output.add_argument(
        "--report", metavar="FILE", type=Path, help="also write a what-if page, to an .html file"
    )

    protocol = parser.add_argument_group("distributed protocols")
    protocol.add_argument(
        "--distributed",
        action="store_true",
        help="let the switches find the table by passing messages, and count the cost",
    )
    protocol.add_argument(
        "--unpipelined", action="store_true", help="run the waves one after another"
    )
    protocol.add_argument(
        "--max-delay",
        metavar="ROUNDS",
        type=int,
        help="hold up each message by as many as this many rounds, at random",
    )
    protocol.add_argument("--seed", metavar="N", type=int, help="seed the delays (default: 0)")


def run(arguments: argparse.Namespace) -> int:
    _check_flags(arguments)
    topology = load_topology(arguments)
    result = with_progress(lambda: _solve(topology, arguments))
    if arguments.draw or arguments.report:
        _write_files(result, arguments)
    arguments.write(result, sys.stdout)
    return 0


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.paths == "shortest" and arguments.write is write_csv:
        raise ValueError("--csv prints only the swap table; for --paths shortest, use --json")
    if arguments.draw is not None:
        if arguments.draw.suffix.lower() != ".svg":
            raise ValueError(f"--draw writes SVG, so {str(arguments.draw)!r} must end in .svg")
        if not arguments.draw.parent.is_dir():
            raise ValueError(f"--draw: there is no folder {str(arguments.draw.parent)!r}")
    if arguments.report is not None:
        if arguments.report.suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"--report: {str(arguments.report)!r} must end in .html")
        if not arguments.report.parent.is_dir():
            raise ValueError(f"--report: there is no folder {str(arguments.report.parent)!r}")
    if arguments.distributed:
        from swaptree.distributed import CRITERIA

        if arguments.swaps:
            raise ValueError("with --distributed the switches choose, so it takes no --swaps")
        if arguments.algorithm != "auto":
            raise ValueError("--algorithm chooses a central solver, so not with --distributed")
        if arguments.criterion not in CRITERIA:
            raise ValueError(
                f"the criterion {arguments.criterion} has no distributed protocol; "
                f"give --criterion one of {', '.join(CRITERIA)}"
            )
    elif arguments.unpipelined or arguments.max_delay is not None or arguments.seed is not None:
        raise ValueError("--unpipelined, --max-delay and --seed need --distributed")


def _solve(topology: Topology, arguments: argparse.Namespace) -> Result:
    graph, criterion = topology.graph(), arguments.criterion
    root = topology.switches[0] if arguments.root is None else arguments.root
    own = load_own_tree(arguments, topology, criterion, root)

    paths = compare_paths(topology, own.tree) if arguments.paths == "shortest" else None

    def edge(link_id: int) -> tuple[str, str, int]:
        return topology.links[link_id].a, topology.links[link_id].b, link_id

    # Before attributes, an id cannot be taken for a weight.
    tree: list[Edge] = [(*edge(link), {}) for link in own.tree]

    distributed: DistributedTable | None = None
    table: swaptree.SwapTable
    if arguments.distributed:
        from swaptree.distributed import distributed_swaps

        table = distributed = distributed_swaps(
            graph,
            tree,
            criterion,
            root,
            pipelined=not arguments.unpipelined,
            max_delay=arguments.max_delay or 0,
            seed=arguments.seed or 0,
        )
    else:
        chosen = {edge(link): edge(swap) for link, swap in own.swaps.items()}
        table = swaptree.best_swaps(
            graph, tree, criterion, root, algorithm=arguments.algorithm, chosen=chosen
        )

    rebuilds = None
    if arguments.compare_rebuild:
        count = len(table) - len(table.bridges)
        if count >= _REBUILDS_WORTH_A_WARNING:
            print_notes([f"rebuilding {count:,} trees, which takes a while"])
        rebuilds = swaptree.compare_rebuild(graph, tree, criterion, root)
    tree_value = swaptree.tree_value(graph, tree, criterion, root)
    failures = swaptree.risk_failures(graph, table)
    result = describe(topology, criterion, root, tree_value, table, rebuilds, distributed, failures)

    lost = swaptree.node_swaps(graph, tree, criterion, root)
    size = len(topology.switches) * len(topology.links)
    losses = None
    if arguments.every_switch or size <= _MOST_SWITCHES_TIMES_LINKS:
        losses = switch_losses(lost)
    return result._replace(
        losses=losses,
        cut_switches=list(map(str, lost.cut_nodes)),
        tree_file=own.source,
        own_swaps=own.swaps.keys(),
        paths=paths,
    )


def _write_files(result: Result, arguments: argparse.Namespace) -> None:
    from swaptree_cli import solve_report

    picture = solve_report.picture(result)
    if arguments.draw:
        _save(arguments.draw, picture)
    if arguments.report:
        command = shlex.join(["swaptree", *arguments.words])
        _save(arguments.report, solve_report.page(result, picture, command))


def _save(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8")
    print(f"wrote {path}", file=sys.stderr)
