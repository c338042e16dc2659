"""Switches that have lost their control connection, and may still forward."""

from dataclasses import replace
from itertools import combinations, count, permutations

import networkx as nx
import pytest

from swaptree_controller.core.moves.overlay import NEXT_STEP
from swaptree_controller.core.settings import LinkName, LinkWeight
from swaptree_controller.core.values.forest import switches_of
from swaptree_lab.sim import Timing
from swaptree_lab.sim.frames import BROADCAST, ethernet
from tests.scenarios.support import (
    links_of,
    quick,
    running,
    survives,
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


def test_a_cut_link_whose_carrier_alone_returns_leaves_an_away_switchs_detour():
    network = running("ring:4")
    link = network.link(1, 2)
    network.controller.disconnect(1)
    network.run(1)
    network.cut(link)
    network.run(2)
    assert link in network.tree
    network.repair(link)
    network.silence(link)
    network.run(3)
    assert link not in network.tree
    assert network.trace(network.hosts[3], network.hosts[1]).copies(network.hosts[1]) == 1
    network.invariants.check_truth()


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


def reaches(network, a, b):
    """Both ways, by unicast and by broadcast."""
    return all(
        network.trace(one, to).copies(other) == 1
        for one, other in permutations([host_on(network, a), host_on(network, b)])
        for to in (other, BROADCAST)
    )


def all_reach(network, dpids):
    return all(reaches(network, a, b) for a, b in combinations(dpids, 2))


def protected(network):
    rows = network.controller.state()["swaps"]
    return {network.link(row["link"]) for row in rows if row["protected"]}


@pytest.mark.parametrize("step", list(NEXT_STEP))
def test_a_move_that_loses_a_switch_holds_up_nothing_else(step):
    network = running("complete:4")
    cut, swap = min(network.swaps.items())
    (away,) = switches_of([cut]) & switches_of([swap])
    network.cut(cut)
    network.run_until_step(step)
    with network.lossless():
        network.controller.disconnect(away)
        network.run(3)
    (other,) = (k for k in network.tree if not switches_of([k]) <= switches_of([cut, swap]))
    assert other in protected(network)
    network.cut(other)
    network.run(0.01)
    with network.lossless():
        network.run(3)
        state = network.controller.state()
        assert (state["status"], state["split"]) == ("degraded", False)
        network.controller.connect(away)
        network.converge()
    assert network.tree.isdisjoint([cut, other])


@pytest.mark.parametrize("away", range(1, 6))
@pytest.mark.parametrize("side", [min, max])
def test_a_silent_link_of_an_away_switch_parts_no_others(away, side):
    network = running("ring:5")
    link = side(k for k in network.tree if away in switches_of([k]))
    network.controller.disconnect(away)
    network.run(0.5)
    network.silence(link)
    network.run(2)
    others = sorted(set(network.switches) - {away})
    assert all_reach(network, others)
    state = network.controller.state()
    assert not all_reach(network, network.switches)
    assert (state["status"], state["parts"]) == ("degraded", [others, [away]])
    assert any(f"the rules of s{away} are outdated" in text for text in state["warnings"])
    network.controller.connect(away)
    assert not network.converge()["split"]


def restart_without(network, *away):
    for dpid in away:
        network.controller.disconnect(dpid)
    network.controller.start()


@pytest.mark.parametrize("away", [[1], [2], [5], [1, 2], [2, 5], [4, 5, 6], [2, 4, 6, 8]])
def test_switches_that_stay_away_over_a_restart_lose_nothing(away):
    network = running("grid:3x3")
    tree = network.tree
    with network.lossless():
        restart_without(network, *away)
        network.run(5)
        state = network.controller.state()
        assert (state["status"], state["split"]) == ("degraded", False)
        assert [row["dpid"] for row in state["switches"] if not row["connected"]] == away
        for dpid in away:
            network.controller.connect(dpid)
            network.run(0.5)
        assert network.converge()["status"] == "ready"
    assert network.tree == tree


@pytest.mark.parametrize("away", [(1, 2), (2, 3), (3, 4), (1, 4)])
@pytest.mark.parametrize("step", list(NEXT_STEP)[1:3])
def test_a_restart_in_a_move_loops_nothing_through_a_link_that_it_cannot_see(step, away):
    network = running("ring:4")
    network.cut(link := network.link(1, 2))
    network.run_until_step(step)
    network.repair(link)
    restart_without(network, *away)
    network.run(5)
    network.invariants.check_truth()
    for dpid in away:
        network.controller.connect(dpid)
    network.converge()


@pytest.mark.parametrize("step", list(NEXT_STEP)[1:3])
def test_a_restart_in_a_move_off_a_link_that_it_cannot_see_loses_nothing(step):
    network = running("ring:4")
    drain = (LinkName(1, 2),)
    network.controller.reconfigure(replace(network.controller.settings, drained_links=drain))
    network.run_until_step(step)
    with network.lossless():
        restart_without(network, 1, 2)
        network.run(5)
        for dpid in (1, 2):
            network.controller.connect(dpid)
            network.run(0.5)
        network.converge()


def test_a_presumed_switchs_only_visible_link_may_return_and_closes_no_loop():
    network = running("ring:4")
    link = network.link(1, 4)
    assert {link, network.link(1, 2), network.link(2, 3)} == network.tree
    network.controller.kill()
    network.cut(link)
    restart_without(network, 1, 2)
    network.run(5)
    network.repair(link)
    network.run(3)
    network.invariants.check_truth()


def test_an_away_switch_is_never_cut_off():
    network = running("ring:4", quick(probe_interval=0.5, forget=20))
    with network.lossless():
        restart_without(network, 2)
        network.run(90)


def two_rings():
    """They share switch 4."""
    graph = nx.cycle_graph([1, 2, 3, 4])
    nx.add_cycle(graph, [4, 5, 6, 7])
    return graph


@pytest.mark.parametrize("after", [0.5, 40])
@pytest.mark.parametrize("fault", ["silence", "power_off"])
def test_a_restart_with_a_switch_away_delays_no_repair_elsewhere(fault, after):
    network = running(two_rings(), quick(probe_interval=0.04 if after < 1 else 0.1))
    lost = next(d for d in (5, 7) if sum(d in switches_of([k]) for k in network.tree) == 2)
    restart_without(network, 2)
    network.run(after)
    getattr(network, fault)(network.link(4, lost) if fault == "silence" else lost)
    left = set(network.switches) - ({lost} if fault == "power_off" else set())
    network.run(0.01)
    assert network.time_until(lambda: all_reach(network, left)) < 0.6
    network.run(2)
    assert all_reach(network, left)


def test_a_restart_with_a_switch_away_delays_no_protection_elsewhere():
    graph = two_rings()
    graph.add_edges_from([(4, 6), (5, 7)])
    network = running(graph)
    restart_without(network, 2)
    network.run(4)
    network.cut(cut := max(network.tree))
    network.run(0.01)
    with network.lossless():
        network.run(1.5)
    assert cut not in network.tree
    rows = [
        row for row in network.controller.state()["swaps"] if network.link(row["link"]).b.dpid > 4
    ]
    assert [row["survives_second_failure"] for row in rows] == [True] * 3
    network.controller.kill()
    for link in set(network.links) - {cut}:
        assert survives(network, [cut, link])
    for dpid in (5, 6, 7):
        survives(network, {cut, *links_of(network, dpid)}, dpid)


def test_a_restart_with_a_switch_away_delays_no_fresh_tree_elsewhere():
    network = running(two_rings())
    restart_without(network, 2)
    network.run(4)
    a, b = link = max(network.tree)
    weights = (LinkWeight(a.dpid, b.dpid, 50, a.port, b.port),)
    with network.lossless():
        network.controller.reconfigure(replace(network.controller.settings, weights=weights))
        network.time_until(lambda: link not in network.tree, limit=2)
        network.run(1)
        tree = network.tree
        network.controller.connect(2)
        assert network.converge()["active_swaps"] == []
    assert network.tree == tree


def test_a_slow_switch_in_a_move_delays_no_join_and_no_other_move():
    graph = two_rings()
    graph.remove_edges_from([(4, 5), (4, 7)])
    graph.add_edges_from([(4, 5), (5, 7), (3, 8)])
    network = running(graph)
    network.power_off(8)
    network.converge()
    network.slow_down(2)
    slow, quick_one = (min(k for k in network.swaps if k.a.dpid in ring) for ring in ([1], [5]))
    network.cut(slow)
    network.run(0.5)
    network.power_on(8)
    network.cut(quick_one)
    assert network.time_until(lambda: reaches(network, 8, 1) and reaches(network, 8, 6)) < 2.5
    assert network.controller.failovers[-1].link == str(quick_one)
    assert network.moves(), "the slow switch's move was to outlast all this"
    network.invariants.check_delivery()


def test_a_stream_of_new_hosts_delays_no_protection():
    def seconds_to_protect(addresses_a_second):
        network = running("complete:4", timing=Timing(latency=0.03), watch=False)
        sources = count(0x02AA00000000)

        def send():
            network.send(network.hosts[0], ethernet(BROADCAST, next(sources)))
            network.clock.after(1 / addresses_a_second, send)

        send()
        network.cut(cut := min(network.tree))
        return network.time_until(lambda: cut not in network.tree == protected(network))

    assert seconds_to_protect(20) < 1.2 * seconds_to_protect(0.01)


def test_a_new_switch_beyond_an_away_one_costs_the_others_nothing():
    network = running("ring:5")
    away = next(d for d in (2, 5) if sum(d in switches_of([k]) for k in network.tree) == 2)
    network.controller.disconnect(away)
    old = list(network.switches)
    lost = []
    network.hooks.append(lambda: lost.append(not all_reach(network, old)))
    for dpid in (3, 4):
        network.add_link(dpid, network.add_switch())
    network.run(3)
    for host in network.hosts:
        network.send(host)
    network.run(1)
    assert lost and not any(lost)
    assert all_reach(network, network.switches)
