"""What `swaptree solve` found, by link id, for each output format to write."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from swaptree.progress import counted
from swaptree_cli.solve_paths import PathFigures
from swaptree_controller.views.wording import link_names
from swaptree_topologies import Topology

if TYPE_CHECKING:
    from swaptree import NodeSwapTable, Rebuild, RiskFailure, SwapTable
    from swaptree.distributed import DistributedTable


class Row(NamedTuple):
    """A tree link and its swap link. A bridge has None for `swap` and `value`."""

    link: int
    parent: str
    child: str
    swap: int | None
    value: float | None
    rebuilt_value: float | None
    changed_links: int | None
    shared_risks: tuple[Hashable, ...]
    """Those that it shares with its swap link. With any, the link is exposed."""


class Risk(NamedTuple):
    """What happens when all the links of a risk fail."""

    name: Hashable
    links: list[int]
    tree_links: list[int]
    replacements: list[int]
    cut_off: list[Hashable]


class SwitchLoss(NamedTuple):
    """What happens when a switch is lost. A leaf of the tree has no replacements."""

    switch: str
    replacements: list[int]
    value: float
    exact: bool
    """Whether it is proven that no other replacements do better."""
    cut_off: list[Hashable]
    shared_risks: tuple[Hashable, ...]
    """Those that its tree links share with the replacements."""


class Result(NamedTuple):
    topology: Topology
    criterion: str
    roots: list[str]
    """One for each component, the chosen root first."""
    tree_value: float
    rows: list[Row]
    """In depth-first order from the roots."""
    compares_rebuild: bool
    distributed: DistributedTable | None
    risks: list[Risk]
    losses: list[SwitchLoss] | None = None
    """In the topology's order. None if the network is too large to work them out unasked."""
    cut_switches: Sequence[str] = ()
    """Those with no backup: the loss of one splits the network."""
    tree_file: Path | None = None
    own_swaps: Collection[int] = ()
    """The tree links whose swap link the user chose."""
    paths: Mapping[str, PathFigures] | None = None
    """Of the tree and of the shortest paths, if those were asked for."""

    def link_names(self, dash: str = "-") -> list[str]:
        """By link id. A tree link is written from the root's side."""
        return link_names(self.topology, dash, {row.link: row.parent for row in self.rows})


def describe(
    topology: Topology,
    criterion: str,
    root: str,
    tree_value: float,
    table: SwapTable,
    rebuilds: Mapping[Any, Rebuild] | None,
    distributed: DistributedTable | None,
    failures: Mapping[Hashable, RiskFailure],
) -> Result:
    roots, rows = [], []
    for parent, child, edge in _depth_first(table, [root, *topology.switches]):
        if edge is None:
            roots.append(child)
            continue
        swap = table[edge]
        swap_link = None if swap.edge is None else swap.edge[2]
        _, rebuilt_value, changed = (None, None, None) if rebuilds is None else rebuilds[edge]
        shared = table.exposed.get(edge, ())
        rows.append(
            Row(edge[2], parent, child, swap_link, swap.value, rebuilt_value, changed, shared)
        )
    risks = [
        Risk(
            name,
            _ids(each.edges),
            _ids(each.tree_edges),
            _ids(each.replacements),
            each.cut_off,
        )
        for name, each in failures.items()
    ]
    risks.sort(key=lambda risk: risk.links[0])
    return Result(
        topology, criterion, roots, tree_value, rows, rebuilds is not None, distributed, risks
    )


def switch_losses(table: NodeSwapTable) -> list[SwitchLoss]:
    losses = []
    for switch in counted("losing each switch", table):
        edges, value, exact = table[switch]
        cut_off, shared = table.cut_off(switch), table.shared_risks(switch)
        losses.append(SwitchLoss(str(switch), _ids(edges), value, exact, cut_off, shared))
    return losses


def _ids(edges: Iterable[Any]) -> list[int]:
    return sorted(edge[2] for edge in edges)


def _depth_first(table: SwapTable, starts: list[str]) -> Iterator[tuple[str, str, Any]]:
    """Each switch after its parent, with the edge between them. A root's edge is None."""
    branches: defaultdict[Any, list[Any]] = defaultdict(list)
    for edge in table:
        branches[edge[0]].append((edge[0], edge[1], edge))
        branches[edge[1]].append((edge[1], edge[0], edge))
    seen = set()
    waiting: list[tuple[str, str, Any]] = [(start, start, None) for start in reversed(starts)]
    while waiting:
        _, switch, _ = step = waiting.pop()
        if switch not in seen:
            seen.add(switch)
            yield step
            waiting += reversed(branches[switch])
