"""What the switches say of their ports."""

from __future__ import annotations

from swaptree_controller.core.events import Port
from swaptree_controller.core.links import End
from swaptree_controller.core.openflow import LOCAL_PORT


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

    def switch_name(self, dpid: int) -> str:
        local = self.get(End(dpid, LOCAL_PORT))
        return local.name if local and local.name != "local" else ""

    def has_carrier(self, end: End) -> bool:
        """A port that is switched off counts as having none."""
        port = self.get(end)
        return port is not None and port.carrier and port.enabled

    def works(self, end: End) -> bool:
        return self.has_carrier(end) and self.is_live(end)

    def is_live(self, end: End) -> bool:
        """Whether its switch's fast-failover groups would use it."""
        port = self.get(end)
        return port is not None and port.carrier and (port.live or end.dpid not in self._sets_live)
