"""Say why a port with carrier carries no hosts' frames, and what to do about it."""

from __future__ import annotations

from swaptree_controller.core.links import End
from swaptree_controller.core.outbox import Journal
from swaptree_controller.core.sensing.links.states import LinkState
from swaptree_controller.core.sensing.stage import Sensing

_SILENT = "its link to {} passes no probes, or only one way; check the cable, and any filter on it"
_HELD = (
    "it would close a loop through bridges that run STP, and opens once they have blocked a port; "
    "if this lasts, look for a switch between them that runs none"
)
_LINK_STATES = {
    LinkState.LOOP: "a cable joins it to port {} of the same switch; unplug that cable",
    LinkState.NEW: _SILENT,
    LinkState.SILENT: _SILENT,
    LinkState.DOWN: (
        "its link is not working at {}, or a switch reports it as not live; check that port"
    ),
    LinkState.HOLD_DOWN: "its link to {} works again, and returns after the hold-down; just wait",
}


def why_blocked(end: End, sensing: Sensing, log: Journal) -> str:
    port, topology = sensing.ports.get(end), sensing.topology
    link, segment = topology.link(end), sensing.segments.get(end)
    if port and not port.enabled:
        return "it is switched off; see `ovs-ofctl mod-port` (forward, receive, packet-in), and STP"
    if why := sensing.loops.why_blocked(end):
        return why
    if segment and len(segment.members) > 1:
        server = f"port {log.port(segment.serving)}" if segment.serving else "a tree link"
        return (
            f"it is a spare uplink of an ordinary switch, whose hosts {server} serves; "
            "if that is no longer so, unplug it and plug it in again"
        )
    if end in sensing.ports.held:
        return _HELD
    if link:
        return _LINK_STATES[topology.links[link].state].format(log.port(link.other(end)))
    return sensing.discovery.why_undecided(end)
