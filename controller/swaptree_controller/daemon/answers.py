"""What the service tells those who ask."""

from __future__ import annotations

from itertools import chain
from typing import Any

from swaptree_controller.core.engine import Core
from swaptree_controller.core.settings import Settings
from swaptree_controller.core.state.model import State, SwitchRow
from swaptree_controller.core.values.slices import Sliced, collect


def standby_state(settings: Settings, dpids: list[int]) -> Sliced[State]:
    """That of a core that has heard nothing, with the switches that are connected."""
    state = yield from Core(settings, b"").snapshot(0.0)
    rows = (SwitchRow(dpid, settings.switch_name(dpid), connected=True) for dpid in dpids)
    return state._replace(switches=(yield from collect(rows)))


def tree_for_neighbours(core: Core | None, now: float) -> Sliced[dict[str, Any]]:
    if core is None:
        return {"swaps": {}, "flooding": []}
    state = yield from core.snapshot(now)
    ports = chain(
        ((switch.dpid, port) for switch in state.switches for port in switch.host_ports),
        ((end.dpid, end.port) for link in state.links for end in (link.a, link.b)),
    )
    flooding = yield from collect(port for port in ports if core.floods(*port))
    return {"swaps": {row.link: (row.swap, row.value) for row in state.swaps}, "flooding": flooding}
