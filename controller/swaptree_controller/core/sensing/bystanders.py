"""Read what other devices' own protocols, and our ports' counters, give away."""

from __future__ import annotations

from collections.abc import Container

from swaptree_controller.core.links import End
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.meters import Meters
from swaptree_controller.core.sensing.segments import Segments
from swaptree_controller.core.sensing.topology import Medium, Topology
from swaptree_controller.core.settings import CurrentSettings
from swaptree_controller.core.values.timing import Clock

_STP_HEADER, _STP_ROOT = slice(14, 19), slice(22, 30)
_STP_PROTOCOL = bytes.fromhex("42 42 03 00 00")
_LACP_HEADER, _LACP_SYSTEM_AND_KEY = slice(12, 15), slice(20, 28)
_LACP_PROTOCOL = bytes.fromhex("88 09 01")
_FRESH = 6.0  # three of STP's hello times
_LACP_FRESH = 90.0
_HELLOS_TO_TELL = 6
STP_CURE = "set stp_enable=false and rstp_enable=false on its bridge, as `swaptree attach` does"


class Bystanders:
    def __init__(
        self, settings: CurrentSettings, clock: Clock, log: Journal, meters: Meters,
        topology: Topology, segments: Segments,
    ) -> None:  # fmt: skip
        self._settings, self._clock, self._log = settings, clock, log
        self._meters, self._topology, self._segments = meters, topology, segments
        self._said: dict[End, dict[int, tuple[bytes, float]]] = {}  # who, and when, by address
        self._hellos: dict[int, dict[int, tuple[int, int]]] = {}  # sent, and the count before
        self._dumb: set[End] = set()

    def hear(self, at: End, frame: bytes) -> None:
        address, link = probes.address(frame), self._topology.link(at)
        if address == probes.BPDU and frame[_STP_HEADER] == _STP_PROTOCOL:
            if link and self._topology.links[link].medium is Medium.CABLE:
                text = f"switch {self._log.name(link.other(at).dpid)} runs STP; {STP_CURE}"
                self._log.warn("stp", link, text)
            # While its ports only listen, nothing but their root shows that they are joined.
            elif peers := self._same_peer(at, address, frame[_STP_ROOT], _FRESH):
                self._segments.join(at, *peers)
        elif address == probes.LACP and frame[_LACP_HEADER] == _LACP_PROTOCOL:
            peers = self._same_peer(at, address, frame[_LACP_SYSTEM_AND_KEY], _LACP_FRESH)
            for peer in peers:
                warn_of_bond(self._settings, self._log, at, peer, "LACP says so")

    def _same_peer(self, at: End, address: int, name: bytes, fresh: float) -> list[End]:
        now = self._clock.now
        self._said.setdefault(at, {})[address] = name, now
        heard = ((end, said[address]) for end, said in self._said.items() if address in said)
        return [
            end for end, (who, when) in heard if end != at and who == name and now - when < fresh
        ]

    def unplug(self, end: End) -> None:
        self._said.pop(end, None)
        self._hellos.get(end.dpid, {}).pop(end.port, None)
        self._dumb.discard(end)

    def note_hello(self, end: End) -> None:
        if meter := self._meters.get(end):
            hellos = self._hellos.setdefault(end.dpid, {})
            sent, before = hellos.get(end.port, (0, meter.count.sent))
            hellos[end.port] = sent + 1, before

    def check_senders(self, dpid: int, counted: Container[int]) -> list[End]:
        """A port that the switch's own STP blocks looks healthy, but sends none of our hellos.

        Returns the ports to try once more before saying so.
        """
        hellos, doubtful = self._hellos.get(dpid, {}), []
        for port in [
            port
            for port, (sent, _) in hellos.items()
            if sent >= _HELLOS_TO_TELL and port in counted
        ]:
            end, (sent, before) = End(dpid, port), hellos.pop(port)
            meter = self._meters.get(end)
            if not meter or 3 * abs(meter.count.sent - before) >= sent:
                self._dumb.discard(end)
                self._log.withdraw("stp", end)
            elif end in self._dumb:
                what = f"port {self._log.port(end)} has carrier, but sends nothing"
                self._log.warn("stp", end, f"{what}; if STP or RSTP blocks it, {STP_CURE}")
            else:
                self._dumb.add(end)
                doubtful.append(end)
        return doubtful


def warn_of_bond(settings: CurrentSettings, log: Journal, one: End, other: End, why: str) -> None:
    bonds = settings().bonds
    if one.dpid == other.dpid and (one not in bonds or bonds[one] != bonds.get(other)):
        first, second = sorted([one, other])
        ports = f"ports {log.port(first)} and {log.port(second)} may be one bond: {why}"
        cure = "give them the same `bond` name under `ports` in the config"
        log.warn("bond", first, f"{ports}; if so, {cure}")
