"""Switches that have lost their control connection, and may still forward."""

import networkx as nx
import pytest

from tests.scenarios.support import (
    quick,
    running,
)


@pytest.mark.parametrize("failure", ["cut", "silence"])
def test_a_failed_link_at_a_switch_that_is_away_returns(failure):
    network = running("ring:4")
    link = min(network.tree)
    getattr(network, failure)(link)
    network.converge()
    network.controller.disconnect(link.b.dpid)
    network.repair(link)
    network.time_until(lambda: network.link_state(link) == "up", limit=2)


@pytest.mark.parametrize("noticed_after", [0, 5])
@pytest.mark.parametrize("away", [[1], [2], [3], [2, 3]])
def test_a_switch_without_its_connection_loses_nothing(away, noticed_after):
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


def test_a_link_on_its_detour_is_not_forgotten():
    network = running("ring:4", quick(forget=2))
    link = min(network.tree)
    network.controller.disconnect(min(set(network.switches) - {link.a.dpid, link.b.dpid}))
    network.run(0.5)
    network.cut(link)
    network.run(4)
    network.invariants.check_delivery()


def test_the_uplink_of_a_dead_switch_can_be_given_to_a_host():
    network = running("line:3", quick(probe_interval=0.5), watch=False)
    uplink = network.link(2, 3)
    network.power_off(3)
    network.run(1)
    network.remove_link(uplink)
    host = network.add_host(uplink.a)
    network.run(63)
    assert network.trace(network.hosts[0]).copies(host) == 1


def host_on(network, dpid):
    return next(host for host in network.hosts if host.at.dpid == dpid)


@pytest.mark.parametrize("is_new_port", [False, True])
def test_an_away_switch_still_reaches_a_host_that_was_replugged(is_new_port):
    network = running("ring:4")
    sender, host = host_on(network, 1), host_on(network, 3)
    network.controller.disconnect(1)
    first_port = host.at
    network.move_host(host, 3)
    if not is_new_port:
        network.run(0.1)
        network.move_host(host, first_port)
    network.run(1.5)
    network.send(host)
    for seconds in (1, 5):
        network.run(seconds)
        assert network.trace(sender, host).copies(host) == 1


def test_the_state_names_a_host_that_an_away_switch_cannot_follow():
    network = running("ring:4")
    sender, host = host_on(network, 1), host_on(network, 3)
    network.controller.disconnect(1)
    network.move_host(host, 2)
    network.run(1.5)
    network.send(host)
    network.run(1)
    assert not network.trace(sender, host).copies(host)
    (warning,) = network.controller.state()["warnings"]
    assert "switch s1 cannot reach 02:00:00:00:00:03" in warning
    network.controller.connect(1)
    network.converge()
    network.run(0.3)
    assert not network.controller.state()["warnings"]
