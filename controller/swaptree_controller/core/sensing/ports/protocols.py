"""Read what other devices' LACP gives away, and notice a switch's own STP."""

from __future__ import annotations

from collections.abc import Container

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.ports.table import Ports

_LACP_HEADER, _LACP_SYSTEM_AND_KEY = slice(12, 15), slice(20, 28)
_LACP_PROTOCOL = bytes.fromhex("88 09 01")
_LACP_FRESH = 90.0
_HELLOS_TO_TELL = 6
STP_CURE = "set stp_enable=false and rstp_enable=false on its bridge, as `swaptree attach` does"


class OtherProtocols:
    def __init__(self, context: Context, ports: Ports) -> None:
        self._context, self._log, self._counters = context, context.log, ports.counters
        self._partners: dict[End, tuple[bytes, float]] = {}  # who has spoken LACP, and when
        self._hellos: dict[int, dict[int, tuple[int, int]]] = {}  # sent, and the count before
        self._not_sending: set[End] = set()

    def hear(self, at: End, frame: bytes) -> None:
        if probes.address(frame) == probes.LACP and frame[_LACP_HEADER] == _LACP_PROTOCOL:
            name, now = frame[_LACP_SYSTEM_AND_KEY], self._context.now
            self._partners[at] = name, now
            for end, (who, when) in self._partners.items():
                if end != at and who == name and now - when < _LACP_FRESH:
                    warn_of_bond(self._context, at, end, "LACP says so")

    def unplug(self, end: End) -> None:
        self._partners.pop(end, None)
        self._hellos.get(end.dpid, {}).pop(end.port, None)
        self._not_sending.discard(end)
        self._log.withdraw("stp", end)

    def note_hello(self, end: End) -> None:
        if traffic := self._counters.get(end):
            hellos = self._hellos.setdefault(end.dpid, {})
            sent, before = hellos.get(end.port, (0, traffic.count.sent))
            hellos[end.port] = sent + 1, before

    def check_senders(self, dpid: int, counted: Container[int]) -> list[End]:
        """A port that the switch's own STP blocks looks healthy, but sends none of our hellos.

        Returns the ports to try once more before saying so.
        """
        hellos, doubtful = self._hellos.get(dpid, {}), []
        due = [port for port, (sent, _) in hellos.items() if sent >= _HELLOS_TO_TELL]
        for end in [End(dpid, port) for port in due if port in counted]:
            (sent, before), traffic = hellos.pop(end.port), self._counters.get(end)
            if not traffic or 3 * abs(traffic.count.sent - before) >= sent:
                self._not_sending.discard(end)
                self._log.withdraw("stp", end)
            elif end in self._not_sending:
                what = f"port {self._log.port(end)} has carrier, but sends nothing"
                self._log.warn("stp", end, f"{what}; if STP or RSTP blocks it, {STP_CURE}")
            else:
                self._not_sending.add(end)
                doubtful.append(end)
        return doubtful


def warn_of_bond(context: Context, one: End, other: End, why: str) -> None:
    bonds, log = context.settings.bonds, context.log
    if one.dpid == other.dpid and (one not in bonds or bonds[one] != bonds.get(other)):
        first, second = sorted([one, other])
        ports = f"ports {log.port(first)} and {log.port(second)} may be one bond: {why}"
        cure = "give them the same `bond` name under `ports` in the config"
        log.warn("bond", first, f"{ports}; if so, {cure}")
