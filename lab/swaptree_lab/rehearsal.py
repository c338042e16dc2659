"""Move a running RSTP network to swaptree and back, one switch at a time, and measure each step."""

from __future__ import annotations

import random
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from swaptree_lab.daemon_config import DaemonConfig, Setup
from swaptree_lab.errors import LabError
from swaptree_lab.ovs.daemon import Daemon, State
from swaptree_lab.ovs.network import Network
from swaptree_lab.streams import Stream
from swaptree_topologies import Topology

BOUND = 5.0  # the seconds of outage that one step may cost
_CALM = 2.5  # of unbroken traffic, which is longer than STP's hello time
_TIMEOUT = 40.0
_INTERVAL = 0.02
_FRAMES_A_SECOND = 4000  # times the switches, since one process forwards for all
_POLL = 0.2
_ROOTS_PRIORITY = "other_config:rstp-priority=4096"


class Step(NamedTuple):
    command: str  # "attach" or "detach"
    switch: str
    outage_s: float  # the longest of any stream
    duplicates: int
    warnings: tuple[str, ...]  # that the command printed
    is_root: bool  # it took RSTP's root from other bridges, so the bound does not hold
    problems: tuple[str, ...]


class Disturbance(NamedTuple):
    outage_s: float
    duplicates: int
    problems: tuple[str, ...]


def random_orders(topology: Topology, root: str, seed: int) -> tuple[list[str], list[str]]:
    """For attaching and for detaching. RSTP's root is attached last, as `attach` advises."""
    chance, switches = random.Random(seed), topology.switches
    others = [switch for switch in switches if switch != root]
    return [*chance.sample(others, len(others)), root], chance.sample(switches, len(switches))


class Rehearsal:
    """It starts with every switch on RSTP, and a controller running."""

    def __init__(
        self, topology: Topology, setup: Setup, root: str, *, kernel: bool = False
    ) -> None:
        self.attached: set[str] = set()
        with ExitStack() as resources:
            self.network = resources.enter_context(Network(topology, None, kernel=kernel))
            self.network.vsctl("set", "bridge", self.network.bridge(root), _ROOTS_PRIORITY)
            self.daemon = Daemon(self.network, DaemonConfig(topology, setup).document())
            self.daemon.wait_until(bool)
            if problems := self.measure(lambda: None).problems:
                raise LabError(f"even on RSTP alone, {' and '.join(problems)}")
            self._resources = resources.pop_all()

    def __enter__(self) -> Rehearsal:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def run(self, attach: Sequence[str], detach: Sequence[str]) -> Iterator[Step]:
        for command, switches in ("attach", attach), ("detach", detach):
            for switch in switches:
                yield self.step(command, switch)

    def step(self, command: str, switch: str) -> Step:
        """Run the real command."""
        network = self.network
        warnings: list[str] = []

        def act() -> None:
            words = "-m", "swaptree_cli", command, "--yes", network.bridge(switch)
            lines = network.run(sys.executable, *words).stderr.splitlines()
            warnings.extend(line.split(": ", 2)[-1] for line in lines)
            (self.attached.add if command == "attach" else self.attached.discard)(switch)

        outage, duplicates, problems = self.measure(act)
        is_last = len(self.attached) == len(network.dpids)
        is_root = not is_last and any("STP's root" in warning for warning in warnings)
        if outage > BOUND and not is_root:
            problems += (f"the outage was over {BOUND:g} s",)
        return Step(command, switch, outage, duplicates, tuple(warnings), is_root, problems)

    def measure(self, act: Callable[[], object], judge_links: bool = True) -> Disturbance:
        """Do something under traffic, and wait until all is quiet again."""
        self.network.start_streams(self._streams())
        try:
            act()
            problems = self._settle(judge_links)
        finally:
            receptions = self.network.stop_streams()
        outage = round(max((one.outage for one in receptions), default=0), 2)
        duplicates = sum(one.duplicates for one in receptions)
        return Disturbance(outage, duplicates, (*problems, *self._survey()))

    def _groups(self) -> list[list[str]]:
        """The hosts that should reach each other."""
        return [list(self.network.hosts)]

    def _streams(self) -> list[Stream]:
        """Unicast from each host to the next, and broadcasts from one, in each VLAN."""
        groups = [group for group in self._groups() if len(group) > 1]
        pairs = [pair for group in groups for pair in zip(group, [*group[1:], group[0]])]
        interval = max(_INTERVAL, len(pairs) * len(self.network.dpids) / _FRAMES_A_SECOND)
        floods = [Stream(group[-1], None, interval) for group in groups]
        return [*(Stream(a, b, interval) for a, b in pairs), *floods]

    def _settle(self, judge_links: bool) -> list[str]:
        began = time.monotonic()
        while True:
            time.sleep(_POLL)
            problem = self._stalled(began)
            if problem is None and judge_links:
                problem = self._misjudged(self.daemon.wait_until(bool))
            if problem is None:
                return []
            if time.monotonic() > began + _TIMEOUT:
                return [f"after {_TIMEOUT:g} s, {problem}"]

    def _stalled(self, since: float) -> str | None:
        for (stream, host), span in self.network.unbroken(since).items():
            if span < _CALM:
                return f"{stream.kind} from {stream.source} does not flow to {host}"
        return None

    def _misjudged(self, state: State) -> str | None:
        network = self.network
        cables = {
            network.link_id(link)
            for link, (a, b) in enumerate(network.links)
            if a.switch != b.switch and {a.switch, b.switch} <= self.attached
        }
        dpids = {network.dpids[switch] for switch in self.attached}
        found = {
            link["id"]
            for link in state["links"]
            if link["up"] and {link["a"]["dpid"], link["b"]["dpid"]} <= dpids
        }
        if wrong := sorted(cables ^ found):
            return f"link {wrong[0]} is {'not found' if wrong[0] in cables else 'imagined'}"
        return None

    def _survey(self) -> list[str]:
        """Each host's broadcast, and its frame to the next, must arrive once, in its VLAN."""
        groups = {host: group for group in self._groups() for host in group}
        probes: list[tuple[str, str | None]] = [(s.source, s.target) for s in self._streams()]
        probes += [(host, None) for host in groups if (host, None) not in probes]
        problems = []
        for (source, target), copies in zip(probes, self.network.exchange(probes)):
            wanted = [target] if target else [host for host in groups[source] if host != source]
            if missed := [host for host in wanted if not copies[host]]:
                problems.append(f"a frame from {source} does not reach {missed[0]}")
            if twice := [host for host, count in copies.items() if count > 1]:
                problems.append(f"a frame from {source} reaches {twice[0]} twice")
            if leaked := [host for host in copies if host not in groups[source]]:
                problems.append(f"a frame from {source} leaks to {leaked[0]}")
        return problems[:3]
