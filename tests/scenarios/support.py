"""Shared steps for testing the real core on the model switches."""

import logging
from contextlib import contextmanager
from dataclasses import replace

import networkx as nx

from swaptree_controller.core.effects import Send
from swaptree_controller.core.openflow import SendFrame
from swaptree_controller.core.settings import Settings, Timers
from swaptree_controller.core.vlans import PortVlans
from swaptree_lab.sim import Invariants, SimNetwork, Timing
from swaptree_lab.sim.fabric import Host
from swaptree_topologies import load
from swaptree_topologies.vlans import VlanSet

# Probes take most of a simulation's time, so most tests shorten the waits.
QUICK = Timers(settle=0.3, probe_interval=0.04, hold_down=0.3, hold_down_max=1.2)


def quick(**timers):
    return Settings(timers=replace(QUICK, **timers))


class Watched(SimNetwork):
    """A network in which safety is checked after every message, in a shuffled order."""

    def __init__(self, topology, settings=None, *, seed=0, timing=None, watch=True, **options):
        super().__init__(
            load(topology) if isinstance(topology, str) else topology,
            settings or quick(),
            seed=seed,
            timing=timing or Timing(cache_lag=0.04),
            **options,
        )
        self.invariants = Invariants(self)
        if watch:
            self.hooks.append(self.invariants.check_safe)

    def converge(self):
        state = self.settle()
        self.invariants.check_delivery()
        return state

    @contextmanager
    def lossless(self):
        """No frame may be lost at any moment in the block."""
        self.invariants.check_lossless()
        self.hooks.append(self.invariants.check_lossless)
        yield
        self.hooks.remove(self.invariants.check_lossless)

    @property
    def tree(self):
        return {self.link(name) for name in self.controller.state()["tree"]}

    @property
    def swaps(self):
        """The swap link of each tree link that has one, in order."""
        rows = self.controller.state()["swaps"]
        return dict(
            sorted((self.link(row["link"]), self.link(row["swap"])) for row in rows if row["swap"])
        )

    def link_state(self, link):
        rows = self.controller.state()["links"]
        return next((row["state"] for row in rows if row["id"] == str(link)), None)

    def switch_state(self, dpid):
        return next(row for row in self.controller.state()["switches"] if row["dpid"] == dpid)

    def rules(self):
        return {dpid: (dict(one.flows), dict(one.groups)) for dpid, one in self.switches.items()}

    def time_until(self, condition, limit=60):
        start = self.now
        while not condition():
            assert self.now - start < limit, f"still waiting after {limit} s"
            self.run(0.005)
        return self.now - start

    def moves(self):
        core = self.controller.core
        return core._moves._mover.moves if core else []

    def run_until_step(self, step):
        """Until a move has sent this step's first messages."""
        self.time_until(lambda: any(move.step is step for move in self.moves()), limit=10)

    def slow_down(self, dpid, pause=1.0, until=float("inf")):
        """The switch reads its messages only now and then, but never counts as stalled."""
        self.controller.resume_reading(dpid)
        if self.now < until:
            self.controller.stop_reading(dpid)
            self.clock.after(pause, self.slow_down, dpid, pause, until)

    def check_no_flooded_unicast(self):
        for host in self.hosts:
            for peer in self.hosts:
                if peer is not host:
                    trace = self.trace(host, peer)
                    assert [delivery.host for delivery in trace.deliveries] == [peer]
                    assert not trace.packet_ins


def running(topology, settings=None, **options):
    """A watched network that has settled and learned its hosts."""
    network = Watched(topology, settings, **options)
    network.announce()
    network.invariants.check_delivery()
    assert not network.refusals
    return network


def access(vlan):
    return PortVlans(vlan)


def trunk(*vlans, native=None):
    return PortVlans.of(native, VlanSet(vlans))


def set_vlans(network, changes):
    """Reload the config. None takes a port's VLANs away."""
    settings = network.controller.settings
    vlans = {end: one for end, one in {**settings.vlans, **changes}.items() if one}
    network.controller.reconfigure(replace(settings, vlans=vlans))


def record_probes(network, seconds):
    """The controller's frames, each with the switch and port that it left by."""
    network.controller.taps.append((effects := []).append)
    network.run(seconds)
    network.controller.taps.pop()
    return [
        (effect.dpid, message.port, message.frame)
        for effect in effects
        if isinstance(effect, Send)
        for message in effect.messages
        if isinstance(message, SendFrame)
    ]


def topology_of(state):
    links = [(link["id"], link["state"], link["weight"], link["home"]) for link in state["links"]]
    return links, state["tree"], [switch["host_ports"] for switch in state["switches"]]


def warnings(network):
    return [log.text for log in network.controller.logs if log.level >= logging.WARNING]


def failures(network):
    return [log.text for log in network.controller.logs if log.kind == "link-down"]


def unplug_unnoticed(network, link):
    network.links.remove(link)
    for end in link:
        del network.fabric.cables[end]


def plug_in_unnoticed(network, end):
    host = Host(f"at {end}", 0x020000009900 + len(network.hosts), end)
    network.hosts.append(host)
    network.fabric.hosts[end] = host
    return host


def answer_probes(network, host, alter):
    def tap(effect):
        if isinstance(effect, Send) and effect.dpid == host.at.dpid:
            for message in effect.messages:
                if isinstance(message, SendFrame) and message.port == host.at.port:
                    network.clock.after(0.003, network.send, host, alter(message.frame))

    network.controller.taps.append(tap)


def links_of(network, dpid):
    return [link for link in network.links if dpid in (link.a.dpid, link.b.dpid)]


def survives(network, links, lost=None):
    """Nothing may loop or arrive twice, and all must arrive if the rest is in one piece."""
    rest = nx.MultiGraph((a.dpid, b.dpid) for a, b in network.links if (a, b) not in links)
    rest.add_nodes_from(set(network.switches) - {lost})
    working = [link for link in links if network.fabric.works(link)]
    for link in working:
        network.cut(link)
    network.run(network.timing.latency)
    is_whole = nx.is_connected(rest.subgraph(filter(lambda dpid: dpid != lost, rest)))
    try:
        (network.invariants.check_delivery if is_whole else network.invariants.check_safe)()
    finally:
        for link in working:
            network.repair(link)
        network.run(network.timing.latency)
    return is_whole
