"""Faults that outlast the timers, and rules or ports that are left over from earlier wiring."""

from dataclasses import replace
from itertools import combinations

import networkx as nx

from swaptree_controller.core.effects import Send
from swaptree_controller.core.events import Port, PortChanged
from swaptree_controller.core.links import Link
from swaptree_controller.core.openflow import DeleteFlow, Field, SendFrame
from swaptree_controller.core.sensing import probes
from swaptree_controller.core.settings import LinkWeight
from swaptree_lab.sim import Timing
from swaptree_lab.sim.fabric import Cable, Host
from tests.scenarios.support import Watched, quick, running, topology_of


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


def test_links_that_trade_ends_with_no_loss_of_carrier_are_found():
    network = running("ring:6", watch=False)
    one, other = next(
        pair
        for pair in combinations(sorted(network.tree), 2)
        if len({end.dpid for link in pair for end in link}) == 4
    )
    for link in (one, other):
        unplug_unnoticed(network, link)
    for link in (Link.between(one.a, other.b), Link.between(one.b, other.a)):
        network.links.append(link)
        network.fabric.cables.update(dict.fromkeys(link, Cable(link, probed=True)))
    network.run(3)
    assert not any(network.trace(host).looped for host in network.hosts)
    assert (network.link_state(one), network.link_state(other)) == (None, None)


def test_hosts_that_reflect_probes_cannot_keep_a_dead_link_alive():
    network = running("ring:4", watch=False)
    link = min(network.tree)
    unplug_unnoticed(network, link)
    for end in link:
        answer_probes(network, plug_in_unnoticed(network, end), probes.reflect)
    network.run(1)
    assert network.link_state(link) == "up"  # the echoes alone are fooled
    network.run(6)
    assert network.link_state(link) == "silent"


def test_a_blocked_port_is_muted_too():
    network = running("line:2")
    host, seen = network.add_host(1), []
    answer_probes(network, host, lambda frame: seen.append(frame) or frame)
    network.run(2)
    assert network.switch_state(1)["blocked_ports"] == [host.at.port]
    network.controller.packet_ins.clear()
    for _ in range(30):
        for _ in range(100):
            network.send(host, seen[-1])
        network.run(0.1)
    assert network.controller.packet_ins[1] < 600


def test_two_neighbours_that_die_together_hold_nothing_up():
    graph = nx.cycle_graph([1, 2, 3, 4])
    graph.add_edges_from([(1, 5), (5, 6)])
    network = running(graph, quick(forget=5))
    for step in (network.controller.disconnect, network.power_off):
        step(5)
        step(6)
    network.run(1)
    link = min(network.swaps)
    for step in (network.cut, network.repair):
        step(link)
        network.run(1.5)
    assert link in network.tree
    network.run(5)
    assert [switch["dpid"] for switch in network.controller.state()["switches"]] == [1, 2, 3, 4]


def test_a_returning_switchs_old_notes_do_not_take_a_host_port():
    network = running("ring:4", quick(forget=3), watch=False)
    uplink = network.link(1, 4)
    network.controller.disconnect(4)
    for link in (uplink, network.link(3, 4)):
        network.remove_link(link)
    network.run(5)
    host = network.add_host(uplink.a)
    network.run(1)
    network.add_host(uplink.b)
    network.add_link(2, 4)
    network.controller.connect(4)
    network.run(5)
    assert network.trace(network.hosts[1]).copies(host) == 1


def test_a_silent_link_is_not_forgotten_over_a_reconnect():
    network = running("ring:4", quick(forget=2))
    link = network.link(1, 2)
    network.silence(link)
    network.run(4)
    for step in (network.controller.disconnect, network.controller.connect):
        step(1)
        network.run(1)
    assert network.link_state(link) == "silent"
    network.repair(link)
    network.converge()


def test_a_link_on_its_detour_is_not_forgotten():
    network = running("ring:4", quick(forget=2))
    link = min(network.tree)
    network.controller.disconnect(min(set(network.switches) - {link.a.dpid, link.b.dpid}))
    network.run(0.5)
    network.cut(link)
    network.run(4)
    network.invariants.check_delivery()


def test_the_port_left_over_from_a_self_loop_serves_hosts():
    network = running("line:2", watch=False)
    loop = network.add_link(1, 1)
    network.run(2)
    unplug_unnoticed(network, loop)
    host = plug_in_unnoticed(network, loop.a)
    network.switches[1].ports[loop.b.port] = Port(loop.b.port, carrier=False, live=False)
    network.controller.inject(PortChanged(1, network.switches[1].ports[loop.b.port]))
    network.run(2)
    assert network.trace(network.hosts[0]).copies(host) == 1


def test_the_uplink_of_a_dead_switch_can_be_given_to_a_host():
    network = running("line:3", quick(probe_interval=0.5), watch=False)
    uplink = network.link(2, 3)
    network.power_off(3)
    network.run(1)
    network.remove_link(uplink)
    host = network.add_host(uplink.a)
    network.run(63)
    assert network.trace(network.hosts[0]).copies(host) == 1


def test_weights_that_arrive_during_the_first_solve_are_used():
    network = Watched("ring:5", timing=Timing(solve=2))
    network.run(1.5)
    assert network.controller.state()["status"] == "discovering"
    settings = replace(network.controller.settings, weights=(LinkWeight(1, 2, 50),))
    network.controller.reconfigure(settings)
    network.converge()
    assert network.link(1, 2) not in network.tree


def test_probes_that_an_older_switch_floods_join_no_ports():
    network = running("line:4")
    before = topology_of(network.controller.state())
    network.controller.kill()
    for dpid in network.switches:
        network.controller.disconnect(dpid)
    switch = network.switches[2]
    for flow in [f for f in switch.flows.values() if Field("eth_dst", probes.NEAR) in f.match]:
        switch.apply(DeleteFlow(flow))
    with network.lossless():
        network.controller.start()
        for dpid in (1, 3, 4, 2):
            network.controller.connect(dpid)
            network.run(1)
        assert topology_of(network.converge()) == before
