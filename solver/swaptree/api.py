"""The calls that take networkx graphs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING

from swaptree import brute_force, fast, outages, rebuild
from swaptree.criteria import STRETCH_CRITERIA, Criterion, check_algorithm, check_criterion
from swaptree.errors import InputError
from swaptree.forest import Forest, read_forest
from swaptree.given_swap import EdgeFinder
from swaptree.given_weights import Weight
from swaptree.graph import Edge, flatten
from swaptree.mending.edge_rows import EdgeRows
from swaptree.mending.node_table import NodeSwapTable
from swaptree.quality import forest_value
from swaptree.table import EdgeTable, Solution, Swap, SwapTable, make_table, read_table
from swaptree.trees import default_forest

if TYPE_CHECKING:
    import networkx as nx


def spanning_tree(
    graph: nx.Graph,
    criterion: str = "stretch",
    root: Hashable | None = None,
    weight: Weight = "weight",
) -> nx.Graph:
    """The criterion's default spanning tree, or a forest if `graph` is disconnected.

    The result is a new graph of the same class, with every node, and with copies of the
    attributes. `root` is the first node unless given. A missing weight is 1, and `weight=None`
    counts hops.

    >>> import networkx as nx
    >>> sorted(spanning_tree(nx.cycle_graph(3), "distance", root=2).edges)
    [(0, 2), (1, 2)]
    """
    check_criterion(criterion)
    flat = flatten(graph, weight, positive=criterion in STRETCH_CRITERIA)
    edges = flat.edge_names(default_forest(flat, criterion, flat.root_index(root)))
    tree = graph.__class__()
    tree.graph.update(graph.graph)
    tree.add_nodes_from(graph.nodes(data=True))
    tree.add_edges_from((*edge, graph.get_edge_data(*edge)) for edge in edges)
    return tree


def best_swaps(
    graph: nx.Graph,
    tree: nx.Graph | Iterable[Edge],
    criterion: Criterion = "stretch",
    root: Hashable | None = None,
    weight: Weight = "weight",
    algorithm: str = "auto",
    *,
    chosen: Mapping[Edge, Edge] | None = None,
) -> SwapTable:
    """For each edge of `tree`, the edge that best takes its place when it fails.

    `graph` is an undirected Graph or MultiGraph with finite weights that are not negative, nor
    zero for the stretch criteria. `tree` is any spanning tree or forest of it, as a graph or as
    its edges. Bad input raises `InputError`.

    An edge may have `risks`, a list of names. A swap shares none with its tree edge, unless all do.

    `criterion` may be a function of (mended tree, failed edge, swap), which is called for every
    candidate. `chosen` maps tree edges to swaps of the caller's own, which are only scored.

    >>> import networkx as nx
    >>> best_swaps(nx.cycle_graph(4), nx.path_graph(4), "diameter")[2, 1]
    Swap(edge=(0, 3), value=3.0)
    """
    forest = _read_for_swaps(graph, tree, criterion, root, weight)
    check_algorithm(algorithm, criterion, forest.graph)
    if not isinstance(chosen, (Mapping, type(None))):
        raise InputError(f"chosen must map tree edges to their swaps; it is a {type(chosen)}")
    swap, value = _solve(graph, forest, criterion, algorithm)
    if chosen:
        rows, finder = EdgeRows(graph, forest, criterion), EdgeFinder(forest)
        for failed, own in chosen.items():
            x, edge = finder.tree_edge(failed), finder.swap(own)
            if edge != swap[x]:
                swap[x], value[x] = edge, rows.value(x, edge)
    return make_table(forest, swap, value)


def swap_candidates(
    graph: nx.Graph,
    tree: nx.Graph | Iterable[Edge],
    failed: Edge,
    criterion: Criterion = "stretch",
    root: Hashable | None = None,
    weight: Weight = "weight",
) -> list[Swap]:
    """Every edge that can replace the tree edge `failed`, with its value. A bridge has none.

    The best is first, and those that share a risk with `failed` are last.

    >>> import networkx as nx
    >>> swap_candidates(nx.complete_graph(4), nx.path_graph(4), (0, 1), "diameter")
    [Swap(edge=(0, 2), value=2.0), Swap(edge=(0, 3), value=3.0)]
    """
    forest = _read_for_swaps(graph, tree, criterion, root, weight)
    found = EdgeRows(graph, forest, criterion).candidates(EdgeFinder(forest).tree_edge(failed))
    return [Swap(forest.graph.edge_name(each.edge), each.value) for each in found]


def swap_value(
    graph: nx.Graph,
    tree: nx.Graph | Iterable[Edge],
    failed: Edge,
    swap: Edge,
    criterion: Criterion = "stretch",
    root: Hashable | None = None,
    weight: Weight = "weight",
) -> float:
    """The value of putting `swap` in the place of the tree edge `failed`.

    >>> import networkx as nx
    >>> swap_value(nx.complete_graph(4), nx.path_graph(4), (0, 1), (0, 3), "diameter")
    3.0
    """
    forest = _read_for_swaps(graph, tree, criterion, root, weight)
    finder = EdgeFinder(forest)
    return EdgeRows(graph, forest, criterion).value(finder.tree_edge(failed), finder.swap(swap))


def node_swaps(
    graph: nx.Graph,
    tree: nx.Graph | Iterable[Edge],
    criterion: Criterion = "stretch",
    root: Hashable | None = None,
    weight: Weight = "weight",
) -> NodeSwapTable:
    """For each node, the edges that best join the pieces of `tree` again when the node is lost.

    A row is exact for `weight`, and for a node with up to four tree neighbours in a component of
    up to 64 nodes. Others get a bounded search, which never does worse than the lightest edges.
    As few of the edges as can be share a risk with the node's tree edges.

    >>> import networkx as nx
    >>> node_swaps(nx.cycle_graph(5), nx.path_graph(5), "diameter")[2]
    NodeSwap(edges=[(0, 4)], value=3.0, exact=True)
    """
    return NodeSwapTable(graph, _read_for_swaps(graph, tree, criterion, root, weight), criterion)


def tree_value(
    graph: nx.Graph,
    tree: nx.Graph | Iterable[Edge],
    criterion: str = "stretch",
    root: Hashable | None = None,
    weight: Weight = "weight",
) -> float:
    """How good the whole tree is; lower is better.

    That is its stretch, diameter, total weight or routing cost; its height for `max-distance`; and
    the sum of distances from the root for `distance` and `sum-distance`.

    >>> import networkx as nx
    >>> tree_value(nx.cycle_graph(5), nx.path_graph(5))
    4.0
    """
    return forest_value(_read(graph, tree, criterion, root, weight), criterion)


def compare_rebuild(
    graph: nx.Graph,
    tree: nx.Graph | Iterable[Edge],
    criterion: str = "stretch",
    root: Hashable | None = None,
    weight: Weight = "weight",
) -> EdgeTable[rebuild.Rebuild]:
    """For each tree edge, its best swap beside the default tree of the graph without that edge.

    Both are measured as the swap table measures; for `weight`, by what they add to the broken
    tree's weight. It costs one `spanning_tree` for each tree edge.

    >>> import networkx as nx
    >>> compare_rebuild(nx.cycle_graph(4), nx.path_graph(4), "diameter")[1, 2]
    Rebuild(swap_value=3.0, rebuilt_value=3.0, changed_edges=1)
    """
    return rebuild.compare(_read(graph, tree, criterion, root, weight), criterion)


def risk_failures(
    graph: nx.Graph, table: SwapTable, weight: Weight = "weight"
) -> dict[Hashable, outages.RiskFailure]:
    """For each risk that the graph's edges name, what its failure does to the table's tree.

    >>> import networkx as nx
    >>> graph = nx.Graph([(0, 1), (1, 2, {"risks": ["duct"]}), (0, 2, {"risks": ["duct"]})])
    >>> risk_failures(graph, best_swaps(graph, [(0, 1), (1, 2)]))["duct"]
    RiskFailure(edges=[(0, 2), (1, 2)], tree_edges=[(1, 2)], replacements=[], cut_off=[2])
    """
    with_risks = _read_table(graph, table, weight)
    return outages.failures(*with_risks) if with_risks else {}


def detours(
    graph: nx.Graph, table: SwapTable, weight: Weight = "weight"
) -> EdgeTable[outages.Detour]:
    """For each tree edge that has risks and a swap, a way round it that avoids those risks.

    That is the swap's cycle if it is clear of them, or else the shortest way that is. Where there
    is none, it avoids what risks it can.

    >>> import networkx as nx
    >>> graph = nx.Graph([(0, 1, {"risks": ["duct"]}), (1, 2), (0, 2)])
    >>> detours(graph, best_swaps(graph, [(0, 1), (1, 2)]))[0, 1]
    Detour(edges=[(0, 2), (2, 1)], shared_risks=())
    """
    with_risks = _read_table(graph, table, weight)
    return outages.detours(*with_risks) if with_risks else EdgeTable({})


def _solve(graph: nx.Graph, forest: Forest, criterion: Criterion, algorithm: str) -> Solution:
    if callable(criterion):
        return EdgeRows(graph, forest, criterion).solve()
    if algorithm == "auto":
        return fast.solve(forest, criterion)
    if algorithm == "brute-force":
        return brute_force.solve(forest, criterion)
    from swaptree import published

    return fast.avoid_risks(forest, criterion, published.solve(algorithm, forest, criterion))


def _read_table(
    graph: nx.Graph, table: SwapTable, weight: Weight
) -> tuple[Forest, dict[int, int]] | None:
    flat = flatten(graph, weight)
    return read_table(flat, table) if flat.risks else None


def _read_for_swaps(
    graph: nx.Graph,
    tree: nx.Graph | Iterable[Edge],
    criterion: Criterion,
    root: Hashable | None,
    weight: Weight,
) -> Forest:
    if callable(criterion):
        return read_forest(graph, tree, root, weight)
    return _read(graph, tree, criterion, root, weight)


def _read(
    graph: nx.Graph,
    tree: nx.Graph | Iterable[Edge],
    criterion: str,
    root: Hashable | None,
    weight: Weight,
) -> Forest:
    check_criterion(criterion)
    return read_forest(graph, tree, root, weight, positive=criterion in STRETCH_CRITERIA)
