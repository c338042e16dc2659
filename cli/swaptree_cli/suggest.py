"""`swaptree suggest`: which new link would help most."""

from __future__ import annotations

import argparse
import json
import os
import sys

from swaptree_cli.evaluate_output import write_tables
from swaptree_cli.link_arguments import parse_count, quoting
from swaptree_cli.planning_arguments import add_planning_arguments, read_traffic, words_from
from swaptree_cli.solve_progress import with_progress
from swaptree_cli.topology_arguments import (
    add_topology_arguments,
    add_tree_arguments,
    load_topology,
    print_notes,
)
from swaptree_controller.views.wording import counted, figure
from swaptree_lab.planning import Score, Suggestions, suggest
from swaptree_lab.planning.candidates import NO_WEIGHT
from swaptree_lab.planning.evaluation import PATHS
from swaptree_lab.planning.suggestions import MEASURES, SINGLE_FAILURES
from swaptree_lab.planning.tables import Table, percent, rate
from swaptree_topologies import Link, Topology, load
from swaptree_topologies.documents.numbers import parse_number
from swaptree_topologies.topology import BY_HOPS

_MEASURES = {
    "longest_path": ("longest path", figure),
    "max_load": ("highest load", rate),
    "utilization": ("highest utilization", percent),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_topology_arguments(parser)
    add_tree_arguments(parser)
    parser.add_argument(
        "--by",
        choices=MEASURES,
        help="after backups, rank by the worst path or the worst load "
        "(default: load if a traffic flag is given, or else path)",
    )
    parser.add_argument(
        "--failures",
        metavar="links,switches",
        type=words_from(SINGLE_FAILURES),
        default="links",
        help="what may fail (default: links)",
    )
    parser.add_argument(
        "--paths", choices=PATHS, default="tree", help="what traffic follows (default: tree)"
    )
    parser.add_argument(
        "--candidates",
        metavar="FILE",
        help="try only these links, written as a topology (default: all pairs with no link)",
    )
    parser.add_argument(
        "--max-length",
        metavar="KM",
        type=quoting(lambda text: parse_number(text.lower().removesuffix("km"))),
        help="try only links whose ends are at most this far apart",
    )
    parser.add_argument(
        "--top",
        metavar="N",
        type=quoting(parse_count),
        default=5,
        help="how many to list (default: %(default)s)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_planning_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    topology, notes = load_topology(arguments), list[str]()
    traffic = read_traffic(arguments, [topology], notes)
    has_traffic = arguments.demands or arguments.total or arguments.capacity
    candidates = _read_candidates(arguments.candidates, topology, notes)
    print_notes(notes)
    result = with_progress(
        lambda: suggest(
            topology,
            by=arguments.by or ("load" if has_traffic else "path"),
            candidates=candidates,
            max_length=arguments.max_length,
            top=arguments.top,
            criterion=arguments.criterion,
            failures=arguments.failures,
            paths=arguments.paths,
            traffic=traffic,
            root=arguments.root,
            jobs=arguments.jobs,
        )
    )
    print_notes(result.notes)
    if arguments.json:
        _write_json(topology, result, [*topology.notes, *notes, *result.notes], arguments)
    else:
        _write_text(topology, result, arguments)
    return 0


def _read_candidates(path: str | None, topology: Topology, notes: list[str]) -> list[Link] | None:
    if path is None:
        return None
    if not os.path.exists(path):
        raise ValueError(f"--candidates: there is no file {path!r}")
    listed = load(path)
    if BY_HOPS in (listed.weighed_by, topology.weighed_by):
        return [link._replace(weight=NO_WEIGHT) for link in listed.links]
    notes += [f"{path}: {note}" for note in listed.notes]
    return list(listed.links)


def _write_json(
    topology: Topology, result: Suggestions, notes: list[str], arguments: argparse.Namespace
) -> None:
    document = {
        "name": topology.name,
        "criterion": arguments.criterion,
        "paths": arguments.paths,
        "failures": arguments.failures,
        "measure": result.measure,
        "candidates": result.candidates,
        "now": result.now._asdict(),
        "suggestions": [
            {**link._asdict(), "length": length, "helps": score < result.now, **score._asdict()}
            for link, length, score in result.best
        ],
        "notes": notes,
    }
    print(json.dumps(document, allow_nan=False))


def _write_text(topology: Topology, result: Suggestions, arguments: argparse.Namespace) -> None:
    measure, write = _MEASURES[result.measure]

    def cells(score: Score) -> dict[str, str]:
        counts = {
            "parts": result.now.parts > 1 and f"{score.parts:,}",
            "links with no backup": f"{score.unprotected_links:,}",
            "switches with none": "switches" in arguments.failures
            and f"{score.unprotected_switches:,}",
        }
        shown = {heading: cell for heading, cell in counts.items() if cell}
        return {**shown, measure: write(score.worst), "mean": write(score.mean)}

    now = cells(result.now)
    lines = [["new link", "weight", *now], ["none", "", *now.values()]]
    lines += [
        [f"{link.a} - {link.b}", figure(link.weight), *cells(score).values()]
        for link, _, score in result.best
    ]
    lost = " or ".join({"links": "link", "switches": "switch"}[k] for k in arguments.failures)
    explanation = (
        f"Each line adds one link, and chooses the tree anew. The {measure} is the worst at rest "
        f"or after any one {lost} fails; its mean is over the same cases."
    )
    if result.best[0].score >= result.now:
        explanation += " None of these links improves on the network as it is."
    headline = (
        f"{topology.name}: {counted(result.candidates, 'candidate', 'candidates')}, "
        f"criterion {arguments.criterion}\nLinks are weighed by {topology.weighed_by}."
    )
    write_tables(headline, [Table("Best first", lines, 1, explanation)], sys.stdout)
