"""What Mininet is to build. Names, ports and addresses depend on the topology alone."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from swaptree_lab.quality import Quality
from swaptree_topologies import Link, Topology

HOST_PORT = 1
_NUMBERED = re.compile(r"[sS]?([1-9][0-9]{0,3})")


class Cable(NamedTuple):
    a: int
    a_port: int
    b: int
    b_port: int
    link: Link

    def shaping(self) -> dict[str, object]:
        """The link's rate, queue, delay and loss, as Mininet's TCLink takes them."""
        quality = Quality.of(self.link)
        options: dict[str, object] = {}
        if quality.rate:
            options.update(bw=quality.rate / 1e6, max_queue_size=quality.queue)
        if quality.delay:
            options["delay"] = f"{quality.delay * 1e6:.0f}us"
        if quality.loss:
            options["loss"] = 100 * quality.loss
        return options


class Plan(NamedTuple):
    """Switch number N is Mininet's sN, with datapath id N and host hN on its first port."""

    names: dict[int, str]
    cables: list[Cable]
    places: dict[int, tuple[float, float]]


def make_plan(topology: Topology) -> Plan:
    numbers = _numbers(topology.switches)
    used: Counter[str] = Counter()
    cables = []
    for link in topology.links:
        a, b, _ = link
        used.update((a, b))
        cables.append(Cable(numbers[a], HOST_PORT + used[a], numbers[b], HOST_PORT + used[b], link))
    names = dict(sorted((number, name) for name, number in numbers.items()))
    return Plan(names, cables, {numbers[name]: at for name, at in topology.positions.items()})


def _numbers(switches: Sequence[str]) -> dict[str, int]:
    """A switch that the user calls s7 or 7 must be Mininet's s7. The rest fill the gaps."""
    own: dict[int, str] = {}
    for name in sorted(switches, key=lambda name: not name.startswith("s")):
        if match := _NUMBERED.fullmatch(name):
            own.setdefault(int(match[1]), name)
    numbers = {name: number for number, name in own.items()}
    free = (number for number in range(1, len(switches) + 1) if number not in own)
    return {name: numbers.get(name) or next(free) for name in switches}
