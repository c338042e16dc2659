"""A stream through the model switches, in virtual time."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

from swaptree_lab.sim import BROADCAST, Host, SimNetwork, Trace
from swaptree_lab.streams import Frames, Reception, Stream

FLOODS = {"broadcast": BROADCAST, "multicast": 0x01005E7F0001}


class SimStream:
    """Runs until `stop`. Frames may take `transit` seconds, and are timed to within an interval."""

    def __init__(
        self, network: SimNetwork, hosts: Mapping[str, Host], stream: Stream, transit: float
    ) -> None:
        self._network = network
        self._stream = stream
        self._transit = transit
        self._source = hosts[stream.source]
        self._address = hosts[stream.target].mac if stream.target else FLOODS[stream.kind]
        self._names = {host: name for name, host in hosts.items()}
        receivers = [stream.target] if stream.target else [n for n in hosts if n != stream.source]
        self._sent: list[float] = []
        self._arrived: dict[str, list[float]] = {name: [] for name in receivers}
        self._duplicates: Counter[str] = Counter()
        self._in_flight: dict[int, Trace] = {}
        self._is_sending = True
        self._tick()

    def stop(self) -> list[Reception]:
        self._is_sending = False
        while self._in_flight:
            self._network.run(self._stream.interval)
        return [
            Reception.of(self._stream, name, Frames(self._sent, times), self._duplicates[name])
            for name, times in self._arrived.items()
        ]

    def _tick(self) -> None:
        now = self._network.now
        if self._is_sending:
            self._in_flight[len(self._sent)] = self._network.launch(self._source, self._address)
            self._sent.append(now)
            for times in self._arrived.values():
                times.append(math.nan)
        for number, trace in list(self._in_flight.items()):
            while trace.deliveries:
                self._count(number, self._names[trace.deliveries.pop().host], now)
            if now >= self._sent[number] + self._transit:
                del self._in_flight[number]
        if self._is_sending or self._in_flight:
            self._network.clock.after(self._stream.interval, self._tick)

    def _count(self, number: int, host: str, now: float) -> None:
        if host not in self._arrived:
            return
        if math.isnan(self._arrived[host][number]):
            self._arrived[host][number] = now
        else:
            self._duplicates[host] += 1
