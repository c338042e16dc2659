"""Each frame reaches its receivers once, and nobody else."""

import random

from swaptree_controller.core.settings import Settings
from swaptree_lab.sim import BROADCAST, ethernet
from tests.scenarios.support import (
    Watched,
)


def test_hosts_that_send_from_the_first_moment_cause_no_storm():
    network = Watched("fat-tree:4", Settings(), watch=False)
    for _ in range(150):
        for host in network.hosts:
            for address in (0x333300000002, BROADCAST):
                trace = network.send(host, address)
                assert not trace.looped
                assert len(trace.deliveries) == len(set(trace.deliveries))
        network.run(0.02)
    state = network.converge()
    assert (len(state["links"]), state["hosts"]) == (32, 20)
    probes = sum(network.controller.probes.values())
    assert sum(network.controller.packet_ins.values()) < probes + 30 * len(network.hosts)


def test_one_arp_request_in_a_full_mesh_reaches_everyone_once():
    network = Watched("complete:4")
    network.settle()
    for host in network.hosts:
        trace = network.send(host, ethernet(BROADCAST, host.mac, ethertype=0x0806))
        network.run(0.2)
        assert [trace.copies(peer) for peer in network.hosts] == [
            peer is not host for peer in network.hosts
        ]


def test_other_hosts_see_no_unicast_and_any_connection_order_gives_one_tree():
    trees = []
    for seed in range(4):
        network = Watched("ring:6", Settings(), seed=seed)
        for dpid in network.switches:
            network.controller.disconnect(dpid)
        for dpid in random.Random(seed).sample(range(1, 7), 6):
            network.controller.connect(dpid)
            network.run(0.2 * seed)
        network.settle()
        trees.append(network.tree)
    assert trees == trees[:1] * 4
    one, other = network.hosts[0], network.hosts[3]
    network.send(one, other)
    network.send(other, one)
    network.converge()

    def only_the_receiver():
        for a, b in [(one, other), (other, one)]:
            assert {host for host, _ in network.trace(a, b).deliveries} <= {b}

    network.hooks.append(only_the_receiver)
    network.cut(network.trace(one, other).links[1])
    network.converge()
