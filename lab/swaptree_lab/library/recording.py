"""A stream that a caller has started."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from swaptree_lab.library.arguments import one_of
from swaptree_lab.streams import Reception, Stream
from swaptree_lab.timeline import Series, delivery


class Recording:
    def __init__(self, stream: Stream, stop: Callable[[], Sequence[Reception]]) -> None:
        self._stream = stream
        self._stop = stop
        self._receptions: dict[str, Reception] | None = None

    def stop(self, host: object = None) -> Reception:
        """End the stream, and return what a host got: by default, the one that did worst.

        It may be called again, for another host.
        """
        receptions = self._ended()
        if host is None:
            return max(receptions.values(), key=lambda got: (got.duplicates, got.outage))
        return receptions[one_of("receiver", str(host), receptions)]

    def series(self) -> Series:
        stream = self._stream
        return delivery(f"{stream.source} → {stream.target or 'all'}", self._ended().values())

    def _ended(self) -> dict[str, Reception]:
        if self._receptions is None:
            self._receptions = {got.host: got for got in self._stop()}
        return self._receptions
