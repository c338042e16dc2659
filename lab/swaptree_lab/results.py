"""What a lab run found, as plain data. A link is its index in the topology's links.

Saved results are read by these annotations, so give a new field a default.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timezone
from importlib import metadata
from typing import Optional

from swaptree_lab.timeline import Timeline
from swaptree_topologies import Topology


@dataclass(frozen=True)
class Measurement:
    """The traffic while one thing happened. Hosts that a fault cuts off are not counted.

    Only real switches give times and counts of lost frames, and only the model counts messages.
    """

    outage_ms: Optional[float] = None  # the longest run of lost unicast frames
    broadcast_pause_ms: Optional[float] = None  # the same for floods, at the worst host
    sent: Optional[int] = None  # unicast frames
    lost: Optional[int] = None
    broadcasts_lost: Optional[int] = None
    slowest_ms: Optional[float] = None  # the longest that a frame took to arrive
    overflowed: Optional[int] = None  # frames that a switch short of CPU had no room to queue
    duplicates: int = 0
    unreachable: int = 0  # ordered pairs of hosts that a path joins but that did not get through
    recovered: bool = True  # if not, the outage lasted at least as long as stated
    messages: Optional[int] = None
    multicasts_lost: Optional[int] = None
    false_failures: int = 0  # times that swaptree declared a working link down
    load_mbps: Optional[float] = None  # what the receiver of the background load got
    load_stall_ms: Optional[float] = None  # the longest that it got nothing
    timeline: Optional[Timeline] = None
    leaks: int = 0  # frames that reached a host outside their VLAN


@dataclass(frozen=True)
class Trial:
    """One fault and its repair, or one step of a scenario or of a chaos run."""

    fault: str
    subject: str  # what it happened to, for people: "Denver – Seattle"
    links: tuple[int, ...]  # the links that it took down
    failure: Measurement
    repair: Optional[Measurement] = None
    swaps: tuple[int, ...] = ()  # the links that took over
    value: Optional[float] = None  # the swap's value, if it is the swap table's
    bridge: bool = False  # the fault split the network
    cause: Optional[str] = None  # how the controller noticed: carrier, liveness or silent
    problems: tuple[str, ...] = ()
    spare: bool = False  # it struck only spare links, or a switch that no other's traffic passes
    switches: tuple[str, ...] = ()  # the switches that failed
    cut_off: tuple[str, ...] = ()  # the running switches that it parted from the largest piece
    needed_controller: bool = False  # traffic stayed out without it, as the state had said
    actions: tuple[str, ...] = ()  # what a scenario's step did, each as "cut a – b"
    limits: tuple[str, ...] = ()  # and what it was held to

    @property
    def passed(self) -> bool:
        return not self.problems

    def describe_swaps(self, link_names: Sequence[str]) -> str:
        """The links that took over, or why none did."""
        if self.swaps:
            return ", ".join(link_names[link] for link in self.swaps) + "; split" * self.bridge
        if self.bridge:
            return "no backup" if len(self.links) == 1 or len(self.switches) == 1 else "none: split"
        return f"none needed: a {'leaf' if self.switches else 'spare'}" * self.spare

    @property
    def title(self) -> str:
        """The fault, or the verbs of a step that did several things."""
        if self.fault != "do":
            return self.fault
        return " + ".join(dict.fromkeys(each.split()[0] for each in self.actions)) or "several"

    @property
    def duplicates(self) -> int:
        return self.failure.duplicates + (self.repair.duplicates if self.repair else 0)


@dataclass
class Run:
    """One controller's trials."""

    controller: str  # "swaptree", "rstp" or HOST:PORT
    tree: tuple[int, ...] = ()  # the links that carried traffic at the start
    trials: list[Trial] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # of the run as a whole
    events: Optional[int] = None  # how many a chaos run made; its trials are only the notable ones
    memory_mb: list[float] = field(default_factory=list)  # samples through a chaos run
    tried: tuple[int, ...] = ()  # the links that were down at some time

    @property
    def passed(self) -> bool:
        return not self.problems and all(trial.passed for trial in self.trials)


@dataclass
class LabResult:
    """The first run is the one on trial. Any other is there to compare with."""

    topology: Topology
    backend: str  # "ovs" or "sim"
    mode: str  # "faults", "scenario" or "chaos"
    criterion: str
    runs: list[Run] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    seed: Optional[int] = None
    datapath: Optional[str] = None  # of the ovs backend: "kernel" or "userspace"
    command: Optional[str] = None
    started: Optional[datetime] = field(default_factory=lambda: datetime.now(timezone.utc))
    version: Optional[str] = field(default_factory=lambda: metadata.version("swaptree"))

    @property
    def passed(self) -> bool:
        return self.runs[0].passed
