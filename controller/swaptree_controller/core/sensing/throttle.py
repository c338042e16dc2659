"""Keep one port from flooding the controller, by muting its packet-ins for a while."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass

from swaptree_controller.core.links import End
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.values.entries import EntryChange, Mute, Report
from swaptree_controller.core.values.timing import TICK, Clock

_WINDOW = 1.0
_MUTE = 2.0
_LOG_EVERY = 60.0
_OWN_PROBES = 60  # room for those, however low the limit


@dataclass
class _Window:
    ends: float
    count: int = 0
    muted: bool = False


class Throttle:
    """Each kind is counted apart, so that a busy port still shows its loops and its new hosts."""

    def __init__(self, settings: CurrentSettings, clock: Clock, log: Journal) -> None:
        self._settings, self._clock, self._log = settings, clock, log
        self._changes: list[EntryChange] = []
        self._windows: dict[tuple[End, Report], _Window] = {}
        self._muted_until: dict[tuple[End, Report], float] = {}
        self._logged: dict[End, float] = {}

    def allows(self, at: End, kind: Report) -> bool:
        window = self._window(at, kind)
        window.count += 1
        limit = self._settings().limits.packet_ins_per_second
        if window.count > limit + _OWN_PROBES * (kind is Report.PROBE):
            self.mute(at, kind, f"it causes more than {limit} packet-ins a second")
        return not window.muted

    def mute(self, at: End, kind: Report, why: str) -> None:
        window, now = self._window(at, kind), self._clock.now
        if window.muted:
            return
        window.muted, window.ends = True, now + _MUTE
        self._muted_until[at, kind] = window.ends + 2 * TICK  # by then the mute's rules are gone
        self._changes.append(EntryChange(at.dpid, Mute(at.port, kind), True))
        if at not in self._logged:
            self._logged[at] = now
            text = f"port {self._log.port(at)} is muted for now, but still forwards: {why}"
            self._log.write(logging.WARNING, "port-muted", text)

    def muted_until(self, at: End, kind: Report) -> float:
        return self._muted_until.get((at, kind), -math.inf)

    def _window(self, at: End, kind: Report) -> _Window:
        return self._windows.setdefault((at, kind), _Window(self._clock.now + _WINDOW))

    def take_changes(self) -> tuple[EntryChange, ...]:
        changes, self._changes = self._changes, []
        return tuple(changes)

    def keep_house(self) -> None:
        now = self._clock.now
        for at, kind in [key for key, window in self._windows.items() if window.ends <= now]:
            if self._windows.pop((at, kind)).muted:
                self._changes.append(EntryChange(at.dpid, Mute(at.port, kind), False))
        self._muted_until = {
            k: end for k, end in self._muted_until.items() if now - end < _LOG_EVERY
        }
        self._logged = {at: when for at, when in self._logged.items() if now - when < _LOG_EVERY}
