"""The core's questions to the solver, and its answers. Both can be pickled."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from swaptree_controller.core.links import Link
from swaptree_controller.core.shortest_paths import PathProblem, PathSolution, solve_paths
from swaptree_controller.core.values.forest import Forest, extend_acyclic, switches_of
from swaptree_controller.core.values.own_tree import OwnTree

if TYPE_CHECKING:
    import networkx as nx

_MOST_MENDED = 8  # each takes a table of its own; any further links get the lightest swap


class Swap(NamedTuple):
    link: Link | None
    value: float | None
    detour: tuple[Link, ...]  # round the cycle, from the tree link's `a` end to its `b` end
    shared_risks: tuple[str, ...] = ()  # those that would take the swap link with the tree link
    is_own: bool = False  # the operator chose it


class RiskFailure(NamedTuple):
    links: tuple[Link, ...]
    replacements: tuple[Link, ...]
    cut_off: tuple[int, ...]  # the switches that it would part from the rest


class Mending(NamedTuple):
    """The links that replace several failed ones."""

    links: tuple[Link, ...] = ()
    value: float | None = None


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
    risks: tuple[tuple[Link, tuple[str, ...]], ...] = ()
    own: OwnTree = field(default_factory=OwnTree)
    failed: frozenset[Link] = frozenset()  # several tree links, which are to be replaced together


@dataclass(frozen=True)
class Solution:
    problem: Problem
    tree: frozenset[Link]
    swaps: dict[Link, Swap]
    risks: dict[str, RiskFailure] = field(default_factory=dict)
    mending: Mending = field(default_factory=Mending)


def solve(problem: Problem | PathProblem) -> Solution | PathSolution:
    return solve_paths(problem) if isinstance(problem, PathProblem) else _solve_tree(problem)


def _solve_tree(problem: Problem) -> Solution:
    # Imported here, because only the process that solves needs the solver's libraries.
    from swaptree import best_swaps, detours, risk_failures

    links = [link for link, _ in problem.links]
    graph = _graph(problem, frozenset(links))
    criterion, root = problem.criterion, problem.root
    forest = Forest(problem.switches, _choose_tree(problem, graph))
    tree = _graph(problem, forest.links)
    edge_of = {link: (link.a.dpid, link.b.dpid, key) for key, link in enumerate(links)}
    chosen = {edge_of[link]: edge_of[swap] for link, swap in problem.own.swaps_in(forest).items()}
    table = best_swaps(graph, tree, criterion, root, chosen=chosen)
    swaps, clear_of_risks = {}, detours(graph, table)
    for edge, best in table.items():
        link, swap = links[edge[-1]], links[best.edge[-1]] if best.edge else None
        path = forest.detour(link, swap) if swap else ()
        if edge in clear_of_risks:
            path = tuple(links[hop[-1]] for hop in clear_of_risks[edge].edges)
            path = path if edge[0] == link.a.dpid else path[::-1]
        shared = tuple(map(str, table.exposed.get(edge, ())))
        swaps[link] = Swap(swap, best.value, path, shared, edge_of[link] in chosen)
    risks = {
        str(name): RiskFailure(
            tuple(links[edge[-1]] for edge in failure.edges),
            tuple(links[edge[-1]] for edge in failure.replacements),
            tuple(sorted(set(problem.switches).intersection(failure.cut_off))),
        )
        for name, failure in risk_failures(graph, table).items()
    }
    return Solution(problem, forest.links, swaps, risks, _mend(problem))


def _mend(problem: Problem) -> Mending:
    """The best set for each switch that has only failed links; then the best swap for the rest."""
    from swaptree import best_swaps, node_swaps

    links, failed = [link for link, _ in problem.links], set(problem.failed)
    known, tree, value = set(links), set(problem.tree), None
    lost = switches_of(failed) - switches_of(known - failed) if failed else set()
    for _ in range(_MOST_MENDED):
        if not failed:
            break
        graph = _graph(problem, known), _graph(problem, tree), problem.criterion, problem.root
        if (dpid := min(lost & switches_of(failed), default=None)) is not None:
            gone = {link for link in failed if dpid in switches_of([link])}
            row = node_swaps(*graph)[dpid]
            edges, value = row.edges, row.value
        else:
            gone = {link := min(failed)}
            best = best_swaps(*graph)[link.a.dpid, link.b.dpid, links.index(link)]
            edges, value = [best.edge] if best.edge else [], best.value
        failed, known = failed - gone, known - gone
        tree = tree - gone | {links[edge[-1]] for edge in edges}
    return Mending(tuple(sorted(tree - problem.tree)), None if failed else value)


def _choose_tree(problem: Problem, graph: nx.MultiGraph) -> frozenset[Link]:
    """The operator's own links count before the criterion does."""
    from swaptree import spanning_tree, tree_value

    if problem.replace_below is None:
        return problem.tree
    criterion, root, own = problem.criterion, problem.root, problem.own.links
    keys = sorted(key for *_, key in spanning_tree(graph, criterion, root).edges)
    fresh = own.union(extend_acyclic(own, (problem.links[key][0] for key in keys)))
    if problem.replace_below == float("inf") or not own <= problem.tree:
        return fresh
    new, old = (
        tree_value(graph, _graph(problem, t), criterion, root) for t in (fresh, problem.tree)
    )
    return fresh if new < problem.replace_below * old else problem.tree


def _graph(problem: Problem, chosen: Container[Link]) -> nx.MultiGraph:
    import networkx as nx

    graph, risks = nx.MultiGraph(), dict(problem.risks)
    graph.add_nodes_from(problem.switches)
    for key, (link, weight) in enumerate(problem.links):
        if link in chosen:
            graph.add_edge(link.a.dpid, link.b.dpid, key, weight=weight, risks=risks.get(link, ()))
    return graph
