"""Tree edges that share a large risk are solved together, without that risk's chords.

A search meets barred chords one by one, and passes over them. If t tree edges bar c chords, that
is up to t · c steps. A pass of their own costs about m steps, so they get one where it is cheaper.
With one risk an edge, each risk costs min(t · c, m) ≤ √(t · c · m), and all of them O(m √n).

Invariant: each tree edge is in one group, and bars every chord that its group leaves out.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator

import numpy as np

from swaptree.forest import Forest
from swaptree.risks import Bars

PASS_STEPS = 8  # what a pass costs for each edge, in barred chords met


def grouped_bars(forest: Forest, tree_edges: list[int]) -> Iterator[Bars]:
    risks, pass_steps = forest.graph.risks, PASS_STEPS * len(forest.weight)
    counts = Counter(name for edge in tree_edges for name in risks.of_edge[edge])
    large = {name for name, count in counts.items() if count * len(risks.edges[name]) > pass_steps}
    groups: dict[frozenset[Hashable], list[int]] = defaultdict(list)
    for edge in tree_edges:
        groups[frozenset(large.intersection(risks.of_edge[edge]))].append(edge)
    others = []
    for names, edges in groups.items():
        if len(edges) * sum(len(risks.edges[name]) for name in names) > pass_steps:
            barred = np.concatenate([risks.edges[name] for name in names])
            yield risks.bars(edges, forest.chords[~np.isin(forest.chords, barred)])
        else:
            others += edges
    if others:
        yield risks.bars(others, forest.chords)
