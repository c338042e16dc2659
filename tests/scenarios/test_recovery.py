"""Repair, lasting change and restart, checked for loss after every message."""

from dataclasses import replace

import networkx as nx
import pytest

from swaptree_controller.core.openflow import (
    AddFlow,
    DeleteFlow,
    Field,
    Flow,
)
from swaptree_controller.core.settings import LinkWeight, Settings
from tests.scenarios.support import (
    quick,
    running,
    warnings,
)


@pytest.mark.parametrize("name", ["abilene", "ring:6"])
def test_a_repair_loses_nothing(name):
    network = running(name)
    home = network.tree
    for link in network.swaps:
        network.cut(link)
        network.converge()
        with network.lossless():
            network.repair(link)
            network.converge()
        assert network.tree == home


@pytest.mark.parametrize("seed", range(4))
def test_several_repairs_at_once_lose_nothing(seed):
    network = running("torus:3x3", seed=seed)
    home = network.tree
    failed = sorted(home)[seed % 3 :: 3]
    for link in failed:
        network.cut(link)
    network.converge()
    with network.lossless():
        for link in failed:
            network.repair(link)
            network.run(0.03 * seed)
        network.converge()
    assert network.tree == home


def test_the_hold_down_starts_at_two_seconds_doubles_to_its_limit_and_is_forgiven():
    network = running("ring:3", Settings())
    link = min(network.tree)

    def hold_down():
        network.cut(link)
        network.run(0.3)
        network.repair(link)
        network.run(0.3)
        assert network.link_state(link) == "hold-down"
        return 0.3 + network.time_until(lambda: network.link_state(link) == "up")

    assert [hold_down() for _ in range(6)] == pytest.approx([2, 4, 8, 16, 30, 30], abs=0.3)
    network.run(150)
    assert hold_down() == pytest.approx(2, abs=0.3)


def test_a_doubled_hold_down_is_cut_short_if_nothing_else_connects():
    network = running("ring:4", quick(hold_down=0.3, hold_down_max=30))
    link, swap = next(iter(network.swaps.items()))
    for _ in range(6):
        network.cut(link)
        network.run(0.1)
        network.repair(link)
        network.run(0.1)
    network.run(2)
    assert network.link_state(link) == "hold-down"
    network.cut(swap)
    network.run(0.2)
    network.invariants.check_delivery()


def test_a_lasting_failure_gets_a_clearly_better_tree_without_loss():
    network = running("complete:6", replace(quick(lasting=3), criterion="diameter"))
    star = network.tree
    for link in sorted(star)[:2]:
        network.cut(link)
    network.converge()
    swapped = network.tree
    assert len(swapped & star) == 3
    with network.lossless():
        network.run(1.5)
        assert network.tree == swapped
        network.run(5)
        network.converge()
    centres = set.intersection(*({link.a.dpid, link.b.dpid} for link in network.tree))
    assert len(centres) == 1
    assert network.controller.state()["active_swaps"] == []


def test_a_lasting_failure_keeps_a_tree_that_is_as_good():
    network = running("ring:5", quick(lasting=1))
    network.cut(min(network.tree))
    network.converge()
    tree = network.tree
    with network.lossless():
        network.run(4)
    assert network.tree == tree


def test_a_grown_network_gets_a_clearly_better_tree_without_loss():
    network = running("line:7", replace(quick(lasting=2), criterion="diameter"))
    with network.lossless():
        spokes = {network.add_link(1, dpid) for dpid in range(3, 8)}
        network.run(6)
        network.converge()
    assert spokes <= network.tree


def test_new_switches_join_without_loss_for_the_others():
    network = running("ring:4")
    old = list(network.hosts)

    def old_hosts_talk():
        assert all(network.trace(a, b).copies(b) for a in old for b in old if a is not b)

    network.hooks.append(old_hosts_talk)
    for _ in range(5):
        dpid = network.add_switch()
        network.add_link(dpid, 1)
        network.add_link(dpid, dpid - 1)
        network.announce()
        network.converge()
    network.check_no_flooded_unicast()


@pytest.mark.parametrize("seed", range(2))
def test_a_new_criterion_root_or_weight_loses_nothing(seed):
    network = running("abilene", seed=seed)
    settings = network.controller.settings
    heavy = min(network.tree)
    for changes in [
        {"criterion": "distance", "root": 1 + seed},
        {"criterion": "distance", "root": 11 - seed},
        {"criterion": "weight", "weights": (LinkWeight(heavy.a.dpid, heavy.b.dpid, 100),)},
        {"protection": False},
        {},
    ]:
        with network.lossless():
            network.controller.reconfigure(replace(settings, **changes))
            network.run(1)
            state = network.converge()
        assert state["criterion"] == changes.get("criterion", "stretch")
        assert "weights" not in changes or heavy not in network.tree


def test_the_home_tree_survives_a_restart_in_which_one_part_reconnects_first():
    weights = [(1, 2, 1), (2, 3, 1), (3, 4, 1), (1, 4, 5)]
    network = running(nx.Graph((a, b, {"weight": weight}) for a, b, weight in weights))
    home, cuts = network.tree, [network.link(1, 2), network.link(3, 4)]
    for link in cuts:
        network.cut(link)
    network.converge()
    for dpid in (2, 3):
        network.controller.disconnect(dpid)
    network.controller.start()
    network.run(1)
    for dpid in (2, 3):
        network.controller.connect(dpid)
    assert {network.link(row["id"]) for row in network.converge()["links"] if row["home"]} == home


@pytest.mark.parametrize("failure", [None, "cut", "silence"])
@pytest.mark.parametrize("name", ["abilene", "leaf-spine:3x2"])
def test_a_restart_changes_nothing(name, failure):
    network = running(name, watch=False)
    home, link = network.tree, min(network.swaps)
    if failure:
        getattr(network, failure)(link)
    before, rules = network.converge(), network.rules()
    network.controller.changes.clear()
    with network.lossless():
        network.controller.start()
        network.run(3)
        after = network.converge()
    assert not network.controller.changes
    assert network.rules() == rules
    for field in ("status", "tree", "active_swaps", "swaps", "hosts"):
        assert after[field] == before[field]
    with network.lossless():
        network.repair(link)
        network.converge()
    assert network.tree == home


def test_a_restart_waits_for_slow_switches_without_loss():
    network = running("abilene")
    network.controller.kill()
    for dpid in network.switches:
        network.controller.disconnect(dpid)
    network.controller.changes.clear()
    with network.lossless():
        network.controller.start()
        for dpid in [5, 1, 11, 2, 9, 3, 8, 4, 10, 7, 6]:
            network.controller.connect(dpid)
            network.run(1)
        network.converge()
    assert not network.controller.changes


@pytest.mark.parametrize("delay", [0.001, 0.003, 0.005, 0.03, 0.06, 0.08, 0.12])
def test_a_restart_in_the_middle_of_a_swap(delay):
    network = running("grid:3x3", seed=int(delay * 1000))
    network.cut(min(network.tree))
    network.run(delay)
    network.controller.start()
    network.converge()


@pytest.mark.parametrize("changes", range(1, 60, 6))
def test_a_restart_in_the_middle_of_a_repair_loses_nothing(changes):
    network = running("ring:6", seed=changes)
    home = network.tree
    link = sorted(home)[changes % 5]
    network.cut(link)
    network.converge()
    network.controller.changes.clear()
    with network.lossless():
        network.repair(link)
        for _ in range(2000):
            network.run(0.001)
            if sum(network.controller.changes.values()) >= changes:
                break
        network.run(0.003)
        network.controller.start()
        network.converge()


def test_a_restart_removes_our_stale_rules_and_restores_missing_ones():
    network = running("ring:4")
    rules = network.rules()
    network.controller.kill()
    switch = network.switches[2]
    switch.apply(AddFlow(Flow(0, 7, (Field("in_port", 77),))))
    switch.apply(DeleteFlow(max(switch.flows.values(), key=lambda flow: flow.key)))
    network.controller.start()
    network.converge()
    assert network.rules() == rules


@pytest.mark.parametrize("outage", [0.001, 0.02, 0.06, 0.5])
def test_a_restored_link_duplicates_no_broadcast(outage):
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


def test_a_reload_loses_nothing_even_if_the_solver_refuses_it():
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


def test_a_flapping_link_costs_few_changes_and_returns():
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
def test_a_restart_with_a_swap_active_and_another_link_cut(seed):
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
