"""The core's questions to the solver, and its answers. Both can be pickled."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from swaptree_controller.core.links import Link
from swaptree_controller.core.values.forest import Forest

if TYPE_CHECKING:
    import networkx as nx


class Swap(NamedTuple):
    link: Link | None
    value: float | None
    detour: tuple[Link, ...]  # round the cycle, from the tree link's `a` end to its `b` end


@dataclass(frozen=True)
class Problem:
    criterion: str
    root: int | None
    switches: tuple[int, ...]
    links: tuple[tuple[Link, float], ...]
    tree: frozenset[Link]
    # If set, the answer is for a fresh tree, provided that its value is at most this share
    # of the given tree's.
    replace_below: float | None = None


@dataclass(frozen=True)
class Solution:
    problem: Problem
    tree: frozenset[Link]
    swaps: dict[Link, Swap]


def solve(problem: Problem) -> Solution:
    # Imported here, because only the process that solves needs the solver's libraries.
    from swaptree import best_swaps, spanning_tree, tree_value

    links = [link for link, _ in problem.links]
    graph = _graph(problem, frozenset(links))
    tree = _graph(problem, problem.tree)
    criterion, root = problem.criterion, problem.root
    if problem.replace_below is not None:
        fresh = spanning_tree(graph, criterion, root)
        if problem.replace_below == float("inf") or tree_value(
            graph, fresh, criterion, root
        ) < problem.replace_below * tree_value(graph, tree, criterion, root):
            tree = fresh
    table = best_swaps(graph, tree, criterion, root)
    forest = Forest(problem.switches, (links[edge[-1]] for edge in table))
    swaps = {}
    for edge, best in table.items():
        link, swap = links[edge[-1]], links[best.edge[-1]] if best.edge else None
        swaps[link] = Swap(swap, best.value, forest.detour(link, swap) if swap else ())
    return Solution(problem, forest.links, swaps)


def _graph(problem: Problem, chosen: frozenset[Link]) -> nx.MultiGraph:
    import networkx as nx

    graph = nx.MultiGraph()
    graph.add_nodes_from(problem.switches)
    for key, (link, weight) in enumerate(problem.links):
        if link in chosen:
            graph.add_edge(link.a.dpid, link.b.dpid, key, weight=weight)
    return graph
