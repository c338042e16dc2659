"""Links and switches that are taken out for maintenance, and risks that links share."""

from dataclasses import replace
from itertools import product

import networkx as nx
import pytest

from swaptree_controller.core.settings import LinkName
from tests.scenarios.support import quick, running, warnings


def drain(network, **what):
    network.controller.reconfigure(replace(network.controller.settings, **what))
    network.run(0.01)
    network.time_until(lambda: drains(network) != ["moving"], limit=5)


def drains(network):
    return [row["state"] for row in network.controller.state()["drains"]]


def name(link):
    return LinkName(link.b.dpid, link.a.dpid)


@pytest.mark.parametrize("kind", ["tree link", "swap link"])
def test_a_drained_link_can_be_unplugged_and_returns_without_loss(kind):
    network = running("torus:3x3")
    home, (link, swap) = network.tree, next(iter(network.swaps.items()))
    link = link if kind == "tree link" else swap
    with network.lossless():
        drain(network, drained_links=(name(link),))
        assert drains(network) == ["safe"]
        network.cut(link)
        assert all(row["protected"] for row in network.converge()["swaps"])
        network.repair(link)
        network.converge()
        assert link not in network.tree
        drain(network, drained_links=())
        network.converge()
    assert (network.tree, list(network.controller.failovers)) == (home, [])


def test_a_drained_switch_carries_only_its_own_hosts_frames():
    network = running("torus:3x3")
    dpid = max(range(1, 10), key=lambda d: sum(d in (a.dpid, b.dpid) for a, b in network.tree))
    with network.lossless():
        drain(network, drained_switches=(dpid,))
    assert drains(network) == ["safe"]
    network.power_off(dpid)
    with network.lossless():
        network.converge()


@pytest.mark.parametrize("what", [{"drained_links": (LinkName(1, 2),)}, {"drained_switches": (2,)}])
def test_a_drain_that_would_split_the_network_is_refused(what):
    network = running("line:3")
    with network.lossless():
        drain(network, **what)
        (row,) = network.converge()["drains"]
    assert (row["state"], row["reason"]) == ("refused", "it would split the network")
    assert any("is not drained" in text for text in warnings(network))


def test_a_drained_link_serves_again_if_nothing_else_connects():
    network = running("ring:4")
    drain(network, drained_links=(name(min(network.tree)),))
    network.cut(min(network.tree))
    assert [row["state"] for row in network.converge()["drains"]] == ["refused"]


def test_a_whole_risk_fails_with_the_controller_stopped():
    network = running("complete:4")
    link, swap = next(iter(network.swaps.items()))
    risks = {name(link): ("duct",), name(swap): ("duct",)}
    network.controller.reconfigure(replace(quick(), risks=risks))
    network.run(1)
    (risk,) = network.converge()["risks"]
    assert (risk["name"], len(risk["links"]), risk["splits"]) == ("duct", 2, False)
    network.controller.kill()
    for each in (link, swap):
        network.cut(each)
    network.run(0.01)
    network.invariants.check_delivery()


@pytest.mark.parametrize("late", [0.5, 5])
def test_a_drained_switch_that_reconnects_last_stays_drained(late):
    network = running("complete:4")
    (hub,) = set.intersection(*({link.a.dpid, link.b.dpid} for link in network.tree))
    drain(network, drained_switches=(hub,))
    tree = set(network.converge()["tree"])
    network.controller.disconnect(hub)
    network.controller.start()
    network.run(late)
    network.controller.connect(hub)
    state = network.converge()
    assert (set(state["tree"]), drains(network), state["warnings"]) == (tree, ["safe"], [])


def campus():
    """Cores 1 and 2, and three access switches with a link to each."""
    graph = nx.Graph([(1, 2)])
    graph.add_edges_from(product([1, 2], [3, 4, 5]))
    network = running(graph)
    network.controller.logs.clear()
    return network


def drain_log(network):
    return [log.kind for log in network.controller.logs if log.kind.startswith("drain")]


@pytest.mark.parametrize("what", ["switch", "link"])
def test_planned_work_raises_no_alarm(what):
    network = campus()
    link = min(network.tree)
    before = network.controller.settings
    drain(
        network,
        **{"drained_switches": (1,)} if what == "switch" else {"drained_links": (name(link),)},
    )
    network.run(0.3)
    network.power_off(1) if what == "switch" else network.cut(link)
    for _ in range(40):
        network.run(0.05)
        assert not network.controller.state()["split"]
    state = network.converge()
    assert (state["status"], state["warnings"], drains(network)) == ("ready", [], ["safe"])
    network.power_on(1) if what == "switch" else network.repair(link)
    network.announce()
    network.controller.reconfigure(before)
    network.run(0.3)
    assert network.converge()["status"] == "ready"
    assert not warnings(network)
    assert drain_log(network) == ["drain-started", "drain-safe", "drain-ended"]


@pytest.mark.parametrize("order", [(1, 3), (3, 1), (1, 3, 4)])
def test_a_core_and_its_access_switch_are_drained_together(order):
    network = campus()
    with network.lossless():
        network.controller.reconfigure(replace(quick(), drained_switches=order))
        network.time_until(lambda: drains(network) == ["safe"] * len(order), limit=5)


def test_a_drained_switch_with_one_link_is_unplugged_without_an_error():
    network = running("line:3")
    drain(network, drained_switches=(3,))
    network.power_off(3)
    assert network.converge()["status"] == "ready"
    assert not warnings(network)


def test_a_drain_that_would_strand_another_says_so():
    network = running(nx.Graph([(1, 2), (2, 3), (3, 1), (3, 4)]))
    network.controller.reconfigure(replace(network.controller.settings, drained_switches=(4, 3)))
    rows = [(row["state"], row["reason"]) for row in network.converge()["drains"]]
    assert rows == [("safe", None), ("refused", "switch 4, which is drained too, depends on it")]


def test_a_failure_that_brings_traffic_back_onto_a_drained_switch_is_logged():
    network = campus()
    drain(network, drained_switches=(1,))
    network.run(0.3)
    network.cut(network.link(2, 5))
    network.converge()
    network.run(0.3)
    assert drains(network) == ["refused"]
    assert drain_log(network)[2:] == ["drain-undone", "drain-refused"]


def test_a_drain_that_waits_for_an_away_switch_names_it():
    network = running("ring:4")
    network.controller.disconnect(3)
    network.controller.reconfigure(replace(quick(), drained_links=(name(min(network.tree)),)))
    network.run(1)
    (row,) = network.controller.state()["drains"]
    assert row["state"] == "moving"
    assert row["reason"] in warnings(network)[-1]
    assert "out of reach" in row["reason"]
