"""A rooted tree with whole-number edge lengths, so that no sum of them is ever rounded."""

from __future__ import annotations

from functools import cached_property

from swaptree.forest import NONE
from swaptree.published.range_min import RangeMin


class Tree:
    """Nodes are 0 … n − 1. An edge goes by its lower node, whose `length` it is."""

    def __init__(self, parent: list[int], length: list[int]) -> None:
        self.parent, self.length = parent, length
        self.root = parent.index(NONE)
        self.children: list[list[int]] = [[] for _ in parent]
        for node, above in enumerate(parent):
            if above != NONE:
                self.children[above].append(node)
        self.preorder: list[int] = []
        waiting = [self.root]
        while waiting:
            self.preorder.append(waiting.pop())
            waiting += self.children[self.preorder[-1]]
        self.depth = [0] * len(parent)  # the distance from the root
        self.enter = [0] * len(parent)  # a node's subtree is preorder[enter:leave]
        for position, node in enumerate(self.preorder[1:], 1):
            self.enter[node] = position
            self.depth[node] = self.depth[parent[node]] + length[node]
        self.leave = [position + 1 for position in self.enter]
        for node in self.preorder[:0:-1]:
            self.leave[parent[node]] = max(self.leave[parent[node]], self.leave[node])

    def __len__(self) -> int:
        return len(self.parent)

    def edges_upward(self) -> list[int]:
        """Every edge, each after all those below it: a postorder."""
        return self.preorder[:0:-1]

    def edge_between(self, a: int, b: int) -> int:
        return a if self.parent[a] == b else b

    def subtree(self, top: int) -> list[int]:
        """In preorder."""
        return self.preorder[self.enter[top] : self.leave[top]]

    def is_under(self, node: int, top: int) -> bool:
        """A node is under itself."""
        return self.enter[top] <= self.enter[node] < self.leave[top]

    @cached_property
    def _parent_positions(self) -> RangeMin[int]:
        return RangeMin([self.enter[self.parent[node]] for node in self.preorder])

    def common_ancestor(self, a: int, b: int) -> int:
        if a == b:
            return a
        first, last = sorted((self.enter[a], self.enter[b]))
        return self.preorder[self._parent_positions.least(first + 1, last)]

    def distance(self, a: int, b: int) -> int:
        return self.depth[a] + self.depth[b] - 2 * self.depth[self.common_ancestor(a, b)]

    def distances_from(self, source: int) -> list[int]:
        distance = [self.depth[source]] * len(self)
        for node in self.preorder[1:]:
            step = -self.length[node] if self.is_under(source, node) else self.length[node]
            distance[node] = distance[self.parent[node]] + step
        return distance

    def path(self, start: int, end: int) -> list[int]:
        rise, fall = [start], [end]
        while not self.is_under(end, rise[-1]):
            rise.append(self.parent[rise[-1]])
        while fall[-1] != rise[-1]:
            fall.append(self.parent[fall[-1]])
        return rise + fall[-2::-1]

    def project(self, path: list[int]) -> list[int]:
        """For each node, the position in `path` of the node that it hangs from."""
        position = [NONE] * len(self)
        for index, node in enumerate(path):
            position[node] = index
        position[self.root] = position[self.common_ancestor(path[0], path[-1])]
        for node in self.preorder:
            if position[node] == NONE:
                position[node] = position[self.parent[node]]
        return position

    def rooted_at(self, root: int) -> Tree:
        parent, length = self.parent.copy(), self.length.copy()
        parent[root], length[root] = NONE, 0
        path = self.path(root, self.root)
        for lower, upper in zip(path, path[1:]):
            parent[upper], length[upper] = lower, self.length[lower]
        return Tree(parent, length)

    def binary(self) -> Tree:
        """With two children a node at most. The new nodes come last, on edges of length 0."""
        parent, length = self.parent.copy(), self.length.copy()
        for holder, children in enumerate(self.children):
            for index in range(1, len(children) - 1):
                parent.append(holder)
                length.append(0)
                holder = len(parent) - 1
                parent[children[index]] = parent[children[index + 1]] = holder
        return Tree(parent, length)
