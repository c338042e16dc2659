"""Distances along a forest, exactly and in constant time. Nodes are preorder numbers.

The lowest common ancestor of u < v is the least parent among nodes u + 1 … v, which a table of
minima over ranges of 2^k nodes answers in two reads.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swaptree.kernel import Ints, Kernel
from swaptree.wholes import Wholes


class Metric(NamedTuple):
    depth: Wholes
    least_parent: NDArray[np.int32]  # [row[length] + u]: over the longest 2^k ≤ length from u on
    row: Ints
    span: Ints  # that 2^k


@Kernel
def _accumulate(parent: Ints, term: Wholes, sums: Wholes) -> None:
    for node in range(len(parent)):
        if parent[node] >= 0:
            sums[node] = sums[parent[node]] + term[node]


def root_sums(parent: Ints, term: Wholes) -> Wholes:
    """Per node: the sum of the terms on its path from the root, without the root's."""
    sums = term.zeros(len(parent))
    _accumulate(parent, term, sums)
    return sums


def build_metric(parent: Ints, parent_weight: Wholes) -> Metric:
    count = len(parent)
    table = np.zeros((max(count.bit_length(), 1), count), np.int32)
    table[0] = parent
    for level in range(1, len(table)):
        half = 1 << (level - 1)
        np.minimum(table[level - 1, :-half], table[level - 1, half:], out=table[level, :-half])
    levels = np.frexp(np.maximum(np.arange(count), 1))[1].astype(np.int64) - 1
    return Metric(root_sums(parent, parent_weight), table.ravel(), levels * count, 1 << levels)


def common_ancestor(metric: Metric, u: int, v: int) -> int:
    if u == v:
        return u
    low, high = (u, v) if u < v else (v, u)
    row = metric.row[high - low] + 1
    left = metric.least_parent[row + low]
    right = metric.least_parent[row + high - metric.span[high - low]]
    return left if left < right else right


def distance(metric: Metric, u: int, v: int) -> int:
    top = metric.depth[common_ancestor(metric, u, v)]
    return metric.depth[u] + metric.depth[v] - top - top


def common_ancestors(metric: Metric, u: Ints, v: Ints) -> Ints:
    """`common_ancestor` over arrays. Each pair lies in one tree."""
    low, high = np.minimum(u, v), np.maximum(u, v)
    row = metric.row[high - low] + 1
    left = metric.least_parent.take(row + low, mode="clip")
    right = metric.least_parent[row + high - metric.span[high - low]]
    return np.where(low == high, low, np.minimum(left, right))


def distances(metric: Metric, u: Ints, v: Ints) -> Wholes:
    top = metric.depth[common_ancestors(metric, u, v)]
    return metric.depth[u] + metric.depth[v] - (top + top)
