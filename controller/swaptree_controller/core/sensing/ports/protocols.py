"""Read what other devices' STP and LACP give away, and notice a switch's own STP."""

from __future__ import annotations

from collections.abc import Container

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.sensing.links.topology import Medium, Topology
from swaptree_controller.core.sensing.ports.segments import Segments

_STP_HEADER, _STP_ROOT = slice(14, 19), slice(22, 30)
_STP_PROTOCOL = bytes.fromhex("42 42 03 00 00")
_LACP_HEADER, _LACP_SYSTEM_AND_KEY = slice(12, 15), slice(20, 28)
_LACP_PROTOCOL = bytes.fromhex("88 09 01")
_STP_FRESH = 6.0  # three of its hello times
_LACP_FRESH = 90.0
_HELLOS_TO_TELL = 6
_STP_CURE = "set stp_enable=false and rstp_enable=false on its bridge, as `swaptree attach` does"


class OtherProtocols:
    def __init__(self, context: Context, topology: Topology, segments: Segments) -> None:
        self._context, self._log, self._counters = context, context.log, topology.ports.counters
        self._topology, self._segments = topology, segments
        self._said: dict[End, dict[int, tuple[bytes, float]]] = {}  # who, and when, by address
        self._hellos: dict[int, dict[int, tuple[int, int]]] = {}  # sent, and the count before
        self._not_sending: set[End] = set()

    def hear(self, at: End, frame: bytes) -> None:
        address, link = probes.address(frame), self._topology.link(at)
        if address == probes.BPDU and frame[_STP_HEADER] == _STP_PROTOCOL:
            if link and self._topology.links[link].medium is Medium.CABLE:
                text = f"switch {self._log.name(link.other(at).dpid)} runs STP; {_STP_CURE}"
                self._log.warn("stp", link, text)
            # While its ports only listen, nothing but their root shows that they are joined.
            elif peers := self._same_peer(at, address, frame[_STP_ROOT], _STP_FRESH):
                self._segments.join(at, *peers)
        elif address == probes.LACP and frame[_LACP_HEADER] == _LACP_PROTOCOL:
            for peer in self._same_peer(at, address, frame[_LACP_SYSTEM_AND_KEY], _LACP_FRESH):
                warn_of_bond(self._context, at, peer, "LACP says so")

    def _same_peer(self, at: End, address: int, name: bytes, fresh: float) -> list[End]:
        now = self._context.now
        self._said.setdefault(at, {})[address] = name, now
        heard = ((end, said[address]) for end, said in self._said.items() if address in said)
        return [
            end for end, (who, when) in heard if end != at and who == name and now - when < fresh
        ]

    def unplug(self, end: End) -> None:
        self._said.pop(end, None)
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
                self._log.warn("stp", end, f"{what}; if STP or RSTP blocks it, {_STP_CURE}")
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
