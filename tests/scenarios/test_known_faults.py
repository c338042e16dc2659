"""Faults that users of other controllers have met, each with the right outcome."""

import random
from dataclasses import replace

import networkx as nx
import pytest

from swaptree_controller.core.events import Connected, SolveFailed
from swaptree_controller.core.openflow import (
    CONTROLLER,
    Action,
    AddFlow,
    AddGroup,
    Field,
    Flow,
    Group,
)
from swaptree_controller.core.settings import Limits, LinkWeight, Settings
from swaptree_lab.sim import BROADCAST, ethernet
from tests.scenarios.support import Watched, quick, record_probes, running, topology_of, warnings

TRIANGLE_WITH_TAIL = nx.Graph([(1, 2), (2, 3), (3, 1), (3, 4)])
LLDP_ADDRESS = 0x0180C200000E


def test_01_a_cut_two_hops_from_the_sender_leaves_no_stale_rule():
    network = running("ring:6")
    sender, receiver = next(
        (a, b) for a in network.hosts for b in network.hosts if len(network.trace(a, b).links) == 4
    )
    link = network.trace(sender, receiver).links[2]
    network.cut(link)
    # The swap is one batch, so frames may be lost until its last rule acts, and no longer.
    swapped_by = network.now + 4 * network.timing.latency + network.timing.cache_lag
    for _ in range(150):
        assert network.send(sender, receiver).copies(receiver) == 1 or network.now < swapped_by
        network.run(0.002)
    network.converge()
    assert len(network.trace(sender, receiver).links) == 2


def test_02_no_rule_uses_a_dead_port():
    network = running(TRIANGLE_WITH_TAIL)
    tail = network.link(3, 4)
    for step in (network.cut, network.repair):
        step(tail)
        network.converge()
    link = min(network.tree - {tail})
    network.cut(link)
    network.converge()
    for dpid, port in link:
        switch = network.switches[dpid]
        buckets = [bucket for group in switch.groups.values() for bucket in group.buckets]
        for rule in [*switch.flows.values(), *buckets]:
            assert Action("output", port) not in rule.actions


def test_03_hosts_that_send_from_the_first_moment_cause_no_storm():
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


def test_04_no_healthy_link_is_declared_down_among_many_busy_ports():
    network = Watched("torus:5x5", Settings(), watch=False, hosts_per_switch=5)
    assert sum(len(switch.ports) for switch in network.switches.values()) > 200
    rng = random.Random(0)
    for _ in range(60):
        for host in network.hosts:
            network.send(host, rng.choice(network.hosts))
        network.run(0.1)
        assert {link["state"] for link in network.controller.state()["links"]} <= {"up"}
    assert (network.settle()["hosts"], warnings(network)) == (125, [])


@pytest.mark.parametrize("when", ["at start", "later"])
def test_05_a_cable_between_two_ports_of_one_switch_is_blocked(when):
    network = Watched("ring:3") if when == "at start" else running("ring:3")
    loop = network.add_link(2, 2)
    network.run(3)
    network.converge()
    assert network.link_state(loop) == "loop"
    assert network.switch_state(2)["blocked_ports"] == [loop.a.port, loop.b.port]
    assert any("s2" in text for text in warnings(network))
    assert loop not in network.trace(network.hosts[0]).links


def test_06_one_arp_request_in_a_full_mesh_reaches_everyone_once():
    network = Watched("complete:4")
    network.settle()
    for host in network.hosts:
        trace = network.send(host, ethernet(BROADCAST, host.mac, ethertype=0x0806))
        network.run(0.2)
        assert [trace.copies(peer) for peer in network.hosts] == [
            peer is not host for peer in network.hosts
        ]


def test_07_a_bridge_and_then_a_silent_link_are_both_reported_despite_errors():
    network = running(TRIANGLE_WITH_TAIL)
    bridge = network.link(3, 4)
    network.cut(bridge)
    network.converge()
    network.controller.inject(object())
    with pytest.raises(Exception):  # noqa: B017
        network.run(0.1)
    network.controller.inject(SolveFailed("out of memory"))
    link = min(network.tree)
    network.silence(link)
    network.converge()
    assert (network.link_state(bridge), network.link_state(link)) == ("down", "silent")
    assert [(one.link, one.swap is None) for one in network.controller.failovers] == [
        (str(bridge), True),
        (str(link), False),
    ]


def test_08_a_line_closed_into_a_ring_gains_a_swap_link():
    network = running("line:5")
    tree = network.tree
    with network.lossless():
        closing = network.add_link(1, 5)
        network.run(3)
        network.converge()
    assert network.swaps == dict.fromkeys(tree, closing)


def test_09_another_apps_rules_survive():
    network = Watched("ring:4")
    lldp = Flow(
        0, 65535, (Field("eth_dst", LLDP_ADDRESS),), (Action("output", CONTROLLER),), cookie=0
    )
    theirs = [lldp, Flow(0, 0, (), (Action("output", CONTROLLER),), cookie=0), Flow(9, 1, cookie=7)]
    for switch in network.switches.values():
        for change in [*map(AddFlow, theirs), AddGroup(Group(1, ()))]:
            switch.apply(change)
    network.announce()
    network.cut(min(network.tree))
    network.converge()
    network.controller.start()
    network.converge()
    for switch in network.switches.values():
        assert set(theirs) <= set(switch.flows.values())
        assert 1 in switch.groups


@pytest.mark.parametrize("outage", [0.001, 0.02, 0.06, 0.5])
def test_10_a_restored_link_duplicates_no_broadcast(outage):
    network = running("ring:5")
    for link in sorted(network.tree):
        network.cut(link)
        network.run(outage)
        network.repair(link)
        for number in range(300):
            trace = network.send(network.hosts[number % 5])
            assert len(trace.deliveries) == len(set(trace.deliveries))
            network.run(0.002)
        network.converge()


def test_11_bystanders_see_no_unicast_and_any_connection_order_gives_one_tree():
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


def test_12_a_reload_loses_nothing_even_if_the_solver_refuses_it():
    network = running("ring:5")
    heavy = min(network.tree)
    valid = replace(
        quick(), criterion="weight", weights=(LinkWeight(heavy.a.dpid, heavy.b.dpid, 9),)
    )
    with network.lossless():
        network.controller.reconfigure(valid)
        network.run(1)
        network.converge()
        tree = network.tree
        assert heavy not in tree
        network.controller.reconfigure(replace(valid, criterion="no-such-criterion"))
        network.run(3)
    assert network.tree == tree
    assert any("no-such-criterion" in text for text in warnings(network))
    network.cut(min(tree))
    network.run(0.3)
    network.invariants.check_delivery()


def test_13_foreign_and_forged_discovery_frames_change_nothing():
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


def test_14_a_repeated_datapath_id_leaves_the_tree_as_it_is():
    # The driver refuses the second connection. Should one get past it, nothing may move.
    network = running("ring:4")
    rules = network.rules()
    with network.lossless():
        network.controller.inject(Connected(2))
        network.run(2)
        network.converge()
    assert network.rules() == rules


def test_15_a_flapping_link_costs_few_changes_and_returns():
    network = running("ring:5", Settings())
    link = min(network.tree)
    network.controller.changes.clear()
    network.cut(link)
    network.converge()
    one_failover = sum(network.controller.changes.values())
    network.controller.changes.clear()
    with network.lossless():
        for _ in range(20):
            network.cut(link)
            network.run(0.2)
            network.repair(link)
            network.run(0.3)
        assert sum(network.controller.changes.values()) <= one_failover
        assert network.time_until(lambda: link in network.tree) <= 31
        network.converge()
    assert len(network.controller.failovers) == 1


@pytest.mark.parametrize("seed", range(3))
def test_16_a_restart_with_a_swap_active_and_another_link_cut(seed):
    network = running("torus:3x3", seed=seed)
    home = network.tree
    first = sorted(home)[seed]
    network.cut(first)
    network.converge()
    tree, second = network.tree, sorted(network.tree)[-1 - seed]
    network.controller.kill()
    network.cut(second)
    network.run(1)
    with network.lossless():
        network.controller.start()
        network.converge()
    assert tree - network.tree == {second}
    network.check_no_flooded_unicast()
    with network.lossless():
        network.repair(first)
        network.repair(second)
        network.converge()
    assert network.tree == home


def test_17_a_parallel_link_takes_over():
    network = running(nx.MultiGraph([(1, 2), (1, 2)]))
    ((link, twin),) = network.swaps.items()
    network.cut(link)
    network.run(0.003)
    network.invariants.check_unicast()
    network.converge()
    assert network.tree == {twin}


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("when", ["at start", "later"])
def test_18_a_one_way_link_counts_as_down(when, end):
    network = Watched("ring:4") if when == "at start" else running("ring:4")
    link = network.link(1, 2) if when == "at start" else min(network.tree)
    network.silence(link, link[end].dpid)
    network.run(3)
    network.converge()
    assert network.link_state(link) != "up"
    assert link not in network.tree


@pytest.mark.parametrize("noticed_after", [0, 5])
@pytest.mark.parametrize("away", [[1], [2], [3], [2, 3]])
def test_19_a_switch_without_its_connection_loses_nothing(away, noticed_after):
    network = running("ring:4")
    network.controller.changes.clear()
    with network.lossless():
        for dpid in away:
            network.controller.disconnect(dpid, noticed_after)
        for _ in range(40):
            network.run(0.25)
            assert all(link["up"] for link in network.controller.state()["links"])
        assert not network.switch_state(away[0])["connected"]
        for dpid in away:
            network.controller.connect(dpid)
        assert network.converge()["status"] == "ready"
    assert not network.controller.changes


def test_20_a_moved_host_and_a_silent_host_are_reached():
    network = running("ring:5")
    silent, mover = network.add_host(4), network.hosts[0]
    network.move_host(mover, 3)
    network.converge()
    assert network.send(network.hosts[1], silent).copies(silent) == 1
    network.send(silent, network.hosts[1])
    network.send(mover, network.hosts[1])
    network.run(0.1)
    network.converge()
    network.check_no_flooded_unicast()


def test_20_an_address_that_moves_between_live_ports_is_followed():
    network = running("ring:4")
    roamer = 0x060000000001
    for host in [*network.hosts[1:], network.hosts[1]]:
        network.send(host, ethernet(BROADCAST, roamer))
        network.run(1)
        assert [to for to, _ in network.trace(network.hosts[0], roamer).deliveries] == [host]


@pytest.mark.parametrize("dpid", range(1, 5))
def test_21_a_switch_that_refuses_groups_falls_back_to_the_controller(dpid):
    network = Watched("ring:4")
    network.switches[dpid].has_groups = False
    network.announce()
    assert sum(f"s{dpid}" in text and "group" in text for text in warnings(network)) == 1
    for link in sorted(network.tree):
        for step in (network.cut, network.repair):
            step(link)
            network.converge()


@pytest.mark.parametrize("trouble", ["tiny table", "full table", "stops reading"])
@pytest.mark.parametrize("dpid", [1, 5])
def test_21_the_other_switches_carry_on_beside_a_troubled_one(trouble, dpid):
    network = Watched("torus:3x3", replace(quick(), limits=Limits(probes_per_second=100)))
    if trouble == "tiny table":
        network.switches[dpid].table_size = 8
        network.run(3)
    else:
        network.announce()
    if trouble == "full table":
        network.switches[dpid].table_size = len(network.switches[dpid].flows)
    elif trouble == "stops reading":
        network.controller.stop_reading(dpid)
    network.add_host(9)
    network.run(2)
    network.send(network.hosts[-1])
    network.cut(next(link for link in sorted(network.tree) if dpid not in (link.a[0], link.b[0])))
    network.time_until(lambda: network.switch_state(dpid)["problem"], limit=5)
    network.run(5)
    others = [host for host in network.hosts if host.at.dpid != dpid]
    for host in others:
        for peer in set(others) - {host}:
            assert network.trace(host, peer).copies(peer) == network.trace(host).copies(peer) == 1
    assert any(f"s{dpid}" in text for text in warnings(network))
    network.controller.changes.clear()
    network.run(5)
    assert sum(network.controller.changes.values()) < 200
    network.switches[dpid].table_size = None
    network.controller.resume_reading(dpid)
    network.time_until(lambda: not network.switch_state(dpid)["problem"])
    assert all(row["protected"] for row in network.converge()["swaps"])
