"""What a lab run found, as plain data. A link is its index in the topology's links."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from datetime import datetime, timezone
from importlib import metadata
from typing import Any

from swaptree_topologies import Topology


@dataclass(frozen=True)
class Measurement:
    """The traffic while one thing happened. Hosts that a fault cuts off are not counted.

    Only real switches give times and counts of lost frames, and only the model counts messages.
    """

    outage_ms: float | None = None  # the longest run of lost unicast frames
    broadcast_pause_ms: float | None = (
        None  # the same for broadcasts and multicasts, at the worst host
    )
    sent: int | None = None  # unicast frames
    lost: int | None = None
    broadcasts_lost: int | None = None
    slowest_ms: float | None = None  # the longest that a frame took to arrive
    overflowed: int | None = None  # frames that a switch short of CPU had no room to queue
    duplicates: int = 0
    unreachable: int = 0  # ordered pairs of hosts that a path joins but that did not get through
    recovered: bool = True  # if not, the outage lasted at least as long as stated
    messages: int | None = None
    multicasts_lost: int | None = None
    false_failures: int = 0  # times that swaptree declared a working link down
    load_mbps: float | None = None  # what the receiver of the background load got
    load_stall_ms: float | None = None  # the longest that it got nothing


@dataclass(frozen=True)
class Trial:
    """One fault and its repair, or one step of a scenario or of a chaos run."""

    fault: str
    subject: str  # what it happened to, for people: "Denver – Seattle"
    links: tuple[int, ...]  # the links that it took down
    failure: Measurement
    repair: Measurement | None = None
    swaps: tuple[int, ...] = ()  # the links that took over
    value: float | None = None  # the swap's value, if it is the swap table's
    bridge: bool = False  # the fault split the network
    cause: str | None = None  # how the controller noticed: carrier, liveness or silent
    problems: tuple[str, ...] = ()
    spare: bool = False  # it was tried at a named link, which carried no traffic

    @property
    def passed(self) -> bool:
        return not self.problems

    @property
    def why_no_swap(self) -> str:
        if self.bridge:
            return "no backup" if len(self.links) == 1 else "none: split"
        return "none needed: a spare" * self.spare


@dataclass
class Run:
    """One controller's trials."""

    controller: str  # "swaptree", "rstp" or HOST:PORT
    tree: tuple[int, ...] = ()  # the links that carried traffic at the start
    trials: list[Trial] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # of the run as a whole
    events: int | None = None  # how many a chaos run made; its trials are only the notable ones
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
    seed: int | None = None
    datapath: str | None = None  # of the ovs backend: "kernel" or "userspace"
    command: str | None = None
    started: datetime = field(default_factory=lambda: datetime.now(timezone.utc))
    version: str = field(default_factory=lambda: metadata.version("swaptree"))

    @property
    def passed(self) -> bool:
        return self.runs[0].passed

    @property
    def coverage(self) -> str:
        """How many links the controller on trial saw fail, and how many it did not."""
        run, count = self.runs[0], len(self.topology.links)
        untried = set(range(count)).difference(run.tried)
        text = f"Links tried: {len(run.tried):,} of {count:,}."
        if not untried:
            return text
        in_tree = len(untried.intersection(run.tree))
        kinds = (in_tree, "tree link"), (len(untried) - in_tree, "spare link")
        counts = [f"{number:,} {kind}{'s' * (number > 1)}" for number, kind in kinds if number]
        return f"{text} Not tried: {' and '.join(counts)}."

    def as_json(self) -> dict[str, Any]:
        return {
            "topology": self.topology.name,
            "command": self.command,
            "started": self.started.isoformat(timespec="seconds"),
            "version": self.version,
            "backend": self.backend,
            "datapath": self.datapath,
            "mode": self.mode,
            "criterion": self.criterion,
            "seed": self.seed,
            "passed": self.passed,
            "notes": self.notes,
            "nodes": list(self.topology.switches),
            "links": [
                {"id": n, **link._asdict(), **vars(link)}
                for n, link in enumerate(self.topology.links)
            ],
            "hosts": [host.as_json() for host in self.topology.hosts],
            "runs": [
                {
                    **asdict(run),
                    "trials": [{**asdict(trial), "passed": trial.passed} for trial in run.trials],
                    "passed": run.passed,
                }
                for run in self.runs
            ],
        }
