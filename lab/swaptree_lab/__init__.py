"""Failover testing on emulated and simulated networks."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from swaptree_lab.errors import LabError
    from swaptree_lab.library.lab import Lab
    from swaptree_lab.library.recording import Recording
    from swaptree_lab.ovs.capture import Capture
    from swaptree_lab.ovs.namespace import Process
    from swaptree_lab.sim.errors import NotSettled
    from swaptree_lab.streams import Reception

__all__ = ["Capture", "Lab", "LabError", "NotSettled", "Process", "Reception", "Recording"]

# Every pytest run imports this package for its plugin, so nothing is loaded until it is used.
_HOMES = {
    "Capture": "ovs.capture",
    "Lab": "library.lab",
    "LabError": "errors",
    "NotSettled": "sim.errors",
    "Process": "ovs.namespace",
    "Reception": "streams",
    "Recording": "library.recording",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
