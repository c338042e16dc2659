"""A network under test: what the real switches and the model ones have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from subprocess import CompletedProcess
from typing import TYPE_CHECKING, Any, NamedTuple, Optional

from swaptree_controller.core.effects import Log
from swaptree_lab.actions import RELOADING, Action, Command, Damage, Do, Pair, name_links
from swaptree_lab.daemon_config import DaemonConfig, Setup
from swaptree_lab.errors import needs_ovs
from swaptree_lab.load import Load
from swaptree_lab.marks import mark
from swaptree_lab.results import Measurement
from swaptree_lab.streams import Reception, Stream
from swaptree_lab.timeline import Mark, Series, Timeline
from swaptree_topologies import Topology

if TYPE_CHECKING:
    from swaptree_lab.ovs.capture import Capture
    from swaptree_lab.ovs.namespace import Process

State = dict[str, Any]
Probe = tuple[str, Optional[str]]  # a source, and a target or None for a broadcast

_SURVEY_PAIRS = 200
_SURVEY_BROADCAST_COPIES = 200
_SURVEY_TRIES = 3


class Outcome(NamedTuple):
    measurement: Measurement
    problems: list[str]
    lost: frozenset[str] = frozenset()
    """Of "unicast", "broadcast" and "multicast", those that lost frames through no link's fault."""
    series: Sequence[Series] = ()


def surplus(probe: Probe, copies: Counter[str]) -> int:
    """The copies too many: any at the sender, and all but one at each other host."""
    return sum(count - (host != probe[0]) for host, count in copies.items())


class Testbed(ABC):
    """A host on each switch, named as the switch, and the topology's own hosts beside those.

    It is ready for traffic once made.
    """

    __test__ = False  # not for pytest to collect
    memory_noise_mb: float
    runs_swaptree = True
    runs_cluster = False

    def __init__(self, topology: Topology, setup: Setup) -> None:
        self.topology = topology
        self.damage = Damage(topology)
        self.config = DaemonConfig(topology, setup)
        self.load: Load | None = None  # runs between the first pair of hosts of each `measure`
        self._links = range(len(topology.links))
        self.link_numbers = {self.config.link_id(n): n for n in self._links}
        self._may_be_down: set[int] = set()  # since the controller last caught up
        self.tried: set[int] = set()  # the links that have been down
        self.marks: list[Mark] = []  # since the last `measure` began
        self._watched: list[Probe] = []
        self._cut_off: set[Pair] = set()
        self._surveys = 0

    def __enter__(self) -> Testbed:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:  # noqa: B027
        """Free whatever the network holds."""

    @property
    @abstractmethod
    def timeout(self) -> float:
        """How long the network may take to settle."""

    def perform(self, actions: Iterable[Action]) -> list[str]:
        """Carry out actions, and return any reason why the network did not settle when asked."""
        problems = []
        for action in actions:
            if action.do is Do.SETTLE:
                problems += self._settle()
                continue
            self.damage.record(action)
            self.config.record(action)
            self._note_cut_off()
            down = set(self._links).difference(self.damage.working())
            self._may_be_down |= down
            self.tried |= down
            if action.do in (Do.START_BFD, Do.STOP_BFD):
                self._may_be_down.update(action.links)
            began = self.now()
            if action.do in RELOADING:
                self._reload()
            else:
                began = self._perform(action) or began
            if made := mark(self.topology, action, began):
                self.marks.append(made)
        return problems

    def measure(
        self, actions: Iterable[Action], pairs: Sequence[Pair], *, must_deliver: bool = True
    ) -> Outcome:
        """Carry out actions under traffic, let the network settle, and survey it.

        Each pair of hosts exchanges unicast both ways, and the first pair floods as well.
        Without `must_deliver`, traffic that stays out is measured, but is no problem.
        """
        both_ways: list[Probe] = [probe for a, b in pairs for probe in ((a, b), (b, a))]
        self._watched = list(dict.fromkeys([*both_ways, *((host, None) for host in pairs[0])]))
        self._cut_off = set()
        self._note_cut_off()
        self._start_watching(pairs[0])
        self.marks, began = [], self.now()
        problems = self.perform([*actions, Action(Do.SETTLE)]) * must_deliver
        watched = self._stop_watching()
        self._watched = []
        watched = watched._replace(problems=problems + watched.problems)
        measurement, problems, lost, series = self.survey(watched, must_deliver=must_deliver)
        if series:
            origin = self.marks[0].time if self.marks else began
            measurement = replace(measurement, timeline=Timeline.since(origin, self.marks, series))
        if wronged := self._false_failures():
            times = f"{len(wronged)} times" if wronged[1:] else "once"
            problems.append(f"a working link was declared down {times}, first {wronged[0]}")
        return Outcome(replace(measurement, false_failures=len(wronged)), problems, lost)

    def survey(
        self, earlier: Outcome | None = None, *, every_pair: bool = False, must_deliver: bool = True
    ) -> Outcome:
        """Check that hosts reach each other, once each, and add that to an earlier outcome.

        On a large network, each survey takes the next share of the pairs.
        """
        measurement, problems, lost, series = earlier or Outcome(Measurement(), [])
        probes = self._survey_probes(every_pair)
        duplicates, leaks = measurement.duplicates, Counter[Pair]()
        missing = {(probe, host) for probe in probes for host in self._audience(probe)}
        for _ in range(max(_SURVEY_TRIES, self.damage.allowance().tries)):
            for probe, copies in zip(probes, self._exchange(probes)):
                duplicates += surplus(probe, copies)
                leaks.update(self._leaks(probe[0], copies))
                missing.difference_update((probe, host) for host in copies)
            probes = list(dict.fromkeys(probe for probe, _ in sorted(missing, key=str)))
            if not probes:
                break
        unreachable = sorted({(source, host) for (source, _), host in missing})
        problems = list(problems)
        if duplicates:
            slowest = measurement.slowest_ms
            took = f" (frames took up to {slowest:.0f} ms to arrive)" if slowest else ""
            problems.append(f"duplicated frames: {duplicates}{took}")
        if unreachable and must_deliver:
            example = "{} does not reach {}".format(*unreachable[0])
            problems.append(f"unreachable pairs of hosts: {len(unreachable)}; {example}")
        if leaked := measurement.leaks + sum(leaks.values()):
            example = "; {} reaches {}".format(*min(leaks)) if leaks else ""
            problems.append(f"frames that left their VLAN: {leaked}{example}")
        measurement = replace(
            measurement, duplicates=duplicates, unreachable=len(unreachable), leaks=leaked
        )
        return Outcome(measurement, problems, lost, series)

    def tree(self) -> list[int]:
        """The links that carry traffic: by swaptree's word if it can give it, or else by trial."""
        if state := self.state():
            return sorted(self.link_numbers[link] for link in state["tree"])
        return [link for link in self.damage.working() if self.carries(link)]

    def on_paths(self) -> list[int]:
        """The links that swaptree's shortest paths take, if it has any."""
        rows = state["links"] if (state := self.state()) else []
        return sorted(self.link_numbers[row["id"]] for row in rows if row.get("on_paths"))

    def carries(self, link: int) -> bool:
        """Whether unicast between the hosts at a link's ends crosses it, both ways."""
        a, b, _ = self.topology.links[link]
        return link in self.trace(a, b) and link in self.trace(b, a)

    def drains(self, state: State) -> dict[int | str, State]:
        """What swaptree says of each drain, by the link's number or the switch's name."""
        switches = dict(enumerate(self.topology.switches, 1))
        return {
            self.link_numbers[row["link"]] if row.get("link") else switches[row["switch"]]: row
            for row in state.get("drains", [])
        }

    def capture(self, files: Mapping[Path, str | int]) -> Capture:
        """Write what passes each host or link to its pcap file."""
        raise needs_ovs("a capture")

    def run_program(self, command: Command, check: bool) -> CompletedProcess[str]:
        raise needs_ovs("a program")

    def start_program(self, command: Command) -> Process:
        raise needs_ovs("a program")

    def failed_programs(self, *, is_end: bool = False) -> list[tuple[Command, str]]:
        """How users' commands have failed since the last call. At the end, some are waited for."""
        return []

    @abstractmethod
    def now(self) -> float:
        """The Unix time, or the model's own."""

    @abstractmethod
    def record(self, stream: Stream) -> Callable[[], list[Reception]]:
        """Start a stream beside all else, and return the way to stop it."""

    @abstractmethod
    def state(self) -> State | None:
        """swaptree's state, or None if it is stopped or is not the controller."""

    @abstractmethod
    def trace(self, source: str, target: str) -> list[int]:
        """The links that a unicast frame crosses."""

    @abstractmethod
    def memory_mb(self) -> float | None:
        """What swaptree holds, or None if it is not running."""

    @abstractmethod
    def log(self) -> str:
        """What swaptree has logged."""

    @abstractmethod
    def _perform(self, action: Action) -> float | None:
        """Returns when it took hold, unless that was at once."""

    @abstractmethod
    def _reload(self) -> None:
        """Give swaptree the config as it is now."""

    @abstractmethod
    def _news(self) -> list[Log]:
        """What swaptree has logged since the last call."""

    @abstractmethod
    def _settle(self) -> list[str]:
        """Wait until nothing more should change. If that never comes, say why."""

    @abstractmethod
    def _start_watching(self, loaded: Pair) -> None: ...

    @abstractmethod
    def _stop_watching(self) -> Outcome: ...

    @abstractmethod
    def _exchange(self, probes: Sequence[Probe]) -> list[Counter[str]]:
        """Send each probe once, and count its copies at each host."""

    def _false_failures(self) -> list[str]:
        """The links that swaptree has wrongly declared down since the last call."""
        wronged = []
        for record in self._news():
            if record.kind == "link-down":
                link = self.link_numbers.get(record.link or "")
                if link is None:
                    wronged.append(repr(record.text))
                elif link not in self._may_be_down:
                    wronged.append(name_links(self.topology, [link]))
        if self.damage.controlled:
            self._may_be_down = set(self._links).difference(self.damage.working())
        return wronged

    def _unfinished_drain(self, state: State) -> str | None:
        drains, config = self.drains(state), self.config
        if set(drains) != config.drained_links | config.drained_switches:
            return "the controller has not taken up the config's drains"
        moving = any(drain["state"] == "moving" for drain in drains.values())
        return "a drain is still moving" if moving else None

    def _addressees(self, probe: Probe) -> Sequence[str]:
        source, target = probe
        hosts = self.damage.hosts if target is None else [target]
        return [host for host in hosts if host != source]

    def _audience(self, probe: Probe) -> list[str]:
        """The hosts that should get a probe now."""
        return [host for host in self._addressees(probe) if self.damage.joined(probe[0], host)]

    def _leaks(self, source: str, copies: Mapping[str, int]) -> dict[Pair, int]:
        may_reach = self.damage.vlans.may_reach
        return {(source, host): n for host, n in copies.items() if not may_reach(source, host)}

    def _out_of_reach(self, probes: Iterable[Probe]) -> set[Pair]:
        return {
            (probe[0], host)
            for probe in probes
            for host in self._addressees(probe)
            if not self.damage.joined(probe[0], host)
        }

    def _note_cut_off(self) -> None:
        self._cut_off |= self._out_of_reach(self._watched)

    def _survey_probes(self, every_pair: bool) -> list[Probe]:
        hosts = list(self.damage.hosts)
        size = len(hosts)
        self._surveys += 1

        def next_share(budget: int, choices: int) -> Iterable[int]:
            share = choices if every_pair else min(choices, max(1, budget // size))
            return ((self._surveys * share + step) % choices for step in range(share))

        probes: list[Probe] = [
            (host, hosts[(index + shift + 1) % size])
            for shift in next_share(_SURVEY_PAIRS, size - 1)
            for index, host in enumerate(hosts)
        ]
        probes += [(hosts[index], None) for index in next_share(_SURVEY_BROADCAST_COPIES, size)]
        return [probe for probe in probes if self.damage.hosts[probe[0]] not in self.damage.off]
