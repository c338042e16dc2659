"""A simulated network with its controller, and everything that can happen to it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

from swaptree_controller.core.events import Port, PortChanged, PortRemoved
from swaptree_controller.core.links import End, Link
from swaptree_controller.core.openflow import Action, AddFlow, Field, Flow
from swaptree_controller.core.settings import LinkWeight, Settings
from swaptree_lab.sim.agents import Agents
from swaptree_lab.sim.bus import FakeBus
from swaptree_lab.sim.clock import Clock, Lane
from swaptree_lab.sim.errors import NotSettled
from swaptree_lab.sim.fabric import Cable, CableKind, Fabric, FrameFilter, Host, Shape, Trace
from swaptree_lab.sim.frames import BROADCAST, ethernet
from swaptree_lab.sim.settling import unsettled
from swaptree_lab.sim.switch import ModelSwitch
from swaptree_lab.sim.timing import Timing
from swaptree_lab.sim.vlans import tags_to_try
from swaptree_topologies import Topology

if TYPE_CHECKING:
    import networkx

_FIRST_MAC = 0x020000000001
_SETTLE_STEP = 0.02
_ORDINARY_RULES = (
    Flow(0, 1, (Field("eth_dst", 0x0180C2000000, 0xFFFFFFFFFFF0),), cookie=0),
    Flow(0, 0, (), tuple(Action("output", port) for port in range(1, 17)), cookie=0),
)


class SimNetwork:
    """Model switches, wired as the topology or graph says, under a controller that has started.

    Switches get the datapath ids 1, 2, ... in order. On each, the hosts have the first ports
    and the links follow in order. The topology's names and weights go into the settings,
    unless those have their own. Nothing happens until `run` or `settle`.

    With a `seed`, messages are executed one by one in a random order that the barriers allow,
    and the two ends of a link notice a change at different times.
    """

    def __init__(
        self,
        topology: Topology | networkx.Graph,
        settings: Settings | None = None,
        *,
        hosts_per_switch: int = 1,
        seed: int | None = None,
        timing: Timing | None = None,
    ) -> None:
        self.timing = timing or Timing()
        self.clock = Clock()
        self.fabric = Fabric()
        self.switches = self.fabric.switches
        self.links: list[Link] = []
        self.hosts: list[Host] = []
        self._seeded = seed is not None
        self._agents = Agents(self.fabric, self.clock, self.timing, seed)
        self._port_lanes: defaultdict[End, Lane] = defaultdict(lambda: Lane(self.clock))
        self._last_port: dict[int, int] = {}
        self._unnoticed = 0
        self.hooks = self._agents.hooks  # each is called after every change to a rule or a port
        self.recent = self._agents.recent
        self.refusals = self._agents.refusals
        self.controller = FakeBus(self._agents, settings or Settings())
        self.dpids: dict[Hashable, int] = {}
        self._build(topology, hosts_per_switch)
        self.controller.start()

    @property
    def now(self) -> float:
        return self.clock.now

    def run(self, seconds: float) -> None:
        self.clock.run(seconds)

    def settle(self, timeout: float = 120.0) -> dict[str, Any]:
        """Run until the controller's view is true and its rules are confirmed; return its state.

        That includes waiting for silent failures to be found, and for hold-downs to end.
        """
        deadline = self.now + timeout
        reason: str | None = None
        while self.now < deadline:
            self.run(_SETTLE_STEP)
            if self.controller.paused:
                raise ValueError("the controller is paused")
            if self._unnoticed or not self.controller.idle:
                reason = "messages are still on their way"
                continue
            state = self.controller.state()
            reason = unsettled(state, self.fabric, self.controller.connected)
            if reason is None:
                return state
        raise NotSettled(f"after {timeout:g} s, {reason}")

    def link(self, a: int | str, b: int | None = None) -> Link:
        """The link with this id, such as "1:2-2:2", or the first one between two switches."""
        for link in self.links:
            if str(link) == a or {link.a.dpid, link.b.dpid} == {a, b}:
                return link
        raise ValueError(f"there is no link {a}" + ("" if b is None else f" to {b}"))

    def cut(self, link: Link) -> None:
        self._cable(link).cut = True
        self._cable_changed(link)

    def silence(self, link: Link, sender: int | None = None) -> None:
        """Drop the frames that one switch sends over the link, or both. The ports stay up."""
        self._cable(link).silent_from.update(_sending_ends(link, sender))
        self._changed(*link)

    def filter(self, link: Link, passes: FrameFilter) -> None:
        """Let only some frames over the link, as a transparent firewall or a trunk does."""
        self._cable(link).passes = passes
        self._changed(*link)

    def bridge_vlans(self, link: Link, at_a: int, at_b: int) -> None:
        """Put a firewall on the link, which passes only this pair of VLANs, each into the other."""
        self._cable(link).retags = {link.a: {at_a: at_b}, link.b: {at_b: at_a}}
        self._changed(*link)

    def shape(
        self,
        link: Link,
        *,
        delay: float = 0.0,
        loss: float = 0.0,
        queue: float = 0.0,
        overload: float = 10.0,
        sender: int | None = None,
    ) -> None:
        """Make a link long, lossy or busy from now on, for what one switch sends or for both.

        `loss` is a share of the frames. With `queue`, other traffic keeps a queue of that many
        seconds full, and one frame in `overload` gets in. This acts on the controller's frames
        and on `launch`, and not on `trace` and `send`. With no arguments, the link is perfect.
        """
        cable, shape = self._cable(link), Shape(delay, loss, queue, overload)
        for end in _sending_ends(link, sender):
            self._agents.transit.shape(cable, end, shape)

    def lose_liveness(self, link: Link) -> None:
        """A silent failure that BFD has noticed: the ports keep their carrier, but not LIVE."""
        self._cable(link).live = False
        self.silence(link)
        self._cable_changed(link)

    def repair(self, link: Link) -> None:
        """Undo every kind of failure."""
        cable = self._cable(link)
        cable.cut, cable.live, cable.silent_from, cable.passes = False, True, set(), None
        cable.retags = {}
        self._cable_changed(link)

    def switch_port(self, end: End, is_on: bool) -> None:
        """As `ovs-ofctl mod-port` with no-forward and no-receive: the port keeps its carrier."""
        switch = self._switch(end.dpid)
        switch.switched_off = switch.switched_off - {end.port} | (set() if is_on else {end.port})
        self._agents.report(
            end.dpid, PortChanged(end.dpid, switch.describe(switch.ports[end.port]))
        )
        self._changed(end, *(self.fabric.cables[end].link if end in self.fabric.cables else ()))

    def add_switch(self, hosts: int = 1) -> int:
        dpid = len(self.switches) + 1
        self.switches[dpid] = ModelSwitch(dpid)
        self._last_port[dpid] = 0
        for _ in range(hosts):
            self.add_host(dpid)
        self.controller.switch_on(dpid)
        return dpid

    def add_ordinary_switch(self, uplinks: Iterable[int], hosts: int = 1) -> int:
        """One with no controller, which floods every frame but the link-local ones."""
        dpid = self.add_switch(hosts)
        self.controller.disconnect(dpid)
        self.fabric.ordinary.add(dpid)
        for flow in _ORDINARY_RULES:
            self.switches[dpid].apply(AddFlow(flow))
        for other in uplinks:
            self.add_link(dpid, other)
        return dpid

    def add_link(
        self, a: int | End, b: int | End, speed_kbps: int = 0, kind: CableKind = "cable"
    ) -> Link:
        """Plug each end of a cable into a free port, or into a new one of a switch.

        As on Open vSwitch, walks are stranded at patch ports, and a tunnel's counters lag.
        """
        link = Link.between(self._free_port(a), self._free_port(b))
        self.links.append(link)
        self.fabric.cables[link.a] = self.fabric.cables[link.b] = Cable(link, speed_kbps, kind)
        self._cable_changed(link)
        return link

    def remove_link(self, link: Link, *, delete_ports: bool = False) -> None:
        """Take the cable away, and leave its ports free."""
        self._cable(link)
        self.links.remove(link)
        for end in link:
            del self.fabric.cables[end]
            self._notice(end, None if delete_ports else Port(end.port, carrier=False, live=False))
        self._changed(*link)

    def power_off(self, dpid: int, noticed_after: float = 0.0) -> None:
        """The switch loses its rules, and its links their carrier."""
        self._switch(dpid).wipe()
        self.fabric.powered_off.add(dpid)
        self.controller.switch_off(dpid, noticed_after)
        self._power_changed(dpid)

    def power_on(self, dpid: int) -> None:
        self._switch(dpid)
        self.fabric.powered_off.discard(dpid)
        self._power_changed(dpid)
        self.controller.switch_on(dpid)

    def add_host(self, place: int | End) -> Host:
        number = len(self.hosts)
        host = Host(f"h{number + 1}", _FIRST_MAC + number, self._free_port(place))
        self.hosts.append(host)
        self._plug(host)
        return host

    def move_host(self, host: Host, place: int | End) -> None:
        """Unplug the host, and plug it into another port. It sends nothing by itself."""
        old, host.at = host.at, self._free_port(place)
        del self.fabric.hosts[old]
        self._notice(old, Port(old.port, carrier=False, live=False))
        self._plug(host, old)

    def trace(self, host: Host, what: Host | int | bytes = BROADCAST) -> Trace:
        """What would become of a frame, or of one to a host or an address. Nothing changes."""
        return self.fabric.enter(host.at, _frame(host, what))

    def send(self, host: Host, what: Host | int | bytes = BROADCAST) -> Trace:
        """Like `trace`, but the frame is real: meters count it, and it causes packet-ins."""
        trace = self.fabric.enter(host.at, _frame(host, what), self.now)
        self._agents.transit.carry(trace)
        return trace

    def launch(self, host: Host, what: Host | int | bytes = BROADCAST, laps: int = 0) -> Trace:
        """Like `send`, but shaped links delay or lose the frame, and it meets each switch's rules
        as they are when it gets there. The trace grows while the network runs.

        In a loop with a shaped link, it counts as looped only after so many crossings of those.
        """
        return self._agents.transit.from_host(host.at, _frame(host, what), laps)

    def announce(self) -> dict[str, Any]:
        """Settle, let every host send a broadcast so that it is learned, and settle again."""
        self.settle()
        for host, tags in product(self.hosts, tags_to_try(self.controller.settings.vlans)):
            self.send(host, ethernet(BROADCAST, host.mac, vlans=tags))
        self.run(_SETTLE_STEP + self.timing.latency)
        return self.settle()

    def _build(self, topology: Topology | networkx.Graph, hosts_per_switch: int) -> None:
        if isinstance(topology, Topology):
            nodes, edges = topology.switches, topology.links
        else:
            nodes, edges = topology.nodes, topology.edges(data="weight", default=1.0)
        for node in nodes:
            self.dpids[node] = self.add_switch(hosts_per_switch)
        weights = []
        for one, other, weight in edges:
            a, b = self.add_link(self.dpids[one], self.dpids[other])
            weights.append(LinkWeight(a.dpid, b.dpid, weight, a.port, b.port))
        settings = self.controller.settings
        self.controller.settings = replace(
            settings,
            names=settings.names or {dpid: str(node) for node, dpid in self.dpids.items()},
            weights=settings.weights or tuple(given for given in weights if given.weight != 1),
        )
        self.run(self.timing.latency if self._unnoticed else 0)

    def _switch(self, dpid: int) -> ModelSwitch:
        if dpid not in self.switches:
            raise ValueError(f"there is no switch {dpid!r}")
        return self.switches[dpid]

    def _cable(self, link: Link) -> Cable:
        cable = self.fabric.cables.get(link.a) if isinstance(link, Link) else None
        if cable is None or cable.link != link:
            raise ValueError(f"{link!r} is not one of the network's links; find one with link()")
        return cable

    def _free_port(self, place: int | End) -> End:
        if not isinstance(place, End):
            self._switch(place)
            self._last_port[place] += 1
            return End(place, self._last_port[place])
        exists = 0 < place.port <= self._last_port.get(place.dpid, 0)
        if not exists or place in self.fabric.cables or place in self.fabric.hosts:
            raise ValueError(f"{place} is not a free port")
        return place

    def _plug(self, host: Host, *left: End) -> None:
        self.fabric.hosts[host.at] = host
        self._notice(host.at, Port(host.at.port))
        self._changed(host.at, *left)

    def _power_changed(self, dpid: int) -> None:
        for link in self.links:
            if dpid in (link.a.dpid, link.b.dpid):
                self._cable_changed(link)
        self._changed()

    def _cable_changed(self, link: Link) -> None:
        carrier = self.fabric.has_carrier(link)
        cable = self.fabric.cables[link.a]
        for end in link:
            port = Port(end.port, carrier, carrier and cable.live, cable.speed_kbps)
            self._notice(end, replace(port, is_virtual=cable.kind != "cable"))
        self._changed(*link)

    def _changed(self, *ends: End) -> None:
        self.fabric.changed(ends)
        self._agents.run_hooks()

    def _notice(self, end: End, port: Port | None) -> None:
        if not self._seeded:
            self._set_port(end, port)
            return
        self._unnoticed += 1
        delay = self._agents.delay(self.timing.latency)
        self._port_lanes[end].after(delay, self._notice_late, end, port)

    def _notice_late(self, end: End, port: Port | None) -> None:
        self._unnoticed -= 1
        self._set_port(end, port)
        self._agents.run_hooks()

    def _set_port(self, end: End, port: Port | None) -> None:
        switch = self.switches[end.dpid]
        if port is None:
            switch.remove_port(end.port)
            self._agents.report(end.dpid, PortRemoved(*end))
            return
        old = switch.ports.get(end.port)
        if port == old:
            return
        switch.set_port(port)
        if old and old.live != port.live and old.carrier != port.carrier:
            # As on Open vSwitch, LIVE goes before the carrier does, and returns after it.
            between = replace(port, carrier=True, live=False)
            self._agents.report(end.dpid, PortChanged(end.dpid, between))
        self._agents.report(end.dpid, PortChanged(end.dpid, switch.describe(port)))


def _sending_ends(link: Link, sender: int | None) -> list[End]:
    ends = [end for end in link if sender in (None, end.dpid)]
    if not ends:
        raise ValueError(f"switch {sender} is not on link {link}")
    return ends


def _frame(host: Host, what: Host | int | bytes) -> bytes:
    if isinstance(what, Host):
        what = what.mac
    return ethernet(what, host.mac, vlans=host.tags) if isinstance(what, int) else what
