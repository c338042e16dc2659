"""What the switches say of their ports."""

from __future__ import annotations

from swaptree_controller.core.events import Port
from swaptree_controller.core.links import End


class Ports:
    def __init__(self) -> None:
        self._ports: dict[int, dict[int, Port]] = {}
        self._sets_live: set[int] = set()  # some switches never set OFPPS_LIVE

    def of(self, dpid: int) -> list[Port]:
        return list(self._ports.get(dpid, {}).values())

    def get(self, end: End) -> Port | None:
        return self._ports.get(end.dpid, {}).get(end.port)

    def set(self, end: End, port: Port | None) -> None:
        ports = self._ports.setdefault(end.dpid, {})
        ports.pop(end.port, None)
        if port:
            ports[end.port] = port
            if port.live:
                self._sets_live.add(end.dpid)

    def forget(self, dpid: int) -> None:
        self._ports.pop(dpid, None)
        self._sets_live.discard(dpid)

    def has_carrier(self, end: End) -> bool:
        port = self.get(end)
        return port is not None and port.carrier

    def works(self, end: End) -> bool:
        port = self.get(end)
        return port is not None and port.carrier and (port.live or end.dpid not in self._sets_live)
