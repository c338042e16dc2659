"""Keep one port from flooding the controller, by muting its packet-ins for a while."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass

from swaptree_controller.core.changes import PortMuted
from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.values.entries import Report
from swaptree_controller.core.values.timing import TICK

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

    def __init__(self, context: Context) -> None:
        self._context, self._log = context, context.log
        context.agenda.every(TICK, self._end_windows)
        self._windows: dict[tuple[End, Report], _Window] = {}
        self._muted_until: dict[tuple[End, Report], float] = {}
        self._logged: dict[End, float] = {}

    def allows(self, at: End, kind: Report) -> bool:
        window = self._window(at, kind)
        window.count += 1
        limit = self._context.settings.limits.packet_ins_per_second
        if window.count > limit + _OWN_PROBES * (kind in (Report.PROBE, Report.LOOP_PROBE)):
            self.mute(at, kind, f"it causes more than {limit} packet-ins a second")
        return not window.muted

    def mute(self, at: End, kind: Report, why: str) -> None:
        window, now = self._window(at, kind), self._context.now
        if window.muted:
            return
        window.muted, window.ends = True, now + _MUTE
        self._muted_until[at, kind] = window.ends + 2 * TICK  # by then the mute's rules are gone
        self._context.changes.publish(PortMuted(at, kind, True))
        if at not in self._logged and kind is not Report.ADDRESS:  # a router may well scan
            self._logged[at] = now
            text = f"port {self._log.port(at)} is muted for now, but still forwards: {why}"
            self._log.write(logging.WARNING, "port-muted", text, at)

    def muted_until(self, at: End, kind: Report) -> float:
        return self._muted_until.get((at, kind), -math.inf)

    def _window(self, at: End, kind: Report) -> _Window:
        return self._windows.setdefault((at, kind), _Window(self._context.now + _WINDOW))

    def _end_windows(self) -> None:
        now = self._context.now
        for at, kind in [key for key, window in self._windows.items() if window.ends <= now]:
            if self._windows.pop((at, kind)).muted:
                self._context.changes.publish(PortMuted(at, kind, False))
        self._muted_until = {
            k: end for k, end in self._muted_until.items() if now - end < _LOG_EVERY
        }
        self._logged = {at: when for at, when in self._logged.items() if now - when < _LOG_EVERY}
