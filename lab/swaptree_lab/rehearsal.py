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
from swaptree_lab.hosts import HostVlans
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
        self._may_reach = HostVlans(topology).may_reach
        with ExitStack() as resources:
            self.network = resources.enter_context(Network(topology, None, kernel=kernel))
            self.network.vsctl("set", "bridge", self.network.bridge(root), _ROOTS_PRIORITY)
            config = DaemonConfig(topology, setup).document()
            self.daemon = Daemon(self.network, config)
            self._config = self.daemon.write_config(config)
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
            words = ["-m", "swaptree_cli", command, "--yes", network.bridge(switch)]
            words += ["--config", self._config] if command == "attach" else []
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
        streams, hosts = self._streams(), self.network.hosts
        barred = {
            (s, host) for s in streams for host in hosts if not self._may_reach(s.source, host)
        }
        self.network.start_streams(streams)
        try:
            act()
            problems = self._settle(judge_links)
        finally:
            receptions = self.network.stop_streams(barred)
        served = [one for one in receptions if (one.stream, one.host) not in barred]
        leaks = [
            one for one in receptions if (one.stream, one.host) in barred and one.sent > one.lost
        ]
        problems += [f"frames from {one.stream.source} leaked to {one.host}" for one in leaks[:1]]
        outage = round(max((one.outage for one in served), default=0), 2)
        duplicates = sum(one.duplicates for one in receptions)
        return Disturbance(outage, duplicates, (*problems, *self._survey()))

    def _audience(self, source: str) -> list[str]:
        """The hosts that its VLAN reaches, starting after itself."""
        hosts = list(self.network.hosts)
        after = hosts.index(source) + 1
        return [h for h in hosts[after:] + hosts[: after - 1] if self._may_reach(source, h)]

    def _streams(self) -> list[Stream]:
        """Unicast from each host to the next, and broadcasts from one, in each VLAN."""
        audiences = {
            host: others for host in self.network.hosts if (others := self._audience(host))
        }
        flooders = {frozenset([host, *others]): host for host, others in audiences.items()}
        interval = max(_INTERVAL, len(audiences) * len(self.network.dpids) / _FRAMES_A_SECOND)
        floods = [Stream(host, None, interval) for host in flooders.values()]
        return [*(Stream(host, others[0], interval) for host, others in audiences.items()), *floods]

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
            if span < _CALM and self._may_reach(stream.source, host):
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
        hosts = self.network.hosts
        probes: list[tuple[str, str | None]] = [(s.source, s.target) for s in self._streams()]
        probes += [(host, None) for host in hosts if (host, None) not in probes]
        barred = [(a, b) for a in hosts for b in hosts if not self._may_reach(a, b)]
        problems = []
        for (source, target), copies in zip(probes, self.network.exchange(probes, barred)):
            wanted = [target] if target else self._audience(source)
            if missed := [host for host in wanted if not copies[host]]:
                problems.append(f"a frame from {source} does not reach {missed[0]}")
            if twice := [host for host, count in copies.items() if count > 1]:
                problems.append(f"a frame from {source} reaches {twice[0]} twice")
            if leaked := [host for host in copies if not self._may_reach(source, host)]:
                problems.append(f"a frame from {source} leaks to {leaked[0]}")
        return problems[:3]
