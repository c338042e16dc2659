"""Find the tree links that stay much worse than the way round them."""

from __future__ import annotations

from collections.abc import Container

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing.links.quality import Quality
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.tree.swap_table import SwapTable

_REVIEW_EVERY = 2.0
_LASTING = 10.0
_FRESH_ANSWERS = 10  # a link that walks cross may have been timed only in a busy start-up
_FACTOR = 4
_LOSS, _TRIP = 0.03, 0.02  # differences below these are not worth a word


class PoorLinks:
    def __init__(self, context: Context, topology: Topology, table: SwapTable) -> None:
        self._context, self._log = context, context.log
        self._topology, self._table = topology, table
        self._worse_since: dict[Link, tuple[float, int]] = {}  # and its count of answers then
        self._rivals: dict[Link, Link] = {}  # each poor link's swap link
        self.links: frozenset[Link] = frozenset()
        context.agenda.every(_REVIEW_EVERY, self._review)

    @property
    def avoided(self) -> frozenset[Link]:
        return self.links if self._context.settings.avoid_poor_links else frozenset()

    @property
    def timed_alone(self) -> Container[Link]:
        """The links that look poor, and so must be probed singly."""
        return self._worse_since.keys()

    def _review(self) -> None:
        now, swaps = self._context.now, self._table.swaps
        # A link that was left is held against the one that took over, until it is better.
        rivals = {**{link: swap.link for link, swap in swaps.items() if swap.link}, **self._rivals}
        faults = {k: why for k, rival in rivals.items() if (why := self._fault(k, rival))}
        self._worse_since = {k: self._worse_since.get(k, (now, self._answers(k))) for k in faults}
        poor = {
            link: rivals[link]
            for link, (since, answers) in self._worse_since.items()
            if now - since >= _LASTING and self._answers(link) - answers >= _FRESH_ANSWERS
        }
        for link in self.links - poor.keys():
            self._log.withdraw("link-poor", link)
        for link in poor:
            cure = (
                "moving off it"
                if self._context.settings.avoid_poor_links
                else "see avoid_poor_links"
            )
            text = f"link {self._log.link(link)} is much worse than its swap link"
            self._log.warn("link-poor", link, f"{text}: {faults[link]}; {cure}")
        if poor != self._rivals:
            self._rivals, self.links = poor, frozenset(poor)
            self._context.plan_again_at(now)

    def _answers(self, link: Link) -> int:
        return self._topology.links[link].quality.answers

    def _fault(self, link: Link, rival: Link) -> str | None:
        topology, now = self._topology, self._context.now
        if link not in topology.in_service or rival not in topology.in_service:
            return None
        quality, other = topology.links[link].quality, topology.links[rival].quality
        if quality.is_busy(now):
            return None  # the load would only follow the tree
        if _is_worse(quality.loss, other.loss, _LOSS, link in self.links):
            return f"it loses {quality.loss:.0%} of its frames"
        if _is_worse(_trip(quality), _trip(other), _TRIP, link in self.links):
            return f"its round trip is {1000 * quality.floor:.0f} ms"
        return None


def _trip(quality: Quality) -> float | None:
    return None if quality.round_trip is None else quality.floor


def _is_worse(value: float | None, rivals: float | None, margin: float, was_worse: bool) -> bool:
    bar = _FACTOR * (rivals or 0.0) + margin
    return value is not None and value > (bar / 2 if was_worse else bar)
