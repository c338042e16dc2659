"""Find the edges of the caller's tree in the graph.

networkx writes an edge as (u, v), then perhaps a key, then perhaps a dict of attributes or the
value of one. These matter only between parallel edges. A lone third item may be a key or a value,
so every reading that fits the whole tree is tried, and they must agree.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from swaptree.errors import TreeError
from swaptree.given_weights import Weight
from swaptree.graph import FlatGraph, read_pairs
from swaptree.kernel import Ints

if TYPE_CHECKING:
    import networkx as nx

_ABSENT: Any = object()
_KEY: Any = object()  # the reading of a third item as a key; any other is an attribute's name


class _Mention(NamedTuple):
    """One edge as the caller wrote it."""

    written: Any
    choices: list[int]  # the graph's edges between its ends
    key: Any = _ABSENT
    attributes: Mapping[Any, Any] = {}
    value: Any = _ABSENT  # of an unnamed attribute, or else a key if that is absent


def find_tree_edges(flat: FlatGraph, tree: Any, weight: Weight) -> Ints:
    """The sorted edge numbers of `tree`, a networkx graph or an iterable of edges."""
    if hasattr(tree, "adjacency"):
        if not all(map(flat.index.__contains__, tree)):
            stranger = next(node for node in tree if node not in flat.index)
            raise TreeError(f"the tree's node {stranger!r} is not in the graph")
        if flat.keys is None and not tree.is_directed() and not tree.is_multigraph():
            found = _match_simple(flat, tree)
            if found is not None:
                return found
        tree = _edges_of(tree)
    elif not isinstance(tree, Iterable):
        raise TreeError(f"the tree must be a networkx graph or a list of edges, not {type(tree)}")
    return np.sort(np.array(_Reader(flat, weight).read(tree), np.int64))


def _match_simple(graph: FlatGraph, tree: Any) -> Ints | None:
    """The usual case, in bulk. None if some edge is missing."""
    near, far = read_pairs(dict(tree.adjacency()), graph.index)
    count = len(graph.nodes)
    wanted = np.sort((near * count + far)[near <= far])
    if not len(wanted):
        return wanted
    present = graph.tail * count + graph.head
    found = np.flatnonzero(wanted[np.searchsorted(wanted[:-1], present)] == present)
    return found if len(found) == len(wanted) else None


def _edges_of(tree: nx.Graph) -> list[tuple[Any, ...]]:
    if not tree.is_multigraph():
        return [(u, v, data) if data else (u, v) for u, v, data in tree.edges(data=True)]
    # MultiGraph(T.edges(data="weight")) has the weights for keys, and no attributes.
    return [edge if edge[3] else edge[:3] for edge in tree.edges(keys=True, data=True)]


def _same(first: Any, second: Any) -> bool:
    if first is second:
        return True
    equal = first == second
    return equal if isinstance(equal, bool) else bool(np.all(equal))  # an attribute may be an array


class _Reader:
    def __init__(self, flat: FlatGraph, weight: Weight) -> None:
        self._flat, self._weight = flat, None if callable(weight) else weight
        self._keys = flat.keys or []
        self._parallel: dict[tuple[int, int], list[int]] = {}
        for number, pair in enumerate(zip(flat.tail.tolist(), flat.head.tolist())):
            self._parallel.setdefault(pair, []).append(number)

    def read(self, edges: Iterable[Any]) -> list[int]:
        # networkx's views know whether they hold keys; a plain list does not.
        kind = type(edges).__name__
        keyed = True if kind.endswith("MultiEdgeView") else None
        if kind.endswith("EdgeDataView"):
            keyed = getattr(edges, "keys", False)
        mentions = [self._mention(edge, keyed) for edge in edges]
        if self._flat.keys is None:
            return [mention.choices[0] for mention in mentions]
        valued = [mention for mention in mentions if mention.value is not _ABSENT]
        readings = self._readings(valued, may_be_keys=keyed is None) if valued else []
        return [self._choose(mention, readings) for mention in mentions]

    def _mention(self, edge: Any, keyed: bool | None) -> _Mention:
        index = self._flat.index
        try:
            u, v, *rest = edge
            first, second = sorted((index.get(u, -1), index.get(v, -1)))
        except (TypeError, ValueError):
            raise TreeError(f"the tree holds {edge!r}, which is not an edge") from None
        attributes = rest.pop() if rest and isinstance(rest[-1], Mapping) else None
        written = (u, v, *rest)
        if first == second >= 0:
            raise TreeError(f"the tree has a cycle: edge {written!r} is a self-loop")
        choices = self._parallel.get((first, second))
        if not choices:
            raise TreeError(f"the tree's edge {written!r} is not in the graph")
        has_key = rest and (keyed or len(rest) > 1 or attributes is not None)
        key = rest.pop(0) if has_key else _ABSENT
        value = rest[0] if rest else _ABSENT
        return _Mention(written, choices, key, attributes or {}, value)

    def _attributes(self, edge: int) -> Mapping[Any, Any]:
        return self._flat.attributes[edge]

    def _has(self, edge: int, name: Any, value: Any) -> bool:
        if name is _KEY:
            key = self._keys[edge]
            return _same(key, value) and isinstance(key, float) == isinstance(value, float)
        attributes = self._attributes(edge)
        if name in attributes:
            return _same(attributes[name], value)
        return value is None or (name == self._weight and _same(value, 1))

    def _readings(self, mentions: list[_Mention], may_be_keys: bool) -> list[Any]:
        """What the values can all be: keys, or the values of which attributes."""

        def misfit(name: Any) -> _Mention | None:
            for mention in mentions:
                if not any(self._has(edge, name, mention.value) for edge in mention.choices):
                    return mention
            return None

        stated = next((each for each in mentions if each.value is not None), mentions[0])
        names = [name for edge in stated.choices for name in self._attributes(edge)]
        may_be_keys = may_be_keys and all(mention.key is _ABSENT for mention in mentions)
        names = [*[_KEY] * may_be_keys, self._weight, *names]
        readings = [name for name in dict.fromkeys(names) if misfit(name) is None]
        if readings or stated.value is None:
            return readings
        for mention in mentions:
            if may_be_keys and not any(
                self._has(edge, name, mention.value) for edge in mention.choices for name in names
            ):
                raise TreeError(f"the tree's edge {mention.written!r} is not in the graph")
            if len(mention.choices) > 1 and mention.key is _ABSENT:
                raise self._ambiguous(mention, mention.choices)
        return []

    def _choose(self, mention: _Mention, readings: list[Any]) -> int:
        """The edge that fits all that was said of it; of several, the lightest."""
        fitting = self._by_attributes(mention)
        if mention.value is not _ABSENT:
            meanings = [
                [edge for edge in fitting if self._has(edge, name, mention.value)]
                for name in readings
            ]
            fitting = [edge for edge in fitting if all(edge in each for each in meanings)]
            if not fitting:
                raise self._ambiguous(mention, sorted(set().union(*meanings)))
        if mention.key is not _ABSENT:
            named = [edge for edge in mention.choices if _same(self._keys[edge], mention.key)]
            if named and named[0] in fitting:
                return named[0]
            # A MultiGraph that is rebuilt from edges gives each the new key 0, which says nothing.
            if not _same(mention.key, 0):
                if not named:
                    raise TreeError(f"the tree's edge {mention.written!r} is not in the graph")
                raise self._ambiguous(mention, sorted(named + fitting))
        return fitting[0] if len(fitting) == 1 else min(fitting, key=self._weight_of)

    def _by_attributes(self, mention: _Mention) -> list[int]:
        """An attribute that fits no parallel edge is out of date, or the tree's own."""
        fitting, stated = mention.choices, mention.attributes
        if len(fitting) == 1 or not stated:
            return fitting
        for name in sorted(stated, key=lambda name: name != self._weight):
            fitting = [edge for edge in fitting if self._has(edge, name, stated[name])] or fitting
        if mention.key is _ABSENT:
            whole = [edge for edge in fitting if self._attributes(edge).keys() == stated.keys()]
            return whole or fitting
        return fitting

    def _weight_of(self, edge: int) -> Any:
        return self._flat.weights.whole[[edge]].tolist()

    def _ambiguous(self, mention: _Mention, edges: list[int]) -> TreeError:
        meanings = " or ".join(map(repr, self._flat.edge_names(np.array(edges))))
        return TreeError(
            f"the tree's edge {mention.written!r} is ambiguous: it may mean the graph's edge "
            f"{meanings}; give each as (u, v, key, attributes), with the graph's key and attributes"
        )
