"""The calls that take networkx graphs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

from swaptree import brute_force, fast, rebuild
from swaptree.criteria import STRETCH_CRITERIA, check_algorithm, check_criterion
from swaptree.forest import Forest, read_forest
from swaptree.graph import Edge, flatten
from swaptree.quality import forest_value
from swaptree.table import EdgeTable, SwapTable, make_table
from swaptree.trees import default_forest

if TYPE_CHECKING:
    import networkx as nx


def spanning_tree(
    graph: nx.Graph,
    criterion: str = "stretch",
    root: Hashable | None = None,
    weight: Hashable | None = "weight",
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
    criterion: str = "stretch",
    root: Hashable | None = None,
    weight: Hashable | None = "weight",
    algorithm: str = "auto",
) -> SwapTable:
    """For each edge of `tree`, the edge that best takes its place when it fails.

    `graph` is an undirected Graph or MultiGraph with finite weights that are not negative, nor
    zero for the stretch criteria. `tree` is any spanning tree or forest of it, as a graph or as
    its edges. Bad input raises `InputError`.

    >>> import networkx as nx
    >>> best_swaps(nx.cycle_graph(4), nx.path_graph(4), "diameter")[2, 1]
    Swap(edge=(0, 3), value=3.0)
    """
    forest = _read(graph, tree, criterion, root, weight)
    check_algorithm(algorithm, criterion, forest.graph)
    if algorithm == "auto":
        return make_table(forest, *fast.solve(forest, criterion))
    if algorithm == "brute-force":
        return make_table(forest, *brute_force.solve(forest, criterion))
    from swaptree import published

    return make_table(forest, *published.solve(algorithm, forest))


def tree_value(
    graph: nx.Graph,
    tree: nx.Graph | Iterable[Edge],
    criterion: str = "stretch",
    root: Hashable | None = None,
    weight: Hashable | None = "weight",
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
    weight: Hashable | None = "weight",
) -> EdgeTable[rebuild.Rebuild]:
    """For each tree edge, its best swap beside the default tree of the graph without that edge.

    Both are measured as the swap table measures; for `weight`, by what they add to the broken
    tree's weight. It costs one `spanning_tree` for each tree edge.

    >>> import networkx as nx
    >>> compare_rebuild(nx.cycle_graph(4), nx.path_graph(4), "diameter")[1, 2]
    Rebuild(swap_value=3.0, rebuilt_value=3.0, changed_edges=1)
    """
    return rebuild.compare(_read(graph, tree, criterion, root, weight), criterion)


def _read(
    graph: nx.Graph,
    tree: nx.Graph | Iterable[Edge],
    criterion: str,
    root: Hashable | None,
    weight: Hashable | None,
) -> Forest:
    check_criterion(criterion)
    return read_forest(graph, tree, root, weight, positive=criterion in STRETCH_CRITERIA)
