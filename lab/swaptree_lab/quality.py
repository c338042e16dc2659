"""Links that are slow, long or lossy, the load on them, and what a judge must allow for that."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from swaptree_topologies import Link, Topology

FULL_FRAME_BITS = 1514 * 8
USUAL_QUEUE = 1000  # frames, as on a Linux interface
LONGEST_DELAY = 10.0
SLOWEST_RATE, FASTEST_RATE = 1e5, 1e12
LONGEST_QUEUE = 100_000
_FIBRE_KM_PER_SECOND = 200_000
_BAD_LUCK = 1e-7  # the chance that every try of a frame is lost on a working path
_MOST_TRIES = 200


class Quality(NamedTuple):
    """What a link does to frames, in each direction."""

    rate: float | None = None  # bits a second
    queue: int = USUAL_QUEUE  # frames; only a link with a rate has a queue
    delay: float = 0.0
    loss: float = 0.0

    @staticmethod
    def of(link: Link) -> Quality:
        return Quality(link.rate, link.queue or USUAL_QUEUE, link.delay or 0.0, link.loss or 0.0)

    @property
    def queue_seconds(self) -> float:
        """How long a queue of full-size frames takes to drain."""
        return self.queue * FULL_FRAME_BITS / self.rate if self.rate else 0.0

    def check(self) -> None:
        if self.loss >= 1:
            raise ValueError("a loss of 100% is a failure, and the lab has faults for that")
        if self.delay > LONGEST_DELAY:
            raise ValueError(f"the longest delay is {LONGEST_DELAY:g} s")
        if self.rate and not SLOWEST_RATE <= self.rate <= FASTEST_RATE:
            raise ValueError("a rate is from 100 kbit/s to 1 Tbit/s")
        if self.queue > LONGEST_QUEUE:
            raise ValueError(f"the longest queue is {LONGEST_QUEUE:,} frames")


class Allowance(NamedTuple):
    """The worst that healthy links can do to a frame."""

    transit: float  # seconds across the network, if the queues are empty
    queueing: float  # and the wait in a full queue
    tries: int  # how often to send a frame before its loss means anything
    slowest_rate: float

    @staticmethod
    def of(qualities: Iterable[Quality], switches: int) -> Allowance:
        links = list(qualities)
        # A path has fewer links than there are switches, but a detour may double back along it.
        delays = sorted((link.delay for link in links), reverse=True)[: switches - 1]
        losses = sorted((link.loss for link in links), reverse=True)[: switches - 1]
        lost = 1 - math.prod(1 - loss for loss in losses) ** 2
        tries = math.log(_BAD_LUCK) / math.log(min(lost, 0.999)) if lost else 1
        return Allowance(
            2 * sum(delays),
            max((link.queue_seconds for link in links), default=0.0),
            min(math.ceil(tries), _MOST_TRIES),
            min((link.rate for link in links if link.rate), default=math.inf),
        )

    @property
    def lossy(self) -> bool:
        return self.tries > 1


def is_imperfect(link: Link) -> bool:
    """Whether the link is given a quality at all. A delay of 0 counts, so that it can change."""
    return (link.rate, link.delay, link.loss) != (None, None, None)


def with_quality(
    topology: Topology,
    *,
    rate: float | None = None,
    queue: int | None = None,
    delay: float | None = None,
    loss: float | None = None,
    by_distance: bool = False,
) -> Topology:
    """Give these to each link that has none of its own. `by_distance` is light's delay in fibre."""
    links = []
    for link in topology.links:
        if by_distance and link.delay is None:
            kilometres = topology.kilometres(link)
            if kilometres is None:
                raise ValueError(
                    f"the link {link.a} – {link.b} has no distance: both its switches need a "
                    "longitude and a latitude, or the link a delay of its own"
                )
            delay = kilometres / _FIBRE_KM_PER_SECOND
        given = {"rate": rate, "queue": queue, "delay": delay, "loss": loss}
        links.append(link._replace(**{k: v for k, v in given.items() if getattr(link, k) is None}))
        try:
            Quality.of(links[-1]).check()
        except ValueError as error:
            raise ValueError(f"the link {link.a} – {link.b}: {error}") from None
    return replace(topology, links=tuple(links))
