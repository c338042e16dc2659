"""Model switches and a fake topology bus that drive the real controller core in virtual time."""

from swaptree_lab.sim.bus import FakeBus
from swaptree_lab.sim.errors import InvariantError, NotSettled
from swaptree_lab.sim.fabric import Host, Trace
from swaptree_lab.sim.frames import BROADCAST, ethernet
from swaptree_lab.sim.invariants import Invariants
from swaptree_lab.sim.network import SimNetwork
from swaptree_lab.sim.switch import ModelSwitch
from swaptree_lab.sim.timing import Timing

__all__ = [
    "BROADCAST",
    "FakeBus",
    "Host",
    "InvariantError",
    "Invariants",
    "ModelSwitch",
    "NotSettled",
    "SimNetwork",
    "Timing",
    "Trace",
    "ethernet",
]
