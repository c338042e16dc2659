"""Keep one host port from flooding the controller, by muting its packet-ins for a while."""

from __future__ import annotations

import logging
from dataclasses import dataclass

from swaptree_controller.core.links import End
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.values.entries import EntryChange, Mute
from swaptree_controller.core.values.timing import Clock

_WINDOW = 1.0
_MUTE = 2.0
_LOG_EVERY = 60.0


@dataclass
class _Window:
    ends: float
    count: int = 0
    muted: bool = False


class Throttle:
    """Probes and other frames are counted apart, so that a busy port still shows its loops."""

    def __init__(self, settings: CurrentSettings, clock: Clock, log: Journal) -> None:
        self._settings, self._clock, self._log = settings, clock, log
        self._changes: list[EntryChange] = []
        self._windows: dict[tuple[End, bool], _Window] = {}
        self._logged: dict[End, float] = {}

    def allows(self, at: End, is_probe: bool) -> bool:
        window = self._window(at, is_probe)
        window.count += 1
        limit = self._settings().limits.packet_ins_per_second
        if window.count > limit + 20 * is_probe:  # room for our own probes, however low the limit
            self.mute(at, f"it causes more than {limit} packet-ins a second", is_probe)
        return not window.muted

    def mute(self, at: End, why: str, of_probes: bool = False) -> None:
        window, now = self._window(at, of_probes), self._clock.now
        if window.muted:
            return
        window.muted, window.ends = True, now + _MUTE
        self._changes.append(EntryChange(at.dpid, Mute(at.port, of_probes), True))
        if at not in self._logged:
            self._logged[at] = now
            text = f"port {self._log.port(at)} is muted for now, but still forwards: {why}"
            self._log.write(logging.WARNING, "port-muted", text)

    def _window(self, at: End, is_probe: bool) -> _Window:
        return self._windows.setdefault((at, is_probe), _Window(self._clock.now + _WINDOW))

    def take_changes(self) -> tuple[EntryChange, ...]:
        changes, self._changes = self._changes, []
        return tuple(changes)

    def keep_house(self) -> None:
        now = self._clock.now
        for at, of_probes in [key for key, window in self._windows.items() if window.ends <= now]:
            if self._windows.pop((at, of_probes)).muted:
                self._changes.append(EntryChange(at.dpid, Mute(at.port, of_probes), False))
        self._logged = {at: when for at, when in self._logged.items() if now - when < _LOG_EVERY}
