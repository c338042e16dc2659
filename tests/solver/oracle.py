"""The criteria from their definitions, over all pairs and in fractions, with no solver code."""

from fractions import Fraction
from itertools import combinations

import networkx as nx

from tests.solver.cases import edges_of, with_edges


def exact(graph):
    copy = graph.copy()
    for *_, data in copy.edges(data=True):
        weight = Fraction(data.get("weight", 1))
        data["weight"] = weight.numerator if weight.denominator == 1 else weight  # for speed
    return copy


def all_distances(graph):
    return dict(nx.all_pairs_dijkstra_path_length(graph))


def swap_values(graph, tree, failed, criterion, root=None):
    """{swap edge: value} for every edge that can replace the tree edge `failed`."""
    component = nx.node_connected_component(graph, failed[0])
    if root not in component:
        root = next(node for node in graph if node in component)
    damaged = graph.copy()
    damaged.remove_edge(*failed)
    broken = with_edges(graph, edges_of(tree))
    broken.remove_edge(*failed)
    below = component - nx.node_connected_component(broken, root)
    x = failed[0] if failed[0] in below else failed[1]
    pairs = list(combinations(component, 2))
    if criterion.startswith("stretch"):
        direct = all_distances(damaged if criterion == "stretch" else graph)

    def value(swap):
        if criterion == "weight":
            return graph.edges[swap].get("weight", 1)
        mended = with_edges(graph, [*edges_of(broken), swap])
        if criterion.endswith("distance"):
            depth = nx.single_source_dijkstra_path_length(mended, root)
            combine = sum if criterion == "sum-distance" else max
            return depth[x] if criterion == "distance" else combine(depth[u] for u in below)
        along = all_distances(mended)
        if criterion.startswith("stretch"):
            return max(Fraction(along[u][v], direct[u][v]) for u, v in pairs)
        return (max if criterion == "diameter" else sum)(along[u][v] for u, v in pairs)

    return {f: value(f) for f in edges_of(damaged) if (f[0] in below) != (f[1] in below)}


def risks_of(graph, edge):
    return set(graph.edges[edge].get("risks", ()))


def check_table(table, graph, tree, criterion, root=None):
    """Every row's edge is exactly optimal, and its value is the float nearest to the optimum."""
    graph = exact(graph)
    assert len(table) == tree.number_of_edges()
    for failed in edges_of(tree):
        values = swap_values(graph, tree, failed, criterion, root)
        swap = table[failed]
        where = f"{criterion}, tree edge {failed}: got {swap}, choices {values}"
        if not values:
            assert swap.edge is None and swap.value is None, where
            continue
        risks = risks_of(graph, failed)
        values = {f: v for f, v in values.items() if not risks & risks_of(graph, f)} or values
        assert swap.edge in values, where
        assert set(table.exposed.get(failed, ())) == risks & risks_of(graph, swap.edge), where
        assert values[swap.edge] == min(values.values()), where
        assert swap.value == float(values[swap.edge]), where
