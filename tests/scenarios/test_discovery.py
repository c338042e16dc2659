"""Links are found by our own probes alone, and are forgotten only when they are gone."""

from itertools import combinations

import pytest

from swaptree_controller.core.events import Port, PortChanged
from swaptree_controller.core.links import Link
from swaptree_controller.core.openflow import (
    DeleteFlow,
    Field,
)
from swaptree_controller.core.sensing import probes
from swaptree_lab.sim import ethernet
from swaptree_lab.sim.fabric import Cable
from tests.scenarios.support import (
    Watched,
    answer_probes,
    plug_in_unnoticed,
    quick,
    record_probes,
    running,
    topology_of,
    unplug_unnoticed,
    warnings,
)

LLDP_ADDRESS = 0x0180C200000E


@pytest.mark.parametrize("when", ["at start", "later"])
def test_a_cable_between_two_ports_of_one_switch_is_blocked(when):
    network = Watched("ring:3") if when == "at start" else running("ring:3")
    loop = network.add_link(2, 2)
    network.run(3)
    network.converge()
    assert network.link_state(loop) == "loop"
    assert network.switch_state(2)["blocked_ports"] == [loop.a.port, loop.b.port]
    assert any("s2" in text for text in warnings(network))
    assert loop not in network.trace(network.hosts[0]).links


def test_foreign_and_forged_discovery_frames_change_nothing():
    network = Watched("ring:4")
    probes = [frame for _, _, frame in record_probes(network, 1)]
    before = topology_of(network.announce())
    host = network.hosts[0]
    lldp = ethernet(LLDP_ADDRESS, host.mac, b"\x02\x16\x07dpid:0000000000000003", ethertype=0x88CC)
    forged = [frame[:20] + bytes(len(frame) - 20) for frame in probes]
    with network.lossless():
        for frame in [lldp, lldp[:16], *probes, *forged, *(frame[:18] for frame in probes)]:
            assert not network.send(host, frame).looped
            network.run(0.003)
        assert topology_of(network.converge()) == before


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
