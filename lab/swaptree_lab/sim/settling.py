"""Whether the controller's view of the network is true."""

from __future__ import annotations

from typing import Any

from swaptree_lab.sim.fabric import Fabric


def unsettled(state: dict[str, Any], fabric: Fabric, connected: set[int]) -> str | None:
    """The first thing that the controller has yet to do or to find out, if there is one."""
    if state["status"] not in ("ready", "degraded"):
        return f"the status is {state['status']}"
    switches = {switch["dpid"]: switch for switch in state["switches"] if switch["connected"]}
    if set(switches) != connected:
        return f"the controller is wrong about switches {sorted(connected ^ set(switches))}"
    believed = {link["id"]: link["state"] for link in state["links"]}
    for end, cable in fabric.cables.items():
        link = cable.link
        if end != link.a or not connected.issuperset((link.a.dpid, link.b.dpid)):
            continue
        belief = believed.get(str(link), "unknown")
        works = fabric.works(link)
        if belief != "loop" and works != (belief == "up"):
            return f"link {link} {'works' if works else 'has failed'}, but counts as {belief}"
    for end in fabric.hosts:
        if end.dpid in connected and end.port not in switches[end.dpid]["host_ports"]:
            return f"{end} is not a host port"
    return None
