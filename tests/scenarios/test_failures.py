"""Silent failures, several at once, and a controller that is late."""

import itertools
import random
from dataclasses import replace

import networkx as nx
import pytest

from swaptree_controller.core.events import SolveFailed
from swaptree_controller.core.openflow import (
    Action,
)
from swaptree_controller.core.settings import Limits, Settings
from tests.scenarios.support import (
    Watched,
    quick,
    running,
    warnings,
)

TRIANGLE_WITH_TAIL = nx.Graph([(1, 2), (2, 3), (3, 1), (3, 4)])


@pytest.mark.parametrize("sender", ["both", "a", "b"])
def test_a_silent_link_is_mended_within_the_detection_time(sender):
    network = running("abilene")
    for link, swap in list(network.swaps.items())[::5]:
        promised = network.controller.state()["detection"]["tree_seconds"]
        assert promised <= 0.25
        network.silence(link, None if sender == "both" else getattr(link, sender).dpid)
        found = network.time_until(lambda link=link: network.link_state(link) == "silent")
        assert found <= promised + 0.06
        network.run(0.05)
        network.invariants.check_delivery()
        with network.lossless():
            network.converge()
        assert swap in network.tree
        assert network.link_state(link) == "silent"
        assert network.controller.failovers[-1].cause == "silent"
        network.repair(link)
        network.converge()
        assert link in network.tree


def test_a_silent_swap_link_is_dropped_from_the_table():
    network = running("complete:4")
    link, swap = next(iter(network.swaps.items()))
    network.silence(swap)
    network.converge()
    assert network.swaps[link] != swap


def test_a_switchs_own_liveness_is_honoured():
    network = running("ring:5")
    link = min(network.tree)
    network.lose_liveness(link)
    network.run(0.005)
    network.invariants.check_unicast()
    network.converge()
    assert link not in network.tree
    assert network.controller.failovers[-1].cause == "liveness"


def test_switches_that_never_set_live_work():
    network = Watched("ring:4")
    for switch in network.switches.values():
        switch.reports_live = False
    network.announce()
    link = min(network.tree)
    for step in (network.cut, network.repair):
        step(link)
        network.converge()
    assert link in network.tree


def test_a_link_together_with_its_swap_link():
    network = running("abilene")
    home = network.tree
    for pair in network.swaps.items():
        for link in pair:
            network.cut(link)
        network.run(0.2)
        network.invariants.check_delivery()
        for link in pair:
            network.repair(link)
        network.converge()
        assert network.tree == home


@pytest.mark.parametrize("gap", [0, 0.003, 0.03, 0.07, 0.5])
def test_a_second_failure_before_the_new_table(gap):
    network = running("torus:3x3")
    network.timing.solve = 1
    for pair in list(itertools.combinations(sorted(network.tree), 2))[::14]:
        network.cut(pair[0])
        network.run(gap)
        network.cut(pair[1])
        network.run(0.25)
        network.invariants.check_delivery()
        for link in pair:
            network.repair(link)
        network.converge()


def test_no_two_failures_loop_a_frame_with_the_controller_stopped():
    network = running("grid:3x3", seed=None)
    network.controller.kill()
    for pair in itertools.combinations(network.links, 2):
        for link in pair:
            network.cut(link)
        network.invariants.check_safe()
        for link in pair:
            network.repair(link)


@pytest.mark.parametrize("noticed_after", [0, 3])
def test_each_switch_fails_and_reboots(noticed_after):
    network = running("grid:2x3")
    home = network.tree
    for dpid in network.switches:
        network.power_off(dpid, noticed_after)
        network.run(0.5)
        network.invariants.check_delivery()
        assert network.converge()["status"] == "degraded"
        network.power_on(dpid)
        assert network.converge()["status"] == "ready"
        assert network.tree == home


@pytest.mark.parametrize("order", [1, -1])
def test_a_partition_heals(order):
    network = running("ring:6")
    home, links = network.tree, [network.link(1, 2), network.link(4, 5)]
    for link in links:
        network.cut(link)
    network.converge()
    assert len(network.tree) == 4
    for link in links[::order]:
        network.repair(link)
        network.converge()
    assert network.tree == home


def test_a_deleted_port_is_a_failure():
    network = running("ring:4")
    network.remove_link(min(network.tree), delete_ports=True)
    network.converge()


@pytest.mark.parametrize(("paused", "awake"), [(0.1, 0.001), (0.3, 0.003), (5, 0.05), (20, 1)])
def test_a_late_controller_declares_nothing_down(paused, awake):
    network = running("abilene")
    network.controller.changes.clear()
    for _ in range(8):
        network.controller.pause()
        network.run(paused)
        network.controller.resume()
        network.run(awake)
        assert {link["state"] for link in network.controller.state()["links"]} == {"up"}
    network.run(1)
    assert not network.controller.changes


def test_a_controller_that_is_always_late_still_finds_a_silent_link():
    network = running("ring:4")
    link = min(network.tree)
    network.silence(link)
    for _ in range(100):
        network.controller.pause()
        network.run(0.1)
        network.controller.resume()
        network.run(0.02)
    assert [one for one in network.links if network.link_state(one) != "up"] == [link]


def test_a_slow_control_network_declares_nothing_down():
    network = running("ring:5")
    network.controller.changes.clear()
    for latency in (0.01, 0.03, 0.06, 0.1, 0.2):
        network.timing.latency = latency
        network.run(3)
    assert not network.controller.changes


def test_probes_keep_to_their_budget_and_tree_links_come_first():
    settings = replace(quick(), limits=Limits(probes_per_second=200))
    network = running("torus:5x5", settings, watch=False)
    network.run(2)
    network.controller.probes.clear()
    network.run(10)
    assert 1000 <= sum(network.controller.probes.values()) <= 2000 * 1.02
    detection = network.controller.state()["detection"]
    assert detection["tree_seconds"] < 0.15 < detection["spare_seconds"]  # by walks
    spare = min(set(network.links) - network.tree)
    for link, promised in [(spare, "spare_seconds"), (min(network.tree), "tree_seconds")]:
        network.silence(link)
        found = network.time_until(lambda link=link: network.link_state(link) == "silent")
        assert found <= detection[promised] * 1.1


def test_no_rule_uses_a_dead_port():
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


def test_no_healthy_link_is_declared_down_among_many_busy_ports():
    network = Watched("torus:5x5", Settings(), watch=False, hosts_per_switch=5)
    assert sum(len(switch.ports) for switch in network.switches.values()) > 200
    rng = random.Random(0)
    for _ in range(60):
        for host in network.hosts:
            network.send(host, rng.choice(network.hosts))
        network.run(0.1)
        assert {link["state"] for link in network.controller.state()["links"]} <= {"up"}
    assert (network.settle()["hosts"], warnings(network)) == (125, [])


def test_a_bridge_and_then_a_silent_link_are_both_reported_despite_errors():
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


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("when", ["at start", "later"])
def test_a_one_way_link_counts_as_down(when, end):
    network = Watched("ring:4") if when == "at start" else running("ring:4")
    link = network.link(1, 2) if when == "at start" else min(network.tree)
    network.silence(link, link[end].dpid)
    network.run(3)
    network.converge()
    assert network.link_state(link) != "up"
    assert link not in network.tree
