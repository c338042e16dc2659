"""A lost node's sets and their values, from the definitions and with no solver code."""

from fractions import Fraction
from itertools import combinations

import networkx as nx

from tests.solver.cases import edges_of, with_edges
from tests.solver.oracle import all_distances, exact, risks_of


class LostNode:
    def __init__(self, graph, tree, node, root=None):
        component = nx.node_connected_component(graph, node)
        self.order = [u for u in graph if u in component]
        self.root = root if root in component else self.order[0]
        self.whole = exact(graph)
        self.left = self.whole.copy()
        self.left.remove_nodes_from(set(graph) - component | {node})
        self.kept = [e for e in edges_of(tree) if e[0] in self.left and e[1] in self.left]
        lost = [edge for edge in edges_of(tree) if node in edge[:2]]
        self.risks = set().union(*(risks_of(graph, edge) for edge in lost))
        hung = nx.bfs_tree(tree, self.root)
        self.children, self.below = list(hung[node]), nx.descendants(hung, node)
        self.parts = list(nx.connected_components(self.left))
        self.direct = {
            "stretch": all_distances(self.left),
            "stretch-original": all_distances(self.whole),
        }

    def is_mended_by(self, edges):
        mended = with_edges(self.left, [*self.kept, *edges])
        size = len(self.left) - len(self.parts)
        parts = nx.number_connected_components(mended)
        return len(self.kept) + len(edges) == size and parts == len(self.parts)

    def barred(self, edges):
        return sum(bool(self.risks & risks_of(self.left, edge)) for edge in edges)

    def sets(self):
        """All that mend the tree with the fewest barred edges."""
        pieces = list(nx.connected_components(with_edges(self.left, self.kept)))
        piece = {u: number for number, nodes in enumerate(pieces) for u in nodes}
        joins = [edge for edge in edges_of(self.left) if piece[edge[0]] != piece[edge[1]]]
        sets = list(filter(self.is_mended_by, combinations(joins, len(pieces) - len(self.parts))))
        fewest = min(map(self.barred, sets))
        return [edges for edges in sets if self.barred(edges) == fewest]

    def values(self, edges):
        """By each criterion."""
        along = all_distances(with_edges(self.left, [*self.kept, *edges]))
        pairs = [pair for part in self.parts for pair in combinations(part, 2)]
        depth = {}
        for part in self.parts:
            depth |= along[next(u for u in (self.root, *self.order) if u in part)]
        values = {
            "weight": sum(self.left.edges[edge]["weight"] for edge in edges),
            "diameter": max((along[u][v] for u, v in pairs), default=0),
            "routing-cost": sum(along[u][v] for u, v in pairs),
            "distance": max((depth[u] for u in self.children), default=0),
            "max-distance": max((depth[u] for u in self.below), default=0),
            "sum-distance": sum(depth[u] for u in self.below),
        }
        if all(weight for *_, weight in self.whole.edges(data="weight")):
            for name, direct in self.direct.items():
                ratios = (Fraction(along[u][v], direct[u][v]) for u, v in pairs)
                values[name] = max(ratios, default=1)
        return values
