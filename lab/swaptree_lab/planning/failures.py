"""The failures to try."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from .network import Network

FAILURES = ("none", "links", "switches", "pairs")


class Failure(NamedTuple):
    kind: str  # none, link, switch or pair
    links: tuple[int, ...] = ()
    switch: int | None = None


NO_FAILURE = Failure("none")


def each_failure(network: Network, which: str) -> Iterator[Failure]:
    links = range(len(network.ends))
    if which == "links":
        return (Failure("link", (link,)) for link in links)
    if which == "pairs":
        return (Failure("pair", pair) for pair in combinations(links, 2))
    if which == "switches":
        return (Failure("switch", tuple(at), switch) for switch, at in enumerate(network.links_at))
    return iter([NO_FAILURE])


def count_failures(which: str, switches: int, links: int) -> int:
    return {"links": links, "pairs": links * (links - 1) // 2, "switches": switches}.get(which, 1)
