"""Distances along a forest in constant time. Nodes are preorder numbers.

The lowest common ancestor of u < v is the least parent among nodes u + 1 … v, which a table of
minima over ranges of 2^k nodes answers in two reads.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from swaptree.kernel import Floats, Ints, Kernel


class RootSums(NamedTuple):
    """Sums along the path from the root, each with what rounding took from it.

    Without `residue`, one huge weight near the root would swamp all the distances below it.
    """

    rounded: Floats
    residue: Floats


class Metric(NamedTuple):
    depth: RootSums
    least_parent: NDArray[np.int32]  # [row[length] + u]: over the longest 2^k ≤ length from u on
    row: Ints
    span: Ints  # that 2^k


def rounding_error(first: Any, second: Any) -> Any:
    """Exactly what `first + second` loses (Knuth's two-sum)."""
    total = first + second
    part = total - first
    return (first - (total - part)) + (second - part)


@Kernel
def _accumulate(parent: Ints, term: Floats, sums: RootSums) -> None:
    for node in range(len(parent)):
        above = parent[node]
        if above >= 0:
            sums.rounded[node] = sums.rounded[above] + term[node]
            lost = rounding_error(sums.rounded[above], term[node])
            sums.residue[node] = sums.residue[above] + lost


def root_sums(parent: Ints, term: Floats) -> RootSums:
    sums = RootSums(np.zeros(len(parent)), np.zeros(len(parent)))
    _accumulate(parent, term, sums)
    return sums


def build_metric(parent: Ints, parent_weight: Floats) -> Metric:
    count = len(parent)
    table = np.zeros((max(count.bit_length(), 1), count), np.int32)
    table[0] = parent
    for level in range(1, len(table)):
        half = 1 << (level - 1)
        np.minimum(table[level - 1, :-half], table[level - 1, half:], out=table[level, :-half])
    levels = np.frexp(np.maximum(np.arange(count), 1))[1].astype(np.int64) - 1
    return Metric(root_sums(parent, parent_weight), table.ravel(), levels * count, 1 << levels)


def climb(sums: RootSums, node: Any, ancestor: Any) -> Any:
    """The sum between a node and its ancestor; of arrays too."""
    return (sums.rounded[node] - sums.rounded[ancestor]) + (
        sums.residue[node] - sums.residue[ancestor]
    )


def common_ancestor(metric: Metric, u: int, v: int) -> int:
    if u == v:
        return u
    low, high = (u, v) if u < v else (v, u)
    row = metric.row[high - low] + 1
    left = metric.least_parent[row + low]
    right = metric.least_parent[row + high - metric.span[high - low]]
    return left if left < right else right


def distance(metric: Metric, u: int, v: int) -> float:
    top = common_ancestor(metric, u, v)
    return climb(metric.depth, u, top) + climb(metric.depth, v, top)


def distances(metric: Metric, u: Any, v: Any) -> Floats:
    """`distance` over arrays, which broadcast. Each pair lies in one tree."""
    low, high = np.minimum(u, v), np.maximum(u, v)
    row = metric.row[high - low] + 1
    left = metric.least_parent.take(row + low, mode="clip")
    right = metric.least_parent[row + high - metric.span[high - low]]
    top = np.where(low == high, low, np.minimum(left, right))
    return climb(metric.depth, u, top) + climb(metric.depth, v, top)
