"""The criteria that add distances up. A join or a way through a piece counts once for each path."""

from __future__ import annotations

from functools import partial
from itertools import combinations

from swaptree.forest import NONE
from swaptree.mending.mended import Mended
from swaptree.mending.pieces import Group, Join, Loss, Tree
from swaptree.mending.scoring import Bound, Score, Scorer
from swaptree.metric import common_ancestor


class Sums:
    """Sums of distances within any piece, each in constant time."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._size = size = tree.forest.size.tolist()
        weight = tree.forest.parent_weight.tolist()
        lower = [(node, parent) for node, parent in enumerate(tree.parent) if parent != NONE]
        self._down = down = [0] * len(size)  # from a node to its subtree
        self._pairs = pairs = [0] * len(size)  # within its subtree
        counted = [1] * len(size)
        for node, parent in reversed(lower):
            branch = down[node] + size[node] * weight[node]
            pairs[parent] += pairs[node] + branch * counted[parent] + down[parent] * size[node]
            down[parent] += branch
            counted[parent] += size[node]
        self._all = list(down)  # from a node to its whole tree
        for node, parent in lower:
            nearer = 2 * size[node] - size[tree.root[node]]
            self._all[node] = self._all[parent] - nearer * weight[node]

    def from_node(self, loss: Loss, piece: int, node: int) -> int:
        """To the rest of its piece."""
        size, gate = self._size, loss.node if piece == loss.root else piece
        if piece == loss.root:
            count, from_gate = size[gate], self._down[gate]
        else:
            count, from_gate = size[loss.root] - size[gate], self._all[gate] - self._down[gate]
        return int(self._all[node] - from_gate - count * self._tree.distance(node, gate))

    def within(self, loss: Loss, piece: int) -> int:
        if piece != loss.root:
            return self._pairs[piece]
        lost, down = loss.node, self._down[loss.node]
        across = self._size[lost] * (self._all[lost] - down) + loss.size(piece) * down
        return int(self._pairs[piece] - self._pairs[lost] - across)


class _Sum(Scorer):
    def __init__(self, sums: Sums, loss: Loss, group: Group, origin: int) -> None:
        super().__init__(loss, origin, 2 * len(group.pieces))
        self._sums = sums
        self._sizes = {piece: loss.size(piece) for piece in group.pieces}

    def _behind(self, mended: Mended) -> dict[int, int]:
        """Per piece: how many nodes are in it, or reached through it from the top."""
        behind = dict(self._sizes)
        for piece, join in reversed(mended.upward.items()):
            behind[join.beyond(piece)] += behind[piece]
        return behind


class SumDistance(_Sum):
    def score(self, mended: Mended) -> Score:
        (bound,) = self.bounds(mended, 0)
        score = bound.constant + sum(bound.costs[join.slot](join) for join in mended.joins)
        for piece, join in mended.upward.items():
            if (above := join.beyond(piece)) != self.top:
                entry = mended.upward[above]
                way = self.loss.tree.distance(entry.port(above), join.port(above))
                score += bound.crossings[entry.slot, join.slot] * way
        return score

    def bounds(self, mended: Mended, known: int) -> list[Bound]:
        if known:
            return []
        loss, behind = self.loss, self._behind(mended)
        own = 0 if self.top == loss.root else self._sums.from_node(loss, self.top, self.origin)
        bound = Bound(own, {}, {})
        for piece, join in mended.upward.items():
            bound.costs[join.slot] = partial(self._cost, piece, behind[piece])
            if (above := join.beyond(piece)) != self.top:
                bound.crossings[mended.upward[above].slot, join.slot] = behind[piece]
        return [bound]

    def _cost(self, piece: int, behind: int, join: Join) -> int:
        length = join.weight
        if self.top in join.slot:
            length += self.loss.tree.distance(self.origin, join.port(self.top))
        return behind * length + self._sums.from_node(self.loss, piece, join.port(piece))


class RoutingCost(_Sum):
    def __init__(self, sums: Sums, loss: Loss, group: Group, origin: int) -> None:
        super().__init__(sums, loss, group, origin)
        self._within = sum(sums.within(loss, piece) for piece in group.pieces)
        self._count = sum(self._sizes.values())

    def score(self, mended: Mended) -> Score:
        behind = self._behind(mended)
        score = self._within
        score += sum(
            self._cost(piece, behind[piece], join) for piece, join in mended.upward.items()
        )
        for piece, joins in mended.joins_at.items():
            if len(joins) > 1:
                ports = [(j.port(piece), self._beyond(mended, behind, piece, j)) for j in joins]
                score += _between_ports(self.loss.tree, sorted(ports))
        return score

    def bounds(self, mended: Mended, known: int) -> list[Bound]:
        if known:
            return []
        behind, bound = self._behind(mended), Bound(self._within, {}, {})
        for piece, join in mended.upward.items():
            bound.costs[join.slot] = partial(self._cost, piece, behind[piece])
        for piece, joins in mended.joins_at.items():
            beyond = partial(self._beyond, mended, behind, piece)
            for first, second in combinations(joins, 2):
                bound.crossings[first.slot, second.slot] = beyond(first) * beyond(second)
        return [bound]

    def _beyond(self, mended: Mended, behind: dict[int, int], piece: int, join: Join) -> int:
        """How many nodes the piece reaches through this join."""
        if join is mended.upward.get(piece):
            return self._count - behind[piece]
        return behind[join.beyond(piece)]

    def _cost(self, piece: int, behind: int, join: Join) -> int:
        rest, above = self._count - behind, join.beyond(piece)
        return (
            behind * rest * join.weight
            + rest * self._sums.from_node(self.loss, piece, join.port(piece))
            + behind * self._sums.from_node(self.loss, above, join.port(above))
        )


def _between_ports(tree: Tree, ports: list[tuple[int, int]]) -> int:
    """The sum of count · count · distance over pairs of (node, count), which are in preorder.

    Two nodes meet at the highest of the places where the neighbours between them meet.
    """
    depth, everyone = tree.metric.depth, sum(count for _, count in ports)
    total = sum(depth[node] * count * (everyone - count) for node, count in ports)
    stack: list[tuple[int, int]] = []  # (depth, how many earlier nodes meet this one there)
    shared = 0
    for (before, count), (node, own) in zip(ports, ports[1:]):
        meeting = depth[common_ancestor(tree.metric, before, node)]
        while stack and stack[-1][0] >= meeting:
            deeper, moved = stack.pop()
            shared -= deeper * moved
            count += moved
        stack.append((meeting, count))
        shared += meeting * count
        total -= 2 * shared * own
    return int(total)
