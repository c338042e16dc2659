"""Background traffic from one host to another."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from swaptree_topologies.units import parse_rate

_MOST_FLOWS = 64
_FASTEST = 1e9


class Load(NamedTuple):
    """Full-size UDP frames at `rate` bits a second, or else `tcp_flows` that take what they get."""

    rate: float = 0.0
    tcp_flows: int = 0

    @staticmethod
    def parse(text: str) -> Load:
        """From `30Mbit`, `tcp` or `tcp:4`. An error's text can follow the quoted input."""
        if text.casefold().startswith("tcp"):
            found = re.fullmatch(r"(?::([0-9]{1,9}))?", text[3:])
            if found is None or not 1 <= int(found[1] or 1) <= _MOST_FLOWS:
                raise ValueError(f"is not tcp:FLOWS, with 1 to {_MOST_FLOWS} flows")
            return Load(tcp_flows=int(found[1] or 1))
        rate = parse_rate(text)
        if rate > _FASTEST:
            raise ValueError("is more than the lab can send: 1 Gbit/s")
        return Load(rate)

    def __str__(self) -> str:
        if self.tcp_flows:
            return f"{self.tcp_flows} TCP flow{'s' * (self.tcp_flows > 1)}"
        return f"{self.rate / 1e6:g} Mbit/s of UDP"

    def fills(self, rate: float) -> bool:
        """Whether it can fill the queue of a link of this rate, which the streams use too."""
        return bool(self.tcp_flows) or self.rate > 0.8 * rate


class Throughput(NamedTuple):
    """What the receiver of a load got."""

    rate: float  # bits a second: of whole frames for UDP, and of data for TCP
    stall: float  # the longest time for which nothing arrived
    arrivals: Sequence[tuple[float, float]] = ()  # Unix times, and the bits since the one before
