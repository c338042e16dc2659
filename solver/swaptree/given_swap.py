"""Find the caller's failed edges and swaps in the graph."""

from __future__ import annotations

from typing import Any

from swaptree.errors import InputError
from swaptree.forest import Forest


class EdgeFinder:
    """An edge is (u, v), or (u, v, key) in a MultiGraph. Either end may come first."""

    def __init__(self, forest: Forest) -> None:
        self._graph, self._weight = forest.graph, forest.weight.tolist()
        self._lower_node = dict(zip(forest.parent_edge.tolist(), range(len(forest.parent))))
        self._parallel: dict[tuple[int, int], list[int]] = {}
        for edge, ends in enumerate(zip(self._graph.tail.tolist(), self._graph.head.tolist())):
            self._parallel.setdefault(ends, []).append(edge)

    def tree_edge(self, written: Any) -> int:
        """Its lower node."""
        for edge in self._meanings(written):
            if edge in self._lower_node:
                return self._lower_node[edge]
        raise InputError(f"edge {written!r} is not in the tree, so it has no swap")

    def swap(self, written: Any) -> int:
        """Of parallel edges, the lightest."""
        chords = [edge for edge in self._meanings(written) if edge not in self._lower_node]
        if not chords:
            raise InputError(f"edge {written!r} is in the tree, so it cannot be a swap")
        return min(chords, key=self._weight.__getitem__)

    def _meanings(self, written: Any) -> list[int]:
        index, keys = self._graph.index, self._graph.keys
        try:
            u, v, *key = written
            first, second = sorted((index.get(u, -1), index.get(v, -1)))
        except (TypeError, ValueError):
            raise InputError(f"{written!r} is not an edge; write (u, v) or (u, v, key)") from None
        edges = self._parallel.get((first, second), [])
        if key:
            edges = [edge for edge in edges if keys and [keys[edge]] == key]
        if not edges:
            raise InputError(f"edge {written!r} is not in the graph")
        return edges
