"""The config that the lab gives swaptree, on either backend, and how actions change it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from swaptree_controller.core.settings import Timers
from swaptree_lab.actions import Action, Do, links_between
from swaptree_lab.hosts import HostVlans, further_hosts
from swaptree_topologies import Topology
from swaptree_topologies.units import parse_duration

_SLOW_PROBE_INTERVAL = 0.5
_HEAVY = 1000


class Setup(NamedTuple):
    """How the lab configures swaptree. All else is as a user would find it."""

    criterion: str = "stretch"
    root: str | None = None
    hold_down: float = 0.3
    guard: float = Timers().guard
    lasting: float = Timers().lasting
    longest_hold_down: float | None = None
    protection: bool = True
    avoid_poor_links: bool = False
    other_timers: Mapping[str, str] = {}  # these two as a config has them
    limits: Mapping[str, str] = {}
    own_tree: Sequence[int] = ()  # these two by link id
    own_swaps: Mapping[int, int] = {}
    paths: str = "tree"

    @property
    def hold_down_max(self) -> float:
        if self.longest_hold_down is None:
            return 4 * self.hold_down
        return max(self.longest_hold_down, self.hold_down)

    @property
    def slowness(self) -> float:
        """The seconds that these timers can add to settling."""
        probe_interval = parse_duration(self.other_timers.get("probe_interval", "0"))
        return self.hold_down_max + 10 * (self.guard + probe_interval)


class DaemonConfig:
    """Datapath ids count from 1. Each switch has its host on port 1, and then its links."""

    def __init__(self, topology: Topology, setup: Setup) -> None:
        self.dpids = {switch: dpid for dpid, switch in enumerate(topology.switches, 1)}
        self.drained_links: set[int] = set()
        self.drained_switches: set[str] = set()
        self._topology = topology
        self._setup = setup
        self._slow_probes = False
        self._heavy: tuple[int, ...] = ()
        self._ports = []
        used = Counter(topology.switches)
        for a, b, _ in topology.links:
            used.update((a, b))
            self._ports.append((used[a], used[b]))
        places = {switch: (switch, 1) for switch in topology.switches}
        for host in further_hosts(topology):
            used[host.switch] += 1
            places[host.name] = host.switch, used[host.switch]
        vlans = HostVlans(topology)
        self._vlan_entries = [
            {"switch": self._id(switch), "port": port, **keys}
            for host, (switch, port) in places.items()
            if (keys := vlans.keys(host))
        ]

    def record(self, action: Action) -> None:
        if action.do is Do.DRAIN:
            self.drained_links.update(action.links)
            self.drained_switches.update(filter(None, [action.switch]))
        elif action.do is Do.UNDRAIN:
            self.drained_links.difference_update(action.links)
            self.drained_switches.difference_update([action.switch])
        elif action.do is Do.MAKE_HEAVY:
            self._heavy = action.links
        elif action.do in (Do.SLOW_PROBES, Do.USUAL_PROBES):
            self._slow_probes = action.do is Do.SLOW_PROBES

    def document(self) -> dict[str, object]:
        setup = self._setup
        timers = {
            **setup.other_timers,
            "hold_down": setup.hold_down,
            "hold_down_max": setup.hold_down_max,
            "guard": setup.guard,
            "lasting": setup.lasting,
        }
        if self._slow_probes:
            timers["probe_interval"] = _SLOW_PROBE_INTERVAL
        document: dict[str, object] = {
            "criterion": setup.criterion,
            "switches": {self._id(name): _label(name) for name in self.dpids},
            "links": list(filter(None, map(self._link_entry, range(len(self._ports))))),
            "timers": timers,
            "log": "json",
        }
        if self._vlan_entries:
            document["ports"] = self._vlan_entries
        if setup.paths != "tree":
            document["paths"] = setup.paths
        if not setup.protection:
            document["protection"] = False
        if setup.avoid_poor_links:
            document["avoid_poor_links"] = True
        if setup.limits:
            document["limits"] = dict(setup.limits)
        if setup.own_tree:
            document["tree"] = list(map(self._by_ports, setup.own_tree))
        if setup.own_swaps:
            document["swaps"] = [
                {"link": self._by_ports(link), "swap": self._by_ports(swap)}
                for link, swap in setup.own_swaps.items()
            ]
        if setup.root is not None:
            document["root"] = self._id(setup.root)
        if self.drained_links or self.drained_switches:
            document["drain"] = {
                "links": list(map(self._drain_entry, sorted(self.drained_links))),
                "switches": list(map(self._id, sorted(self.drained_switches))),
            }
        return document

    def link_id(self, link: int) -> str:
        """The state's name for a link."""
        return "-".join(f"{dpid}:{port}" for dpid, port, _ in self._ends(link))

    def _ends(self, link: int) -> list[tuple[int, int, str]]:
        ends = zip(self._topology.links[link][:2], self._ports[link])
        return sorted((self.dpids[switch], port, switch) for switch, port in ends)

    def _id(self, switch: str) -> str:
        return hex(self.dpids[switch])

    def _by_ports(self, link: int) -> dict[str, object]:
        (a, b, _), (a_port, b_port) = self._topology.links[link], self._ports[link]
        return {"a": self._id(a), "a_port": a_port, "b": self._id(b), "b_port": b_port}

    def _link_entry(self, number: int) -> dict[str, object] | None:
        link = self._topology.links[number]
        weight = link.weight * (_HEAVY if number in self._heavy else 1)
        if weight == 1 and not link.risks:
            return None
        risks = {"risks": list(link.risks)} if link.risks else {}
        return {**self._by_ports(number), "weight": weight, **risks}

    def _drain_entry(self, link: int) -> object:
        a, b, _ = self._topology.links[link]
        has_twin = len(links_between(self._topology, a, b)) > 1
        return self._by_ports(link) if has_twin else [self._id(a), self._id(b)]


def _label(switch: str) -> str:
    """A name for the daemon's log. Quotes keep one such as `0x2` from passing for an id."""
    return f"'{switch}'" if switch[0].isdigit() else switch
