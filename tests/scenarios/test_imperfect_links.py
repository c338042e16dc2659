"""Links that are busy, long or lossy."""

from dataclasses import replace

import pytest

from swaptree_controller.core.openflow import (
    AddFlow,
    Field,
    Flow,
)
from swaptree_controller.core.settings import Limits, Settings
from tests.scenarios.support import Watched, failures, quick, running, warnings


def link_row(network, link):
    return next(row for row in network.controller.state()["links"] if row["id"] == str(link))


@pytest.mark.parametrize("sender", [None, 1])
@pytest.mark.parametrize("name", ["line:3", "ring:3"])
def test_a_link_that_is_offered_ten_times_its_rate_stays_up(name, sender):
    network = running(name, Settings(), watch=False)
    link = network.link(1, 2)
    network.shape(link, queue=1.2, sender=sender)
    network.run(20)
    assert link_row(network, link)["load_bps"] == pytest.approx(10e6, rel=0.1)
    network.shape(link)
    network.run(3)
    assert not failures(network)


@pytest.mark.parametrize("seed", range(3))
def test_a_busy_link_that_dies_is_found_soon_after_its_queue_has_drained(seed):
    network = running("ring:3", Settings(), seed=seed)
    link = min(network.tree)
    network.shape(link, queue=1.2, sender=link.a.dpid)
    network.run(4 + seed / 7)
    network.silence(link)
    assert network.time_until(lambda: failures(network)) < 1.2 + 0.9
    network.run(0.05)
    network.invariants.check_delivery()


@pytest.mark.parametrize("loss", [0, 0.2])
@pytest.mark.parametrize("delay", [0.1, 0.5])
def test_a_long_link_is_found_at_once_and_stays_up(delay, loss):
    network = Watched("ring:3", Settings())
    for link in network.links:
        network.shape(link, delay=delay, loss=loss)
    network.time_until(lambda: len(network.tree) == 2, limit=6)
    network.run(15)
    assert [row["host_ports"] for row in network.converge()["switches"]] == [[1]] * 3
    assert not failures(network)
    assert link_row(network, link)["round_trip_ms"] == pytest.approx(2000 * delay, abs=5)


def test_a_move_waits_for_the_frames_on_long_links():
    network = Watched("ring:4", watch=False)
    for link in network.links:
        network.shape(link, delay=0.04)
    network.announce()
    link = min(network.tree)
    network.cut(link)
    network.settle()
    network.repair(link)
    sent = []
    while link not in network.tree or network.controller.state()["status"] != "ready":
        sent += [(host, network.launch(host)) for host in network.hosts]
        network.run(0.01)
    network.run(1)
    for host, trace in sent:
        assert [trace.copies(peer) for peer in network.hosts] == [
            p is not host for p in network.hosts
        ]


@pytest.mark.parametrize("loss", [0.1, 0.2])
def test_a_lossy_link_stays_in_service_and_shows_its_loss(loss):
    network = running("line:2", Settings(), watch=False)
    network.shape(link := network.links[0], loss=loss)
    network.run(120)
    assert not failures(network)
    assert link_row(network, link)["loss"] == pytest.approx(loss, abs=0.04)


def test_a_silent_link_that_nothing_can_replace_keeps_forwarding():
    network = running("line:2")
    network.silence(link := network.links[0])
    network.time_until(lambda: failures(network))
    network.run(1)
    assert network.controller.state()["parts"] == [[1], [2]]
    network.repair(link)
    network.invariants.check_delivery()


def test_a_link_whose_frames_a_switch_drops_is_found_dead():
    network = running("ring:3")
    link = min(network.tree)
    drop = Flow(0, 65535, (Field("in_port", link.a.port),), cookie=0)
    network.switches[link.a.dpid].apply(AddFlow(drop))
    assert network.time_until(lambda: failures(network)) < 2


@pytest.mark.parametrize("avoid", [False, True])
def test_a_poor_link_is_reported_and_left_only_on_request(avoid):
    network = running("ring:3", replace(quick(), avoid_poor_links=avoid))
    network.shape(link := min(network.tree), loss=0.15)
    with network.lossless():
        network.run(20)
    assert link_row(network, link)["poor"]
    assert any("much worse" in text for text in network.controller.state()["warnings"])
    assert (link in network.tree) != avoid
    network.shape(link)
    while network.controller.state()["warnings"] and network.now < 200:
        network.run(5)
    assert link_row(network, link)["poor"] is False
    network.converge()
    assert link in network.tree


@pytest.mark.parametrize("stays_long", [False, True])
def test_a_link_that_walks_cross_is_timed_alone_before_it_is_called_poor(stays_long):
    settings = replace(quick(), limits=Limits(probes_per_second=40))
    network = running("grid:6x6", settings, watch=False)
    link = max(network.tree)
    for other in network.tree:  # so that a whole walk takes long, and bounds no single link
        network.shape(other, delay=0.03 if other == link else 0.001)
    network.controller.start()
    network.settle()
    network.run(5)
    assert link_row(network, link)["round_trip_ms"] > 30
    if not stays_long:
        network.shape(link, delay=0.001)
    network.run(20)
    assert sum("much worse" in text for text in warnings(network)) == stays_long


def test_walks_find_every_silent_link_of_a_large_network_quickly():
    settings = replace(quick(probe_interval=0.015), limits=Limits(probes_per_second=100))
    network = running("grid:5x5", settings, watch=False)
    for link in sorted(network.tree)[::5]:
        network.run(2.5)
        network.controller.logs.clear()
        network.silence(link, link.a.dpid)
        assert network.time_until(lambda: failures(network)) < 0.2
        network.repair(link)
        network.converge()
        assert len(failures(network)) == 1
