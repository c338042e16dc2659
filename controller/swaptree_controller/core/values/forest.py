"""A spanning forest of switches, and the questions asked of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from swaptree_controller.core.links import End, Link


class Forest:
    """Each component hangs from its lowest datapath id, whatever the criterion's root is."""

    def __init__(self, switches: Iterable[int], links: Iterable[Link]) -> None:
        links = list(links)
        self.links = frozenset(links)
        self.ports: dict[int, dict[int, Link]] = {dpid: {} for dpid in sorted(switches)}
        self.preorder: list[int] = []
        self.root: dict[int, int] = {}
        self.depth: dict[int, int] = {}
        # Of each switch but the roots: its parent, and its own port to the parent.
        self.up: dict[int, tuple[int, int]] = {}
        ports, up, depth = self.ports, self.up, self.depth
        for link in links:
            (a, a_port), (b, b_port) = link
            ports[a][a_port] = ports[b][b_port] = link
        for root in ports:
            if root in depth:
                continue
            depth[root] = 0
            stack = [root]
            while stack:
                dpid = stack.pop()
                self.preorder.append(dpid)
                self.root[dpid] = root
                for a_end, b_end in ports[dpid].values():
                    child, child_port = b_end if a_end[0] == dpid else a_end
                    if child not in depth:
                        depth[child] = depth[dpid] + 1
                        up[child] = dpid, child_port
                        stack.append(child)

    def tree_path(self, link: Link) -> list[Link]:
        """The tree's own way between a link's two switches."""
        return self.path(link.a.dpid, link.b.dpid)

    def replace(self, old: Link, new: Link | None) -> Forest:
        return Forest(self.ports, (self.links - {old}).union([new] if new else []))

    def path(self, start: int, goal: int) -> list[Link]:
        """The links from one switch to another of its component, in order."""
        outward: list[Link] = []
        inward: list[Link] = []
        while start != goal:
            if self.depth[start] >= self.depth[goal]:
                start = self._climb(start, outward)
            else:
                goal = self._climb(goal, inward)
        return outward + inward[::-1]

    def _climb(self, dpid: int, links: list[Link]) -> int:
        parent, port = self.up[dpid]
        links.append(self.ports[dpid][port])
        return parent

    def below(self, link: Link) -> set[int]:
        """The switches that a tree link's failure cuts off from the root."""
        top = max(link.a.dpid, link.b.dpid, key=self.depth.__getitem__)
        subtree = {top}
        for dpid in self.preorder[self.preorder.index(top) + 1 :]:
            if self.depth[dpid] <= self.depth[top]:
                break
            subtree.add(dpid)
        return subtree

    def detour(self, link: Link, swap: Link) -> tuple[Link, ...]:
        """The way round a tree link over its swap link, from the link's `a` end to its `b` end."""
        for near, far in (swap, swap[::-1]):
            outward = self.path(link.a.dpid, near.dpid)
            if link not in outward:
                return (*outward, swap, *self.path(far.dpid, link.b.dpid))
        raise ValueError(f"{swap} does not reconnect the tree without {link}")

    def in_place_of(self, leaving: Iterable[Link]) -> set[Link]:
        """The tree links that take over from these. A switch that they leave alone is bypassed."""
        links: set[Link] = set()
        first_neighbour: dict[int, int] = {}
        for (a, _), (b, _) in leaving:
            if not self.ports[a] or not self.ports[b]:
                lost, a = (b, a) if self.ports[a] else (a, b)
                b = first_neighbour.setdefault(lost, a)
            if self.root[a] == self.root[b]:
                links.update(self.path(a, b))
        return links

    def on_cycles(self, extras: Iterable[Link]) -> set[Link]:
        """At least every tree link that lies on a cycle once the extra links are added."""
        links: set[Link] = set()
        for (a, _), (b, _) in extras:
            if self.root[a] == self.root[b]:
                links.update(self.path(a, b))
            else:
                links.update(self.path(a, self.root[a]), self.path(b, self.root[b]))
        return links


def extend_acyclic(forest: Iterable[Link], candidates: Iterable[Link]) -> list[Link]:
    """The candidates, taken in order, that can join the forest without closing a cycle."""
    leader: dict[int, int] = {}

    def find(dpid: int) -> int:
        while (above := leader.get(dpid, dpid)) != dpid:
            leader[dpid] = dpid = leader.get(above, above)
        return dpid

    def join(link: Link) -> bool:
        a, b = find(link.a.dpid), find(link.b.dpid)
        leader[a] = b
        return a != b

    for link in forest:
        join(link)
    return [link for link in candidates if join(link)]


def switches_of(links: Iterable[Link]) -> set[int]:
    return {dpid for link in links for dpid, _ in link}


def roots(switches: Iterable[int], links: Iterable[Link]) -> dict[int, int]:
    """For each switch, the lowest one that these links join it to."""
    spanning = extend_acyclic((), links)
    # Only the switches matter, and two links may name one port.
    plain = [Link(End(k.a.dpid, n), End(k.b.dpid, n)) for n, k in enumerate(spanning)]
    return Forest(switches_of(spanning).union(switches), plain).root


def components(links: Iterable[Link]) -> list[frozenset[Link]]:
    """The groups of links that share switches."""
    links = sorted(links)
    root = Forest(switches_of(links), links).root
    groups: dict[int, list[Link]] = {}
    for link in links:
        groups.setdefault(root[link.a.dpid], []).append(link)
    return list(map(frozenset, groups.values()))


def longest_way(lengths: Mapping[Link, float]) -> float:
    """At least the length of any way over these links that takes none twice. Exact on a forest."""
    tree = extend_acyclic((), lengths)
    if len(tree) < len(lengths):
        return sum(lengths.values())
    forest = Forest(switches_of(tree), tree)
    downward, longest = dict.fromkeys(forest.preorder, 0.0), 0.0
    for dpid in reversed(forest.preorder):
        if dpid in forest.up:
            parent, port = forest.up[dpid]
            branch = downward[dpid] + lengths[forest.ports[dpid][port]]
            longest = max(longest, downward[parent] + branch)
            downward[parent] = max(downward[parent], branch)
    return longest
