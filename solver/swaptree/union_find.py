"""Disjoint sets for kernels: leader[u] == u marks a set's representative."""

from __future__ import annotations

from swaptree.kernel import Ints


def find(leader: Ints, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node
