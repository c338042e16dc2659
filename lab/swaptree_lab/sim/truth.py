"""Check that the controller's state owns up to every pair of hosts that cannot talk."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from swaptree_controller.core.openflow import mac_text
from swaptree_lab.sim.fabric import Host


def untold(state: dict[str, Any], sender: Host, receiver: Host) -> str | None:
    """How the state hides that a live path does not carry frames between these hosts, if so."""
    if state["status"] == "ready" and not state["warnings"]:
        return "the status is ready"
    part = {dpid: number for number, dpids in enumerate(state["parts"]) for dpid in dpids}
    is_split = part.get(sender.at.dpid, -1) != part.get(receiver.at.dpid, -2)
    is_named = any(mac_text(receiver.mac) in warning for warning in state["warnings"])
    is_guess = any("hosts may be cut off" in warning for warning in state["warnings"])
    if is_split or is_named or is_guess or not _are_served(state, (sender, receiver)):
        return None
    return f"the state has both in one part: {state['parts']}"


def _are_served(state: dict[str, Any], hosts: Iterable[Host]) -> bool:
    """The state lists the ports that serve hosts, and where it takes each host to be."""
    ports = {(row["dpid"], port) for row in state["switches"] for port in row["host_ports"]}
    places = {row["mac"]: (row["dpid"], row["port"]) for row in state["host_table"]}
    return all(h.at in ports and places.get(mac_text(h.mac), h.at) == h.at for h in hosts)
