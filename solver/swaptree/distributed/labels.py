"""Distance labels for a tree, computed by its nodes.

The nodes find the tree's centroid, note their distance from it, and repeat in the pieces that its
removal leaves. The path between two nodes passes the last centroid that they share.

O(n log n) messages of constant size in O(D log n) rounds. A label has O(log n) words.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

from swaptree.distributed.node import Link, Links, Receive, Send
from swaptree.distributed.words import Record


@dataclass(frozen=True)
class Label(Record):
    """A node's centroids, from the whole tree's down to itself, and its distance from each."""

    centroids: tuple[int, ...]
    distances: tuple[int, ...]

    def distance_to(self, other: Label) -> int:
        last = min(len(self.centroids), len(other.centroids)) - 1
        while self.centroids[last] != other.centroids[last]:
            last -= 1
        return self.distances[last] + other.distances[last]


@dataclass(frozen=True)
class Size(Record):
    nodes: int


@dataclass(frozen=True)
class Centroid(Record):
    """A centroid, the sender's distance from it, and whether it is the sender."""

    name: int
    distance: int
    adjacent: bool


def compute_label(name: int, links: Links) -> Generator[Send | Receive, Any, Label]:
    """One node's part. `up` and `down` are its links within its piece of the tree."""
    label = Label((), ())
    up, down = list(links.up), list(links.down)
    while True:
        toward = yield from _find_centroid(up, down)
        down = [link for link in up + down if link is not toward]
        if toward is None:
            yield Send(down, Centroid(name, 0, adjacent=True))
            return Label((*label.centroids, name), (*label.distances, 0))
        (centroid,) = yield Receive([toward])
        distance = centroid.distance + toward.weight
        yield Send(down, Centroid(centroid.name, distance, adjacent=False))
        label = Label((*label.centroids, centroid.name), (*label.distances, distance))
        # The centroid's neighbours are the roots of the new pieces.
        up = [] if centroid.adjacent else [toward]


def _find_centroid(up: list[Link], down: list[Link]) -> Generator[Send | Receive, Any, Link | None]:
    """Return the link that leads to the piece's centroid, or None at the centroid."""
    below = yield Receive(down)
    own = Size(1 + sum(child.nodes for child in below))
    yield Send(up, own)
    (piece,) = (yield Receive(up)) or [own]
    yield Send(down, piece)
    for link, child in zip(down, below):
        if 2 * child.nodes > piece.nodes:
            return link
    return None if 2 * own.nodes > piece.nodes else up[0]
