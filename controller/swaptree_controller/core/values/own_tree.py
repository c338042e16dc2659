"""The operator's own tree and swap links, among the links that there are now."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from swaptree_controller.core.links import Link
from swaptree_controller.core.settings import LinkName, Settings, names_of
from swaptree_controller.core.values.forest import Forest


class LinksByName:
    def __init__(self, links: Iterable[Link]) -> None:
        self._between: dict[frozenset[int], list[Link]] = {}
        for link in links:
            self._between.setdefault(frozenset((link.a.dpid, link.b.dpid)), []).append(link)

    def __call__(self, name: LinkName) -> tuple[Link, ...]:
        parallel = self._between.get(frozenset((name.a, name.b)), ())
        return tuple(link for link in parallel if name in names_of(link))


class OwnTree(NamedTuple):
    links: frozenset[Link] = frozenset()
    # Each as the parallel links that its name may mean, lightest first.
    swaps: tuple[tuple[tuple[Link, ...], tuple[Link, ...]], ...] = ()

    @staticmethod
    def among(weights: Mapping[Link, float], settings: Settings) -> OwnTree:
        if not (settings.own_tree or settings.own_swaps):
            return OwnTree()
        named = LinksByName(sorted(weights, key=weights.__getitem__))
        return OwnTree(
            frozenset(links[0] for links in map(named, settings.own_tree) if links),
            tuple((named(link), named(swap)) for link, swap in settings.own_swaps),
        )

    def swaps_in(self, forest: Forest) -> dict[Link, Link]:
        """Those that fit this tree."""
        fitting: dict[Link, Link] = {}
        for links, swaps in self.swaps:
            link = next((each for each in links if each in forest.links), None)
            swap = next((each for each in swaps if each not in forest.links), None)
            if not link or not swap or forest.root[swap.a.dpid] != forest.root[swap.b.dpid]:
                continue
            if link in forest.tree_path(swap):
                fitting[link] = swap
        return fitting
