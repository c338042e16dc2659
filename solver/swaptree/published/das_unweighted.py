"""Stretch with equal weights: a dynamic program over pairs of nodes, for each failure.

A stretch path from a to b runs through the left tree, over one edge of the cut and on through the
right tree. A swap edge's stretch is the length of its ends' longest stretch path. At each end such
a path stays, goes down or goes up, which gives nine tables, each filled from those before it.

Source: Das, Gfeller and Widmayer, "Computing All Best Swaps for Minimum-Stretch Tree Spanners"
(2010), section 4. O(n³) time and O(n²) space, as in the paper.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from swaptree.progress import counted
from swaptree.published.pieces import Choice, Piece

Table = NDArray[np.float32]  # hop counts, or −∞ where there is no such path


def best_swaps(piece: Piece, against_original: bool) -> dict[int, Choice]:
    tree = piece.tree
    edges, a, b, _ = np.array(piece.chords).T
    best = {}
    for left_root in counted("finding swaps", tree.edges_upward()):
        right_root = tree.parent[left_root]
        # With the whole tree hung from the right root, the left tree is one of its subtrees.
        hung = tree.rooted_at(right_root)
        left_nodes = hung.subtree(left_root)
        right_nodes = [node for node in hung.preorder if not hung.is_under(node, left_root)]
        row = np.empty(len(tree), int)
        row[left_nodes], row[right_nodes] = range(len(left_nodes)), range(len(right_nodes))
        is_left = np.zeros(len(tree), bool)
        is_left[left_nodes] = True

        crosses = is_left[a] != is_left[b]
        swaps = row[np.where(is_left[a], a, b)[crosses]], row[np.where(is_left[a], b, a)[crosses]]
        stay_stay = np.full((len(left_nodes), len(right_nodes)), -np.inf, np.float32)
        stay_stay[swaps] = 1
        if against_original:
            stay_stay[0, 0] = 1  # the failed edge

        left, right = _Side(left_nodes, hung.parent), _Side(right_nodes, hung.parent)
        stretches = _longest_stretch_paths(stay_stay, left, right)[swaps]
        least = piece.stretch(int(stretches.min()), 1)
        best[left_root] = Choice(least, int(edges[crosses][stretches.argmin()]))
    return best


def _longest_stretch_paths(stay_stay: Table, left: _Side, right: _Side) -> Table:
    """Rows are left nodes, columns right nodes, and a name's first word is for the left end.

    For Down-Down and Up-Up the paper steps at both ends. Each path is found by either step alone.
    """
    stay_down = right.down(stay_stay.T).T
    stay_up = right.up(stay_stay.T, stay_down.T).T
    down_stay = left.down(stay_stay)
    up_stay = left.up(stay_stay, down_stay)
    down_down = left.down(stay_down)
    up_down = left.up(stay_down, down_down)
    down_up = left.down(stay_up)
    up_up = left.up(stay_up, down_up)
    longest = stay_stay.copy()
    for table in (stay_down, stay_up, down_stay, up_stay, down_down, up_down, down_up, up_up):
        np.maximum(longest, table, out=longest)
    return longest


class _Side:
    """One of the two trees, numbered in preorder. Its recurrences fill a table a row at a time."""

    def __init__(self, preorder: list[int], parent: list[int]) -> None:
        row = {node: index for index, node in enumerate(preorder)}
        self.children: dict[int, list[int]] = {}  # of the inner nodes, in preorder
        for node in preorder[1:]:
            self.children.setdefault(row[parent[node]], []).append(row[node])

    def down(self, stay: Table) -> Table:
        """Paths that step to a child, and stay there or go on down."""
        down = np.full(stay.shape, -np.inf, np.float32)
        for node, children in reversed(self.children.items()):
            down[node] = 1 + np.maximum(stay[children], down[children]).max(axis=0)
        return down

    def up(self, stay: Table, down: Table) -> Table:
        """Paths that step to the parent, and stay there, go on up or turn down to a sibling."""
        up = np.full(stay.shape, -np.inf, np.float32)
        for node, children in self.children.items():
            longest = np.tile(1 + np.maximum(stay[node], up[node]), (len(children), 1))
            if len(children) > 1:
                turning = 2 + np.maximum(stay[children], down[children])
                earlier = np.maximum.accumulate(turning[:-1])
                later = np.maximum.accumulate(turning[:0:-1])[::-1]
                longest[1:] = np.maximum(longest[1:], earlier)
                longest[:-1] = np.maximum(longest[:-1], later)
            up[children] = longest
        return up
