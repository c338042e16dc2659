"""What the service tells those who ask."""

from __future__ import annotations

from swaptree_controller.core.engine import Core
from swaptree_controller.core.settings import Settings
from swaptree_controller.daemon.state import State


def standby_state(settings: Settings, dpids: list[int]) -> State:
    """That of a core that has heard nothing, with the switches that are connected."""
    switches: list[State] = [
        {
            "dpid": dpid,
            "name": settings.switch_name(dpid),
            "connected": True,
            "problem": None,
            "flows": 0,
            "groups": 0,
            "host_ports": [],
            "blocked_ports": [],
            "blocked": [],
            "port_names": {},
            "hosts": 0,
        }
        for dpid in dpids
    ]
    return {**Core(settings, b"").state(0.0), "switches": switches}


def tree_for_neighbours(core: Core | None, now: float) -> State:
    if core is None:
        return {"swaps": {}, "flooding": []}
    state = core.state(now)
    ports = [(each["dpid"], port) for each in state["switches"] for port in each["host_ports"]]
    ports += [(link[end]["dpid"], link[end]["port"]) for link in state["links"] for end in "ab"]
    return {
        "swaps": {row["link"]: (row["swap"], row["value"]) for row in state["swaps"]},
        "flooding": [port for port in ports if core.floods(*port)],
    }
