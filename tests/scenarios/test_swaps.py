"""A failed tree link gives way to its best swap link."""

import math
from collections import Counter
from dataclasses import replace
from typing import get_args

import networkx as nx
import pytest

from swaptree import CRITERIA
from swaptree_controller.core.effects import Failover, Send, Solve
from swaptree_controller.core.openflow import AddFlow, Change, DeleteFlow
from swaptree_controller.core.rules import tables
from swaptree_controller.core.settings import Settings
from swaptree_lab.sim import BROADCAST, ethernet
from swaptree_topologies import load
from tests.scenarios.support import (
    Watched,
    quick,
    running,
)
from tests.solver.oracle import exact, swap_values

REAL = ["abilene", "sndlib/polska", "sndlib/nobel-germany"]


def as_graph(links):
    graph = nx.MultiGraph()
    graph.add_edges_from((link.a.dpid, link.b.dpid) for link in links)
    return graph


def cycle_switches(tree, swap):
    return set(nx.shortest_path(as_graph(tree), swap.a.dpid, swap.b.dpid))


def rule_changes(send):
    return sum(isinstance(message, get_args(Change)) for message in send.messages)


def tree_changes(send):
    """Those that say where frames go along the tree."""
    flows = [one.flow for one in send.messages if isinstance(one, (AddFlow, DeleteFlow))]
    return [flow for flow in flows if flow.table in (tables.INGRESS, tables.FILTER, tables.ROUTE)]


def until_failover(network, link):
    """Cut a link, and return what the core asked for up to its report of the failover."""
    effects = []
    network.controller.taps.append(effects.append)
    network.cut(link)
    network.converge()
    network.controller.taps.pop()
    return effects[: [type(effect) for effect in effects].index(Failover) + 1]


def next_hops(network):
    """The links by which each switch's host reaches each other host, first hop only."""
    return {
        (host.at.dpid, peer): network.trace(host, peer).links[:1]
        for host in network.hosts
        for peer in network.hosts
        if peer is not host
    }


@pytest.mark.parametrize("name", REAL)
def test_every_tree_link_swaps_as_the_table_says_and_returns(name):
    network = running(name, watch=name == "abilene")
    home, hops = network.tree, next_hops(network)
    for link, swap in network.swaps.items():
        cycle = cycle_switches(home, swap)
        effects = until_failover(network, link)
        assert network.tree == home - {link} | {swap}
        assert (effects[-1].link, effects[-1].swap) == (str(link), str(swap))
        assert network.controller.state()["active_swaps"] == [str(swap)]
        told = {
            effect.dpid for effect in effects if isinstance(effect, Send) and tree_changes(effect)
        }
        assert told <= cycle  # others may be told of detours and stand-ins
        assert {key[0] for key, hop in next_hops(network).items() if hop != hops[key]} <= cycle
        network.check_no_flooded_unicast()
        assert set(network.trace(network.hosts[0]).links) == network.tree
        network.repair(link)
        assert network.converge()["status"] == "ready"
        assert network.tree == home
    assert not network.refusals


@pytest.mark.parametrize("name", [*REAL, "topozoo/Renater2001", "fat-tree:4"])
def test_detours_carry_everything_with_the_controller_stopped(name):
    network = running(name, watch=False, seed=None)
    swaps = network.swaps
    bridges = {frozenset(edge) for edge in nx.bridges(as_graph(network.links))}
    assert {frozenset((a.dpid, b.dpid)) for a, b in network.tree - set(swaps)} == bridges
    network.controller.kill()
    for link, swap in swaps.items():
        network.cut(link)
        network.invariants.check_delivery()
        assert swap in network.trace(network.hosts[0]).links
        network.repair(link)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_swaps_are_the_best_by_the_definition(criterion):
    topology = load("abilene")
    network = running(topology, replace(quick(), criterion=criterion, root=3), watch=False)
    edge = {
        link: (given.a, given.b, key)
        for key, (link, given) in enumerate(zip(network.links, topology.links))
    }
    graph = exact(topology.graph())
    tree = graph.edge_subgraph(edge[link] for link in network.tree).copy()
    for row in network.controller.state()["swaps"]:
        failed = edge[network.link(row["link"])]
        values = swap_values(graph, tree, failed, criterion, topology.switches[2])
        by_id = {key: value for (_, _, key), value in values.items()}
        assert row["value"] == pytest.approx(float(min(by_id.values())))
        assert row["value"] == pytest.approx(float(by_id[edge[network.link(row["swap"])][2]]))


def test_a_swap_does_not_wait_for_the_solver():
    network = running("abilene")
    network.timing.solve = 5
    link, swap = next(iter(network.swaps.items()))
    network.controller.taps.append((effects := []).append)
    network.cut(link)
    network.run(1)
    assert swap in network.tree
    network.invariants.check_delivery()
    assert sum(isinstance(effect, Solve) for effect in effects) == 1


def test_the_new_tree_is_protected_in_turn():
    network = running("torus:3x3")
    network.cut(min(network.tree))
    state = network.converge()
    assert all(row["protected"] for row in state["swaps"])
    network.controller.kill()
    for link in [network.link(name) for name in state["tree"]]:
        network.cut(link)
        network.run(0.01)
        network.invariants.check_delivery()
        network.repair(link)
        network.run(0.01)


def test_hosts_tags_and_full_size_frames_survive_detours():
    network = running("ring:5", seed=None)
    tags = [[], [0], [100], [2048], [4094], [7 << 13 | 100], [6 << 13 | 2049], [5, 7 << 13 | 2049]]
    tree = network.tree
    network.controller.kill()
    for link in tree:
        network.cut(link)
        for host in network.hosts:
            for peer in set(network.hosts) - {host}:
                for vlans in tags:
                    for address in (peer.mac, BROADCAST):
                        frame = ethernet(address, host.mac, bytes(1500), vlans=vlans)
                        deliveries = network.trace(host, frame).deliveries
                        assert [got for to, got in deliveries if to is peer] == [frame]
        network.repair(link)


def test_a_hosts_tag_is_never_taken_for_a_detours():
    network = running("ring:4")
    host = network.hosts[0]
    for vlan in range(2048, 4095):
        trace = network.trace(host, ethernet(BROADCAST, host.mac, vlans=[7 << 13 | vlan]))
        expected = ethernet(BROADCAST, host.mac, vlans=[6 << 13 | vlan])
        assert [frame for _, frame in trace.deliveries] == [expected] * 3


def test_a_swaps_messages_do_not_depend_on_the_hosts():
    def messages(hosts_per_switch):
        network = Watched("grid:3x3", watch=False, seed=None, hosts_per_switch=0)
        for dpid in [*network.switches] * hosts_per_switch:
            network.add_host(dpid)
        assert network.announce()["hosts"] == 9 * hosts_per_switch
        for link in network.swaps:
            network.controller.changes.clear()
            network.cut(link)
            network.settle()
            yield network.controller.failovers[-1].messages, dict(network.controller.changes)
            network.repair(link)
            network.settle()

    assert list(messages(1)) == list(messages(8))


def test_a_cycle_switchs_share_of_a_swap_is_logarithmic():
    network = Watched("ring:64", watch=False, seed=None, hosts_per_switch=0)
    network.settle()
    shares = Counter()
    for effect in until_failover(network, list(network.swaps)[21]):
        if isinstance(effect, Send):
            shares[effect.dpid] += rule_changes(effect)
    # The overlay comes and goes too, with its detours' ends and in one stand-in's copy.
    assert 0 < max(shares.values()) <= 24 * math.log2(64)


def test_a_spare_links_failure_moves_no_traffic():
    network = running("complete:4")
    tree = network.tree
    with network.lossless():
        network.cut(next(iter(network.swaps.values())))
        assert network.converge()["status"] == "degraded"
    assert network.tree == tree
    assert not network.controller.failovers


def test_without_protection_there_are_no_groups_and_swaps_still_work():
    network = running("ring:5", replace(quick(), protection=False))
    assert not any(switch.groups for switch in network.switches.values())
    network.cut(min(network.tree))
    network.converge()


def test_traffic_flows_within_five_seconds_on_default_settings():
    network = Watched("abilene", Settings())
    network.run(5)
    network.invariants.check_delivery()
    assert network.controller.state()["status"] == "ready"


def test_a_cut_two_hops_from_the_sender_leaves_no_stale_rule():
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


def test_a_parallel_link_takes_over():
    network = running(nx.MultiGraph([(1, 2), (1, 2)]))
    ((link, twin),) = network.swaps.items()
    network.cut(link)
    network.run(0.003)
    network.invariants.check_unicast()
    network.converge()
    assert network.tree == {twin}
