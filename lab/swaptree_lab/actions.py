"""What the lab can do to a network, and the damage that it has done so far."""

from __future__ import annotations

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from swaptree_controller.views.wording import link_names
from swaptree_lab.hosts import HostVlans
from swaptree_lab.quality import Allowance, Quality
from swaptree_topologies import Topology

Pair = tuple[str, str]


class Do(Enum):
    CUT = auto()
    SILENCE = auto()  # only the frames that `switch` sends, if it is given
    LOSE_LIVENESS = auto()  # silence, on links that run BFD
    REPAIR = auto()
    SHAPE = auto()  # give links a `quality`
    SWITCH_OFF = auto()
    SWITCH_ON = auto()
    MARK_CONNECTION = auto()  # so that the switch can hang
    HANG = auto()  # it keeps its carriers and rules, but passes nothing and answers nobody
    WAKE = auto()
    RECONNECT = auto()
    PAUSE = auto()
    RESUME = auto()
    KILL = auto()
    START = auto()
    END_LEADER = auto()  # of a cluster, with SIGTERM
    KILL_LEADER = auto()
    FREEZE_LEADER = auto()
    STOP_ETCD = auto()
    REVIVE = auto()  # undo those four
    START_BFD = auto()
    STOP_BFD = auto()
    SLOW_PROBES = auto()  # so that only the switches can notice a silent failure in time
    USUAL_PROBES = auto()
    DRAIN = auto()  # `links`, or a `switch`
    UNDRAIN = auto()
    MAKE_HEAVY = auto()  # only these links weigh far more, so that the tree moves off them
    RUN = auto()  # a `command`, to its end
    SPAWN = auto()  # a `command`, in the background
    WAIT = auto()
    SETTLE = auto()
    AWAIT_USE = auto()  # of repaired links, by a controller that cannot be asked


BREAKING = (Do.CUT, Do.SILENCE, Do.LOSE_LIVENESS)
STOPPING = (Do.SWITCH_OFF, Do.HANG)
RUNNING = (Do.RUN, Do.SPAWN)
ON_CONTROLLER = (Do.PAUSE, Do.RESUME, Do.KILL, Do.START)
ON_CLUSTER = {
    "leader-ended": Do.END_LEADER,
    "leader-killed": Do.KILL_LEADER,
    "leader-frozen": Do.FREEZE_LEADER,
    "etcd-stopped": Do.STOP_ETCD,
}
DRAINING = (Do.DRAIN, Do.UNDRAIN)
RELOADING = (*DRAINING, Do.MAKE_HEAVY, Do.SLOW_PROBES, Do.USUAL_PROBES)


class Command(NamedTuple):
    """A user's program on a host."""

    host: str
    argv: tuple[str, ...]
    timeout: float | None = None  # it must end by itself within this time
    port: int | None = None  # it has started once it listens here

    def __str__(self) -> str:
        return f"`{' '.join(shlex.join(self.argv).split())}` on {self.host}"


class Action(NamedTuple):
    do: Do
    links: tuple[int, ...] = ()
    switch: str | None = None
    seconds: float = 0.0
    quality: Quality = Quality()
    command: Command | None = None


def wait(seconds: float) -> Action:
    return Action(Do.WAIT, seconds=seconds)


def flap(links: tuple[int, ...], times: int, seconds: float = 0.03) -> list[Action]:
    """Down and up again, `times` times."""
    return [Action(Do.CUT, links), wait(seconds), Action(Do.REPAIR, links), wait(seconds)] * times


def restart() -> list[Action]:
    return [Action(Do.KILL), wait(0.1), Action(Do.START)]


def preparations(actions: Sequence[Action]) -> list[Action]:
    """What must have been done, and have settled, before these actions."""
    with_bfd = [link for each in actions if each.do is Do.LOSE_LIVENESS for link in each.links]
    needed = [Action(Do.START_BFD, tuple(dict.fromkeys(with_bfd)))] if with_bfd else []
    needed += [each._replace(do=Do.MARK_CONNECTION) for each in actions if each.do is Do.HANG]
    return needed


def name_links(topology: Topology, links: Iterable[int]) -> str:
    return ", ".join(map(link_names(topology, "–").__getitem__, links))


def links_at(topology: Topology, switch: str | None) -> list[int]:
    return [n for n, link in enumerate(topology.links) if switch in (link.a, link.b)]


def links_between(topology: Topology, a: str, b: str) -> list[int]:
    return [n for n, link in enumerate(topology.links) if {link.a, link.b} == {a, b}]


def links_at_risk(topology: Topology, risk: str) -> tuple[int, ...]:
    return tuple(n for n, link in enumerate(topology.links) if risk in link.risks)


def parts(topology: Topology, links: Iterable[int]) -> dict[str, str]:
    """For each switch, one that stands for all those that `links` join it to."""
    neighbours: dict[str, list[str]] = {switch: [] for switch in topology.switches}
    for a, b, _ in map(topology.links.__getitem__, links):
        neighbours[a].append(b)
        neighbours[b].append(a)
    part: dict[str, str] = {}
    for first in topology.switches:
        waiting = [first]
        for switch in waiting:
            if switch not in part:
                part[switch] = first
                waiting += neighbours[switch]
    return part


class Damage:
    """The truth about a network, against which its traffic and its controller are judged."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.hosts = {switch: switch for switch in topology.switches}
        """The switch of each host: first the lab's own, then the topology's."""
        self.hosts.update((host.name, host.switch) for host in topology.hosts)
        self.vlans = HostVlans(topology)
        self.broken: set[int] = set()
        self.off: set[str] = set()  # with those that hang
        self.hung: set[str] = set()
        self.qualities = [Quality.of(link) for link in topology.links]
        self.paused = False
        self.killed = False
        self.part = parts(topology, self.working())

    def record(self, action: Action) -> None:
        if action.do in BREAKING:
            self.broken.update(action.links)
        elif action.do is Do.REPAIR:
            self.broken.difference_update(action.links)
        elif action.do in STOPPING and action.switch is not None:
            self.off.add(action.switch)
            if action.do is Do.HANG:
                self.hung.add(action.switch)
        elif action.do in (Do.SWITCH_ON, Do.WAKE) and action.switch is not None:
            self.off.discard(action.switch)
            self.hung.discard(action.switch)
        else:
            if action.do in ON_CONTROLLER:
                self.paused, self.killed = action.do is Do.PAUSE, action.do is Do.KILL
            elif action.do is Do.SHAPE:
                for link in action.links:
                    self.qualities[link] = action.quality
            return
        self.part = parts(self.topology, self.working())

    @property
    def controlled(self) -> bool:
        return not (self.paused or self.killed)

    def allowance(self) -> Allowance:
        return Allowance.of(self.qualities, len(self.topology.switches))

    def working(self) -> list[int]:
        return [
            n
            for n, (a, b, _) in enumerate(self.topology.links)
            if n not in self.broken and a not in self.off and b not in self.off
        ]

    def plugged(self, links: Iterable[int]) -> list[int]:
        """Of these links, those that are whole and have power at both ends."""
        dark = self.off - self.hung
        ends = self.topology.links
        return [n for n in links if n not in self.broken and dark.isdisjoint(ends[n][:2])]

    def joined(self, a: str, b: str) -> bool:
        """Whether a path and a VLAN lead from one host to the other."""
        return self.part[self.hosts[a]] == self.part[self.hosts[b]] and self.vlans.may_reach(a, b)

    def cut_off_since(self, earlier: Mapping[str, str]) -> tuple[str, ...]:
        """The running switches that have left the largest piece of their `earlier` part."""
        pieces: defaultdict[str, Counter[str]] = defaultdict(Counter)
        running = [switch for switch in self.topology.switches if switch not in self.off]
        for switch in running:
            pieces[earlier[switch]][self.part[switch]] += 1
        main = {old: sizes.most_common(1)[0][0] for old, sizes in pieces.items()}
        return tuple(switch for switch in running if self.part[switch] != main[earlier[switch]])
