"""Find the user's own tree and swap links among a topology's links."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from .documents import DocumentError, suggestion
from .topology import Topology
from .tree_file import Ends, Shape, WrittenLink


class LinkFinder:
    """It gives link ids. Of parallel links that fit what is written, it takes the lightest."""

    def __init__(self, topology: Topology) -> None:
        self._topology, self._switches = topology, set(topology.switches)
        self._parallel: dict[frozenset[str], list[int]] = {}
        for link_id, link in sorted(enumerate(topology.links), key=lambda each: each[1].weight):
            self._parallel.setdefault(frozenset(link[:2]), []).append(link_id)

    def tree(self, written: Iterable[WrittenLink], source: str) -> list[int]:
        shape, tree = Shape(), []
        for link in written:
            tree.append(self._meanings(link)[0])
            shape.add(link, self._ends(tree[-1]))
        for a, b, _ in self._topology.links:
            if not shape.connects(a, b):
                cause = f"the tree must reach every switch, but has no path from {a} to {b}"
                raise DocumentError(source, None, cause)
        return sorted(tree)

    def swaps(
        self, written: Iterable[tuple[WrittenLink, WrittenLink]], tree: Collection[int]
    ) -> dict[int, int]:
        shape, in_tree, swaps = Shape(), set(tree), {}
        for link_id in tree:
            shape.join(self._ends(link_id))
        for link, swap in written:
            failed = next((each for each in self._meanings(link) if each in in_tree), None)
            spare = next((each for each in self._meanings(swap) if each not in in_tree), None)
            if failed is None:
                raise link.error("is not in the tree, so it needs no swap link")
            if spare is None:
                raise swap.error("is in the tree, so it cannot be a swap link")
            if failed in swaps:
                raise link.error("has a swap link already")
            shape.check_swap((link, swap), self._ends(failed), self._ends(spare))
            swaps[failed] = spare
        return swaps

    def _ends(self, link_id: int) -> Ends:
        a, b, _ = self._topology.links[link_id]
        return a, b

    def _meanings(self, written: WrittenLink) -> list[int]:
        name, links = self._topology.name, self._topology.links
        if written.ends is None:
            if written.id is None or written.id >= len(links):
                raise written.error(f"is not in {name}, whose {len(links)} ids count from 0")
            return [written.id]
        for end in written.ends:
            if end.text() not in self._switches:
                hint = suggestion(end.text(), self._topology.switches)
                raise end.error(f"{name} has no switch {end.text()!r}{hint}")
        found = self._parallel.get(frozenset(end.text() for end in written.ends))
        if not found:
            raise written.error(f"is not in {name}")
        ports = {
            (end.text(), port.text()) for end, port in zip(written.ends, written.ports) if port
        }
        if len(found) == 1 or not ports:
            return [written.id] if written.id in found else found
        fitting = [
            n
            for n in found
            if ports <= {(links[n].a, links[n].a_port), (links[n].b, links[n].b_port)}
        ]
        if not fitting:
            ids = " or ".join(map(str, sorted(found)))
            raise written.error(f"has no such port in {name}; write its id instead: {ids}")
        return fitting
