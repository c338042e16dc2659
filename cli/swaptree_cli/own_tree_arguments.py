"""--tree and --swaps: a tree and swap links of the user's own."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from swaptree_cli.topology_arguments import print_notes
from swaptree_topologies import Topology
from swaptree_topologies.own_tree import LinkFinder
from swaptree_topologies.tree_file import TreeFile


class OwnTree(NamedTuple):
    """By link id."""

    tree: Sequence[int]
    swaps: Mapping[int, int]
    source: Path | None  # of the tree, unless it is the criterion's


def add_own_tree_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tree",
        metavar="FILE",
        type=Path,
        help="use this file's tree: a list of links, or what `solve --json` wrote",
    )
    parser.add_argument(
        "--swaps",
        metavar="FILE",
        type=Path,
        help="use this file's swap links, and its tree unless --tree gives one",
    )


def load_own_tree(
    arguments: argparse.Namespace,
    topology: Topology,
    criterion: str,
    root: str | None,
    default: Sequence[int] = (),
) -> OwnTree:
    """The files' tree and swap links. Without a tree there, it is `default` or the criterion's."""
    finder = LinkFinder(topology)
    with_swaps = TreeFile(arguments.swaps, "swaps") if arguments.swaps else None
    with_tree = TreeFile(arguments.tree, "tree") if arguments.tree else with_swaps
    source = None
    if with_tree and with_tree.has("tree"):
        source = arguments.tree or arguments.swaps
        tree: Sequence[int] = finder.tree(with_tree.tree(), str(source))
        if with_tree.has("swaps") and not with_swaps:
            print_notes([f"{source} also has swap links; --swaps would use them"])
    else:
        from swaptree import spanning_tree

        tree = default or sorted(
            k for *_, k in spanning_tree(topology.graph(), criterion, root).edges
        )
    return OwnTree(tree, finder.swaps(with_swaps.swaps(), tree) if with_swaps else {}, source)
