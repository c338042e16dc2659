"""Share the probe budget out: which links are probed how, and how often."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from swaptree_controller.core.links import Link
from swaptree_controller.core.sensing.walks import MOST_HOPS, Walk, lay_walks
from swaptree_controller.core.settings import Settings

HELLO_SHARE = 0.1


class Duty(NamedTuple):
    share: float  # of the probe budget
    slowness: int  # its shortest interval, in probe intervals
    longest: float  # beyond this interval, walks take over from echoes


TREE = Duty(0.7, 1, 0.08)
SPARE = Duty(0.2, 2, 0.5)


class Patrol(NamedTuple):
    """One round of probes. They leave together, since each wake-up costs a switch dearly."""

    interval: float = math.inf
    echoes: tuple[Link, ...] = ()
    walks: tuple[Walk, ...] = ()


def plan_patrol(
    links: Iterable[Link], duty: Duty, settings: Settings, is_walkable: Callable[[Link], bool]
) -> Patrol:
    links, rate = sorted(links), duty.share * settings.limits.probes_per_second
    shortest = duty.slowness * settings.timers.probe_interval
    room = rate * max(shortest, duty.longest)
    walks: tuple[Walk, ...] = ()
    if len(links) > room:
        walked = set(filter(is_walkable, links))
        links = [link for link in links if link not in walked]
        hops = math.ceil(2 * len(walked) / max(room - len(links), room / 2)) + 1
        walks = tuple(lay_walks(walked, min(max(hops, 3), MOST_HOPS)))
    return Patrol(max(shortest, (len(links) + len(walks)) / rate), tuple(links), walks)
