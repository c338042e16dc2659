"""The swap table."""

from __future__ import annotations

from collections.abc import Hashable, ItemsView, Iterator, Mapping, ValuesView
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np

from swaptree.errors import InputError
from swaptree.forest import NONE, Forest, root_forest
from swaptree.graph import Edge, FlatGraph
from swaptree.kernel import Floats, Ints

Row = TypeVar("Row")
Solution = tuple[Ints, Floats]  # per node x: the swap for x's parent edge or NONE, and its value


class Swap(NamedTuple):
    """The best swap for one tree edge. Both fields are None for a bridge."""

    edge: Edge | None
    value: float | None


class EdgeTable(Mapping[Edge, Row]):
    """A read-only mapping from tree edges, in the graph's order. Either end may come first.

    A tree has one edge between two nodes at most, so a MultiGraph's key may be left out.
    """

    def __init__(self, rows: dict[Edge, Row]) -> None:
        self._rows = rows

    def __getitem__(self, edge: Edge) -> Row:
        if isinstance(edge, tuple) and len(edge) in (2, 3):
            for name in (edge, (edge[1], edge[0], *edge[2:])):
                if name in self._rows:
                    return self._rows[name]
            if edge in self._without_key:
                return self._without_key[edge]
        raise KeyError(edge)

    @cached_property
    def _without_key(self) -> dict[Edge, Row]:
        return {ends: row for (u, v, *_), row in self.items() for ends in ((u, v), (v, u))}

    def __iter__(self) -> Iterator[Edge]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def items(self) -> ItemsView[Edge, Row]:
        return self._rows.items()

    def values(self) -> ValuesView[Row]:
        return self._rows.values()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._rows!r})"


class SwapTable(EdgeTable[Swap]):
    """The best swap of every tree edge: `table[u, v]`, or `table[u, v, key]`.

    `exposed` maps each tree edge whose every swap shares a risk with it to the risks that it shares
    with the best one.
    """

    def __init__(
        self, rows: dict[Edge, Swap], exposed: dict[Edge, tuple[Hashable, ...]] | None = None
    ) -> None:
        super().__init__(rows)
        self.exposed = EdgeTable(exposed or {})

    @property
    def bridges(self) -> list[Edge]:
        """The tree edges that have no swap."""
        return [edge for edge, swap in self.items() if swap.edge is None]


def make_table(forest: Forest, swap: Ints, value: Floats) -> SwapTable:
    """The public form of a `Solution`."""
    lower = np.flatnonzero(forest.parent >= 0)
    lower = lower[np.argsort(forest.parent_edge[lower])]
    swaps: list[Any] = forest.graph.edge_names(swap[lower])
    values: list[Any] = value[lower].tolist()
    for bridge in np.flatnonzero(swap[lower] == NONE).tolist():
        swaps[bridge] = values[bridge] = None
    rows: Any = map(tuple.__new__, repeat(Swap), zip(swaps, values))  # Swap(), at half the cost
    edges = forest.graph.edge_names(forest.tree_edges)
    exposed = {}
    if risks := forest.graph.risks:
        pairs = zip(edges, forest.tree_edges.tolist(), swap[lower].tolist())
        exposed = {name: shared for name, *pair in pairs if (shared := risks.shared(*pair))}
    return SwapTable(dict(zip(edges, rows)), exposed)


def read_table(graph: FlatGraph, table: SwapTable, root: int = 0) -> tuple[Forest, dict[int, int]]:
    """A caller's table: its tree, and the swap of each edge that has one, by number."""
    if not isinstance(table, SwapTable):
        raise InputError(f"the table must be one that best_swaps returned, not {type(table)}")
    numbers = {}
    for number, (u, v, *key) in enumerate(graph.edge_names(np.arange(len(graph.tail)))):
        numbers[(u, v, *key)] = numbers[(v, u, *key)] = number
    try:
        tree_edges = np.array(sorted(numbers[edge] for edge in table), np.int64)
        swap_of = {numbers[edge]: numbers[row.edge] for edge, row in table.items() if row.edge}
    except KeyError as error:
        raise InputError(f"the table's edge {error.args[0]!r} is not in the graph") from None
    return root_forest(graph, tree_edges, root), swap_of
