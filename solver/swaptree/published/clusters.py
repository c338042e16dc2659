"""The centroid decomposition of a binary tree: O(log n) levels of connected clusters."""

from __future__ import annotations

from swaptree.published.tree import Tree


class Cluster:
    """A connected part of the tree.

    While it has several nodes and more `load` than `limit`, it has `parts`: its centroid alone,
    and the at most three trees around that, each with at most half the load.
    """

    def __init__(self, tree: Tree, nodes: list[int], load: list[int], limit: int) -> None:
        self.tree = tree
        self.nodes = nodes  # in preorder
        self.top = nodes[0]
        below = {node: load[node] for node in nodes}
        for node in nodes[:0:-1]:
            below[tree.parent[node]] += below[node]
        self.load = below[self.top]
        self.centroid = next(node for node in reversed(nodes) if 2 * below[node] > self.load)
        self._exits = [kid for node in nodes for kid in tree.children[node] if kid not in below]
        self.parts: list[Cluster] = []
        if len(nodes) > 1 and self.load > limit:
            self.parts = [Cluster(tree, part, load, limit) for part in self._around_centroid()]

    def _around_centroid(self) -> list[list[int]]:
        parts: list[list[int]] = []
        part_of: dict[int, list[int]] = {}
        for node in self.nodes:
            above = self.tree.parent[node]
            if node == self.top or self.centroid in (node, above):
                parts.append([])
                part_of[node] = parts[-1]
            else:
                part_of[node] = part_of[above]
            part_of[node].append(node)
        return parts

    def nearest_to(self, node: int) -> int:
        """Where a path from `node` enters the cluster."""
        if not self.tree.is_under(node, self.top):
            return self.top
        for outside in self._exits:
            if self.tree.is_under(node, outside):
                return self.tree.parent[outside]
        return node

    def __contains__(self, node: int) -> bool:
        return self.nearest_to(node) == node

    def chains(self) -> list[list[Cluster]]:
        """For each node of the tree, the clusters that hold it, from this one down."""
        chains: list[list[Cluster]] = [[] for _ in range(len(self.tree))]
        waiting = [self]
        while waiting:
            cluster = waiting.pop()
            waiting += cluster.parts
            for node in cluster.nodes:
                chains[node].append(cluster)
        return chains
