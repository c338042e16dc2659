"""Each swap tree beside a tree built afresh without the failed edge."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swaptree import fast
from swaptree.forest import NONE, Forest, root_forest
from swaptree.metric import distances
from swaptree.progress import Progress, counted
from swaptree.quality import forest_value
from swaptree.table import EdgeTable
from swaptree.trees import default_forest


class Rebuild(NamedTuple):
    """One failure, mended both ways. Every field is None for a bridge."""

    swap_value: float | None
    rebuilt_value: float | None
    changed_edges: int | None  # that the rebuilt tree adds; a swap adds one


def compare(forest: Forest, criterion: str) -> EdgeTable[Rebuild]:
    swap, value = fast.solve(forest, criterion)
    rows = {}
    for x in counted("rebuilding trees", np.argsort(forest.parent_edge).tolist()):
        if forest.parent[x] != NONE:
            row = Rebuild(None, None, None)
            if swap[x] != NONE:
                with Progress().watching():  # which hides each rebuild's own stages
                    row = Rebuild(float(value[x]), *_rebuild(forest, x, criterion))
            rows[forest.graph.edge_name(forest.parent_edge[x])] = row
    return EdgeTable(rows)


def _rebuild(forest: Forest, x: int, criterion: str) -> tuple[float, int]:
    """Rebuild x's component without its parent edge, and measure it as the table does."""
    top, failed = forest.root[x], forest.parent_edge[x]
    nodes = np.sort(forest.order[top : forest.end[top]])
    edges = np.flatnonzero(forest.root[forest.tail] == top)
    edges = edges[edges != failed]
    graph = forest.graph.subgraph(nodes, edges)
    root = int(np.searchsorted(nodes, forest.order[top]))
    rebuilt = root_forest(graph, default_forest(graph, criterion, root), root)
    new, old = edges[rebuilt.tree_edges], np.intersect1d(edges, forest.tree_edges)
    renumber = np.argsort(rebuilt.order)[
        np.searchsorted(nodes, forest.order[top : forest.end[top]])
    ]
    depths = rebuilt.metric.depth[renumber[x - top : forest.end[x] - top]].tolist()
    unit = forest.graph.weights.unit

    if criterion == "weight":
        value = (sum(forest.weight[new].tolist()) - sum(forest.weight[old].tolist())) * unit
    elif criterion == "distance":
        value = depths[0] * unit
    elif criterion == "max-distance":
        value = max(depths) * unit
    elif criterion == "sum-distance":
        value = sum(depths) * unit
    else:
        value = forest_value(rebuilt, criterion)
    if criterion == "stretch-original":
        ends = renumber[[x - top]], renumber[[forest.parent[x] - top]]
        (detour,) = distances(rebuilt.metric, *ends).tolist()
        value = max(value, detour / forest.weight[[failed]].tolist()[0])
    return float(value), len(np.setdiff1d(new, old))
