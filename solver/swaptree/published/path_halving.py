"""Diameter: judge O(√m) selected swap edges for each failure, each in amortised constant time.

Hang the tree from the centre of its diameter. The longest path through a swap (u, v) is the swap
plus the longest paths from u above the cut and from v below it. The first follows from a few
figures kept along the diameter. The second comes from a forest that grows as the failure moves
up the tree, and whose paths are halved as they are walked.

Source: Nardelli et al., on all best swaps of a minimum diameter spanning tree, JGAA 5(5) (2001).
O(n√m) time, as in the paper. Nothing here needs the tree's diameter to be minimal.
"""

from __future__ import annotations

from bisect import bisect_left
from itertools import accumulate

from swaptree.forest import NONE
from swaptree.progress import counted
from swaptree.published.pieces import Choice, Piece
from swaptree.published.selection import Selector
from swaptree.published.tree import Tree


def best_swaps(piece: Piece) -> dict[int, Choice]:
    """Algorithm ABS, in section 2.2."""
    tree = piece.tree.rooted_at(_Heights(piece.tree).centre[piece.tree.root])  # at d_c
    heights = _Heights(tree)
    upper, lower = _UpperTrees(tree, heights), _LowerTrees(tree, heights)
    selector = Selector(tree, piece.chords)
    best = {}
    for y in counted("finding swaps", tree.edges_upward()):
        lower.link_children(y)
        through = []  # |P_f|
        for edge, u, v, weight in selector.select(y, upper.centre(y), heights.centre[y]):
            if tree.is_under(u, y):
                u, v = v, u
            through.append((upper.longest_from(u, y) + weight + lower.find_path(v), edge))
        if through:
            length, edge = min(through)
            diameter = max(upper.diameter(y), heights.diameter[y], length)  # equation 1
            best[piece.tree.edge_between(y, tree.parent[y])] = Choice(diameter, edge)
    return best


class _Heights:
    """Section 2.3: h₁, h₂ and a of every node, with its subtree's diameter and centre.

    A centre is the lower end of the edge that holds the diameter's midpoint.
    """

    def __init__(self, tree: Tree) -> None:
        self.first, self.second = [0] * len(tree), [0] * len(tree)  # h₁, h₂
        self.first_child, self.second_child = [NONE] * len(tree), [NONE] * len(tree)  # a is first
        self.diameter = [0] * len(tree)
        self.centre = list(range(len(tree)))
        for node in reversed(tree.preorder):
            for child in tree.children[node]:
                self._offer(node, child, tree.length[child] + self.first[child])
            inside = (self.diameter[child] for child in tree.children[node])
            self.diameter[node] = max((self.first[node] + self.second[node], *inside))
            if tree.children[node]:
                self.centre[node] = self._raise_centre(tree, node)

    def _raise_centre(self, tree: Tree, node: int) -> int:
        """The midpoint lies on the longest way down, and only ever moves up along it."""
        centre, diameter = self.centre[self.first_child[node]], self.diameter[node]
        # Stop on reaching the midpoint: an edge of length 0 may lead on, off the diameter.
        while 2 * self.first[centre] < diameter and 2 * self.first[tree.parent[centre]] <= diameter:
            centre = tree.parent[centre]
        return centre

    def _offer(self, node: int, child: int, height: int) -> None:
        if height >= self.first[node]:
            self.second[node], self.second_child[node] = self.first[node], self.first_child[node]
            self.first[node], self.first_child[node] = height, child
        elif height >= self.second[node]:
            self.second[node], self.second_child[node] = height, child


class _Half:
    """Section 2.3: L_D or R_D, from the root d_c outwards. Its far end is d_1 or d_k."""

    def __init__(self, tree: Tree, heights: _Heights, start: int, third_height: int) -> None:
        self.path = [tree.root]
        while start != NONE:
            self.path.append(start)
            start = heights.first_child[start]
        self.depths = [tree.depth[node] for node in self.path]
        self.length = self.depths[-1]
        self.nearest = tree.project(self.path)  # q as a place on the path, and 0 off this half
        branches = [(tree.depth[node], heights.second[node]) for node in self.path[1:]]
        # λ: the longest path from d_c that leaves this half at or before each place.
        self.leaving = list(accumulate(map(sum, branches), max, initial=third_height))
        # μ: the longest path from the far end that stays under d_c's child. It turns off the
        # diameter at ρ, into a branch.
        self.inner, self.turn_depth, self.turn_height = max(
            ((self.length - depth + height, depth, height) for depth, height in branches),
            default=(0, 0, 0),
        )


class _UpperTrees:
    """Section 2.4: the tree T_x that is left above a failed edge (x, y)."""

    def __init__(self, tree: Tree, heights: _Heights) -> None:
        self._tree = tree
        root = tree.root
        starts = heights.first_child[root], heights.second_child[root]
        rest = [child for child in tree.children[root] if child not in starts]
        third_height = max((tree.length[child] + heights.first[child] for child in rest), default=0)
        self._left, self._right = (_Half(tree, heights, start, third_height) for start in starts)
        # For a failure on the diameter: the half that stays whole, and λ(x) on the other.
        self._on_diameter = {
            y: (whole, leaving)
            for broken, whole in ((self._left, self._right), (self._right, self._left))
            for y, leaving in zip(broken.path[1:], broken.leaving)
        }

    def diameter(self, y: int) -> int:
        if y not in self._on_diameter:
            return self._left.length + self._right.length
        whole, leaving = self._on_diameter[y]
        return max(whole.inner, leaving + whole.length)  # Lemma 2.2

    def centre(self, y: int) -> int:
        """The lower end of the edge that holds the midpoint of T_x's diameter."""
        whole = self._on_diameter[y][0] if y in self._on_diameter else self._left
        twice_depth = 2 * whole.length - self.diameter(y)
        half = whole if twice_depth >= 0 else self._left  # it can fall short of d_c from R_D
        return half.path[bisect_left(half.depths, (abs(twice_depth) + 1) // 2)]

    def longest_from(self, u: int, y: int) -> int:
        """|L_u|."""
        depth = self._tree.depth[u]
        if y not in self._on_diameter:  # case 1, equation 2
            return depth + (self._right if self._left.nearest[u] else self._left).length
        whole, leaving = self._on_diameter[y]  # case 2
        if not whole.nearest[u]:
            on_broken_half = self._left.nearest[u] or self._right.nearest[u]  # situation 1, else 3
            return depth + (whole.length if on_broken_half else max(whole.length, leaving))
        q_depth = whole.depths[whole.nearest[u]]  # situation 2
        into_branch = abs(q_depth - whole.turn_depth) + whole.turn_height
        to_far_end = whole.length - q_depth
        return max(depth - q_depth + max(into_branch, to_far_end), depth + leaving)


class _LowerTrees:
    """Section 3: the virtual forest F, in which the subtree below the failure is one tree."""

    def __init__(self, tree: Tree, heights: _Heights) -> None:
        self._tree, self._heights = tree, heights
        self._link = [NONE] * len(tree)
        self._up = [0] * len(tree)  # the longest path that turns down at a node the link skips

    def link_children(self, y: int) -> None:
        for child in self._tree.children[y]:
            self._link[child] = y

    def find_path(self, v: int) -> int:
        """Eval: the longest path from v within its tree of F."""
        link, up, depth = self._link, self._up, self._tree.depth
        longest, node = self._heights.first[v], v
        while (above := link[node]) != NONE:
            if link[above] != NONE:  # equation 4: skip to the grandparent
                turning = max(self._height_avoiding(above, node), up[above])
                up[node] = max(up[node], depth[node] - depth[above] + turning)
                above = link[node] = link[above]
            turning_above = depth[v] - depth[above] + self._height_avoiding(above, node)
            longest = max(longest, depth[v] - depth[node] + up[node], turning_above)  # equation 3
            node = above
        return longest

    def _height_avoiding(self, top: int, node: int) -> int:
        """h(top, node): the longest path down from `top` that does not set out towards `node`."""
        towards = self._tree.is_under(node, self._heights.first_child[top])
        return self._heights.second[top] if towards else self._heights.first[top]
