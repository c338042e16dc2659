"""Edge ports: the config says that they face hosts, and we believe it until a switch turns up."""

from __future__ import annotations

from swaptree_controller.core.context import Context
from swaptree_controller.core.links import End
from swaptree_controller.core.sensing.links.topology import Topology
from swaptree_controller.core.sensing.ports.states import PortEvent


class EdgePorts:
    def __init__(self, context: Context, topology: Topology) -> None:
        self._context, self._log, self._topology = context, context.log, topology
        self._revoked: set[End] = set()

    def __contains__(self, end: End) -> bool:
        return end in self._context.settings.edge_ports and end not in self._revoked

    def review(self, end: End) -> None:
        """Open the port if it is an edge, unless it is known to lead to another of ours."""
        if end in self and (self._topology.link(end) or self._topology.ports.shares_segment(end)):
            self.revoke(end)
        elif end in self:
            self._topology.ports.on(end, PortEvent.TRUSTED)

    def revoke(self, end: End) -> None:
        self._revoked.add(end)
        self._topology.ports.on(end, PortEvent.DOUBTED)
        what = f"port {self._log.port(end)} is marked as an edge, but has a switch behind it"
        self._log.warn("edge", end, f"{what}; it is no edge port until the config changes")

    def trust_again(self) -> None:
        for end in self._revoked:
            self._log.withdraw("edge", end)
        self._revoked.clear()
