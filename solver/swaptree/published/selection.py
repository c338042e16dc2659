"""For the diameter, O(√m) swap edges that include a best one, for any failure.

It stands in for the two topology trees that Nardelli et al. cite. The longest path from a node runs
through the centre of its side of the cut. So of all edges between two clusters that hold no centre
and not the failed edge, only one matters: the shortest way between the nodes at which the two
clusters face their centres. The tree never changes, so that edge is worked out once.

Clusters are halved down to O(√m) edges each, which leaves O(√m) of them, and O(m) pairs. Any cut
has three smallest clusters whose edges must all be selected, and O(log m) clusters around those.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from swaptree.published.clusters import Cluster
from swaptree.published.pieces import Chord
from swaptree.published.tree import Tree

_Port = tuple[Cluster, int]  # a cluster, and the node at which a path leaves it
_Way = tuple[int, Chord]  # the length from port to port over a chord, and the chord


class Selector:
    def __init__(self, tree: Tree, chords: list[Chord]) -> None:
        self._tree = tree = tree.binary()
        load = [1] * len(tree)
        for chord in chords:
            load[chord.a] += 1
            load[chord.b] += 1
        self._whole = Cluster(tree, tree.preorder, load, limit=2 * math.isqrt(sum(load)))
        smallest = [chain[-1] for chain in self._whole.chains()]
        # By the clusters of a, and of b. Each chord is there both ways round.
        self._between: dict[Cluster, dict[Cluster, list[Chord]]] = defaultdict(dict)
        for edge, one, other, weight in chords:
            for a, b in ((one, other), (other, one)):
                bundle = self._between[smallest[a]].setdefault(smallest[b], [])
                bundle.append(Chord(edge, a, b, weight))
        self._ways: dict[tuple[_Port, _Port], _Way | None] = {}

    def select(self, failed: int, upper_centre: int, lower_centre: int) -> Iterator[Chord]:
        """Each centre is the lower end of the edge that holds its side's midpoint.

        The upper end would not do: in the binary tree it can be a new node, in another cluster.
        """
        is_under = self._tree.is_under
        upper: list[_Port] = []
        lower: list[_Port] = []
        waiting = [self._whole]
        while waiting:
            cluster = waiting.pop()
            special = failed in cluster or upper_centre in cluster or lower_centre in cluster
            if not special or len(cluster.nodes) == 1:
                if is_under(cluster.top, failed):
                    lower.append((cluster, cluster.nearest_to(lower_centre)))
                else:
                    upper.append((cluster, cluster.nearest_to(upper_centre)))
            elif cluster.parts:
                waiting += cluster.parts
            else:
                for bundle in self._between[cluster].values():
                    for chord in bundle:
                        if is_under(chord.a, failed) != is_under(chord.b, failed):
                            yield chord
        for above in upper:
            for below in lower:
                if way := self._shortest_way(above, below):
                    yield way[1]

    def _shortest_way(self, first: _Port, second: _Port) -> _Way | None:
        if (first, second) not in self._ways:
            self._ways[first, second] = min(self._ways_through_parts(first, second), default=None)
        return self._ways[first, second]

    def _ways_through_parts(self, first: _Port, second: _Port) -> Iterator[_Way]:
        distance = self._tree.distance
        if not first[0].parts:
            first, second = second, first
        cluster, port = first
        for part in cluster.parts:
            inner_port = part.nearest_to(port)
            if way := self._shortest_way((part, inner_port), second):
                yield distance(port, inner_port) + way[0], way[1]
        if not cluster.parts:  # so neither has any
            other_cluster, other_port = second
            for chord in self._between[cluster].get(other_cluster, ()):
                yield distance(port, chord.a) + chord.weight + distance(chord.b, other_port), chord
