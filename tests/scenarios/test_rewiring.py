"""Networks that grow, shrink and are recabled, and a solver that fails."""

from dataclasses import replace

import networkx as nx
import pytest

from swaptree_controller.core.openflow import (
    Action,
    AddFlow,
    Flow,
)
from swaptree_controller.core.rules import tables
from swaptree_controller.core.settings import LinkWeight
from swaptree_lab.sim import Timing
from tests.scenarios.support import (
    Watched,
    quick,
    running,
    warnings,
)


@pytest.mark.parametrize("restart_after", [None, 0.02, 0.1, 0.2])
def test_scattered_labels_are_renumbered_without_loss(restart_after):
    network = running("line:3", replace(quick(settle=0.1), criterion="distance", root=2))

    def grow():  # two branches in turn, so that their labels alternate
        network.add_link(network.add_switch(hosts=0), 1 + len(network.switches) % 2 * 2)

    def routes():
        return sum(flow.table == tables.ROUTE for flow in network.switches[2].flows.values())

    def owns_two_labels():
        flows = network.switches[2].flows.values()
        return sum((flow.table, flow.goto) == (tables.ROUTE, tables.REPARSE) for flow in flows) > 1

    with network.lossless():
        while not owns_two_labels():
            assert len(network.switches) < 30
            scattered = routes()
            grow()
            network.run(0.1)
            network.time_until(
                lambda: owns_two_labels() or network.controller.state()["status"] == "ready"
            )
        if restart_after is not None:
            network.run(restart_after)
            network.controller.start()
        network.run(1)
        network.converge()
    assert routes() < scattered
    assert not owns_two_labels()
    network.check_no_flooded_unicast()


def add_hub(network, dpids):
    """An unmanaged switch that repeats every frame, cabled to each of these switches."""
    hub = network.add_switch(hosts=0)
    network.controller.disconnect(hub)
    repeat = tuple(Action("output", port) for port in range(1, 9))
    network.switches[hub].apply(AddFlow(Flow(0, 0, (), repeat, cookie=0)))
    return hub, [network.add_link(hub, dpid) for dpid in dpids]


@pytest.mark.parametrize("dpids", [(1, 3), (2, 2), (1, 2, 3), (1, 1, 3), (1, 2, 3, 4)])
@pytest.mark.parametrize("when", ["at start", "later"])
def test_a_hub_between_switch_ports_closes_no_loop(dpids, when):
    network = Watched("line:4") if when == "at start" else running("line:4")
    add_hub(network, dpids)
    network.run(15)
    network.announce()
    network.invariants.check_delivery()
    network.controller.changes.clear()
    network.run(15)
    assert not network.controller.changes
    if len(dpids) > 2:
        assert warnings(network)


def test_a_loop_that_appears_behind_two_host_ports_is_soon_broken():
    network = running("line:3", watch=False)
    hubs = [add_hub(network, [dpid])[0] for dpid in (1, 3)]
    network.run(2)
    network.add_link(*hubs)
    assert network.trace(network.hosts[0]).looped
    assert network.time_until(lambda: not network.trace(network.hosts[0]).looped) < 2
    network.run(2)
    network.invariants.check_delivery()


@pytest.mark.parametrize("gap", [0.1, 1])
def test_a_link_is_recabled_to_another_switch(gap):
    # Until the move is over, the old port's group sends to whatever gives it carrier.
    network = running("ring:5", watch=gap > 0.5)
    old = min(network.tree)
    network.remove_link(old)
    network.run(gap)
    new = network.add_link(old.a, 4)
    network.converge()
    assert (network.link_state(old), network.link_state(new)) == (None, "up")


@pytest.mark.parametrize("away", [False, True])
def test_two_links_trade_ends(away):
    network = running("complete:4", watch=not away)
    one, other = network.link(1, 2), network.link(3, 4)
    if away:
        network.controller.kill()
    for link in (one, other):
        network.remove_link(link)
    network.run(0.5)
    network.add_link(one.a, other.b)
    network.add_link(other.a, one.b)
    if away:
        network.controller.start()
    assert len(network.converge()["links"]) == 6


@pytest.mark.parametrize("ends", [1, 2])
def test_a_links_ports_become_host_ports(ends):
    network = running("ring:4", quick(forget=20))
    link = min(network.tree)
    network.remove_link(link)
    network.run(1)
    for end in link[:ends]:
        network.add_host(end)
    network.announce()
    network.converge()
    network.check_no_flooded_unicast()


def test_a_hosts_port_becomes_a_link():
    network = running("line:4")
    host = network.hosts[0]
    freed = host.at
    network.move_host(host, 2)
    network.run(1)
    link = network.add_link(freed, 4)
    network.announce()
    network.converge()
    assert link in network.swaps.values()


def test_unplugged_links_and_lost_switches_are_forgotten_and_may_return():
    network = running("complete:4", quick(forget=3))
    network.cut(network.link(1, 2))
    network.power_off(4)
    network.converge()
    with network.lossless():
        network.run(5)
        state = network.converge()
    assert (state["status"], len(state["switches"]), len(state["links"])) == ("ready", 3, 2)
    assert (state["hosts"], state["active_swaps"]) == (3, [])
    network.repair(network.link(1, 2))
    network.power_on(4)
    state = network.announce()
    assert (state["status"], len(state["switches"]), len(state["links"])) == ("ready", 4, 6)
    network.check_no_flooded_unicast()


def test_a_silent_link_is_never_taken_for_two_host_ports():
    network = running("ring:4", quick(forget=2))
    link = min(network.tree)
    network.silence(link)
    network.run(15)
    network.controller.start()
    network.run(15)
    network.repair(link)
    network.converge()


def test_port_speeds_give_the_weights():
    settings = replace(quick(), criterion="weight", reference_mbps=100_000)
    network = Watched(nx.empty_graph(3), settings)
    speeds = {(1, 2): 1_000_000, (2, 3): 100_000_000, (1, 3): 10_000_000}
    links = [network.add_link(a, b, speed) for (a, b), speed in speeds.items()]
    weights = {link["id"]: link["weight"] for link in network.converge()["links"]}
    assert [weights[str(link)] for link in links] == [100, 1, 10]
    assert network.tree == set(links[1:])


@pytest.mark.parametrize("when", ["at start", "later"])
def test_traffic_and_failovers_survive_a_solver_that_fails(when):
    def broken(problem):
        raise ValueError("out of memory")

    network = Watched("complete:4") if when == "at start" else running("complete:4")
    working, network.controller.solver = network.controller.solver, broken
    network.run(2)
    for _ in range(2):
        network.invariants.check_delivery()
        network.cut(min(network.tree))
        network.run(0.3)
    network.invariants.check_delivery()
    network.run(1)  # it is asked once the moves are over
    assert any("out of memory" in text for text in warnings(network))
    network.controller.solver = working
    network.run(3)
    assert all(row["protected"] or row["bridge"] for row in network.converge()["swaps"])


def test_a_line_closed_into_a_ring_gains_a_swap_link():
    network = running("line:5")
    tree = network.tree
    with network.lossless():
        closing = network.add_link(1, 5)
        network.run(3)
        network.converge()
    assert network.swaps == dict.fromkeys(tree, closing)


def test_weights_that_arrive_during_the_first_solve_are_used():
    network = Watched("ring:5", timing=Timing(solve=2))
    network.run(1.5)
    assert network.controller.state()["status"] == "discovering"
    settings = replace(network.controller.settings, weights=(LinkWeight(1, 2, 50),))
    network.controller.reconfigure(settings)
    network.converge()
    assert network.link(1, 2) not in network.tree
