"""`swaptree evaluate`: compare criteria and trees over many topologies and failures."""

from __future__ import annotations

import argparse
import os
import shlex
import sys
from collections import Counter
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import swaptree
from swaptree_cli.criteria_help import explain_criteria
from swaptree_cli.evaluate_output import write_csv, write_json, write_loads, write_text
from swaptree_cli.planning_arguments import add_planning_arguments, read_traffic, words_from
from swaptree_cli.solve_progress import with_progress
from swaptree_cli.topology_arguments import add_reading_arguments, print_notes
from swaptree_lab.planning import Traffic, evaluate
from swaptree_lab.planning.evaluation import PATHS
from swaptree_lab.planning.failures import FAILURES
from swaptree_lab.planning.report import plots, render_report
from swaptree_lab.planning.summary import Comparison
from swaptree_topologies import Topology, catalog, load
from swaptree_topologies.documents import suggestion
from swaptree_topologies.own_tree import LinkFinder
from swaptree_topologies.tree_file import TreeFile

_MOST_NOTES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "topologies",
        metavar="TOPOLOGY",
        nargs="+",
        help="files, names such as abilene, collections such as topozoo, or patterns such as "
        "'sndlib/nobel*' (see `swaptree topologies`)",
    )
    add_reading_arguments(parser)
    for flag, metavar, known, default, meaning in (
        ("--criterion", "C,C", swaptree.CRITERIA, "stretch", "what makes a swap link best"),
        ("--failures", "F,F", FAILURES, "links", "links, switches, pairs of links, or none"),
        ("--paths", "P,P", PATHS, "tree", "what traffic follows: tree, or shortest"),
    ):
        explanation = f"{meaning} (default: {default})"
        parser.add_argument(
            flag, metavar=metavar, type=words_from(known), default=default, help=explanation
        )
    parser.add_argument(
        "--tree",
        metavar="C,FILE",
        type=words_from(None),
        default=[],
        help="try each criterion on these trees: other criteria's defaults, or files as for "
        "`solve --tree` (default: each on its own default tree)",
    )
    parser.add_argument("--root", metavar="NODE", help="the switch at the root of the tree")
    parser.add_argument(
        "--compare-rebuild",
        action="store_true",
        help="for each failure, also measure a tree rebuilt from scratch",
    )
    add_planning_arguments(parser)
    explain_criteria(parser)

    output = parser.add_argument_group("output")
    formats = output.add_mutually_exclusive_group()
    formats.add_argument("--csv", action="store_true", help="print a row for each failure")
    formats.add_argument("--json", action="store_true", help="print those rows and their summary")
    for flag, metavar, meaning in (
        ("--report", "FILE", "also write tables and plots, to an .html file"),
        ("--plots", "FOLDER", "also write each plot to an .svg file"),
        ("--loads", "FILE", "also write each link's load after each failure, to a .csv file"),
    ):
        output.add_argument(flag, metavar=metavar, type=Path, help=meaning)


def run(arguments: argparse.Namespace) -> int:
    _check_outputs(arguments)
    topologies = _load_all(arguments)
    notes = [f"{each.name}: {note}" for each in topologies for note in each.notes]
    traffic_notes: list[str] = []
    traffic = read_traffic(arguments, topologies, traffic_notes)
    notes = list(dict.fromkeys([*traffic_notes, *notes]))
    if arguments.loads and not (traffic.demands or any(each.demands for each in topologies)):
        raise ValueError("--loads needs --demands: uniform, gravity or a file")
    print_notes(notes[:_MOST_NOTES])
    if len(notes) > _MOST_NOTES:
        print_notes([f"--json and --report have {len(notes) - _MOST_NOTES:,} more notes"])

    comparison = with_progress(lambda: _compare(topologies, traffic, arguments))
    _write_files(comparison, traffic, notes, arguments)
    if arguments.json:
        write_json(comparison, traffic, notes, arguments.failures, sys.stdout)
    elif arguments.csv:
        write_csv(comparison, arguments.failures, sys.stdout)
    else:
        write_text(comparison, sys.stdout)
    return 0


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Before the work, which may be long."""
    inputs = [*arguments.topologies, *arguments.tree, arguments.demands or ""]
    for flag, suffixes in ("report", (".html", ".htm")), ("loads", (".csv",)), ("plots", ()):
        if (path := getattr(arguments, flag)) is None:
            continue
        if suffixes and path.suffix.lower() not in suffixes:
            raise ValueError(f"--{flag}: {str(path)!r} must end in {suffixes[0]}")
        if not path.parent.is_dir():
            raise ValueError(f"--{flag}: there is no folder {str(path.parent)!r}")
        if path.exists() and path.is_dir() == bool(suffixes):
            raise ValueError(f"--{flag}: {str(path)!r} is {'a' if suffixes else 'no'} folder")
        if path.is_file() and any(os.path.isfile(each) and path.samefile(each) for each in inputs):
            raise ValueError(f"--{flag} would overwrite the input {str(path)!r}")


def _load_all(arguments: argparse.Namespace) -> list[Topology]:
    loaded = {
        name: load(name, arguments.weight, format=arguments.format, as_written=arguments.as_written)
        for typed in arguments.topologies
        for name in _expand(typed)
    }
    uses = Counter(topology.name for topology in loaded.values())
    topologies = [
        topology if uses[topology.name] == 1 else replace(topology, name=typed)
        for typed, topology in loaded.items()
    ]
    for topology in topologies:
        if arguments.root is not None and arguments.root not in topology.switches:
            hint = suggestion(arguments.root, topology.switches)
            raise ValueError(f"--root: {topology.name} has no switch {arguments.root!r}{hint}")
    return topologies


def _expand(typed: str) -> list[str]:
    """The names in a collection, or those that fit a pattern."""
    pattern = typed.casefold().rstrip("/")
    if pattern in catalog.GROUPS:
        pattern += "/*"
    if os.path.isfile(typed) or set("*?[").isdisjoint(pattern):
        return [typed]
    names = [name for name in catalog.files() if fnmatchcase(name.casefold(), pattern)]
    if not names:
        raise ValueError(f"no topology's name fits {typed!r}; `swaptree topologies` lists them")
    return names


def _own_trees(trees: list[str], topologies: list[Topology]) -> dict[str, list[int]]:
    """A word that is neither a criterion nor like a file is left for `evaluate` to refuse."""
    others = [tree for tree in trees if tree not in swaptree.CRITERIA]
    paths = [tree for tree in others if "." in tree or os.path.exists(tree)]
    if paths and len(topologies) > 1:
        raise ValueError(f"--tree: the file {paths[0]!r} is one topology's tree, so give only that")
    finder = LinkFinder(topologies[0])
    return {path: list(finder.tree(TreeFile(Path(path), "tree").tree(), path)) for path in paths}


def _compare(
    topologies: list[Topology], traffic: Traffic, arguments: argparse.Namespace
) -> Comparison:
    outcomes = evaluate(
        topologies,
        arguments.criterion,
        trees=arguments.tree,
        own_trees=_own_trees(arguments.tree, topologies),
        failures=list(dict.fromkeys(["none", *arguments.failures])),
        paths=arguments.paths,
        traffic=traffic,
        root=arguments.root,
        compare_rebuild=arguments.compare_rebuild,
        keep_loads=arguments.loads is not None,
        jobs=arguments.jobs,
    )
    return Comparison(topologies, outcomes)


def _write_files(
    comparison: Comparison, traffic: Traffic, notes: list[str], arguments: argparse.Namespace
) -> None:
    if arguments.report:
        command = shlex.join(["swaptree", *arguments.words])
        arguments.report.write_text(render_report(comparison, command, notes), encoding="utf-8")
    if arguments.plots:
        arguments.plots.mkdir(exist_ok=True)
        for plot in plots(comparison):
            (arguments.plots / f"{plot.kind}-{plot.name}.svg").write_text(
                plot.svg, encoding="utf-8"
            )
    if arguments.loads:
        with arguments.loads.open("w", encoding="utf-8", newline="") as file:
            write_loads(comparison, traffic, file)
    for path in filter(None, (arguments.report, arguments.plots, arguments.loads)):
        print(f"wrote {path}", file=sys.stderr)
